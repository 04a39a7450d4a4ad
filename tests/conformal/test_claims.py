"""A row claims only what holds for it."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal import ConformalEffects, Trial, read_table
from crt_conformal.evaluate.measures import covers
from tests.conformal.trials import draw, ends, fit, notes, trial_of


def clinics(random, sizes, prefix=""):
    site = np.repeat(np.arange(len(sizes)), sizes)
    y = random.normal(0, 0.15, len(sizes))[site] + random.normal(size=len(site))
    return pd.DataFrame({"site": [f"{prefix}{n}" for n in site], "arm": site % 2, "y": y})


@pytest.mark.parametrize("method", ["auto", "split", "full"])
def test_a_clinic_of_five_is_covered_after_a_trial_with_clinics_of_a_hundred(method):
    random, found = np.random.default_rng(0), []
    for _ in range(40):
        model = ConformalEffects(method, "linear").fit(trial_of(clinics(random, [100] * 40)), lazy=True)
        new = clinics(random, [5] * 60, "new ")
        table = model.outcome_interval(new, 0, 0.1, "cluster")
        found.append(covers(table, new.groupby("site")["y"].mean()[table["cluster"]].to_numpy()).mean())
    assert 0.9 - 3.5 * np.std(found, ddof=1) / np.sqrt(len(found)) <= np.mean(found) <= 0.97


def test_the_width_follows_the_size_and_sizes_beyond_the_trials_are_approximate():
    random = np.random.default_rng(0)
    model = fit(clinics(random, [10, 10, 40, 40, 100, 100] * 5))
    new = clinics(random, [2, 10, 40, 100, 500], "new ")
    table = model.outcome_interval(new, 0, level="cluster")
    widths = np.ptp(ends(table), axis=1)
    assert (np.diff(widths[:4]) < 0).all()
    assert table["approximate"].tolist() == [True, False, False, False, True]
    assert "had 10 to 100 patients, and some of these have 2 and 500" in notes(table)
    assert not model.predict_interval(new)["approximate"].any()


def test_a_clinic_of_one_person_gets_no_verdict_in_mkv(reference):
    trial = Trial.from_frame(read_table(reference / "trials" / "mkv.dta"), "community", "arm", "know")
    new = pd.DataFrame({"arm": [trial.arms.names[1]], "know": [0]})
    row = ConformalEffects().fit(trial, lazy=True).predict_interval(new, level="cluster").iloc[0]
    assert (row["lower"], row["upper"], row["approximate"]) == (-1, 0, True)


@pytest.mark.parametrize("level", ["individual", "cluster"])
def test_a_trial_cluster_entered_as_new_has_no_guarantee(level):
    frame = draw(12, 12)
    new = pd.concat([frame[frame["site"] == "c1"], draw(1, 0, prefix="new ")], ignore_index=True)
    table = fit(frame).predict_interval(new, level=level, assignment="randomized")
    assert table.groupby("cluster")["guarantee"].max().to_dict() == {"c1": 0, "new c0": 0.9}


def test_the_nested_floor_counts_the_second_steps_clusters_in_the_subgroup():
    frame, new = draw(30, 30), draw(3, 3, seed=1, prefix="new ")
    outer = [f"{letter}{number}" for letter in "ct" for number in range(9)]
    model = fit(frame, calibration=outer)
    inside = frame[frame["site"].isin(outer) & (frame["z"] > 0)]["site"].nunique()
    for rule, count in ((None, 18), ("z > 0", inside)):
        table = model.predict_interval(new, 0.1, "individual", rule, "nested", 0.2)
        assert table["guarantee"].to_numpy() == pytest.approx(0.7 - 0.8 / (count + 2))
