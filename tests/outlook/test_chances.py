import json
import math
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.outlook_designs import OUTCOMES, Design
from crt_conformal import InputError, Outlook
from crt_conformal.outlook.forecasts import tabulation
from crt_conformal.outlook.forecasts.targeting import averaging_to
from tests.outlook.designs import X, design_l, ppact, trial_of

CHANCES = ["control_chance", "treated_chance"]


def simulated(design, good, seed=0, **options):
    frame = design.patients(np.random.default_rng(seed))
    return frame, Outlook(good).fit(design.trial(frame, **options))


@pytest.mark.parametrize(
    ("outcome", "good", "most"),
    [
        ("normal", "<= 4", 0.04),
        ("precise", "<= before - 2", 0.03),
        ("skewed", "<= 3", 0.05),
        ("0 to 10", "< before - 4", 0.05),
        ("floor", "> 0", 0.06),
        ("count", "< 1", 0.05),
        ("rare", ">= 1", 0.02),
    ],
)
def test_chances_are_near_the_truth(outcome, good, most):
    design = Design(100, 0.5, outcome=outcome)
    new, outlooks = (
        design.patients(np.random.default_rng(99), 20),
        [simulated(design, good, seed)[1] for seed in range(4)],
    )
    rule = outlooks[0].rule
    truth = design.true_chances(new, partial(rule.met, thresholds=rule.thresholds(new)), 2000)
    errors = np.abs([outlook.predict(new)[CHANCES].to_numpy().T - truth for outlook in outlooks]).mean(
        axis=(1, 2)
    )
    assert errors.mean() < most + errors.std(ddof=1) / 2


@pytest.mark.parametrize("covariates", [None, ["PEGS_baseline", "AGE", "FEMALE"]])
def test_ppact_averages_17_and_25_in_100(reference, covariates):
    trial = ppact(reference, covariates=covariates)
    outlook = Outlook("<= 0.7 * PEGS_baseline").fit(trial)
    predicted = outlook.predict(trial.frame).dropna()
    assert predicted[CHANCES].mean().tolist() == pytest.approx([0.17, 0.25], abs=0.01)
    assert (predicted.treated_chance >= predicted.control_chance).all()
    assert outlook.calibration().attrs["agrees"]


def test_the_gap_points_the_way_of_the_effect_unless_both_are_next_to_nothing():
    frame, outlook = simulated(Design(60, 1), ">= before - 1")
    predicted = outlook.predict(frame)
    assert predicted.effect.min() < 0 < predicted.effect.max()
    gain, effect = outlook.gain(frame), outlook.effect(frame)
    against = gain.estimate * predicted.effect < 0
    assert against.mean() < 0.1
    assert all((each.lower * each.upper < 0)[against].all() for each in (gain, effect))


def test_a_treatment_that_widens_the_spread_may_raise_a_chance_and_says_so():
    frame, outlook = simulated(Design(100, treated_noise=3), ">= 9")
    predicted = outlook.predict(frame)
    assert predicted[CHANCES].mean().tolist() == pytest.approx(
        [(frame.y0 >= 9).mean(), (frame.y1 >= 9).mean()], abs=0.04
    )
    assert "spread" in [note.kind for note in predicted.attrs["notes"]]


def test_ties_on_a_whole_number_scale():
    design = Design(60, outcome="0 to 10")
    chance = {
        good: (pair := simulated(design, good))[1].predict(pair[0]).control_chance
        for good in ("<= 3", "< 4", "<= 3.9", "< 3", "> 3", "< 0", "<= 10")
    }
    assert chance["<= 3"].equals(chance["< 4"]) and chance["<= 3"].equals(chance["<= 3.9"])
    assert (chance["<= 3"] - chance["< 3"]).mean() > 0.05
    assert (chance["<= 3"] + chance["> 3"]).tolist() == pytest.approx([1] * 480)
    assert (chance["< 0"] == 0).all() and (chance["<= 10"] == 1).all()


@pytest.mark.parametrize("better", ["lower", "higher", None])
def test_a_yes_no_outcome_with_a_direction_needs_no_rule(better):
    frame = design_l(40, 0, 0).assign(y=lambda rows: np.where(rows.y > 5, "yes", "no"))
    outlook = Outlook().fit(trial_of(frame, better=better))
    predicted = outlook.predict(frame)
    if better is None:
        assert list(predicted) == ["control", "treated", "effect"]
        with pytest.raises(InputError, match="without a good result"):
            outlook.calibration()
    else:
        expected = predicted.treated if better == "higher" else 1 - predicted.treated
        assert predicted.treated_chance.tolist() == pytest.approx(expected.tolist())


