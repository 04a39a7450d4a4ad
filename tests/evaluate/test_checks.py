"""Hold-out, diagnostics and the planner."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal import ConformalEffects, InputError, Subgroup
from crt_conformal.evaluate import (
    attainable_levels,
    covariate_gain,
    hold_out,
    split_sensitivity,
    width_by_alpha,
)
from crt_conformal.evaluate.holdout import held_out_counts
from tests.conformal.trials import Constant, draw, ends, fit, listed, trial_of

FRAME = draw(30, 30)
HIGH = {"High": (Subgroup.parse("x > 0"), "individual")}


@pytest.fixture(scope="module")
def model():
    return fit(FRAME)


@pytest.fixture
def asked(monkeypatch):
    """Each model that the hold-out tries, with the rows it is tried on."""
    calls, ask = [], ConformalEffects.outcome_interval

    def watching(self, new, *arguments):
        calls.append((self, new))
        return ask(self, new, *arguments)

    monkeypatch.setattr(ConformalEffects, "outcome_interval", watching)
    return calls


def test_hold_out_by_hand():
    # Whichever clusters calibrate, the radii are 3 and 8 at alpha 0.2, and 1 and 4 at 0.6.
    frame = listed([[1, 1, 1, 3]] * 10, [[-4, -4, -4, -8]] * 10)
    model = fit(frame, method="split", learner=Constant(), trial={"better": "lower"})
    table = hold_out(model, alphas=(0.05, 0.2, 0.6), repeats=2).query("level == 'individual'")
    assert table["floor"].tolist() == [0.95, 0.8, 0.4]
    assert table["coverage_control"].tolist() == table["coverage_treated"].tolist() == [1, 1, 0.75]
    assert table["length"].tolist() == pytest.approx([np.nan, 11, 5], nan_ok=True)
    assert table["benefit_share"].tolist() == [0, 0.5, 0.5]
    assert table["unbounded"].tolist() == [1, 0, 0]


def test_a_tied_outcome_counts_as_covered():
    table = hold_out(fit(listed([[0.1]] * 9, [[0.3]] * 9), learner=Constant(5.3)), alphas=(0.2,), repeats=1)
    assert (table[["coverage_control", "coverage_treated"]] == 1).all(axis=None)


@pytest.mark.parametrize("alone", [False, True])
def test_held_out_clusters_are_whole_and_unseen(model, asked, alone):
    progress = []
    table = hold_out(
        model,
        alphas=(0.2,),
        subgroups=HIGH,
        repeats=2,
        train_on_subgroup=alone,
        progress=lambda *call: progress.append(call),
    )
    assert list(table["subgroup"]) == ["Everybody", "Everybody", "High"]
    assert progress == [(1, 2), (2, 2)]
    for tried, new in asked:
        assert set(new["site"]).isdisjoint(tried.trial.frame["site"])
        assert len(new) == FRAME["site"].isin(new["site"]).sum()
    assert len({frozenset(new["site"]) for _, new in asked}) == 4
    assert (asked[-1][0].trial.frame["x"] > 0).all() == alone


def test_subgroup_coverage_matches_each_patient_with_their_own_interval():
    frame = FRAME.assign(y=FRAME["x"] + np.resize([0.001, -0.001], len(FRAME))).sample(frac=1, random_state=0)
    table = hold_out(fit(frame), alphas=(0.1,), subgroups=HIGH, repeats=3).iloc[-1]
    assert table["length"] < 0.01
    assert min(table["coverage_control"], table["coverage_treated"]) > 0.5


@pytest.mark.parametrize(
    "calibration", [9, {0: 9, 1: 0.5}, [f"{arm}{n}" for arm in "ct" for n in range(5)]], ids=str
)
def test_hold_out_adapts_the_calibration_to_the_clusters_left(calibration):
    table = hold_out(fit(draw(10, 10), calibration=calibration), alphas=(0.3,), repeats=2)
    assert (table["unbounded"] == 0).all()


def test_an_observational_hold_out_weighs_controls_by_their_odds():
    # Nothing covers site c0, whose odds are nearly nothing.
    frame = listed([[50]] + [[1]] * 9, [[2]] * 10)
    frame["p"] = np.where(frame["site"] == "c0", 1e-9, 0.5)
    weighted, plain = (
        hold_out(fit(frame, learner=Constant(), trial=trial), alphas=(0.4,), repeats=12, clusters=10)
        for trial in ({"design": "observational", "propensity": "p"}, {})
    )
    assert weighted["coverage_control"].tolist() == pytest.approx([1, 1])
    assert (plain["coverage_control"] < 1).all()


def test_how_many_are_held_out():
    assert held_out_counts(trial_of(draw(10, 53))) == (1, 10)
    assert held_out_counts(trial_of(draw(20, 40)), 12) == (4, 8)
    with pytest.raises(InputError, match="Too few clusters would be left"):
        held_out_counts(trial_of(draw(2, 9)))


def test_width_falls_with_alpha_and_is_infinite_below_the_boundary():
    model = fit(draw(10, 10), method="full")
    table = width_by_alpha(model).query("level == 'cluster'").set_index("alpha")["length"]
    assert list(np.isinf(table)) == list(table.index < 1 / 11)
    assert table.is_monotonic_decreasing
    assert table[0.2] == pytest.approx(np.ptp(ends(model.trial_intervals(0.2, "cluster")), axis=1).mean())


def test_covariate_gain_compares_with_a_fit_without_them(model):
    gain = covariate_gain(model, 0.2).set_index("level").loc["individual"]
    bare = np.ptp(ends(fit(FRAME, trial={"covariates": []}).trial_intervals(0.2)), axis=1).mean()
    assert gain["without"] == pytest.approx(bare)
    assert gain["shorter_by"] == pytest.approx(1 - gain["with_covariates"] / bare)
    assert gain["shorter_by"] > 0


def test_split_sensitivity_tallies_the_seeds():
    frame = FRAME.set_axis(pd.Index(["same"] * len(FRAME)))
    tally = split_sensitivity(fit(frame, method="split", random_state=5), 0.2, seeds=3)
    tables = [fit(FRAME, method="split", random_state=seed).trial_intervals(0.2) for seed in (5, 6, 7)]
    expected = sum((table["lower"] > 0) | (table["upper"] < 0) for table in tables)
    assert tally.query("level == 'individual'")["excludes_zero"].tolist() == expected.tolist()
    assert set(expected) > {0, 3}
    assert len(tally) == len(FRAME) + 60


def test_planner():
    table = attainable_levels(9).set_index(["alpha", "method"])
    assert table.loc[0.1, ["attainable", "floor", "clusters_needed", "smallest_alpha"]].T.to_dict("list") == {
        "auto": [True, 0.9, 9, 0.1],
        "split": [False, 0.9, 10, 0.12],
        "jackknife+": [True, 0.8, 9, 0.1],
        "full": [True, 0.9, 9, 0.1],
    }
    assert attainable_levels(5000, (0.005,))["attainable"].tolist() == [True, True, False, True]
    with pytest.raises(InputError):
        attainable_levels(0)
