"""What an analysis reports beside its average: arms, subgroups, further comparisons and dropout."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.outlook_trials import Stratified, Survival, Wedge
from crt_conformal import Outlook
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.settings import (
    Display,
    Further,
    Mapping,
    NamedSubgroup,
    OutcomeSettings,
    Steps,
)
from crt_conformal.outlook.averages.summaries import correlation_of
from crt_conformal.outlook.verdict import holm
from tests.outlook.designs import analysis_of, cr2_by_the_book, design_l, ends, real, trial_of


def with_dropout(frame):
    return frame.assign(y=frame.y.mask((frame.index % 7 == 0) | (frame.x1 > 1.2) | (frame.cluster == 3)))


def test_the_quoted_average_follows_the_setting_and_a_disagreement_is_told():
    cluster = np.repeat(np.arange(60), np.where(np.arange(60) < 6, 100, 4))
    frame = pd.DataFrame({"cluster": cluster, "arm": cluster % 2})
    frame["y"] = np.random.default_rng(0).normal(frame.arm * (cluster >= 6))
    analysis = analysis_of(frame)
    assert effects.average(analysis).estimate == pytest.approx(frame.groupby("arm").y.mean().diff()[1])
    analysis.change("display", average="clusters")
    means = frame.groupby(["arm", "cluster"]).y.mean()
    quoted = effects.average(analysis)
    assert (quoted.control, quoted.treated) == pytest.approx((means[0].mean(), means[1].mean()))
    assert quoted.p_value == pytest.approx(stats.ttest_ind(means[1], means[0]).pvalue, rel=1)
    assert effects.form_outlook(analysis).predict(frame).effect[0] == pytest.approx(quoted.estimate)
    assert effects.averages_disagree(analysis)
    assert not effects.averages_disagree(analysis_of(design_l(40, 0, 0)))


def test_the_p_value_is_that_of_the_paired_t_test():
    frame = design_l(20, 0, 0).assign(pair=lambda rows: rows.cluster // 2)
    means = frame.groupby("cluster").y.mean().to_numpy()
    found = effects.average(analysis_of(frame, pair="pair"))
    assert found.p_value == pytest.approx(stats.ttest_rel(means[1::2], means[::2]).pvalue)


def test_arms_ratio_and_number_needed():
    frame = design_l(60, 0, 0)
    measured = analysis_of(frame)
    assert [(each.mean, each.sd) for each in effects.arms(measured)] == [
        pytest.approx((own.mean(), own.std())) for _, own in frame.groupby("arm").y
    ]
    assert effects.ratio(measured) is effects.number_needed(measured) is None
    frame["y"] = 1 * (frame.y > 4.5 + frame.arm)
    counted, (control, treated) = analysis_of(frame), frame.groupby("arm").y.sum()
    assert [(each.events, each.patients) for each in effects.arms(counted)] == [
        (control, 240),
        (treated, 240),
    ]
    assert effects.ratio(counted).estimate == pytest.approx(treated / control)
    difference = effects.average(counted)
    assert ends(effects.number_needed(counted)) == pytest.approx(
        (240 / (control - treated), -1 / difference.lower, -1 / difference.upper)
    )
    assert effects.number_needed(analysis_of(frame.assign(y=1 * (frame.index % 3 == 0)))) is None


def test_a_censored_outcome_has_events_over_time_and_a_horizon():
    frame = Survival().patients(np.random.default_rng(0))
    analysis, own = analysis_of(frame, per="time", better="lower"), frame[frame.arm == 0]
    control = effects.arms(analysis)[0]
    assert (control.events, control.exposure) == pytest.approx((own.y.sum(), own.time.sum()))
    usual = effects.responders(analysis)
    analysis.change("display", horizon=0.5)
    assert (
        effects.form_outlook(analysis).horizon == 0.5 and effects.responders(analysis).control > usual.control
    )


def test_the_correlations_interval_is_near_the_f_interval_for_normal_outcomes():
    random, cluster = np.random.default_rng(0), np.repeat(np.arange(400), 10)
    y = random.normal(0, 0.5, 400)[cluster] + random.normal(size=4000)
    found = correlation_of(trial_of(pd.DataFrame({"cluster": cluster, "arm": cluster % 2, "y": y}), []))
    ratios = (1 + 9 * found.estimate) / (1 - found.estimate) / stats.f.ppf([0.975, 0.025], 398, 3600)
    assert (found.lower, found.upper) == pytest.approx((ratios - 1) / (ratios + 9), abs=0.005)
    assert found.estimate == pytest.approx(0.2, abs=0.05)  # three standard errors


def test_a_subgroup_is_compared_with_its_complement_in_the_same_clusters():
    frame = design_l(30, 1, 0)

    def apart(rows):
        means = rows.groupby([rows.x1 > 0, "arm"]).y.mean().to_numpy()
        return means @ [1, -1, -1, 1]

    split = effects.beside_complement(analysis_of(frame), NamedSubgroup("high", "x1 > 0"))
    estimate, lower, _ = ends(split.difference)
    assert estimate == pytest.approx(apart(frame)) == split.inside.estimate - split.outside.estimate
    high = 1 * (frame.x1 > 0)
    columns = np.column_stack([frame.arm * high, frame.arm, high, np.ones(len(frame))])
    _, contributions, df = cr2_by_the_book(columns, frame.y, frame.cluster)
    assert estimate - lower == pytest.approx(stats.t.ppf(0.975, df) * np.linalg.norm(contributions), rel=0.01)
    assert split.patients == ((frame.x1 > 0).sum(), (frame.x1 <= 0).sum())
    everybody = effects.beside_complement(analysis_of(frame), NamedSubgroup("all", "x1 > -99"))
    assert np.isnan([everybody.outside.estimate, everybody.difference.p_value]).all()


def test_holm_by_hand():
    raised = holm(np.array([0.04, np.nan, 0.01, 0.012]))
    assert raised == pytest.approx([0.08, np.nan, 0.04, 0.04], nan_ok=True)


def test_a_further_comparison_is_shown_only_after_allowing_for_their_number():
    frame = design_l(40, 0, 0)
    alone = effects.average(analysis_of(frame))
    none = frame.y - frame.arm * alone.estimate
    narrowly = none + frame.arm * 1.05 * (alone.upper - alone.estimate)
    analysis = analysis_of(frame.assign(y=narrowly, a=narrowly, b=none, c=none + 3 * frame.arm))
    analysis.settings = replace(analysis.settings, further=Further(tuple(map(OutcomeSettings, "abc"))))
    found = effects.findings(analysis)
    assert [each.average.is_shown for each in found] == [True, True, False, True]
    assert [each.shown for each in found] == [True, False, False, True]
    assert found[1].p_value == pytest.approx(2 * found[0].p_value)


@pytest.mark.parametrize(
    ("column", "rules", "level"),
    [
        ("rural", ["rural == 0", "rural == 1"], "cluster"),
        ("kind of pain", ["`kind of pain` == 'back'", "`kind of pain` == 'Crohn''s'"], "individual"),
        ("age", ["age < 60", "age >= 60"], "individual"),
    ],
)
def test_drivers_become_subgroups_that_differ(column, rules, level):
    frame = design_l(40, 0, 0)
    frame = frame.assign(rural=1 * (frame.cluster % 3 == 0), age=61 + 12 * frame.x3)
    frame["kind of pain"] = np.where(frame.x4 > 0, "back", "Crohn's")
    harmed = {"rural": frame.rural, "age": frame.x3 > 0, "kind of pain": frame.x4 > 0}[column]
    covariates = ("x1", "rural", "age", "kind of pain")
    assert effects.modifier_subgroups(analysis_of(frame, covariates=covariates)) == []
    analysis = analysis_of(frame.assign(y=frame.y + 4 * frame.arm * harmed), covariates=covariates)
    offered = effects.modifier_subgroups(analysis)[:2]
    assert {(each.rule, each.level) for each in offered} == {(rule, level) for rule in rules}
    assert effects.beside_complement(analysis, offered[0]).difference.p_value < 0.001


def test_within_periods_a_stepped_wedge_is_the_mean_of_its_periods():
    frame = Wedge().patients(np.random.default_rng(0))
    analysis = analysis_of(frame, {"within_periods": True}, time="period")
    means = frame.groupby(["period", "arm"]).y.mean()
    own = (means[:, 1] - means[:, 0]).dropna().rename(index=str).to_dict()
    assert {period: each.estimate for period, each in effects.by_period(analysis).items()} == pytest.approx(
        own
    )
    assert effects.average(analysis).estimate == pytest.approx(np.mean(list(own.values())))
    assert sum(each.patients for each in effects.arms(analysis)) == 360
    assert effects.tipping(analysis) is effects.responders(analysis) is None
    late = NamedSubgroup("late", "period > 1")  # empty in the first period
    assert effects.average(analysis, late).estimate == pytest.approx((own["2"] + own["3"]) / 2)


def test_the_real_stepped_wedge_within_periods(reference):
    roles = {"per": "smoking_screened_denom", "time": "quarter"}
    mapping, steps = (
        Mapping("site_id", "on", "smoking_screened_num", **roles),
        Steps(define=("on = phase > 0",)),
    )
    analysis = real(
        reference, "hhn.xlsx", mapping, steps=steps, display=Display(average="clusters", within_periods=True)
    )
    assert ends(effects.average(analysis)) == pytest.approx((0.093, 0.015, 0.171), abs=0.001)
    analysis.change("mapping", baseline="2015Q4")
    analysis.add_baseline_outcome()
    assert ends(effects.average(analysis)) == pytest.approx((0.021, -0.019, 0.060), abs=0.001)


def test_a_real_risk_ratio(reference):
    analysis = real(reference, "mkv.dta", Mapping("community", "arm", "know"))
    # From clubSandwich, the arms' means have errors of 0.0279 and 0.0314, on 17.7 degrees of freedom.
    margin = stats.t.ppf(0.975, 17.7) * np.hypot(0.0279 / 0.4486, 0.0314 / 0.6532)
    assert ends(effects.ratio(analysis)) == pytest.approx(1.456 * np.exp([0, -margin, margin]), abs=0.002)


def test_the_tipping_point_by_filling_in_and_refitting():
    frame = with_dropout(design_l(30, 0, 0).assign(y=lambda rows: rows.y - rows.arm))
    frame["x1"] = frame.x1.clip(-1, 1)  # a covariate's line is flat beyond the range of those who stayed
    tipping = Outlook().fit(trial_of(frame, ["x1"])).tipping()

    def filled(training):
        y, lost = frame.y.to_numpy().copy(), frame.y.isna().to_numpy()
        for arm in (0, 1):
            own = frame.arm.to_numpy() == arm
            line = np.polyfit(frame.x1[own & ~lost & training], y[own & ~lost & training], 1)
            y[own & lost] = np.polyval(line, frame.x1[own & lost]) + arm * tipping.point
        return y

    columns, outcome = np.column_stack([frame.arm, frame.x1, np.ones(len(frame))]), filled(True)
    estimate, contributions, df = cr2_by_the_book(columns, outcome, frame.cluster)
    refits = [np.linalg.lstsq(columns, filled(frame.cluster != each))[0][0] for each in range(30)]
    error = np.linalg.norm(contributions + (estimate - np.array(refits)))
    assert -estimate / error == pytest.approx(stats.t.ppf(0.975, df), rel=0.01)
    assert np.interp(tipping.point, tipping.curve["shift"], tipping.curve.upper) == pytest.approx(0, abs=1e-3)
    assert tipping.lost == tuple(frame.y.isna().groupby(frame.arm).sum()) and tipping.direction == 1


def test_the_tipping_point_where_there_is_none_and_for_harm():
    frame = design_l(60, 0, 0)

    def tipping(rows):
        return Outlook().fit(trial_of(rows)).tipping()

    assert tipping(frame).point == np.inf
    assert np.isnan(tipping(with_dropout(frame.assign(y=frame.x3 + frame.index % 3))).point)
    helps, harms = (tipping(with_dropout(frame.assign(y=sign * frame.y))) for sign in (1, -1))
    assert (harms.point, harms.direction) == pytest.approx((helps.point, -1)) and helps.point > 0
    controls = tipping(frame.assign(y=with_dropout(frame).y.where(frame.arm == 0, frame.y)))
    assert (controls.arm, controls.direction) == (0, -1) and 0 < controls.point < np.inf


def test_for_yes_no_the_tipping_point_is_a_share_of_the_lost_that_may_be_out_of_reach():
    frame = design_l(100, 0, 0).assign(y=lambda rows: 1.0 * (rows.y > 4.5))
    many, few = (
        Outlook().fit(trial_of(frame.assign(y=frame.y.mask(frame.index % each == 0)), []))
        for each in (3, 101)
    )
    tipping = many.tipping()
    assert tipping.is_possible and not few.tipping().is_possible
    assert tipping.expected == pytest.approx(frame.y[(frame.arm == 1) & (frame.index % 3 > 0)].mean())
    assert tipping.tipped == pytest.approx(tipping.expected + many.tipping_point())


def test_the_lost_are_filled_in_within_their_strata():
    design = Stratified((30, 10), (10, 30))
    frame = design.patients(np.random.default_rng(0)).assign(y=lambda rows: rows.y + 10 * rows.stratum)
    lost = (frame.stratum == 1) & (frame.index % 2 == 0) & (frame.arm == 1)
    tipping = Outlook().fit(design.trial(frame.assign(y=frame.y.mask(lost)))).tipping()
    assert tipping.expected == pytest.approx(frame.y[lost].mean(), abs=0.5)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_an_outcome_that_is_its_own_baseline_shows_nothing(unit):
    frame = design_l(40, 0, 0)
    before = unit * (frame.x1 + 2 * frame.arm).round().clip(-1, 3)
    found = effects.average(analysis_of(frame.assign(y=before, before=before), covariates=("before",)))
    assert (found.estimate, found.p_value, found.is_shown) == (0, 1, False)
