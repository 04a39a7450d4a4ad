"""Made-up trials for the calculator. Every ID and every measurement can be recognised in a file."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Display, Mapping, Settings

INPUTS = ("pain_0", "age", "diet")
RARE = ("Fruitarian", "Paleolithic")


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


def with_threats():
    """Its warnings quote two clusters' names, and a covariate that is named after one."""
    frame = table()
    frame["clinic"] = frame["clinic"].replace("Xanadu02", "Xanadu00.")
    frame.loc[frame["clinic"].isin([f"Xanadu{number:02}" for number in range(1, 13, 2)]), "pain_12m"] = np.nan
    frame["after_Xanadu04"] = frame["pain_12m"] + 1
    frame["mood_12m"] = np.random.default_rng(1).normal(size=len(frame))
    return pain(frame, covariates=(*INPUTS, "after_Xanadu04", "mood_12m"))
