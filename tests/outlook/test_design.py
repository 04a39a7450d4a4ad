"""Rates, strata and periods, against refits by other means and against known truths."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.outlook_coverage import mean_over_periods
from benchmarks.outlook_trials import Events, Stratified, Survival, Wedge
from crt_conformal import InputError, Outlook, Trial
from crt_conformal.outlook.forecasts import permutation
from crt_conformal.outlook.survival.horizon import usual_horizon
from tests.outlook.designs import cr2_by_the_book, design_l, jackknife_error, nearly_always, trial_of

UNEQUAL = Stratified((9, 3), (3, 9), unequal=0.5)


def random(seed=0):
    return np.random.default_rng(seed)


def early_death():
    frame = Survival().patients(random())
    frame.loc[frame.index[frame.arm == 0][0], ["y", "time"]] = 1, 1e-4
    return frame


def rates(rows):
    totals = rows.groupby("arm")[["y", "time"]].sum()
    return (totals.y / totals.time).to_numpy()


def test_rates_are_ratios_of_totals_whether_rows_are_patients_or_clusters():
    frame = early_death()
    totals = frame.groupby(["cluster", "arm"], as_index=False)[["y", "time"]].sum()
    of_clusters = (totals.y / totals.time).groupby(totals.arm).mean()
    tables = [Outlook().fit(trial_of(rows, [], per="time")).average() for rows in (frame, totals)]
    assert tables[0].estimate.tolist() == pytest.approx([np.diff(of_clusters)[0], np.diff(rates(frame))[0]])
    errors = [
        Outlook().fit(trial_of(rows, [], per="time")).averages.overall.means["individual"].effect.error
        for rows in (frame, totals)
    ]
    assert tables[0].estimate.tolist() == pytest.approx(tables[1].estimate.tolist())
    assert errors[0] == pytest.approx(errors[1])


def test_a_ratio_has_cr2_for_its_logarithm():
    frame = early_death()
    outlook = Outlook().fit(trial_of(frame, [], per="time"))
    estimate, lower, upper = outlook.average(scale="ratio").loc["individual"]
    arms, slopes = np.column_stack([1 - frame.arm, frame.arm]), [-1, 1] / rates(frame)
    error = np.linalg.norm(cr2_by_the_book(arms, frame.y / frame.time, frame.cluster, frame.time, slopes)[1])
    assert (
        estimate == pytest.approx(rates(frame)[1] / rates(frame)[0]) == pytest.approx(np.sqrt(lower * upper))
    )
    df = outlook.average(scale="ratio").attrs["beside"]["individual"]["df"]
    assert 20 < df < 38 and np.log(upper / estimate) == pytest.approx(stats.t.ppf(0.975, df) * error)


def test_a_death_on_the_first_day_does_not_wreck_expected_rates():
    design, new = Survival(), pd.DataFrame({"x": [-1.0, 0, 1]})
    plain, early = (Outlook().fit(design.trial(rows)) for rows in (design.patients(random()), early_death()))
    assert early.predict(new).control.tolist() == pytest.approx(plain.predict(new).control.tolist(), rel=0.02)
    assert early.predict(new).control.tolist() == pytest.approx(0.8 * np.exp(0.5 * new.x), rel=0.25)


def test_expected_shares_of_a_total_stay_below_one():
    x = random().normal(size=60)
    frame = pd.DataFrame({"cluster": range(60), "arm": np.arange(60) % 2, "x": x, "n": 200})
    frame["y"] = random(1).binomial(200, stats.logistic.cdf(1 + 2 * x))
    expected = Outlook().fit(trial_of(frame, ["x"], per="n")).predict(frame).control
    assert expected.max() < 1 and np.abs(expected - stats.logistic.cdf(1 + 2 * x)).mean() < 0.02


@pytest.mark.parametrize("empty", [0, 1])
def test_an_arm_with_no_event_gets_the_exact_limit(empty):
    frame = pd.DataFrame({"cluster": np.repeat(range(24), 20)}).assign(arm=lambda rows: rows.cluster % 2)
    frame["y"] = 1 * ((frame.arm != empty) & (frame.cluster < 10) & (frame.index % 20 == 0))
    outlook = Outlook().fit(trial_of(frame, []))
    table, test = outlook.average(scale="ratio"), stats.binomtest(0, 5)
    limit = test.proportion_ci().high / (1 - test.proportion_ci().high)
    assert table.loc["individual"].tolist() == pytest.approx(
        [0, 0, limit] if empty else [np.inf, 1 / limit, np.inf]
    )
    assert table.attrs["beside"]["individual"]["p_value"] == pytest.approx(test.pvalue)
    assert [note.kind for note in table.attrs["notes"]] == ["few events"]
    predicted = outlook.predict(frame.head(1)).iloc[0]
    assert 0 < min(predicted.control, predicted.treated) < 0.002
    assert predicted.effect == pytest.approx(outlook.average().estimate["individual"])


def test_a_measurement_has_no_ratio():
    with pytest.raises(InputError, match="is a measurement"):
        Outlook().fit(trial_of(design_l(10, 0, 0))).average(scale="ratio")


@pytest.mark.parametrize("design", [Events(), Events(risk=0.01)], ids=["common", "rare"])
def test_ratios_cover_with_twelve_clusters_an_arm(design):
    trials = filter(None, (design.trial(random(seed)) for seed in range(60)))
    assert nearly_always([Outlook().fit(each).average(scale="ratio") for each in trials], design.ratio)


def test_real_rates_and_risks(reference):
    frame = pd.read_csv(reference / "trials" / "gha_bednet.csv")
    trial = Trial.from_frame(frame, "cluster", "bednet", "outcome", per="follyr")
    outlook = Outlook().fit(trial)
    by_jackknife = np.array([[-3.95, -8.57, 0.67], [-4.43, -9.00, 0.13]])  # which is a little wider than CR2
    assert 1000 * outlook.average().to_numpy() == pytest.approx(by_jackknife, abs=0.04)
    assert outlook.average(scale="ratio").iloc[1].tolist() == pytest.approx([0.841, 0.706, 1.002], abs=0.002)
    dead = 1000 * Outlook(horizon=1.5).fit(trial).predict(frame.head(1)).iloc[0]
    assert (dead.control, dead.treated, usual_horizon(trial)) == pytest.approx((43.2, 36.1, 1), abs=0.05)


@pytest.mark.parametrize("design", [UNEQUAL, Stratified((2, 1) * 4, (1, 2) * 4, 0.5)], ids=["large", "small"])
def test_strata_get_weights_and_levels_and_clusters_stay_the_units(design):
    frame = design.patients(random())
    share = frame.drop_duplicates("cluster").groupby("stratum").arm.mean()[frame.stratum].to_numpy()
    columns = np.column_stack([frame.arm, frame.x, pd.get_dummies(frame.stratum)])
    weights = 1 / np.where(frame.arm, share, 1 - share)
    estimate, contributions, _ = cr2_by_the_book(columns, frame.y, frame.cluster, weights)
    effect = Outlook().fit(design.trial(frame)).averages.overall.means["individual"].effect
    assert (effect.estimate, effect.error) == pytest.approx((estimate, np.linalg.norm(contributions)))


def test_averages_cover_under_unequal_allocation():
    trials = [UNEQUAL.trial(UNEQUAL.patients(random(seed))) for seed in range(60)]
    assert nearly_always([Outlook().fit(each).average() for each in trials], UNEQUAL.effect)


def test_chances_average_over_strata_unless_the_stratum_is_a_covariate():
    design = Stratified((60, 20), (20, 60))
    frame = design.patients(random())
    outlook = Outlook("<= 0").fit(design.trial(frame))
    truth = [(frame.y0 <= 0).mean(), (frame.y1 <= 0).mean()]
    chances = outlook.predict(frame[["x"]])[["control_chance", "treated_chance"]]
    assert chances.mean().tolist() == pytest.approx(truth, abs=0.03)
    assert outlook.calibration().attrs["agrees"]
    named = Outlook().fit(design.trial(frame, ("x", "stratum")))
    apart = named.predict(pd.DataFrame({"x": 0, "stratum": [0, 1]})).control.diff()[1]
    assert apart == pytest.approx(2, abs=0.3)


def test_arms_are_permuted_within_strata():
    sample = UNEQUAL.trial(UNEQUAL.patients(random())).sample
    arms = np.vstack(list(permutation._allocations(sample)))
    assert (arms[:, sample.stratum[sample.starts] == 0].sum(axis=1) == 9).all()
    assert len(np.unique(arms, axis=0)) > 1000


def test_strata_in_one_arm_are_named_and_move_nothing():
    design = Stratified((6, 6, 3), (6, 6, 0))
    frame = design.patients(random())
    whole, mixed = (
        Outlook().fit(design.trial(rows, ())).average() for rows in (frame, frame[frame.stratum < 2])
    )
    assert whole.estimate.tolist() == pytest.approx(mixed.estimate.tolist())
    assert "cannot use 3 clusters" in whole.attrs["notes"][0]


def test_within_periods_a_lone_clusters_error_counts_as_in_the_jackknife():
    frame = Wedge(steps=12, unequal=0.5, size=3).patients(random())

    def mean(rows):
        means = rows.groupby(["period", "arm", "cluster"]).y.mean().groupby(["period", "arm"]).mean()
        return (means[:, 1] - means[:, 0]).mean()  # of the periods that still have both arms

    table = mean_over_periods(frame, False)
    (estimate, lower, _), df = table.loc["cluster"], table.attrs["beside"]["cluster"]["df"]
    assert estimate == pytest.approx(mean(frame)) and 4 < df < 11
    # The jackknife overstates an arm of n clusters' variance by n / (n - 1), and CR2 does not.
    assert 0.8 < (estimate - lower) / stats.t.ppf(0.975, df) / jackknife_error(frame, mean) < 1.05


def test_the_mean_over_periods_covers():
    design = Wedge(growth=0.3, cohort=True, unequal=0.8, size=4)
    tables = [mean_over_periods(design.patients(random(seed)), True) for seed in range(40)]
    assert nearly_always(tables, design.effect)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)).filter(any), min_size=1, max_size=5).filter(
        lambda counts: all(map(any, zip(*counts, strict=True)))
    ),
    st.integers(0, 99),
)
def test_swapping_the_arms_mirrors_the_average_in_any_strata(counts, seed):
    design = Stratified(*zip(*counts, strict=True), unequal=0.5, size=3)
    frame = design.patients(random(seed))
    frame.loc[frame.index[::5][1:], "y"] = np.nan
    if frame.dropna().arm.nunique() == 2:
        first, second = (
            Outlook().fit(design.trial(frame.assign(arm=arm), ())) for arm in (frame.arm, 1 - frame.arm)
        )
        mirrored = -second.average()[["estimate", "upper", "lower"]].to_numpy()
        assert first.average().to_numpy() == pytest.approx(mirrored, nan_ok=True)
        assert np.isfinite(first.predict(frame)).all(axis=None)
        assert not first.tipping_point() < 0
