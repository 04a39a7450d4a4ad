import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal import Trial
from crt_conformal.data.sample import Sample
from crt_conformal.learners import expected
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.locations import ASSETS
from tests.outlook.designs import design_l, ppact, trial_of


def sample_of(covariates, outcome, size=4, categories=()):
    cluster = np.arange(len(outcome)) // size
    is_category = np.isin(np.arange(covariates.shape[1]), categories)
    ones, ids = np.ones(len(outcome)), np.unique(cluster)
    return Sample.sorted_from(covariates, is_category, outcome * 1.0, cluster % 2, ones, cluster, ids)


def effects(training, new=None, **options):
    control, treated = ExpectedOutcomes(training, **options).predict(new or training)
    return treated - control


@pytest.mark.parametrize(
    ("slope", "clusters", "forest"),
    [(0, 20, 0.39), (0, 40, 0.32), (0, 100, 0.26), (0.5, 20, 0.58), (0.5, 40, 0.43), (0.5, 100, 0.34)],
)
def test_the_effect_points_the_right_way_and_errs_less_than_a_causal_forest(slope, clusters, forest):
    frame = design_l(50, slope, seed=1000)
    new = trial_of(frame).sample
    truth = frame.effect.to_numpy()[new.row]
    fits = np.array([effects(trial_of(design_l(clusters, slope, seed)).sample, new) for seed in range(30)])
    assert np.sqrt(((fits - truth) ** 2).mean(axis=1)).mean() < forest
    assert fits.mean() == pytest.approx(truth.mean(), abs=0.2)
    if slope:
        assert np.polyfit(truth, fits.mean(axis=0), 1)[0] > 0.4
    else:
        assert np.mean(np.ptp(fits, axis=1) < 1e-9) > 0.35


@pytest.mark.parametrize("name", ["ppact_714.csv", "ppact_515.csv"])
def test_hardly_anybody_in_ppact_is_expected_to_be_harmed(reference, name):
    assert (effects(ppact(reference, name).sample) > 0).mean() <= 0.03


def test_the_examples_effect_grows_with_baseline_pain_in_forty_clinics():
    frame = pd.read_csv(ASSETS / "simulated_pain_trial.csv")
    frame = frame[frame.clinic.isin(frame.drop_duplicates("clinic").groupby("arm").head(20).clinic)]
    covariates = ["setting", "age", "sex", "bmi", "depression", "pain_baseline"]
    trial = Trial.from_frame(frame, "clinic", "arm", "pain_12m", covariates, treated="Pain programme")
    baseline = trial.frame.pain_baseline.to_numpy()[trial.sample.row]
    assert np.polyfit(baseline, effects(trial.sample), 1)[0] < -0.08


@pytest.mark.parametrize("kind", [{}, {"binary": True}, {"count": True}])
def test_without_covariates_the_arms_means_are_not_shrunk(kind):
    outcome = np.random.default_rng(0).random(400) < np.tile(np.repeat([0.2, 0.5], 4), 50)
    sample = sample_of(np.empty((400, 0)), outcome)
    for arm, predicted in enumerate(ExpectedOutcomes(sample, **kind).predict(sample)):
        assert predicted == pytest.approx(sample.outcome[sample.arm == arm].mean(), abs=1e-3)


def test_curves_and_a_modifier_that_is_not_prognostic_are_learned():
    random = np.random.default_rng(0)
    x, arm = random.uniform(-2, 2, (4000, 6)), np.arange(4000) // 4 % 2
    sample = sample_of(x, x[:, 0] ** 2 + (arm - 0.5) * 0.5 * x[:, 1] + random.normal(size=4000))
    control, treated = ExpectedOutcomes(sample).predict(sample)
    assert np.std((control + treated) / 2 - sample.covariates[:, 0] ** 2) < 0.15
    assert np.std(treated - control - 0.5 * sample.covariates[:, 1]) < 0.12


@pytest.mark.parametrize("risk", [-4, 0])
def test_the_absolute_benefit_follows_the_risk(risk):
    random = np.random.default_rng(0)
    x, arm = random.normal(size=(8000, 2)), np.arange(8000) // 4 % 2
    sample = sample_of(x, random.logistic(size=8000) < risk + 1.5 * x[:, 0] - 0.8 * arm)
    for arm, chance in enumerate(ExpectedOutcomes(sample, binary=True).predict(sample)):
        truth = 1 / (1 + np.exp(-risk - 1.5 * sample.covariates[:, 0] + 0.8 * arm))
        assert np.abs(chance - truth).mean() < 0.02


