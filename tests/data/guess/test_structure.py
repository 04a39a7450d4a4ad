"""The first guess where the names say nothing, or mislead."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import first_guess
from crt_conformal.data.guess import timing
from crt_conformal.data.guess.rounds import find_rounds
from crt_conformal.data.prepare.visits import detect_long
from tests.trials import analysis_of, small_trial


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count).round(2)


def guessed(frame):
    analysis = Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), Settings())
    first_guess.guess(analysis)
    return analysis


def roles(frame, *names):
    mapping = guessed(frame).settings.mapping
    return tuple(getattr(mapping, name) for name in names)


def wedge(size=3, clusters=12):
    unit, period, member = np.indices((clusters, 6, size)).reshape(3, -1)
    since = period - (1 + unit * 3 % 4)
    columns = {"depot": unit, "tranche": period, "zq": (since >= 0) * 1, "wert": noise(len(unit))}
    return pd.DataFrame(columns), since, unit * size + member


@pytest.mark.parametrize(
    ("size", "extra"),
    [
        (3, lambda frame, since, person: {}),
        (1, lambda frame, since, person: {}),
        (3, lambda frame, since, person: {"reihe": frame["depot"] * 3 % 4}),
        (3, lambda frame, since, person: {"kind": person}),
        (3, lambda frame, since, person: {"id": person}),
        (1, lambda frame, since, person: {"sequence": frame["depot"] * 3 % 4}),
        (3, lambda frame, since, person: {"betten": frame["depot"].replace({4: 0}) + 20}),
        (3, lambda frame, since, person: {"zelle": 10 * frame["depot"] + frame["tranche"]}),
        (3, lambda frame, since, person: {"stufe": np.clip(since + 1, 0, 2)}),
        (3, lambda frame, since, person: {"gross": frame["depot"] // 6}),
    ],
)
def test_a_wedge_needs_no_names(size, extra):
    frame, since, person = wedge(size)
    frame = frame.assign(**extra(frame, since, person))
    for each in (frame, frame.iloc[::-1, ::-1]):
        assert roles(each, "cluster", "arm", "time") == ("depot", "zq", "tranche")


def test_of_two_columns_named_like_the_arm_that_with_two_values_is_it():
    frame, since, _ = wedge()
    frame = frame.rename(columns={"zq": "intervention"}).assign(condition=np.clip(since + 1, 0, 2))
    assert roles(frame, "arm", "outcome") == ("intervention", "wert")


def test_a_wedge_of_shuffled_labels_is_not_turned_on_its_side():
    frame, _, _ = wedge(clusters=4)
    frame["tranche"] = np.array(list("qbzakf"))[frame["tranche"]]
    assert roles(frame.sample(frac=1, random_state=0), "cluster", "time") == ("depot", "tranche")


def visits():
    child, survey = np.indices((120, 2)).reshape(2, -1)
    month = (np.random.default_rng(0).integers(0, 12, 120)[child] + 5 * survey) % 12 + 1
    columns = {"childid": child, "village": child // 6, "arm": child // 6 % 2, "month": month}
    return pd.DataFrame(columns | {"svy": survey + 1, "sex": child % 5 % 2, "haz": noise(240)})


def test_visits_are_what_all_patients_share_and_not_the_calendar_month():
    assert roles(visits(), "time", "baseline", "follow_up", "outcome") == ("svy", None, "2", "haz")


def test_visits_need_no_names():
    frame = visits().drop(columns="month").set_axis(["ka", "kb", "kc", "kd", "ke", "kf"], axis=1)
    frame["kd"] -= 1
    assert roles(frame, "patient", "cluster", "arm", "time", "baseline") == ("ka", "kb", "kc", "kd", "0")


def test_a_lasting_event_of_patients_is_no_wedge():
    child, month = np.indices((120, 4)).reshape(2, -1)
    frame = pd.DataFrame({"ka": child, "kb": child // 6, "kc": child // 6 % 2, "month": 3 * month})
    frame["kd"] = (month > child % 5) * 1
    assert roles(frame, "cluster", "arm") == ("kb", "kc")


@pytest.mark.parametrize("seed", range(5))
def test_traits_that_happen_to_tell_rows_apart_are_no_visits(seed):
    random = np.random.default_rng(seed)
    columns = {"age": random.integers(30, 80, 200), "birth_year": random.integers(1940, 1990, 200)}
    frame = pd.DataFrame(columns | {"dialysis": random.random(200) < 0.01, "clinic": np.arange(200) // 10})
    assert detect_long(frame) is None


def surveys(sizes):
    cells = np.repeat(np.arange(40), sizes)
    return pd.DataFrame(
        {"village": cells // 2, "arm": cells // 2 % 2, "enq": cells % 2, "hb": noise(len(cells))}
    )


def test_rounds_repeat_the_clusters_in_blocks():
    frame = surveys(np.random.default_rng(0).integers(9, 15, 40))
    for each in (frame, frame.sort_values("enq")):
        assert roles(each, "time", "baseline", "follow_up", "outcome") == ("enq", "0", "1", "hb")
    assert [note.kind for note in guessed(frame).warnings] == ["unnamed rounds"]


def test_shuffled_rounds_of_equal_size_are_at_least_pointed_out():
    analysis = guessed(surveys(12).sample(frac=1, random_state=0).rename(columns={"hb": "outcome"}))
    assert [note.kind for note in analysis.warnings] == ["rounds"]


@pytest.mark.parametrize("seed", range(5))
def test_a_trait_or_a_sorted_outcome_is_no_round(seed):
    random, village = np.random.default_rng(seed), np.arange(600) // 30
    risk = random.uniform(0.15, 0.85, 20)[village]
    frame = pd.DataFrame({"village": village, "ill": (random.random(600) < risk) * 1})
    frame = frame.sort_values(["village", "ill"]).assign(smokes=random.integers(0, 2, 600))
    assert find_rounds(frame[["ill", "smokes"]], frame["village"]) is None


def test_uneven_dropout_is_no_imbalance_at_baseline():
    clinic = np.arange(2400) // 40
    before = noise(2400)
    is_lost = (clinic % 2 == 1) & (before > 0.3)
    frame = pd.DataFrame({"clinic": clinic, "arm": clinic % 2, "pain_baseline": before})
    frame["pain_12m"] = (before + noise(2400, 1)).round(2)
    lost = guessed(frame.assign(pain_12m=frame["pain_12m"].mask(is_lost)))
    assert lost.cautions == {} and [note.kind for note in lost.threats] == ["dropout"]
    assert list(guessed(frame[~is_lost]).cautions) == [
        "pain_baseline"
    ]  # never randomized, as far as is known


def test_the_work_on_numbered_columns_grows_in_proportion(monkeypatch):
    calls, original = [], timing.name_words
    monkeypatch.setattr(timing, "name_words", lambda name: calls.append(name) or original(name))

    def work(count):
        calls.clear()
        names = [f"item_{number}" for number in range(1, count + 1)]
        dated = timing.Timing(pd.DataFrame(np.zeros((3, count)), columns=names))
        assert {dated.of(name).when for name in names} == {timing.When.UNKNOWN}
        return len(calls)

    assert work(80) <= 4 * work(20)


@pytest.mark.parametrize(("gap", "is_threat"), [(5, True), (0.5, False)])
def test_a_near_copy_of_the_arm_is_a_threat_among_few_clusters_too(gap, is_threat):
    frame = small_trial(8, size=30)
    analysis = analysis_of(frame.assign(sex=gap * (frame["arm"] == "Therapy") + frame["age"] / 100))
    assert any("the arm under another name" in note for note in analysis.threats) == is_threat
