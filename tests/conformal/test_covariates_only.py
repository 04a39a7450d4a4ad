"""Estimates and midpoints from covariates alone must move with the truth, which coverage cannot see."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.common import real_trial
from crt_conformal import ConformalEffects, Trial, read_table
from crt_conformal.evaluate import Study, simulate, summarise
from crt_conformal.locations import EXAMPLE
from tests.conformal.trials import draw, fit

NEW = draw(3, 3, seed=1, prefix="new ")


@pytest.mark.parametrize("m", [20, 40, 100])
def test_estimates_and_midpoints_follow_the_truth(m):
    study = Study(
        "varying-effect", m, ("auto", "split"), ("direct",), ("individual",), alphas=(0.2,), test_clusters=20
    )
    for row in summarise(simulate(study, 500 // m)).itertuples():
        assert row.estimate_slope > 3 * row.estimate_slope_error
        assert abs(row.estimate_bias) < 3.5 * row.estimate_bias_error
        assert row.midpoint_slope > 0


@pytest.mark.parametrize("level", ["individual", "cluster"])
@pytest.mark.parametrize("methods", [("auto",), ("split", "shift", "jackknife+", "full")])
def test_every_approach_gives_the_same_estimate(level, methods):
    frame = draw(14, 14)
    models = [fit(frame, method=method) for method in methods]
    tables = [model.predict_interval(NEW, 0.2, level, approach="direct") for model in models]
    tables.append(models[0].predict_interval(NEW, 0.2, level, approach="nested"))
    control, treated = (models[0].outcome_interval(NEW, arm, 0.2, level)["estimate"] for arm in (0, 1))
    for table in tables:
        assert table["estimate"].to_numpy() == pytest.approx((treated - control).to_numpy())
        assert table["estimate"].between(table["lower"], table["upper"]).all()


@pytest.mark.parametrize("clusters", [20, 50])
def test_a_yes_no_estimate_is_a_risk_difference_inside_its_set(clusters):
    frame = draw(clusters, clusters, sizes=(20, 30)).assign(y=lambda rows: (rows["y"] > 4.5).astype(int))
    table = fit(frame).predict_interval(NEW, 0.3, approach="direct")
    assert table["estimate"].between(0, 1, inclusive="neither").all()
    assert (table["upper"] == 1).all() and (table["lower"] <= 0).all()


def test_the_examples_first_forty_clinics_gain_more_with_more_pain():
    frame = read_table(EXAMPLE)
    first = frame.drop_duplicates("clinic").groupby("arm").head(20)["clinic"]
    trial = Trial.from_frame(
        frame[frame["clinic"].isin(first)], "clinic", "arm", "pain_12m", ["pain_baseline"]
    )
    new = pd.DataFrame({"pain_baseline": [3, 5, 7, 9]})
    control, treated = (
        np.polyval(np.polyfit(rows["pain_baseline"], rows["pain_12m"], 1), new["pain_baseline"])
        for rows in (trial.frame[trial.frame["arm"] == name] for name in trial.arms.names)
    )
    for method in ("auto", "split"):
        table = ConformalEffects(method).fit(trial, lazy=True).predict_interval(new, approach="direct")
        # The truth falls from -0.3 to -1.8. Shrinkage may flatten what these clinics show, but not turn it.
        assert (table["estimate"] < 0).all() and (np.diff(table["estimate"]) < 0).all()
        assert table["estimate"].to_numpy() == pytest.approx(treated - control, abs=0.3)
        assert (np.diff(table["lower"] + table["upper"]) < 0).all()
        arms = (
            table["treated_lower"] + table["treated_upper"] - table["control_lower"] - table["control_upper"]
        )
        assert arms.to_numpy() / 2 == pytest.approx(table["estimate"].to_numpy())


def test_hardly_any_ppact_patient_is_estimated_to_be_harmed(reference):
    trial = real_trial("ppact_714.csv")
    table = ConformalEffects().fit(trial, lazy=True).predict_interval(trial.frame, approach="direct")
    assert (table["estimate"] > 0).mean() <= 0.03
