"""Intervals in a stratified trial."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from crt_conformal import ConformalEffects, InputError, Trial
from crt_conformal.evaluate import Study, hold_out, simulate, simulate_clusters, summarise
from crt_conformal.evaluate.designs import as_trial
from tests.conformal.trials import Constant, ends, notes

LEVELS = ("individual", "cluster")
FRAME = simulate_clusters("unequal-strata", 24, 0)
NEW = simulate_clusters("unequal-strata", 8, 1, test=True)


def fitted(frame=FRAME, method="auto", **settings):
    return ConformalEffects(method, "linear", **settings).fit(as_trial(frame, "unequal-strata"), lazy=True)


def counted(*strata):
    """A row for each cluster, from each stratum's numbers of control and treated clusters."""
    rows = [(s, arm) for s, counts in enumerate(strata) for arm in (0, 1) for _ in range(counts[arm])]
    frame = pd.DataFrame(rows, columns=["stratum", "arm"])
    frame = frame.assign(site=frame.index, y=np.cos(frame.index))
    return Trial.from_frame(frame, "site", "arm", "y", stratum="stratum")


def test_odds_differ_only_where_the_shares_differ_by_more_than_rounding():
    assert set(counted((3, 2), (2, 3), (1, 0), (0, 1)).sample.odds) == {1}
    assert set(counted((4, 2), (5, 3), (5, 2)).sample.odds.round(9)) == {0.5}
    assert set(counted((3, 1), (1, 3)).sample.odds.round(9)) == {round(1 / 3, 9), 3}


def test_the_weights_by_hand():
    # Stratum a treats 4 of 6 and b 2 of 8, so for a control their treated clusters weigh 1/2 and 3: 8 in all.
    frame = pd.DataFrame({"stratum": list("aaaaaabbbbbbbb"), "arm": [1] * 4 + [0] * 2 + [1] * 2 + [0] * 6})
    frame = frame.assign(site=frame.index, y=[9, 8, 7, 1, 0, 0, 5, 3, *[0] * 6])
    trial = Trial.from_frame(frame, "site", "arm", "y", stratum="stratum")
    model = ConformalEffects("split", Constant(), calibration=[0, 1, 2, 3, 4, 6, 7, 8]).fit(trial)
    # Above the cutoff may lie 0.3 * 8.5 - 0.5 = 2.05 for a control in a, and 0.3 * 11 - 3 = 0.3 for one in b.
    assert model.trial_intervals(0.3, "cluster")["upper"][[5, 13]].tolist() == [5, 9]
    assert model.trial_intervals(0.25, "cluster")["unbounded"][[5, 13]].tolist() == [False, True]


def test_the_least_alpha_is_the_least_that_bounds_every_member():
    model = fitted()
    assert model.least_alpha() == 0.2  # 3 / (9 / 3 + 3 * 3 + 3)
    for level in LEVELS:
        enough, short = (model.trial_intervals(alpha, level) for alpha in (0.2, 0.19))
        assert not enough["unbounded"].any() and short["unbounded"].mean() == 0.75
        assert "alpha 0.2 or more" in notes(short) and enough["approximate"].all()
    equal = ConformalEffects().fit(as_trial(simulate_clusters("strata", 24), "strata"), lazy=True)
    assert equal.least_alpha() == 0.08


@pytest.mark.parametrize("level", LEVELS)
def test_a_stratum_that_is_absent_empty_or_unknown_counts_as_not_given(level):
    model, first = fitted(), NEW["cluster"] == -1
    absent, given = (model.predict_interval(each, 0.3, level) for each in (NEW.drop(columns="stratum"), NEW))
    assert np.isfinite(ends(absent)).all() and "stratum" not in notes(absent)
    assert_frame_equal(model.predict_interval(NEW.assign(stratum=np.nan), 0.3, level), absent)
    mixed = model.predict_interval(NEW.assign(stratum=NEW["stratum"].mask(first, 7)), 0.3, level)
    own = (mixed["cluster"] == -1).to_numpy()[:, None]
    assert ends(mixed) == pytest.approx(np.where(own, ends(absent), ends(given)))
    assert "no stratum" in notes(mixed) and ends(absent) != pytest.approx(ends(given))


def test_a_stratum_in_one_arm_is_unbounded_and_leaves_the_others_their_intervals():
    model = ConformalEffects(learner="linear").fit(counted((6, 6), (6, 6), (0, 4)))
    table = model.trial_intervals(0.3, "cluster")
    assert table["unbounded"].tolist() == [False] * 24 + [True] * 4
    assert "no cluster in the other arm" in notes(table) and model.least_alpha("cluster") < 0.1
    # A cluster of unknown stratum is itself 1 in 13 of the rest, and 4 in 28 lie in the third: 0.209 in all.
    unknown = [model.outcome_interval(pd.DataFrame({"site": ["new"]}), 0, a, "cluster") for a in (0.2, 0.21)]
    assert [each["unbounded"].item() for each in unknown] == [True, False]
    assert "What would work" in notes(unknown[0]) and "unknown stratum are wider" in notes(unknown[1])


@pytest.mark.parametrize("level", LEVELS)
def test_estimates_allow_for_an_allocation_that_differs_only_by_rounding(level):
    frame = counted(*[(1, 2), (2, 1)] * 4).frame
    frame = frame.assign(y=0.1 * frame["y"] + 3 * (frame["stratum"] % 2))  # the arms' means differ by 1
    model = ConformalEffects(learner="linear").fit(
        Trial.from_frame(frame, "site", "arm", "y", stratum="stratum")
    )
    direct = model.predict_interval(pd.DataFrame({"site": ["new"]}), 0.2, level, approach="direct")
    assert abs(direct["estimate"].item()) < 0.1 and model.least_alpha() == 0.08
    members = model.trial_intervals(0.45, level)
    assert abs(members["estimate"].mean()) < 0.35
    assert (members["upper"] - members["lower"]).min() > 2.5  # stretched towards the other arm's strata


def test_what_cannot_be_weighted_is_refused():
    with pytest.raises(InputError, match="allocation differs"):
        fitted(method="jackknife+")
    with pytest.raises(InputError, match="allocation differs"):
        fitted().predict_interval(NEW, approach="nested")


def test_the_floor_holds_where_ignoring_the_strata_fails():
    study = Study(
        "unequal-strata",
        48,
        ("auto", "ignore-strata"),
        levels=("individual",),
        alphas=(0.3,),
        learner="linear",
        test_clusters=32,
    )
    summary = summarise(simulate(study, 16))
    assert summary.groupby("method")["meets_floor"].all().to_dict() == {"auto": True, "ignore-strata": False}


def test_estimates_are_not_confounded_by_the_strata():
    frame = FRAME.assign(Y=FRAME["Y"] + 30 * FRAME["stratum"])
    model, new = fitted(frame), NEW.drop(columns="stratum")
    for table in (model.trial_intervals(0.3), model.predict_interval(new, 0.3, approach="direct")):
        assert table["estimate"].mean() == pytest.approx(-0.7, abs=1.5)  # the arms' means differ by 15


def test_the_hold_out_runs_with_weights():
    held = hold_out(fitted(), alphas=(0.3,), repeats=6, clusters=4)
    assert held.filter(like="coverage").min(axis=None) > 0.5 and held["length"].notna().all()
