import numpy as np
import pandas as pd
import pytest

from benchmarks.outlook_designs import Design
from crt_conformal import Outlook, Trial
from crt_conformal.locations import EXAMPLE
from crt_conformal.outlook.forecasts import permutation
from tests.outlook.designs import design_l, ppact, trial_of


def found(design, runs):
    samples = (design.trial(design.patients(np.random.default_rng(seed))).sample for seed in range(runs))
    return np.mean([permutation.evidence_of_variation(each, "identity").p_value <= 0.05 for each in samples])


@pytest.mark.parametrize(
    "design",
    [Design(traits=4, between=1, unequal=0.8), Design(sets=(2, 2, 3, 1), traits=2)],
    ids=["traits", "sets"],
)
def test_false_alarms_are_rare(design):
    assert found(design, 50) < 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / 50)


def test_power_on_design_l():
    assert found(Design(100, 0.5), 30) > 0.75 - 2 * np.sqrt(0.75 * 0.25 / 30)


def test_arms_are_shuffled_only_within_matched_sets():
    design = Design(sets=(2, 3, 1))
    sample = design.trial(design.patients(np.random.default_rng(0))).sample
    arms = np.vstack(list(permutation._allocations(sample)))
    assert (np.ptp(arms @ np.eye(sample.cluster_block.max() + 1)[sample.cluster_block], axis=0) == 0).all()
    assert len(np.unique(arms, axis=0)) > 300


def test_the_example_varies_with_baseline_pain():
    frame = pd.read_csv(EXAMPLE)
    covariates = ["setting", "age", "sex", "bmi", "depression", "pain_baseline"]
    trial = Trial.from_frame(
        frame, "clinic", "arm", "pain_12m", covariates, treated="Pain programme", better="lower"
    )
    outlook = Outlook().fit(trial)
    variation, third = outlook.variation(), outlook.third(frame)
    assert variation.found and variation.by_thirds and variation.drivers[0] == "pain_baseline"
    assert variation.thirds.estimate.is_monotonic_decreasing
    assert frame.pain_baseline.groupby(third).mean().is_monotonic_increasing
    assert third.value_counts(normalize=True).tolist() == pytest.approx([1 / 3] * 3, abs=0.03)


def test_ppact_does_not_vary(reference):
    variation = Outlook().fit(ppact(reference)).variation()
    assert variation.tested and not variation.found and variation.drivers == ()


@pytest.mark.parametrize(
    ("better", "good", "sign"), [("lower", None, -1), (None, "< 4", -1), (None, None, 1)]
)
def test_thirds_follow_the_direction_and_come_near_the_truth(better, good, sign):
    frame = design_l(200, 1, 0)
    outlook = Outlook(good).fit(trial_of(frame, better=better))
    truth = frame.effect.groupby(outlook.third(frame)).mean()
    assert (sign * truth).is_monotonic_increasing
    assert outlook.variation().thirds.estimate.tolist() == pytest.approx(truth.tolist(), abs=0.45)


def test_thirds_are_not_spread_by_overfitting():
    gaps = []
    for seed in range(12):
        frame = design_l(30, 0, seed)
        gaps.append(Outlook().fit(trial_of(frame)).variation().thirds.estimate.diff(2)[3])
    assert np.mean(gaps) < 2.5 * np.std(gaps) / np.sqrt(len(gaps))


def test_a_modifier_with_two_values_fills_two_thirds():
    frame = design_l(60, 0, 0).assign(sex=lambda rows: np.where(rows.x5 > 0, "F", "M"))
    frame["y"] += 3 * frame.arm * (frame.sex == "F")
    outlook = Outlook().fit(trial_of(frame, ["sex"], better="higher"))
    assert outlook.third(pd.DataFrame({"sex": ["M", "F"]})).tolist() == [1, 3]
    assert outlook.variation().drivers == ("sex",) and outlook.variation().by_thirds


def test_one_odds_ratio_is_no_variation_but_follows_the_risk():
    frame = design_l(200, 0, 0, size=30)
    frame["y"] = 1 * (
        np.random.default_rng(1).logistic(size=len(frame)) < 1.5 * frame.x1 - 1 - 1.5 * frame.arm
    )
    variation = Outlook().fit(trial_of(frame)).variation()
    assert variation.follows_risk and not variation.found


def test_without_covariates_nothing_is_tested():
    frame = design_l(20, 0, 0)
    outlook = Outlook().fit(trial_of(frame, []))
    variation = outlook.variation()
    assert np.isnan(variation.p_value)
    assert (variation.found, variation.tested, variation.by_thirds) == (False, False, False)
    assert variation.thirds.patients.tolist() == [0, 160, 0] and (outlook.third(frame) == 2).all()
