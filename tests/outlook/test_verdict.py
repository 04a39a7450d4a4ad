"""The one verdict, the horizon that can give it, and the sensitivity table beside it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.outlook_trials import Survival
from benchmarks.power_designs import Dropout, SteppedWedge, UnevenFollowUp
from crt_conformal import Outlook
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.settings import Further, OutcomeSettings
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.outlook.verdict import Average, Verdict
from crt_conformal.present.verdict import average_words, averages, sensitivity
from crt_conformal.present.verdict.headline import lines
from crt_conformal.present.verdict.tipping_words import tipping_sentence
from tests.outlook.designs import analysis_of, at_least, design_l, ends


def numbers_in(text):
    return [float(each.replace("−", "-")) for each in re.findall(r"[−+]?\d+\.?\d*", text)]


@pytest.mark.parametrize(
    ("better", "lower", "upper", "expected"),
    [
        ("lower", -2, -1, (True, True, False)),
        ("higher", -2, -1, (True, False, True)),
        (None, 1, 2, (True, False, False)),
        ("lower", -2, 0, (False, False, False)),
        ("lower", -np.inf, np.inf, (False, False, False)),
    ],
)
def test_what_is_shown(better, lower, upper, expected):
    found = Verdict(Average(0, lower, upper), better)
    assert (found.shown, found.is_benefit, found.is_harm) == expected


def test_a_family_can_only_take_a_finding_away():
    alone = Verdict(Average(1, 0.1, 1.9, p_value=0.03), "higher")
    among = replace(alone, family=(0.5, 0.001))
    assert (alone.shown, among.shown, among.could_be_chance, among.direction) == (True, False, True, 0)
    assert among.p_value == pytest.approx(0.06) and replace(alone, family=(0.001, 0.002)).shown


def test_the_lines_name_a_harm_that_is_shown_and_no_other():
    frame = design_l(60, 0, 0)
    frame = frame.assign(y=frame.y - frame.arm, soreness=frame.x3 + frame.arm, sleep=frame.index % 7)
    analysis = analysis_of(frame, better="lower")
    further = tuple(OutcomeSettings(name, "lower") for name in ("soreness", "sleep"))
    analysis.settings = replace(analysis.settings, further=Further(further))
    first, second = lines(analysis)
    assert first.endswith("helps on average. It also shows harm: Soreness.")
    size, _, near, far = numbers_in(second)
    assert (-size, -far, -near) == pytest.approx(ends(verdict(analysis).average), abs=0.01)


def test_the_lines_name_a_competing_event_that_has_no_direction_and_became_more_common():
    random, cluster = np.random.default_rng(0), np.repeat(np.arange(30), 40)
    arm = cluster % 2
    times = random.exponential([1 + arm, 3 - 2 * arm, np.full(len(arm), 9)])
    frame = pd.DataFrame(
        {"cluster": cluster, "arm": arm, "y": (times.argmin(0) + 1) % 3, "years": times.min(0)}
    )
    analysis = analysis_of(frame, {"horizon": 1}, per="years", event="1", competing=("2",), better="lower")
    assert re.search("helps on average. A competing event was more common", lines(analysis)[0])


@given(st.floats(-50, 50), st.floats(-3, 3), st.floats(0.05, 2))
def test_the_arms_as_printed_differ_by_the_difference_as_printed(control, effect, margin):
    found = Average(effect, effect - margin, effect + margin, control=control, treated=control + effect)
    terms = Terms("cluster", "pain", ("a", "b"))
    first, second = numbers_in(" ".join(average_words.arm_values(terms, found)))
    assert second - first == pytest.approx(numbers_in(average_words.cell(terms, found))[0], abs=1e-9)
    assert (first, second) == pytest.approx((control, control + effect), abs=0.0101)


def test_with_a_horizon_the_chance_gives_the_verdict_and_the_rate_stands_beside_it():
    frame = Survival().patients(np.random.default_rng(0)).rename(columns={"time": "years"})
    frame["years"] = np.where(frame.y == 1, frame.years, 3)  # nobody is censored before the horizon
    by_rate, by_chance = (
        analysis_of(frame, each, per="years", better="lower") for each in ({}, {"horizon": 1})
    )
    chances = ((frame.y == 1) & (frame.years <= 1)).groupby(frame.arm).mean()
    found = verdict(by_chance)
    assert (found.horizon, found.average.estimate) == pytest.approx((1, chances[1] - chances[0]))
    assert effects.average(by_chance) == verdict(by_rate).average
    assert re.search(
        r"chance of the event by 1 year was .* The rate differed by", averages.headline(by_chance)
    )
    old, new = averages.all_averages(by_rate), averages.all_averages(by_chance)
    pd.testing.assert_frame_equal(new.head(len(old)), old)
    assert new.group[len(old) :].tolist() == ["Everybody, by the horizon"] * 2
    assert averages.verdict_row(by_chance) == ("Everybody, by the horizon", "individual")
    assert "rate" in sensitivity.numbers(by_chance).analysis.tolist()
    predicted = effects.form_outlook(by_chance).predict(frame)
    assert predicted.effect.mean() == pytest.approx(found.average.estimate)


def test_a_horizon_beyond_the_follow_up_leaves_the_verdict_to_the_rate_and_says_so():
    analysis = analysis_of(Survival().patients(np.random.default_rng(0)), {"horizon": 99}, per="time")
    assert verdict(analysis).horizon is None and "beyond" in effects.plan_notes(analysis)[0]


def test_a_stepped_wedge_has_its_verdict_by_the_horizon_too():
    frame = SteppedWedge(outcome="yes/no").patients(np.random.default_rng(0))
    frame["days"] = np.where(frame.y == 1, 1 + frame.index % 29, 30)
    for display in ({}, {"within_periods": True}):
        by_horizon = analysis_of(frame, display | {"horizon": 30}, time="period", per="days")
        plain = analysis_of(frame, display, time="period")
        assert ends(verdict(by_horizon).average) == pytest.approx(ends(verdict(plain).average), abs=1e-6)


def test_uneven_follow_up_misleads_the_rate_but_not_the_chance():
    design, runs = UnevenFollowUp(40, (0.0, 0.8), 100), 40
    outlooks = [Outlook(horizon=1.0).fit(design.trial(np.random.default_rng(seed))) for seed in range(runs)]
    by_rate = [each.averages.overall.average("individual").is_shown for each in outlooks]
    by_chance = [each.forecast_averages(False).overall.average("individual").is_shown for each in outlooks]
    assert np.mean(by_rate) > 0.5 and at_least(1 - np.mean(by_chance), runs, 0.95)


def lossy(effect, display=None, clusters=100):
    frame = Dropout(clusters, (0.05, 0.35), effect).patients(np.random.default_rng(1))
    return analysis_of(frame, display, outcome="y_12m", covariates=("y_0m",), better="lower")


def test_each_row_of_the_sensitivity_table_is_the_verdict_under_that_choice():
    analysis = lossy(-0.5, clusters=24)
    table = sensitivity.numbers(analysis).set_index("analysis")
    choices = {
        "headline": {},
        "cluster average": {"average": "clusters"},
        "mixed model": {"average": "mixed"},
        "lost filled in": {"lost": "fill"},
    }
    assert set(table.index) == {*choices, "unadjusted", "tipping point"}
    for name, display in choices.items():
        chosen = verdict(lossy(-0.5, display, 24))
        assert tuple(table.loc[name, "estimate":"shown"]) == (*ends(chosen.average), chosen.shown)
    assert table.estimate["tipping point"] == effects.tipping(analysis).point
    worded = sensitivity.table(analysis)
    for cell, row in zip(worded.iloc[:-1, 1], table.itertuples(), strict=False):
        assert numbers_in(cell) == pytest.approx([row.estimate, row.lower, row.upper], abs=0.01)
    assert sensitivity.caveat(analysis) is None


def test_one_sentence_names_the_analysis_that_would_change_the_verdict_and_why():
    analysis = lossy(0)
    caveat, filled = sensitivity.caveat(analysis), verdict(lossy(0, {"lost": "fill"}))
    assert verdict(analysis).is_benefit and not filled.shown
    assert "(the lost filled in) would show no clear difference" in caveat
    assert caveat.endswith("those who were lost differed from those who stayed.")
    assert numbers_in(caveat) == pytest.approx(ends(filled.average), abs=0.01)
    assert "(the lost left out) would show a benefit" in sensitivity.caveat(lossy(0, {"lost": "fill"}))


def test_a_tipping_point_far_beyond_the_outcomes_spread_is_not_worded_as_a_fragile_one():
    frame = design_l(60, 0, 0).assign(y=lambda rows: rows.y - rows.arm)
    few, many = (analysis_of(frame.assign(y=frame.y.mask(frame.index % each == 0))) for each in (50, 2))
    assert tipping_sentence(few).startswith("Dropout could hardly explain the difference")
    assert numbers_in(tipping_sentence(few))[-1] == int(
        effects.tipping(few).point / few.trial.sample.outcome.std()
    )
    assert "would no longer be shown if" in tipping_sentence(many)