def test_traits_of_clusters_are_judged_on_clusters():
    spreads = []
    for seed in range(10):
        random = np.random.default_rng(seed)
        traits, level = (np.repeat(random.normal(size=(20, width)), 200, axis=0) for width in (4, 1))
        spreads.append(effects(sample_of(traits, level[:, 0] + random.normal(size=4000), 200)).std())
    assert np.mean(spreads) < 0.3  # judged on patients, the four would give about 1


@given(
    seed=st.integers(0, 999),
    clusters=st.sampled_from([1, 2, 4, 30]),
    size=st.sampled_from([1, 2, 15]),
    kind=st.sampled_from([{}, {"binary": True}, {"count": True}, {"limits": (0, 1)}]),
    outcome=st.sampled_from(["separated", "constant", "random", "arm"]),
)
def test_awkward_data_give_finite_predictions_in_range(seed, clusters, size, kind, outcome):
    random, rows = np.random.default_rng(seed), clusters * size
    x = random.normal(size=rows)
    gaps = np.where(random.random(rows) < 0.5, np.nan, x)
    columns = [random.integers(0, 4, rows), np.arange(rows), x, 2 * x, gaps, x * np.nan, x * 0 + 0.1]
    columns += [1e12 + x, np.exp(9 * x), 1e-15 * x, x > 1.5]
    y = {
        "separated": x > 0,
        "constant": x * 0,
        "random": random.random(rows) < 0.2,
        "arm": np.arange(rows) // size % 2,
    }
    sample = sample_of(np.column_stack(columns), y[outcome], size, categories=(0, 1))
    model = ExpectedOutcomes(sample, **kind)
    for covariates in (sample.covariates, sample.covariates * np.nan, sample.covariates * 0 - 1):
        predicted = np.array(model.predict(replace(sample, covariates=covariates)))
        assert (np.abs(predicted - 0.5) <= (0.5 if {"binary", "limits"} & set(kind) else 20)).all()


@pytest.mark.parametrize("arm", [0, 1])
def test_one_arm_gives_the_same_prediction_twice(arm):
    sample = trial_of(design_l(40, 0.5, 0)).sample
    own = sample.take(sample.cluster_arm == arm)
    control, treated = ExpectedOutcomes(own).predict(own)
    assert (control == treated).all()
    assert control.mean() == pytest.approx(own.outcome.mean())
    assert np.corrcoef(control, own.covariates[:, :2] @ [1.2 - 0.5 * arm, 0.4])[0, 1] > 0.9


def test_more_covariates_than_patients():
    random = np.random.default_rng(0)
    x = random.normal(size=(160, 300))
    sample = sample_of(x, 3 * x[:, 0] - np.arange(160) // 4 % 2 + random.normal(size=160))
    assert np.abs(effects(sample) + 1).mean() < 0.5


def test_working_in_batches_changes_nothing(monkeypatch):
    sample = trial_of(design_l(30, 0.5, 0)).sample
    whole = effects(sample)
    monkeypatch.setattr(expected, "_CELLS_AT_ONCE", 500)
    assert effects(sample) == pytest.approx(whole)


def test_the_functions_are_plain_data_with_round_knots_and_no_small_category():
    random = np.random.default_rng(0)
    codes = np.repeat([0, 1, 2, 3, 4], [200, 182, 6, 6, 6])
    x = np.column_stack([random.normal(50, 10, 400), codes])
    sample = sample_of(x, x[:, 0] / 10 + codes + random.normal(size=400), categories=(1,))
    model = ExpectedOutcomes(sample)
    plain = json.loads(json.dumps(asdict(model.functions[1])))
    curve, levels = plain["terms"]
    assert all(knot % 1 == 0 for knot in curve["knots"])
    assert levels["codes"] == [0, 1]
    assert levels["other"] > levels["values"][1] + 1
    by_hand = [
        plain["intercept"]
        + np.interp(number, curve["knots"], curve["values"])
        + dict(zip(levels["codes"], levels["values"], strict=True)).get(code, levels["other"])
        for number, code in sample.covariates
    ]
    assert model.predict(sample)[1] == pytest.approx(by_hand, abs=1e-12)
