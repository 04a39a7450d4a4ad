"""CR2 and the mixed model: against R, against the formulas written out, by properties and by simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks import power
from benchmarks.outlook_trials import Stratified
from crt_conformal import Outlook
from crt_conformal.outlook.averages import cr2
from crt_conformal.outlook.averages.regression import DesignRows, Regression, variance_components
from tests.outlook.designs import X, at_least, cr2_by_the_book, design_l, ppact, trial_of

STRATIFIED = Stratified((4, 2, 1, 1), (4, 2, 1, 1), 0.6)


def stratified_patients(seed=3):
    frame = STRATIFIED.patients(np.random.default_rng(seed))
    return frame.assign(y=frame.y + np.cos(frame.cluster))


def effect_of(trial, level="individual"):
    return Outlook().fit(trial).averages.overall.means[level].effect


def test_least_squares_agrees_with_club_sandwich():
    """coef_test(lm(y ~ arm + x + factor(stratum)), "CR2", cluster)"""
    effect = effect_of(STRATIFIED.trial(stratified_patients()))
    assert (effect.estimate, effect.error) == pytest.approx((-0.5869782, 0.3206375), rel=1e-5)


def test_the_mixed_model_agrees_with_lme4_and_club_sandwich():
    """lmer(y ~ arm + x + factor(stratum) + (1 | cluster)), and its coef_test with "CR2"."""
    effect = effect_of(STRATIFIED.trial(stratified_patients()), "mixed")
    assert effect.estimate == pytest.approx(-0.4926272, rel=1e-4)
    assert (effect.error, effect.df) == pytest.approx((0.3705907, 10.03438), rel=2e-3)


def test_ppacts_mixed_model_agrees_with_lme4(reference):
    trial = ppact(reference, covariates=["PEGS_baseline"])
    known = trial.only(~np.isnan(trial.sample.covariates[:, 0]), "individual")
    table = Outlook(weighting="mixed").fit(known).average()
    assert table.index.tolist() == ["cluster", "individual", "mixed"]
    assert table.loc["mixed"].tolist() == pytest.approx([-0.526, -0.807, -0.244], abs=0.0006)


@pytest.mark.parametrize("level", ["individual", "cluster"])
def test_contributions_and_degrees_of_freedom_are_the_formulas_written_out(level):
    frame = stratified_patients()
    sample = STRATIFIED.trial(frame).sample
    rows = DesignRows.of(sample, np.ones(len(frame), bool), level)
    columns = np.column_stack([rows.arm, sample.covariates, pd.get_dummies(rows.stratum)]).astype(float)
    root = np.sqrt(rows.weight)
    residuals = sample.outcome - columns @ np.linalg.lstsq(columns * root[:, None], sample.outcome * root)[0]
    pairs = (rows.cluster[:, None] == rows.cluster) & ~np.eye(len(frame), dtype=bool)
    correlation = np.outer(residuals, residuals)[pairs].mean() / np.mean(residuals**2)
    assert correlation > 0  # so that it is not cut off, and counts
    expected = cr2_by_the_book(columns, sample.outcome, rows.cluster, rows.weight, correlation=correlation)
    found = Regression(rows, columns[:, :2], sample.outcome).slope()
    assert (found.value, found.df) == pytest.approx((expected[0], expected[2]))
    assert found.contributions == pytest.approx(expected[1])


def test_the_cluster_average_has_the_error_of_welchs_test():
    frame = design_l(21, 0, 0).sample(frac=0.6, random_state=0)
    means = frame.groupby(["arm", "cluster"]).y.mean()
    effect = effect_of(trial_of(frame, []), "cluster")
    test = stats.ttest_ind(means[1], means[0], equal_var=False)
    assert effect.estimate / effect.error == pytest.approx(test.statistic)


def test_equal_clusters_give_every_average_the_t_test():
    frame = design_l(20, 0, 0)
    means = frame.groupby(["arm", "cluster"]).y.mean()
    interval = tuple(stats.ttest_ind(means[1], means[0]).confidence_interval())
    table = Outlook(weighting="mixed").fit(trial_of(frame, [])).average()
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(np.array([interval] * 3))
    assert [each["df"] for each in table.attrs["beside"].values()] == pytest.approx([18] * 3)


def test_many_clusters_get_nearly_the_exact_degrees_of_freedom(monkeypatch):
    trial = trial_of(design_l(300, 0, 0).sample(frac=0.5, random_state=0))
    exact = effect_of(trial)
    monkeypatch.setattr(cr2, "_MOST_FOR_EXACT_DF", 10)
    assert effect_of(trial).df == pytest.approx(exact.df, rel=0.02)


def test_variance_components_are_found_where_rows_have_their_own_time():
    random, cluster = np.random.default_rng(0), np.repeat(np.arange(2000), 10)
    exposure = random.uniform(0.5, 4, len(cluster))
    residuals = random.normal(0, 0.5, 2000)[cluster] + random.normal(0, 2 / np.sqrt(exposure))
    assert variance_components(residuals, exposure, cluster) == pytest.approx((4, 0.25), rel=0.15)


@given(
    st.integers(0, 1000),
    st.sampled_from(["individual", "cluster", "mixed"]),
    st.sampled_from([1e-6, -3.0, 1e6]),
)
def test_an_interval_follows_the_outcomes_unit_and_the_arms_but_not_the_order(seed, level, unit):
    frame = stratified_patients(seed)
    plain = effect_of(STRATIFIED.trial(frame), level)
    changed = frame.assign(y=unit * (frame.y + 5), arm=1 - frame.arm, cluster=99 - frame.cluster)
    other = effect_of(STRATIFIED.trial(changed.sample(frac=1, random_state=seed)), level)
    assert (-other.estimate / unit, other.error / abs(unit), other.df) == pytest.approx(
        (plain.estimate, plain.error, plain.df), rel=1e-3, abs=1e-4
    )
    assert 1 <= plain.df <= 16 - 4


def test_expected_effects_and_chances_agree_with_the_mixed_model():
    frame = design_l(30, 0.5, 0).sample(frac=0.6, random_state=1)
    frame["y"] += np.cos(frame.cluster)
    outlook = Outlook("<= 4", weighting="mixed").fit(trial_of(frame, X))
    predicted, table = outlook.predict(frame), outlook.average()
    assert abs(table.estimate["mixed"] - table.estimate["individual"]) > 0.01
    assert predicted.effect.mean() == pytest.approx(table.estimate["mixed"])
    gain = (predicted.treated_chance - predicted.control_chance).mean()
    assert gain == pytest.approx(outlook.responders().estimate["mixed"], abs=0.002)


def test_small_strata_cover_and_have_about_the_power_of_the_t_test(monkeypatch):
    name, runs = "Strata of 8, 4, 2, 2, 2", 150
    monkeypatch.setattr(power, "PARALLEL", {name: power.PARALLEL[name]})
    found = power.parallel(runs).iloc[0]
    for average in ("patients", "clusters", "mixed"):
        assert at_least(found[f"{average}, coverage"], runs, 0.95)
        assert at_least(found[f"{average}, shown"], runs, found["t-test, shown"] - 0.08)
