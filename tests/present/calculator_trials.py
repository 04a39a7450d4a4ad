"""Made-up trials for the calculator. Every ID and every measurement can be recognised in a file."""

import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Display, Further, Mapping, OutcomeSettings, Settings

INPUTS = ("pain_0", "age", "diet")
RARE = ("Fruitarian", "Paleolithic")
WORDS = {
    "trial_name": "KNEE",
    "about": "Adults with knee pain, 2019 to 2021.",
    "treated_name": "therapy",
    "control_name": "usual care",
    "outcome_name": "pain",
}


def card_in(app):
    """What an `AppTest` has handed to card.js, as a dictionary; None if it shows no patient's card."""
    drawn = [each.proto for each in app.get("bidi_component") if each.proto.component_name == "patient_card"]
    return json.loads(drawn[0].json) if drawn else None


def in_view(card):
    """The texts that are drawn of a `Card`, or of its dictionary."""
    card = card if isinstance(card, dict) else asdict(card)
    texts = [card["own"]]
    if box := card["box"]:
        texts += [box[name] for name in ("sentence", "headline", "range", "meaning", "overall")]
        texts += [f"{each['count']:,} {each['text']}" for each in box["groups"]]
        texts += box["header"] if box["rows"] else []
        texts += [text for row in box["rows"] for name, text in row.items() if name != "tone"]
    texts += [card["gist"], card["interval"]]
    if picture := card["picture"]:
        texts += [*picture["ends"], picture["zero"]]
    return list(filter(None, texts))


def card_text(app):
    """All the words of the patient's card in an `AppTest`; empty if there is none."""
    return " ".join(in_view(card)) if (card := card_in(app)) else ""


def table(clusters=24, size=10, seed=0):
    """Patients in more pain gain more."""
    random = np.random.default_rng(seed)
    clinic = np.repeat(np.arange(clusters), size)
    count, arm = len(clinic), clinic % 2
    before = random.uniform(2, 9.5, count)
    after = 1 + 0.8 * before - arm * (0.7 * before - 2) + random.normal(0, 0.2, clusters)[clinic]
    after += random.normal(0, 0.5, count)
    diet = random.choice(["Mixed", "Vegetarian", "Vegan"], count).astype(object)
    diet[[3, 17, 29]] = RARE[0], RARE[1], RARE[0]
    return pd.DataFrame(
        {
            "id": [f"QZ{7310000 + number}" for number in range(count)],
            "clinic": [f"Xanadu{number:02}" for number in clinic],
            "arm": np.where(arm, "Therapy", "Usual care"),
            "age": random.uniform(31, 79, count).round(6),
            "diet": diet,
            "pain_0": before.round(6),
            "pain_12m": after.clip(0.01, 9.99).round(6),
            "healed": (random.random(count) < 1 / (1 + np.exp(1.5 * (after - 4)))).astype(int),
            "falls": random.poisson(np.exp(after / 4)),
            "cost": (900 * after - 2500).round(3),
        }
    )


def analysis_of(frame, outcome="pain_12m", inputs=INPUTS, display=None, **mapping):
    roles = {"cluster": "clinic", "arm": "arm", "patient": "id", "better": "lower", "covariates": inputs}
    roles |= {"treated": "Therapy", "control": "Usual care", "outcome": outcome} | mapping
    settings = Settings(mapping=Mapping(**roles), display=Display(inputs=inputs, **display or {}))
    return Analysis(Source("knee study.csv", frame.to_csv(index=False).encode()), settings)


def pain(frame=None, **changes):
    display = {"good": "<= 0.7 * pain_0", "unit": "points", "important": 1.0} | changes.pop("display", {})
    return analysis_of(table() if frame is None else frame, outcome_range=(0, 10), display=display, **changes)


