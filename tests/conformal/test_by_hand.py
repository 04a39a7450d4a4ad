"""The learner predicts 0, so a score is an outcome's size. Sites c0 and t0 train, and the rest calibrate."""

import numpy as np
import pandas as pd
import pytest

from tests.conformal.trials import Constant, all_but_first, ends, fit, listed, notes

NEW = pd.DataFrame({"site": "new", "arm": [0], "y": 1.0, "old": 1})
# Control weights by score: 1: 1/2, 2: 1/4, 3: 1/2 + 1/4, 4: 1/4, 5: 1, 6: 1/2, 7: 1/4, 8: 1/2.
UNEQUAL = listed(
    [[99], [1, -3], [2, 3, 4, 7], [5], [6, 8]],
    [[99], [10], [20, 20, 20], [20, 40], [30]],
).assign(old=[1, 1, 0, 1, 1, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 0, 1])


def model_of(frame, value=0.0, **options):
    return fit(frame, learner=Constant(value), calibration=all_but_first(frame), **options)


def ladder(n):
    sites = [[99]] + [[score] for score in range(1, n + 1)]
    return listed(sites, sites)


@pytest.fixture(scope="module")
def model():
    return model_of(UNEQUAL)


@pytest.mark.parametrize("level", ["individual", "cluster"])
@pytest.mark.parametrize(("n", "alpha", "rank"), [(9, 0.1, 9), (19, 0.1, 18), (4, 0.2, 4)])
def test_boundary_ranks(n, alpha, rank, level):
    table = model_of(ladder(n)).predict_interval(NEW, alpha, level)
    assert ends(table).tolist() == [[-rank - 1, rank - 1]]
    assert not table["unbounded"].any()


@pytest.mark.parametrize(("n", "alpha", "works"), [(8, 0.1, "0.12"), (9, 0.0999, "0.1"), (3, 0.2, "0.25")])
def test_just_too_few_clusters_are_unbounded_and_say_what_works(n, alpha, works):
    model = model_of(ladder(n))
    table = model.trial_intervals(alpha)
    assert (ends(table) == [-np.inf, np.inf]).all()
    assert table["unbounded"].all()
    assert f"takes {n + 1} calibration clusters" in notes(table)
    assert f"alpha {works} or more" in notes(table)
    assert np.isfinite(ends(model.trial_intervals(float(works)))).all()


@pytest.mark.parametrize(
    ("arm", "level", "radii"),
    [
        (0, "individual", {0.2: 8, 0.3: 7, 0.35: 6, 0.4: 6, 0.45: 5, 0.65: 4, 0.7: 3, 0.9: 1}),
        (0, "cluster", {0.2: 7, 0.39: 7, 0.4: 5, 0.6: 4, 0.8: 1}),  # means -1, 4, 5 and 7
        (1, "individual", {0.2: 40, 0.3: 30, 0.5: 20, 0.79: 20, 0.8: 10}),
        (1, "cluster", {0.2: 30, 0.4: 30, 0.6: 20}),  # means 10, 20, 30 and 30
    ],
)
def test_unequal_sizes_and_ties(model, arm, level, radii):
    for alpha, radius in radii.items():
        assert ends(model.outcome_interval(NEW, arm, alpha, level)).tolist() == [[-radius, radius]]


def test_members_are_compared_with_the_arm_they_did_not_get(model):
    table, y = model.trial_intervals(0.3), UNEQUAL["y"].to_numpy()
    expected = np.where(UNEQUAL["arm"] == 1, [y - 7, y + 7], [-30 - y, 30 - y]).T
    assert (ends(table) == expected).all()
    clusters = model.trial_intervals(0.4, "cluster").set_index("cluster")
    assert ends(clusters.loc[["c2", "t3"]]).tolist() == [[-34, 26], [25, 35]]


def test_direct_subtracts_the_far_ends():
    model = model_of(UNEQUAL, training="pooled")
    assert ends(model.predict_interval(NEW, 0.3, approach="direct")).tolist() == [[-37, 37]]


def test_a_subgroup_reweights_within_clusters_and_drops_those_without_members(model):
    # Control keeps [1], [2, 3] and [8], and c3 drops out: n is 3.
    assert model.calibration_counts(subgroup="old == 1") == (3, 4)
    for alpha, radius in {0.2: np.inf, 0.25: 8, 0.5: 3, 0.625: 2, 0.75: 1}.items():
        assert model.outcome_interval(NEW, 0, alpha, subgroup="old == 1")["upper"].item() == radius
    assert list(model.trial_intervals(0.5, subgroup="old == 1").index) == list(
        UNEQUAL.query("old == 1").index
    )


def test_a_subgroup_of_clusters_scores_whole_clusters(model):
    # The share who are old is a half in c1, c2 and c4, whose mean outcomes are -1, 4 and 7.
    for alpha, radius in {0.25: 7, 0.5: 4, 0.75: 1}.items():
        assert model.outcome_interval(NEW, 0, alpha, "cluster", "old >= 0.5")["upper"].item() == radius


def test_weights_are_odds_shared_within_a_cluster():
    # Odds 1, 3, 1, 1 and 4 for the new site: 10 in all, and 6 is reached at the largest score.
    frame = UNEQUAL.assign(p=np.where(UNEQUAL["site"] == "c2", 0.75, 0.5))
    model = model_of(frame, trial={"design": "observational", "propensity": "p"})
    for alpha, radius in {0.39: np.inf, 0.4: 8, 0.45: 7, 0.525: 6, 0.6: 5, 0.7: 4}.items():
        assert model.outcome_interval(NEW.assign(p=0.8), 0, alpha)["upper"].item() == radius
    assert model.overlap().effective_clusters == pytest.approx(6**2 / 12)


def test_rounding_never_makes_a_tied_interval_exclude_zero():
    # 5.3 - (5.3 - 0.1) is not 0.1 in floating point.
    for value in (5.3, 6.1, 7.7):
        table = model_of(listed([[4.0]] + [[0.1]] * 4, [[0.1]] * 5), value).trial_intervals(0.2)
        assert (table.query("arm == 1")["upper"] == 0).all()
