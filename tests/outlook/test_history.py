"""Stepped wedges and crossovers, by the mixed model of all their periods."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks import power
from benchmarks.power_designs import SteppedWedge
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.settings import Display, Mapping, NamedSubgroup, Steps
from crt_conformal.outlook.averages.stepped_wedge import HistoryAverages
from crt_conformal.present.verdict import averages, periods, sensitivity
from tests.outlook.designs import analysis_of, at_least, ends, real

UNEVEN = SteppedWedge(12, 4, 0.4, 2, 10, 0.2, 0.6, variation=0.5, missing=0.1)


def patients(design=UNEVEN, seed=3):
    frame = design.patients(np.random.default_rng(seed))
    return frame.assign(x=np.cos(frame.index) + frame.y / 3)


def wedge(frame, display=None, **roles):
    return analysis_of(frame, display, time="period", **roles)


def error_of(average):

    return (average.upper - average.estimate) / stats.t.ppf(0.975, average.df)


def test_one_effect_agrees_with_lme4_and_club_sandwich():
    """lmer(y ~ arm + x + factor(period) + (1 | cluster / cell)), and its coef_test with "CR2"."""
    found = effects.average(wedge(patients(), {"average": "mixed"}, covariates=("x",)))
    assert found.estimate == pytest.approx(0.065371, abs=1e-4)
    assert (error_of(found), found.df) == pytest.approx((0.174644, 9.243), rel=0.01)


def test_effects_by_time_on_treatment_agree_with_lme4_and_club_sandwich():
    """The same with factor(time on treatment), in the periods that have a control."""
    analysis = wedge(patients(), covariates=("x",))
    times = effects.by_time_on_treatment(analysis)
    assert [each.effect.estimate for each in times] == pytest.approx([0.031050, 0.272273, 0.322658], abs=1e-4)
    assert [error_of(each.effect) for each in times] == pytest.approx(
        [0.155427, 0.342291, 0.379455], rel=0.015
    )
    mean = sum(each.share * each.effect.estimate for each in times)
    assert effects.average(analysis).estimate == pytest.approx(mean)


@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_without_noise_the_headline_is_the_mean_effect_in_the_periods_with_both_arms(seed):
    frame = patients(replace(UNEVEN, missing=0), seed)
    frame["y"] = frame.gain + np.sin(frame.period) + np.cos(frame.cluster) + 1e-4 * frame.y
    found = effects.average(wedge(frame))
    assert found.estimate == pytest.approx(SteppedWedge.true_mean(frame), abs=1e-3)
    assert found.treated - found.control == pytest.approx(found.estimate)


def test_the_benchmarks_cells_are_those_of_an_analysis():
    for design in (UNEVEN, replace(UNEVEN, outcome="share")):
        frame, per = design.patients(np.random.default_rng(1)), "total" if design.outcome == "share" else None
        direct = HistoryAverages(design.cells(frame), False).overall.average("individual")
        assert ends(effects.average(wedge(frame, per=per))) == pytest.approx(ends(direct), abs=1e-6)


def test_the_headline_needs_no_baseline_and_loses_no_cluster_for_lacking_one():
    frame = patients(SteppedWedge())
    frame = frame[(frame.period > 0) | (frame.cluster < 6)]
    plain, with_baseline = wedge(frame), wedge(frame, baseline="0")
    with_baseline.add_baseline_outcome()
    assert with_baseline.trial.n_clusters == 6
    assert ends(effects.average(with_baseline)) == pytest.approx(ends(effects.average(plain)))
    assert effects.averages(with_baseline).attrs["clusters"][1] == 12


def test_single_periods_and_unadjusted_columns_keep_their_estimates_within_periods():
    frame = patients()
    history, within = wedge(frame), wedge(frame, {"within_periods": True})
    table, old = averages.all_averages(history), averages.all_averages(within)
    assert table.unadjusted_estimate.tolist() == old.estimate.tolist() != table.estimate.tolist()
    assert effects.by_period(history) == effects.by_period(within)
    assert periods.by_time_on_treatment(within) is None
    shown = periods.by_time_on_treatment(history).table
    assert shown.iloc[:, 0].tolist() == ["1 period", "2 periods", "3 periods", "Weighted mean"]


def test_a_crossover_gets_one_effect():
    frame = patients(SteppedWedge(steps=1, is_crossover=True))
    analysis = wedge(frame)
    means = frame.groupby(["cluster", "arm"]).y.mean().unstack()
    assert effects.average(analysis).estimate == pytest.approx((means[1] - means[0]).mean())
    assert effects.by_time_on_treatment(analysis) == []
    assert "To count them equally" in effects.plan_notes(wedge(frame, {"average": "clusters"}))[0]
    assert sensitivity.numbers(analysis).analysis.tolist() == ["headline", "within periods"]


def test_strata_with_their_own_trends_and_timing_do_not_confound_it():
    frame = patients(SteppedWedge(24, 4, 0.0))
    start = frame[frame.arm == 1].groupby("cluster").period.min()
    early = (start <= 2) ^ (start.groupby(start).cumcount() == 0)
    frame["stratum"] = 1 * frame.cluster.map(early)
    frame["y"] += 2 * frame.stratum * frame.period
    assert effects.average(wedge(frame)).estimate > 1
    assert abs(effects.average(wedge(frame, stratum="stratum")).estimate) < 0.3


def test_a_subgroup_and_a_ratio_come_from_the_same_model():
    frame = patients(SteppedWedge(outcome="yes/no")).assign(x=lambda rows: np.cos(rows.index))
    analysis = wedge(frame)
    inside = effects.average(analysis, NamedSubgroup("high", "x > 0"))
    assert ends(inside) == pytest.approx(ends(effects.average(wedge(frame[frame.x > 0]))))
    found, ratio = effects.average(analysis), effects.ratio(analysis)
    assert ratio.estimate == pytest.approx(found.treated / found.control)
    assert ratio.lower < ratio.estimate < ratio.upper


def test_the_other_average_really_weighs_clusters_otherwise():
    frame = patients(SteppedWedge(16, 4, 0.0, size=60))
    is_large = frame.cluster < 4
    frame = frame.assign(y=frame.y + 2 * frame.arm * is_large)[is_large | (frame.index % 60 < 10)]
    other = sensitivity.numbers(wedge(frame)).set_index("analysis").estimate["cluster average"]
    assert other == effects.average(wedge(frame, {"average": "clusters", "within_periods": True})).estimate


def test_a_period_without_events_does_not_stop_the_others():
    frame = patients(SteppedWedge(outcome="yes/no"))
    analysis = wedge(frame.assign(y=frame.y.where(frame.period != 2, 0)))
    assert analysis.period != "2" and effects.average(analysis).is_bounded


def test_a_horizon_must_be_reached_in_every_compared_period():
    frame = patients(SteppedWedge())
    time, closes = np.random.default_rng(0).exponential(600, len(frame)), 405 - 90 * frame.period
    frame = frame.assign(y=1 * (time <= closes), days=np.minimum(time, closes))
    analysis = wedge(frame, {"horizon": 300}, per="days")
    assert verdict(analysis).horizon is None and "at least one period" in effects.plan_notes(analysis)[0]
    assert (
        effects.horizon(wedge(frame, per="days"))
        == 135
        == verdict(wedge(frame, {"horizon": 135}, per="days")).horizon
    )


def test_the_table_has_the_verdicts_row_when_rows_are_means_of_periods_with_gaps():
    frame = patients().groupby(["cluster", "period", "arm"], as_index=False).y.mean()
    analysis = wedge(frame)
    table = averages.all_averages(analysis).set_index(["group", "level"])
    assert table.estimate[averages.verdict_row(analysis)] == verdict(analysis).average.estimate


def test_a_choice_that_cannot_be_followed_is_said():
    frame = patients()
    notes = effects.plan_notes(wedge(frame, {"lost": "fill", "within_periods": True, "average": "mixed"}))
    assert ["not filled in" in notes[0], "not compared within periods" in notes[1]] == [True, True]
    assert effects.plan_notes(wedge(frame)) == []


def test_the_real_stepped_wedge_agrees_with_lme4_and_says_why_one_effect_differs(reference):
    mapping = Mapping(
        "site_id", "on", "smoking_screened_num", per="smoking_screened_denom", time="quarter", better="higher"
    )
    steps = Steps(define=("on = phase > 0",))
    analysis = real(reference, "hhn.xlsx", mapping, steps=steps, display=Display(average="clusters"))
    assert ends(verdict(analysis).average) == pytest.approx((0.016, -0.015, 0.046), abs=0.0005)
    by_time = [each.effect.estimate for each in effects.by_time_on_treatment(analysis)]
    assert by_time == pytest.approx([0.020, 0.013, 0.006, 0.003], abs=0.0005)
    caveat = sensitivity.caveat(analysis)
    assert "one effect) would show a benefit, +6.0 percentage points" in caveat and "never changes" in caveat
    analysis.change("display", average="mixed")
    assert ends(verdict(analysis).average) == pytest.approx((0.060, 0.026, 0.094), abs=0.0006)


@pytest.mark.parametrize(("row", "wanted"), [(1, 0.55), (3, 0.65)], ids=["six clusters", "a rising effect"])
def test_it_covers_and_has_power(monkeypatch, row, wanted):
    (name, design), runs = list(power.WEDGES.items())[row], 60
    monkeypatch.setattr(power, "WEDGES", {name: design})
    found = power.wedges(runs).iloc[0]
    assert at_least(found["headline, coverage"], runs, 0.94) and at_least(
        found["headline, shown"], runs, wanted
    )
