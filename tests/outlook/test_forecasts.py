"""Forecasts agree with the quoted average, follow Kaplan-Meier, and carry their doubt."""

import math
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.outlook_designs import Design
from benchmarks.outlook_trials import Survival
from crt_conformal import InputError, Outlook
from crt_conformal.outlook.survival.horizon import usual_horizon
from tests.outlook.designs import X, design_l, ppact, trial_of


@pytest.mark.parametrize("outcome", ["0 to 10", "yes/no", "count"])
@pytest.mark.parametrize("weighting", ["patients", "clusters"])
def test_expected_effects_average_to_the_quoted_figure_from_fewer_inputs_too(outcome, weighting):
    design = Design(30, unequal=0.8, informative=0.7, outcome=outcome)
    frame = design.patients(np.random.default_rng(0))
    outlook = Outlook(weighting=weighting).fit(design.trial(frame), inputs=["x2"])
    effect, table = outlook.predict(frame[["x2"]]).effect, outlook.average()
    assert table.attrs["adjusted_for"] == design.covariates
    if weighting == "patients":
        assert effect.mean() == pytest.approx(table.estimate["individual"])
    else:
        assert effect.groupby(frame.cluster).mean().mean() == pytest.approx(table.estimate["cluster"])


@pytest.mark.parametrize(("weighting", "sign"), [("patients", 1), ("clusters", -1)])
def test_chances_point_as_the_average_does_when_large_clinics_gain_and_small_ones_lose(weighting, sign):
    cluster = np.repeat(np.arange(80), np.where(np.arange(80) < 20, 60, 5))
    frame = pd.DataFrame({"cluster": cluster, "arm": cluster % 2})
    frame["y"] = np.random.default_rng(0).normal(frame.arm * np.where(cluster < 20, -1, 1))
    outlook = Outlook("<= 0", weighting=weighting).fit(trial_of(frame, []))
    gain = outlook.gain(frame.head(1)).estimate[0]
    observed = outlook.responders().estimate["individual" if sign > 0 else "cluster"]
    assert sign * gain > 0.1 and gain == pytest.approx(observed, abs=0.04)
    assert outlook.calibration().attrs["agrees"]


@pytest.mark.parametrize("shape", [0.5, 2])
def test_the_chance_by_a_horizon_is_kaplan_meiers(shape):
    frame = Survival(shape).patients(np.random.default_rng(0))
    frame["time"] = np.ceil(frame.time * 10) / 10  # ties, at the horizon too
    predicted = Outlook(horizon=1).fit(trial_of(frame, [], per="time", better="lower")).predict(frame).iloc[0]
    for arm, name in enumerate(["control", "treated"]):
        own = frame[frame.arm == arm]
        risk = float(stats.ecdf(stats.CensoredData.right_censored(own.time, own.y == 0)).cdf.evaluate(1))
        assert (predicted[name], predicted[f"{name}_chance"]) == pytest.approx((risk, 1 - risk))


def test_the_chance_by_a_horizon_follows_a_patients_risk():
    design, x = Survival(2, 200, 60), np.array([-1.0, 0, 1])
    outlook = Outlook(horizon=1).fit(design.trial(design.patients(np.random.default_rng(0))))
    predicted = outlook.predict(pd.DataFrame({"x": x}))
    assert predicted.control.tolist() == pytest.approx(design.risk(x, 0, 1), abs=0.04)
    assert predicted.treated.tolist() == pytest.approx(design.risk(x, 1, 1), abs=0.04)
    assert outlook.calibration().attrs["agrees"]


@pytest.mark.parametrize(
    ("column", "unit", "usual"), [("years", 1.2, 1), ("days", 440, 365), ("months", 14, 12)]
)
def test_the_usual_horizon_is_round_in_the_times_unit(column, unit, usual):
    frame = Survival().patients(np.random.default_rng(0))
    assert usual_horizon(trial_of(frame.assign(**{column: frame.time * unit}), [], per=column)) == usual


def test_horizons_that_the_trial_cannot_answer_are_refused_or_warned_of():
    frame = Survival().patients(np.random.default_rng(0))
    trial = trial_of(frame, [], per="time")
    with pytest.raises(InputError, match=r"beyond the follow-up.*such as 1\."):
        Outlook(horizon=3).fit(trial)
    with pytest.raises(InputError, match="follow-up time as `per`"):
        Outlook(horizon=1).fit(trial_of(frame, []))
    for bad in (0, -1, np.nan, "1"):
        with pytest.raises(InputError, match="a time above 0"):
            Outlook(horizon=bad)
    assert "horizon" in [note.kind for note in Outlook(horizon=2).fit(trial).notes]


