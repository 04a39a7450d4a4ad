"""Ranges, yes/no outcomes, counts, totals, and files with a row for each cluster."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from crt_conformal.conformal.effects import cut
from crt_conformal.conformal.method import Bounds
from tests.conformal.trials import Constant, all_but_first, draw, ends, fit, listed, notes

FRAME, NEW = draw(14, 14), draw(2, 2, seed=1, prefix="new ")
SCORED = FRAME.assign(y=FRAME["y"].clip(0, 3))
ONE = pd.DataFrame({"site": ["new"], "arm": 0, "y": 0})


@pytest.mark.parametrize("method", ["split", "jackknife+", "full"])
def test_a_declared_range_cuts_the_outcome_interval(method):
    free, ranged = (fit(SCORED, method=method, trial={"outcome_range": each}) for each in (None, (0, 3)))
    new = pd.DataFrame({"site": range(9), "x": np.arange(-4, 5), "z": 0})
    new = pd.concat([new] * 3, ignore_index=True)  # clusters of a size that the trial has
    for level in free.levels:
        for arm in (0, 1):
            whole, inside = (ends(model.outcome_interval(new, arm, 0.1, level)) for model in (free, ranged))
            assert_array_equal(inside, whole.clip(0, 3))
            assert (inside != whole).any()


@pytest.mark.parametrize("approach", ["direct", "nested"])
def test_unbounded_rows_show_the_whole_range_and_keep_their_flag(approach):
    model = fit(SCORED, trial={"outcome_range": (0, 3)})
    table = model.predict_interval(NEW, 0.01, approach=approach, gamma=0.5)
    assert (ends(table) == [-3, 3]).all()
    assert table["unbounded"].all()
    assert "unbounded" in notes(table)


def test_an_observed_outcome_narrows_an_unbounded_row_to_what_is_possible():
    table = fit(SCORED, trial={"outcome_range": (0, 3)}).predict_interval(NEW.assign(arm=0, y=1), 0.01)
    assert (ends(table) == [-1, 2]).all()
    assert "whole possible range" in notes(table)


def test_an_interval_wholly_outside_the_range_becomes_its_nearest_end():
    model = fit(SCORED, trial={"outcome_range": (0, 3)})
    assert (ends(model.outcome_interval(NEW.assign(x=1000), 1)) == 3).all()


@given(st.integers(-60, 160), st.integers(0, 80), st.booleans())
def test_cutting_keeps_every_possible_value_and_is_never_empty(centre, radius, whole):
    lower, upper = (centre - radius) / 10, (centre + radius) / 10
    kept = cut(Bounds(*np.array([[centre / 10], [lower], [upper]])), 0, 10, whole)
    possible = [
        value for value in (np.arange(11) if whole else np.arange(101) / 10) if lower <= value <= upper
    ]
    assert 0 <= kept.lower[0] <= kept.estimate[0] <= kept.upper[0] <= 10
    if possible:
        assert (kept.lower[0], kept.upper[0]) == (possible[0], possible[-1])


@pytest.mark.parametrize("words", [(0, 1), ("no", "yes")])
def test_binary_sets_and_risk_differences(words):
    # Against a prediction of 0.25, a "no" scores 0.25 and a "yes" 0.75. One of the 4 sites is half "yes".
    sites = [[0], [0, 0], [0], [0, 0], [0, 1]]
    frame = listed(sites, sites)
    frame["y"] = np.array(words)[frame["y"]]
    model = fit(frame, learner=Constant(0.25), calibration=all_but_first(frame))
    new = pd.DataFrame({"site": list("abcd"), "arm": [0, 0, 1, 1], "y": words * 2})
    assert ends(model.predict_interval(new, 0.2)).tolist() == [[0, 1], [-1, 0], [-1, 0], [0, 1]]
    assert ends(model.predict_interval(new, 0.3)).tolist() == [[0, 0], [-1, -1], [0, 0], [1, 1]]
    assert ends(model.predict_interval(new[:1], 0.2, approach="direct")).tolist() == [[-1, 1]]
    assert ends(model.predict_interval(new[2:].assign(site="e"), 0.2, "cluster")).tolist() == [[0, 0.5]]


def test_declared_counts_give_whole_numbers_for_patients_only():
    sites = [[0], [1], [2], [3], [6]]
    frame = listed(sites, sites)
    settings = {"learner": Constant(2.25), "calibration": all_but_first(frame)}
    counts, undeclared = fit(frame, trial={"outcome_type": "count"}, **settings), fit(frame, **settings)
    assert ends(counts.outcome_interval(ONE, 1, 0.2)).tolist() == [[0, 6]]
    assert ends(counts.outcome_interval(ONE, 1, 0.4)).tolist() == [[1, 3]]
    assert ends(counts.outcome_interval(ONE, 1, 0.4, "cluster")).tolist() == [[1, 3.5]]
    assert ends(undeclared.outcome_interval(ONE, 1, 0.2)).tolist() == [[-1.5, 6]]


def test_a_total_is_the_mean_times_the_size():
    model = fit(FRAME)
    mean, total = (model.trial_intervals(level="cluster", summary=each) for each in ("mean", "total"))
    assert_allclose(ends(total), ends(mean) * mean[["patients"]].to_numpy())
    assert_allclose(total["outcome"], FRAME.groupby("site", sort=False)["y"].sum())
    assert_array_equal(ends(model.trial_intervals(summary="total")), ends(model.trial_intervals()))


@pytest.mark.parametrize("method", ["split", "jackknife+"])
def test_with_one_row_a_cluster_the_levels_agree(method):
    model = fit(draw(10, 10, sizes=(1, 1)), method=method)
    patients, clusters = model.trial_intervals(), model.trial_intervals(level="cluster")
    assert np.isfinite(ends(clusters)).all()
    assert_allclose(ends(patients), ends(clusters))
    assert "about a whole cluster" in notes(patients)
