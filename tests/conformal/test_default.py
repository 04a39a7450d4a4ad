"""The automatic method: what it chooses, that it is exact, and that it holds no lottery."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from benchmarks.common import real_trial
from crt_conformal import ConformalEffects
from crt_conformal.conformal.planning import arm_size_needed
from crt_conformal.evaluate.measures import covers
from tests.conformal.trials import Constant, draw, ends, fit, listed, notes, trial_of

FRAME, NEW = draw(14, 14), draw(3, 3, seed=1, prefix="new ")
LEVELS = ("individual", "cluster")


@pytest.mark.parametrize(
    ("settings", "chosen"),
    [
        ({}, "tilt"),
        ({"score": "scaled", "cluster_model": "means"}, "tilt"),
        ({"calibration": 0.5}, "split"),
        ({"training": "pooled"}, "split"),
        ({"training": "per-arm"}, "split"),
        ({"trial": {"design": "observational"}}, "split"),
    ],
    ids=str,
)
def test_it_takes_split_only_for_what_split_alone_has(settings, chosen):
    frame = draw(6, 6)
    automatic, explicit = fit(frame, **settings), fit(frame, method=chosen, **settings)
    for level in LEVELS:
        table = automatic.trial_intervals(0.4, level)
        name = "adaptive-full" if (chosen, level) == ("tilt", "cluster") else chosen
        assert table.attrs["method"] == automatic.method_for(level) == name
        assert_frame_equal(table, explicit.trial_intervals(0.4, level))


def test_per_arm_training_leaves_the_shifted_method_no_teacher_so_patients_get_split():
    model = fit(draw(6, 6), method="full", training="per-arm")
    assert [model.method_for(level) for level in LEVELS] == ["split", "full"]


def test_neither_ids_nor_seed_move_the_direct_approach_in_large_arms():
    frame = draw(45, 45, sizes=(2, 3))
    renamed = fit(frame.assign(site="clinic " + frame["site"].str[::-1]), random_state=1)
    for level in LEVELS:
        tables = [
            each.predict_interval(NEW, 0.022, level, approach="direct") for each in (fit(frame), renamed)
        ]
        assert np.isfinite(ends(tables[0])).all() and ends(tables[0]) == pytest.approx(ends(tables[1]))
    assert renamed.calibration_counts() == (45, 45)


def test_large_arms_share_teachers_for_the_shifted_direct_approach_whatever_the_seed():
    models = [fit(draw(45, 45, sizes=(2, 3)), method="shift", random_state=seed) for seed in (0, 1)]
    one, other = (model.predict_interval(NEW, 0.025, approach="direct") for model in models)
    assert_frame_equal(one, other)
    assert "by their IDs" in notes(one) and models[0].calibration_counts(approach="direct") == (39, 39)
    assert not one["unbounded"].any() and not models[0].fitted.direct_engine("cluster").method.swaps_training


@pytest.mark.parametrize("method", ["auto", "shift"])
def test_the_nested_approach_gets_split(method):
    tables = [
        fit(FRAME, method=each).predict_interval(NEW, 0.2, approach="nested") for each in (method, "split")
    ]
    # The default ties its estimates to the average, and the interval is centred on them.
    assert_frame_equal(*tables, rtol=0, atol=0.05 if method == "auto" else 1e-12)
    assert tables[0].attrs["method"] == "split"


def test_by_hand():
    # k is 2, the SD of the controls' means. The treated means sum to 50, so t is 10, give or take 2 / 5.
    model = fit(listed([[-2], [0], [2]], [[9], [9.5], [10], [10.5], [11, 11]]), learner=Constant())
    new = pd.DataFrame({"site": ["new"]})
    assert ends(model.outcome_interval(new, 1, 1 / 6))[0] == pytest.approx([9.6 - 1.4, 10.4 + 1.4])
    assert ends(model.outcome_interval(new, 1, 3 / 6))[0] == pytest.approx([9.6 - 0.6, 10.4 + 0.6])


@pytest.mark.parametrize("level", LEVELS)
def test_nine_clusters_an_arm_are_finite_at_90_percent_and_eight_are_not(level):
    assert arm_size_needed("auto", 0.1) == 9
    assert np.isfinite(ends(fit(draw(9, 9)).trial_intervals(0.1, level))).all()
    short = fit(draw(8, 8)).trial_intervals(0.1, level)
    assert short["unbounded"].all() and "9 clusters an arm" in notes(short)


def test_an_arm_of_one_cluster_is_unbounded_and_says_why():
    table = fit(draw(12, 1)).trial_intervals(0.5)
    assert (table["unbounded"] == (table["arm"] == 0)).all() and "one arm has 0" in notes(table)


def test_a_large_arm_lets_its_surplus_teach():
    trial = trial_of(draw(220, 61, sizes=(1, 2)))
    counts = [ConformalEffects(each).fit(trial, lazy=True).calibration_counts() for each in ("auto", "shift")]
    assert counts == [(210, 61), (140, 60)]


SITES = st.lists(st.lists(st.integers(-8, 8), min_size=1, max_size=4), min_size=5, max_size=8)


@settings(max_examples=20)
@given(SITES, st.sampled_from([0.2, 0.35, 0.5]), st.sampled_from(["absolute", "absolute", "scaled"]))
def test_taking_turns_as_the_new_cluster_misses_no_more_than_alpha(sites, alpha, score):
    """The guarantee is exact for any clusters at all, ties and outliers included. Nothing here is random."""
    teachers = [[0, 1, 5], [2], [-3, 0]]
    missed = dict.fromkeys(LEVELS, 0.0)
    for turn, outcomes in enumerate(sites):
        frame = listed(teachers, sites[:turn] + sites[turn + 1 :])
        model = ConformalEffects(learner=Constant(), score=score).fit(trial_of(frame), lazy=True)
        new = pd.DataFrame({"site": ["new"] * len(outcomes)})
        for level, truth in zip(LEVELS, (outcomes, [np.mean(outcomes)]), strict=True):
            missed[level] += 1 - covers(model.outcome_interval(new, 1, alpha, level), np.array(truth)).mean()
    assert max(missed.values()) <= alpha * len(sites) + 1e-9


def test_the_seed_moves_none_of_ppacts_intervals(reference):
    trial = real_trial("ppact_714.csv")
    models = [ConformalEffects(random_state=seed).fit(trial) for seed in range(2)]
    for level in LEVELS:
        one, other = (model.trial_intervals(0.1, level) for model in models)
        assert_frame_equal(one, other)
        assert (one["upper"] < 0).any()