@pytest.mark.parametrize(
    ("design", "good", "target"),
    [(Design(outcome="yes/no", size=20), None, 0.92), (Design(slope=0.5), "<= 4", 0.85)],
)
def test_the_gain_covers_with_ten_clusters_an_arm(design, good, target):
    new, covered, lengths = design.patients(np.random.default_rng(0), 8), [], []
    outlooks = [Outlook(good).fit(design.trial(design.patients(np.random.default_rng(s)))) for s in range(20)]
    rule = outlooks[0].rule
    control, treated = design.true_chances(new, partial(rule.met, thresholds=rule.thresholds(new)))
    for gain in (each.gain(new) for each in outlooks):
        covered.append(((gain.lower <= treated - control) & (treated - control <= gain.upper)).mean())
        lengths.append((gain.upper - gain.lower).mean())
    assert np.mean(lengths) < 0.6
    assert np.mean(covered) > target - 2.5 * stats.sem(covered)


def test_the_gain_is_the_documented_formula_and_keeps_the_index():
    frame = design_l(60, 1, 0)
    outlook, new = Outlook("<= 4").fit(trial_of(frame)), frame.head(2).set_axis(["b", "a"])
    gain, m, row = outlook.gain(new), outlook.gain_margin, outlook.predict(new).loc["a"]
    p0, p1, s0, s1 = row.control_chance, row.treated_chance, row.control, row.treated
    spread = max(0.5, (p0 * (1 - p0) + p1 * (1 - p1)) / m.typical)
    apart, covariates = s1 - s0 - m.effect, new.loc[["a"], X].to_numpy()
    risk = (s0 + s1) / 2 - m.risk - m.risk_by_effect * apart
    misfit = math.sqrt(m.misfit(covariates)[0])
    margin = spread * math.hypot(m.base, misfit, m.along_risk * risk, m.along_effect * apart)
    assert m.least_doubt == 0 and m.rarity(covariates)[0] == 0
    assert gain.loc["a"].tolist() == pytest.approx([p1 - p0, p1 - p0 - margin, p1 - p0 + margin])
    whole = outlook.responders().loc["individual"]
    assert m.base == pytest.approx(whole.upper - whole.estimate) and m.along_effect > 0


def test_without_a_good_result_the_gain_is_the_effect_and_without_covariates_the_average():
    frame = design_l(20, 0, 0)
    outlook = Outlook().fit(trial_of(frame, []))
    assert outlook.gain(frame).iloc[0].tolist() == pytest.approx(outlook.average().loc["individual"].tolist())


def test_ppacts_responders(reference):
    outlook = Outlook("<= 0.7 * PEGS_baseline").fit(ppact(reference, covariates=["PEGS_baseline"]))
    found = outlook.responders(adjusted=False).loc["individual"]
    assert found.tolist() == pytest.approx([0.086, 0.022, 0.151], abs=0.001)


@pytest.mark.parametrize("good", ["< before", "<= 0.7 * before"])
def test_chances_on_a_fine_scale_are_smooth_in_the_baseline(good):
    frame = design_l(100, 0, 0)
    frame = frame.assign(before=(4 * (6 + 1.5 * frame.x1)).round() / 4, y=(4 * frame.y).round() / 4)
    new = pd.DataFrame({"before": np.arange(6, 8, 0.05)})
    chances = Outlook(good).fit(trial_of(frame, ["before"])).predict(new).treated_chance
    assert chances.diff().abs().max() < 0.008


def test_a_fitted_outlook_is_pickled_cloned_and_described():
    from sklearn.base import clone

    frame = design_l(20, 0.5, 0)
    outlook = Outlook("<= 4", weighting="clusters").fit(trial_of(frame))
    gain = outlook.gain(frame)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(outlook)).gain(frame), gain)
    assert repr(clone(outlook)) == "Outlook(good='<= 4', weighting='clusters')"
    assert repr(outlook).endswith("fitted to Trial(160 patients, 10 control and 10 treated clusters)")
    with pytest.raises(InputError, match="not fitted"):
        outlook.set_params(good="<= 3").gain(frame)


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="weighting"):
        Outlook(weighting="wards")
    with pytest.raises(InputError, match="cannot be an input"):
        Outlook().fit(trial_of(design_l(10, 0, 0)), inputs=["y"])
    with pytest.raises(InputError, match="cannot be"):
        Outlook("<= 1e308")


@pytest.mark.parametrize("good", ["<= 1e99", "<= 1e99 * x1"])
def test_a_huge_threshold_still_gets_chances(good):
    frame = design_l(10, 0, 0)
    assert Outlook(good).fit(trial_of(frame)).gain(frame).abs().le(1).all(axis=None)