def several(analysis=None, arms=("Exercise",)):
    """With five further outcomes, two of which have a baseline of their own, and a second treated arm."""
    analysis, random = analysis or pain(), np.random.default_rng(2)
    first = analysis.table.frame
    other = table(seed=1).query("arm == 'Therapy'").replace({"Therapy": "Exercise", "Vegan": "Halal"})
    other = other.assign(id=other["id"] + "b", clinic=other["clinic"].str.replace("Xanadu", "Yonder"))
    frame = pd.concat([first, other], ignore_index=True)
    treated, count = frame["arm"] != "Usual care", len(frame)
    frame["sleep_0"], frame["rash_0"] = random.normal(6, 1, count).round(3), random.integers(0, 2, count)
    frame["sleep"] = (frame["sleep_0"] + random.normal(0, 1, count)).round(3)
    frame["rash"] = (random.random(count) < 0.1 + 0.3 * treated + 0.2 * frame["rash_0"]).astype(int)
    outcomes = (
        OutcomeSettings("sleep", "higher", unit="hours", baseline_column="sleep_0"),
        OutcomeSettings("rash", "lower", baseline_column="rash_0"),
        OutcomeSettings("healed", "higher"),
        OutcomeSettings("falls", "lower", "count"),
        OutcomeSettings("cost"),
    )
    settings = replace(analysis.settings, further=Further(outcomes, arms=arms))
    return Analysis(Source("knee study.csv", frame.to_csv(index=False).encode()), settings)


def censored(clusters=24, size=100, **changes):
    """Deaths come at 0.04 a year with usual care, and at half that with therapy."""
    frame, random = table(clusters, size), np.random.default_rng(3)
    death = random.exponential(np.where(frame["arm"] == "Therapy", 50, 25))
    leaving = random.uniform(0.5, 2.5, len(frame))
    frame = frame.assign(died=(death < leaving).astype(int), years=np.minimum(death, leaving).round(4) + 1e-4)
    return analysis_of(frame, "died", per="years", **changes)


def competing(clusters=24, size=40):
    """Readmission comes at 0.5 a year. Death comes at 0.2 with usual care, and at 0.8 with therapy."""
    frame, random = table(clusters, size), np.random.default_rng(5)
    readmission = random.exponential(2, len(frame))
    death = random.exponential(np.where(frame["arm"] == "Therapy", 1.25, 5))
    first = np.minimum(readmission, death)
    status = np.select([first > 1.5, death < readmission], ["Alive", "Died"], "Readmitted")
    frame = frame.assign(status=status, years=first.clip(1e-3, 1.5).round(4), rash=0)
    roles = {"per": "years", "event": "Readmitted", "competing": ("Died",)}
    analysis = analysis_of(frame, "status", display={"horizon": 1.0}, **roles)
    analysis.change("further", outcomes=(OutcomeSettings("rash", "lower", "binary"),))
    return analysis


def harmed():
    """Therapy lowers pain by 2, but raises it by 1.5 in the third of clinics that are rural."""
    frame, random = table(clusters=60, size=6), np.random.default_rng(4)
    rural = (frame["clinic"].str[-2:].astype(int) % 3 == 0).astype(int)
    effect = (frame["arm"] == "Therapy") * np.where(rural, 1.5, -2)
    frame = frame.assign(rural=rural, pain_12m=random.normal(5, 1, len(frame)) + effect)
    return analysis_of(frame, inputs=(), covariates=("rural",), display={"good": "<= 5"})


def wedge():
    """A third of the clinics start in each of the periods 1 to 3."""
    frame = pd.concat([table(clusters=30, size=4, seed=each).assign(period=each) for each in range(4)])
    started = frame["clinic"].str[-2:].astype(int) % 3 < frame["period"]
    frame = frame.assign(arm=np.where(started, "Therapy", "Usual care")).drop(columns="id")
    return analysis_of(frame, inputs=("age",), patient=None, time="period")


def with_threats():
    """Its warnings quote two clusters' names, and a covariate that is named after one."""
    frame = table()
    frame["clinic"] = frame["clinic"].replace("Xanadu02", "Xanadu00.")
    frame.loc[frame["clinic"].isin([f"Xanadu{number:02}" for number in range(1, 13, 2)]), "pain_12m"] = np.nan
    frame["after_Xanadu04"] = frame["pain_12m"] + 1
    frame["mood_12m"] = np.random.default_rng(1).normal(size=len(frame))
    return pain(frame, covariates=(*INPUTS, "after_Xanadu04", "mood_12m"))