def test_a_baseline_is_used_even_if_it_is_no_covariate_and_may_be_missing():
    frame = design_l(40, 0, 0).assign(x1=lambda rows: rows.x1.where(rows.index > 0))
    without, named = (Outlook("<= x1 + 4").fit(trial_of(frame, columns)) for columns in (X[1:], X))
    predicted = without.predict(frame)
    moved = (predicted - named.predict(frame))[["control", "treated"]]
    assert np.ptp(moved, axis=0).max() < 1e-9  # each is tied to an average of its own covariates
    assert predicted.isna().sum().tolist() == [0, 0, 0, 1, 1]
    assert {"no baseline", "baseline added"} <= {note.kind for note in predicted.attrs["notes"]}
    assert without.average().attrs["adjusted_for"] == X[1:]


def test_predictions_keep_the_index_and_ignore_arm_outcome_cluster_and_order():
    frame = design_l(30, 0.5, 0)
    new = frame.head(3).set_axis(["b", "a", "a"]).assign(x2=[0, 50, np.nan])
    predicted = Outlook("< 4").fit(trial_of(frame)).predict(new.assign(arm="?", y="?", cluster=[0, None, 1]))
    shuffled = Outlook("< 4").fit(trial_of(frame.sample(frac=1, random_state=0)))
    pd.testing.assert_frame_equal(predicted, shuffled.predict(new[X]))
    assert list(predicted.index) == ["b", "a", "a"]
    assert [note.kind for note in predicted.attrs["notes"]] == ["beyond the trial", "imputation"]


@pytest.mark.parametrize("outcome", ["normal", "0 to 10", "lognormal", "yes/no"])
def test_the_table_is_small_plain_data_that_gives_the_same_chances(outcome):
    frame, outlook = simulated(Design(60, 0.5, outcome=outcome), "> 0.5 * before - 2")
    text = json.dumps(asdict(outlook.chances))
    table, predicted = json.loads(text), outlook.predict(frame)

    def by_hand(expected, threshold):
        if not table["low"] <= threshold < table["high"]:
            return float(threshold < table["low"])
        cut = math.floor(threshold / table["step"]) * table["step"] if table["step"] else threshold
        return 1 - np.interp(
            cut, table["cuts"], [np.interp(expected - cut, table["gaps"], row) for row in table["treated"]]
        )

    assert len(text) < 40_000
    assert predicted.treated_chance.tolist() == pytest.approx(
        list(map(by_hand, predicted.treated, outlook.rule.thresholds(frame)))
    )


def test_calibration_passes_true_chances_and_faults_false_ones(monkeypatch):
    frame, outlook = simulated(Design(100, 0.5), "<= 4")
    checks = outlook.calibration()
    assert checks.attrs["agrees"] and len(checks) == 8
    assert checks.observed @ checks.patients == pytest.approx((frame.y <= 4).sum())
    assert ((checks.lower < checks.observed) & (checks.observed < checks.upper)).all()
    monkeypatch.setattr(
        tabulation, "averaging_to", lambda table, shares, *rest: averaging_to(table, shares**2, *rest)
    )
    assert not Outlook("<= 4").fit(outlook.trial).calibration().attrs["agrees"]


@pytest.mark.parametrize(("good", "words"), [(">= 4", "said to be better"), ("< -99", "Nobody")])
def test_a_doubtful_rule_is_pointed_out(good, words):
    frame, outlook = simulated(Design(), good)
    assert any(words in note for note in outlook.predict(frame).attrs["notes"])


@settings(max_examples=15)
@given(
    design=st.builds(
        Design,
        clusters=st.sampled_from([2, 3, 4, 12]),
        size=st.sampled_from([1, 3, 30]),
        sets=st.sampled_from([(), (2,), (3, 1)]),
        missing=st.sampled_from([0, 0.5]),
        outcome=st.sampled_from(list(OUTCOMES)),
    ),
    good=st.sampled_from(["<= 0", "> 1e6", "< 0.7 * before", ">= 3"]),
    covariates=st.sampled_from([[], X]),
)
def test_small_and_awkward_trials_get_answers_in_range(design, good, covariates):
    frame = design.patients(np.random.default_rng(0))
    frame.loc[:1, "y"] = [0, 1]
    outlook = Outlook(good).fit(trial := design.trial(frame, covariates=covariates))
    predicted = outlook.predict(frame)
    assert predicted[CHANCES].stack().between(0, 1).all()
    assert predicted[["control", "treated"]].stack().between(trial.scale.low, trial.scale.high).all()
    assert (outlook.average().lower <= outlook.average().upper).all()
    variation = outlook.variation()
    assert 0 < variation.p_value <= 1 if variation.tested else np.isnan(variation.p_value)
    gain = outlook.gain(trial.frame).dropna()
    assert ((gain.lower >= -1) & (gain.lower <= gain.estimate) & (gain.estimate <= gain.upper)).all()
    if design.clusters == 12:
        assert outlook.calibration().patients.sum() == len(frame)