def test_the_interval_widens_beside_a_jump_in_the_effect_that_no_curve_follows():
    new = pd.DataFrame(0.0, index=[0, 1], columns=X).assign(x3=[0.2, 0.3])

    def effects(design):
        outlook = Outlook().fit(design.trial(design.patients(np.random.default_rng(0))))
        average, own = outlook.average().loc["individual"], outlook.effect(new)
        return own, (own.upper - own.estimate) / (average.upper - average.estimate)

    assert effects(Design(200))[1].tolist() == pytest.approx([1, 1], abs=0.1)
    own, widening = effects(Design(200, jump=3.5))
    assert (widening > 2).all() and (own.lower <= [-0.7, 2.8]).all() and (own.upper >= [-0.7, 2.8]).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_patient_whom_the_trial_hardly_saw_is_no_surer_than_a_typical_one(seed):
    frame = design_l(30, 0, seed).assign(kind=lambda rows: np.where(rows.index < 6, "rare", "common"))
    outlook = Outlook("<= 4").fit(trial_of(frame, ["x1", "kind"]))
    new = pd.DataFrame({"x1": [0, -3, 3, 0], "kind": ["common", "common", "common", "rare"]})
    for found in (outlook.gain(new), outlook.effect(new)):
        margins = found.upper - found.estimate
        nearest = found.estimate.abs() - margins
        assert (margins[1:] >= margins[0]).all()
        assert nearest[0] > 0 or (nearest[1:] <= 0).all()


def test_unless_the_effect_varies_nobody_is_surer_than_the_average():
    frame = design_l(30, 0, 1)
    outlook = Outlook("<= 4").fit(trial_of(frame))
    gain, whole = outlook.gain(frame), outlook.responders().loc["individual"]
    assert not outlook.variation().found
    sureness = gain.estimate.abs() / np.maximum(gain.upper - gain.estimate, gain.estimate - gain.lower)
    assert sureness.max() <= max(1, abs(whole.estimate) / (whole.upper - whole.estimate)) + 1e-9


def test_on_ppact_a_baseline_of_2_is_no_surer_than_a_typical_one(reference):
    outlook = Outlook("<= PEGS_baseline - 0.8").fit(ppact(reference, covariates=["PEGS_baseline"]))
    rare, typical = outlook.gain(pd.DataFrame({"PEGS_baseline": [2, 6.5]})).itertuples()
    assert rare.lower <= typical.lower and rare.upper - rare.lower >= typical.upper - typical.lower


def test_chances_stay_sane_at_a_horizon_to_which_few_were_followed():
    design, x = Survival(2), np.array([-1.0, 0, 1])
    for seed in range(40, 100):
        outlook = Outlook(horizon=1.5).fit(design.trial(design.patients(np.random.default_rng([12, seed]))))
        predicted = outlook.predict(pd.DataFrame({"x": x}))
        assert predicted.control.tolist() == pytest.approx(design.risk(x, 0, 1.5), abs=0.25)


@pytest.mark.parametrize("typical", [0.03, 0.4])
def test_chances_are_right_when_follow_up_depends_on_an_input(typical):
    """As when children leave a trial on their fifth birthday: the oldest are seen out only if they die."""
    random, cluster = np.random.default_rng(0), np.repeat(np.arange(80), 250)
    age = random.uniform(0, 5, len(cluster))
    hazard = typical * np.exp(-0.4 * (age - 2))
    time, end = random.exponential(1 / hazard), np.minimum(5 - age, 2)
    frame = pd.DataFrame({"cluster": cluster, "arm": cluster % 2, "age": age, "y": 1 * (time <= end)})
    outlook = Outlook(horizon=1).fit(trial_of(frame.assign(time=np.minimum(time, end)), ["age"], per="time"))
    ages = np.array([0.5, 2.5, 4.5])
    truth = 1 - np.exp(-typical * np.exp(-0.4 * (ages - 2)))
    assert outlook.predict(pd.DataFrame({"age": ages})).control.tolist() == pytest.approx(truth, rel=0.3)


def test_the_bednet_trials_chances_fall_with_age_as_its_deaths_do(reference):
    frame = pd.read_csv(reference / "trials/gha_bednet.csv").rename(columns={"bednet": "arm", "outcome": "y"})
    predicted = Outlook(horizon=1).fit(trial_of(frame, ["agemn", "sex"], per="follyr")).predict(frame)
    ages = pd.cut(frame.agemn, [0, 12, 24, 48, 60])
    first_year = frame.assign(y=frame.y * (frame.follyr <= 1), follyr=frame.follyr.clip(upper=1))
    totals = first_year.groupby(ages)[["y", "follyr"]].sum()
    expected = predicted[["control", "treated"]].mean(axis=1).groupby(ages).mean()
    assert expected.tolist() == pytest.approx((1 - np.exp(-totals.y / totals.follyr)).tolist(), abs=0.006)
