"""A cluster's rate is its total events over its total time."""

import numpy as np
import pytest

from crt_conformal import ConformalEffects, InputError
from crt_conformal.evaluate import Study, hold_out, simulate, simulate_clusters, summarise, width_by_alpha
from crt_conformal.evaluate.designs import as_trial
from tests.conformal.trials import Constant, ends, notes

FRAME, NEW = simulate_clusters("rates", 24, 0), simulate_clusters("rates", 4, 1, test=True)


def fitted(frame=FRAME, method="auto", learner="linear", lazy=True):
    return ConformalEffects(method, learner).fit(as_trial(frame, "rates"), lazy=lazy)


def rates(frame):
    totals = frame.groupby("cluster")[["Y", "time"]].sum()
    return totals["Y"] / totals["time"]


@pytest.mark.parametrize("method", ["auto", "shift", "full", "split", "jackknife+"])
def test_the_outcome_is_a_ratio_of_totals_and_a_death_on_the_first_day_wrecks_nothing(method):
    early = FRAME.copy()
    early.loc[FRAME.query("Y == 1 and time < 0.02").index, "time"] = 1e-7
    tables = [fitted(each, method).predict_interval(NEW, 0.2, "cluster") for each in (FRAME, early)]
    assert tables[0]["outcome"].to_numpy() == pytest.approx(rates(NEW)[tables[0]["cluster"]].to_numpy())
    assert ends(tables[0]) == pytest.approx(ends(tables[1]), abs=0.003)
    assert np.diff(ends(tables[0])).max() < 2 * np.ptp(rates(FRAME))


@pytest.mark.parametrize("approach", ["direct", "nested"])
def test_an_estimate_from_covariates_is_near_the_difference_of_rates_and_needs_no_time(approach):
    by_arm = rates(FRAME).groupby(FRAME.groupby("cluster")["A"].first()).mean()
    table = fitted().predict_interval(NEW.drop(columns=["time", "Y"]), 0.3, "cluster", approach=approach)
    assert table["estimate"].mean() == pytest.approx(by_arm[1] - by_arm[0], abs=0.03)


def test_a_new_cluster_needs_its_times_and_a_rate_has_no_total():
    model, ratios = fitted(), NEW.assign(**{"Y per time": NEW["Y"] / NEW["time"]}).drop(columns="time")
    with pytest.raises(InputError, match="total events over its total"):
        model.predict_interval(ratios, level="cluster")
    assert len(model.predict_interval(ratios)) == len(NEW)
    with pytest.raises(InputError, match="no total of its own"):
        model.trial_intervals(level="cluster", summary="total")


def test_a_censored_outcome_fits_patients_only_when_asked_and_then_warns():
    class Counting(Constant):
        fits = 0

        def fit(self, features, target):
            Counting.fits += 1
            return self

    model = fitted(learner=Counting(), lazy=False)
    table = model.trial_intervals(level="cluster")
    assert table["outcome"].to_numpy() == pytest.approx(rates(FRAME).to_numpy()) and not notes(table)
    assert set(width_by_alpha(model)["level"]) == {"cluster"} and Counting.fits == 24 + 2
    assert "say little" in notes(model.trial_intervals()) and Counting.fits > 26


def test_the_true_difference_of_rates_is_covered_and_the_hold_out_sees_rates():
    summary = summarise(simulate(Study("rates", 24, alphas=(0.25,), learner="linear", test_clusters=30), 20))
    assert list(summary["level"]) == ["cluster"] and summary["meets_floor"].all()
    assert summary["coverage"].iloc[0] < 0.9
    held = hold_out(fitted(), alphas=(0.25,), repeats=12, clusters=4)
    assert list(held["level"]) == ["cluster"] and held.filter(like="coverage").min(axis=None) > 0.5
