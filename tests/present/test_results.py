"""What Results says, against figures worked out here."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crt_conformal import Trial
from crt_conformal.analysis.analysis import Question
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.settings import Display, Further, OutcomeSettings
from crt_conformal.analysis.vocabulary import MINUS, Terms, shown_factor
from crt_conformal.present.charts import forest_table
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.verdict import average_words, averages, outcomes
from tests.trials import analysis_of, small_trial

PAIN = Terms("cluster", "pain", ("usual care", "therapy"), "lower", "points")


def numbers(text):
    return [
        float(each)
        for each in re.findall(r"-?\d+\.?\d*(?:e-\d+)?", text.replace(MINUS, "-").replace("95%", ""))
    ]


@pytest.mark.parametrize(
    ("per", "total", "most", "unit", "factor", "shown"),
    [
        ("follyr", 20.5, 1, "", 1000, "per 1,000 person-years"),
        ("child_years", 3.5, 1, "", 100, "per 100 child-years"),
        ("follyr", 20.5, 1, "child-years", 1000, "per 1,000 child-years"),
        ("follyr", 20.5, 1, "deaths per child-year", 1000, "deaths per 1,000 child-years"),
        ("follyr", 20.5, 1, "deaths/100 child-years", 1000, "deaths per 1,000 child-years"),
        ("follyr", 0.5, 4, "falls", 1, "falls per person-year"),
        ("days", 1000, 4, "", 10_000, "per 10,000 person-days"),
        ("t", 20, 1, "", 1000, "per 1,000 units of t"),
        ("teeth", 20, 4, "", 100, "percentage points"),
    ],
)
def test_a_rate_gets_a_round_unit_that_matches_its_factor(per, total, most, unit, factor, shown):
    frame = small_trial().assign(events=lambda rows: rows.index % 5 % (most + 1), **{per: total})
    trial = Trial.from_frame(frame, "clinic", "arm", "events", per=per)
    terms = Terms.of(trial, Display(unit=unit), "cluster")
    assert (terms.factor, terms.unit, terms.is_percent) == (factor, shown, per == "teeth")
    assert shown_factor(trial) == factor


def test_a_rates_verdict_is_the_difference_between_the_arms_totals():
    frame = small_trial(size=40)
    frame["years"] = 0.5 + frame["age"] / 10
    frame["pain"] = (frame.index % np.where(frame["arm"] == "Therapy", 17, 7) == 0).astype(int)
    analysis = analysis_of(frame, per="years")
    analysis.remap(covariates=())
    totals = frame.groupby("arm")[["pain", "years"]].sum()
    treated, control = 1000 * totals["pain"] / totals["years"]
    assert f"lower by {control - treated:.2f} per 1,000 person-years" in averages.headline(analysis)
    stated = average_words.in_each_arm(averages.mean_terms(analysis), effects.average(analysis))
    assert f"{treated:.2f} per 1,000 person-years with Therapy, against {control:.2f}" in stated


@given(st.floats(-5, 5), st.floats(0.001, 5))
@settings(derandomize=True, max_examples=100, deadline=None)
def test_a_sentence_and_a_cell_round_one_interval_alike_and_outwards(estimate, margin):
    effect = Average(estimate, estimate - margin, estimate + margin)
    middle, low, high = numbers(average_words.cell(PAIN, effect))
    assert low - 1e-8 <= effect.lower and effect.upper <= high + 1e-8 and low <= middle <= high
    assert (low > 0 or high < 0) == effect.is_shown
    assert sorted(numbers(average_words.sentence(PAIN, effect))[-2:]) == sorted([abs(low), abs(high)])


@pytest.mark.parametrize(
    ("ends", "verdict", "more"),
    [
        (
            (-0.5, -0.8, -0.2),
            "helps on average, but by less than the smallest difference that matters (1 point)",
            "",
        ),
        ((0.5, 0.2, 0.8), "does harm on average, but by less than", ""),
        ((-0.1, -0.5, 0.3), "rules out an average as large as", ""),
        ((-0.5, -1.2, 0.3), "nor does it rule that out", ""),
        ((-0.8, -1.2, -0.4), "helps on average.", "The trial leaves open"),
        ((-1.5, -2.0, -1.0), "helps on average.", "The whole interval reaches"),
    ],
)
def test_the_verdict_says_whether_the_effect_is_enough_to_matter(ends, verdict, more):
    terms, effect = replace(PAIN, important=1), Average(*ends)
    assert verdict in average_words.verdict(terms, effect)
    said = average_words.enough_to_matter(terms, effect)
    assert said.startswith(more) and bool(said) == bool(more)


def test_a_small_average_stands_beside_the_gain_in_good_results():
    frame = small_trial()
    analysis = analysis_of(frame)
    analysis.remap(covariates=())
    analysis.change("display", important=3, good="<= 5")
    treated, control = 100 * (frame["pain"] <= 5).groupby(frame["arm"]).mean()
    verdict, more = averages.opening(analysis)
    assert "by less than" in verdict and f"about {treated - control:.0f} more patients in 100" in more


def test_one_line_says_when_the_two_averages_disagree():
    frame = small_trial(40, 40)
    clinic = frame.index // 40
    frame.loc[(clinic < 4) & (frame["arm"] == "Therapy"), "pain"] += 3
    analysis = analysis_of(frame[(clinic < 4) | (frame.index % 40 < 4)])
    verdict, more = averages.opening(analysis)
    assert "does not show" in verdict and "(mixed model) would show a benefit" in more
    assert "because large and small clusters fared differently" in more
    analysis.change("display", average="clusters")
    verdict, more = averages.opening(analysis)
    assert "shows that Therapy helps" in verdict and "would show no clear difference" in more
    first = averages.forest(analysis).table.iloc[0]
    assert abs(numbers(first[averages.EFFECT])[0]) == numbers(verdict)[0]


def test_a_test_that_could_not_be_run_has_no_p_value():
    analysis = analysis_of(small_trial())
    assert len(re.findall("p [=<]", averages.forest(analysis).paragraphs[0])) == 2
    analysis.remap(covariates=())
    assert len(re.findall("p [=<]", averages.forest(analysis).paragraphs[0])) == 1
    assert "p " not in averages.variation_sentence(analysis)


@pytest.fixture
def many():
    """Beside a clear benefit: a clear harm, one 2.4 standard errors from zero, and four of nothing."""
    frame = small_trial()
    clinic = frame.index // 4
    noise = np.where(clinic // 2 % 2, 1.0, -1.0)  # the same in both arms; the standard error is 0.43 or so
    shifts = {"<b>harm</b>": 4, "lucky": 1.05} | {f"idle {each}": 0 for each in "abcd"}
    analysis = analysis_of(
        frame.assign(**{name: noise + size * (clinic % 2) for name, size in shifts.items()})
    )
    analysis.remap(covariates=())
    further = Further(tuple(OutcomeSettings(name, "lower") for name in shifts))
    analysis.settings = replace(analysis.settings, further=further)
    return analysis


def test_a_further_comparison_is_shown_only_if_it_stands_among_so_many(many):
    part = outcomes.overview(many)
    readings = ["Benefit", "Harm", "Possible harm, not shown", *["No clear difference"] * 4]
    assert part.table["Reading"].tolist() == readings and "7 comparisons" in part.paragraphs[0]
    assert part.table.iloc[1, 1:3].tolist() == ["0.00", "4.00"]
    assert numbers(part.table[averages.EFFECT][2])[1] > 0
    many.change("display", comparison=2)
    assert "could be chance" in outcomes.headline(many) and "shows" not in outcomes.headline(many)
    html = forest_table.forest_table(outcomes.by_outcome(many))
    assert "&lt;b&gt;harm" in html and "<b>" not in html
    assert outcomes.overview(analysis_of(small_trial())) is None


def test_visits_run_in_order_of_time_whichever_is_primary():
    first = small_trial()
    visits = [first.assign(month=month, pain=first["pain"] + month) for month in (12, 0, 3, 6)]
    analysis = analysis_of(pd.concat(visits), time="month", baseline="0", follow_up="6")
    analysis.settings = replace(analysis.settings, further=Further(visits=("12", "3")))
    (course,) = outcomes.forests(analysis)
    assert course.chart.labels == ["3 months", "6 months", "12 months"]
    control = outcomes.overview(analysis).table["Usual care"].astype(float)
    assert control.diff()[1:].tolist() == pytest.approx([3, 6])


def test_one_outcomes_rates_share_a_unit():
    frame = small_trial(36, 10).assign(years=2.5)
    frame["arm"] = np.array(["Usual care", "Therapy", "Other"])[frame.index // 10 % 3]
    frame["pain"] = (frame.index % np.where(frame["arm"] == "Other", 2, 7) == 0).astype(int)
    analysis = analysis_of(frame, per="years", treated="Therapy", control="Usual care")
    analysis.remap(covariates=())
    analysis.settings = replace(analysis.settings, further=Further(arms=("Other",)))
    ((title, table, _),) = outcomes.by_outcome(analysis)
    assert title.endswith("(per 1,000 person-years)") and float(table["Treatment"][1]) == 1000 * 0.5 / 2.5


def test_new_patients_without_an_id_are_counted_from_one():
    new = small_trial()[40:42][["age", "sex"]]
    found = Intervals.of_new(analysis_of(small_trial()), new, "individual", Question("direct"))
    assert found.labels == ["Patient no. 1", "Patient no. 2"]
