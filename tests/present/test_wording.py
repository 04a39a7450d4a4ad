import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal.analysis.terms import Terms
from crt_conformal.present.wording import guidance, results

PAIN = Terms("individual", "pain", ("Usual care", "Therapy"), "lower", "points")
CURED = Terms("individual", "cured", ("Usual care", "Therapy"), "higher", digits=0, answers=("no", "yes"))


def row(lower, upper, guarantee=0.9, **more):
    usual = {"unbounded": False, "approximate": False}
    return pd.Series({"lower": lower, "upper": upper, "guarantee": guarantee} | usual | more)


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ((-3.14, 1.21), "from 3.2 points lower to 1.3 points higher"),
        ((-3.14, -0.56), "from 0.5 to 3.2 points lower"),
        ((0.004, 2.0), "from 0.004 to 2.0 points higher"),
        ((0.0, 2.0), "from no different to 2.0 points higher"),
    ],
)
def test_the_sentence_uses_the_trials_words_and_rounds_outwards(ends, words):
    expected = f"For Ann, pain could be anywhere {words} with Therapy than with Usual care."
    assert results.headline(PAIN, "Ann", row(*ends)) == expected


@pytest.mark.parametrize(
    ("better", "below", "above"),
    [("lower", "benefit", "harm"), ("higher", "harm", "benefit"), (None, "lower", "higher")],
)
def test_the_sides_follow_the_better_direction(better, below, above):
    terms = replace(PAIN, better=better)
    assert f"on the {below} side" in results.reading(terms, row(-3, -1))
    assert f"on the {above} side" in results.reading(terms, row(1, 3))
    assert [label.lower().split()[0].strip(":") for label in results.direction_labels(terms)] == [
        below,
        above,
    ]


def test_neither_misreading_is_left_open():
    assert "does not mean that the treatment does not work" in results.reading(PAIN, row(-3, 3))
    assert "not proof: if the treatment did nothing, up to 20 in 100" in results.reading(
        PAIN, row(-3, -1, 0.8)
    )


@pytest.mark.parametrize(("floor", "count"), [(0.9, 90), (0.875, 87), (1 - 0.07 * 2, 86), (0.57, 57)])
def test_the_guarantee_is_a_count_that_never_rounds_up(floor, count):
    sentence = results.guarantee(PAIN, row(-1, 1, floor), "Older")
    assert f"at least {count} in 100 patients like those in the trial, within the subgroup Older" in sentence
    assert "not the chance for any one patient" in sentence


def test_an_empty_or_approximate_guarantee_says_so():
    assert "nothing is guaranteed" in results.guarantee(PAIN, row(-1, 1, 0), None)
    estimated = results.guarantee(replace(PAIN, observational=True), row(-1, 1, approximate=True), None)
    assert "about 90 in 100" in estimated and "at least" not in estimated


@pytest.mark.parametrize("ends", [(-np.inf, np.inf), (-4, 6), (0, 1)])
def test_an_unbounded_result_gives_no_numbers(ends):
    terms, result = replace(PAIN, important=1), row(*ends, unbounded=True)
    text = (
        results.headline(terms, "Ann", result)
        + results.reading(terms, result)
        + results.importance(terms, result)
    )
    assert "unbounded" in text and not re.search(r"\d|inf", text)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (
            row(-1, 0, arm=0, outcome=1),
            "cured was yes with Usual care. With Therapy it could be either yes or no",
        ),
        (row(1, 1, arm=0, outcome=0), "cured was no with Usual care. With Therapy it is predicted to be yes"),
        (row(1, 1, arm=1, outcome=1), "cured was yes with Therapy. With Usual care it is predicted to be no"),
        (row(0, 0, arm=1, outcome=0), "cured was no with Therapy. With Usual care it is predicted to be no"),
        (row(-1, 1), "cured could stay the same, or change from yes to no, or change from no to yes"),
    ],
)
def test_a_yes_no_result_is_a_set_in_words(result, words):
    assert results.headline(CURED, "Ann", result).endswith(f"{words}.")


def test_a_set_that_says_little_is_explained():
    assert "no sign of benefit or harm" in results.reading(CURED, row(-1, 0, arm=0, outcome=1))
    assert "rules nothing out" in results.reading(CURED, row(-1, 1))
    assert "rules nothing out" not in results.reading(CURED, row(0, 1))


def test_a_clusters_yes_no_result_is_a_risk_difference():
    terms = replace(CURED, level="cluster", factor=100, unit="percentage points")
    sentence = results.headline(terms, "Bern", row(0.064, 0.361))
    assert (
        "share of patients with cured = yes could be anywhere from 6 to 37 percentage points higher"
        in sentence
    )


@pytest.mark.parametrize(
    ("better", "ends", "words"),
    [
        ("lower", (-3, -1), "Every value in the interval is a benefit large enough to matter (1.0 points"),
        ("higher", (-3, -1), "Every value in the interval is a harm"),
        ("lower", (-3, 2), "includes both a benefit and a harm"),
        ("higher", (-0.5, 2), "includes a benefit large enough"),
        ("lower", (-0.9, 0.9), "No value in the interval"),
    ],
)
def test_the_difference_that_matters(better, ends, words):
    assert words in results.importance(replace(PAIN, better=better, important=1), row(*ends))


def test_a_count_of_intervals_that_exclude_zero_comes_with_the_count_by_chance():
    table = pd.DataFrame([row(-3, -1, 0.8)] * 3 + [row(1, 2, 0.8)] + [row(-1, 0, 0.8)] * 46)
    assert results.tally(PAIN, table) == (
        "Of 50 patient intervals, 4 exclude zero: 3 on the benefit side and 1 on the harm side. "
        "If the treatment did nothing, up to about 10 could do so on average."
    )


@given(st.floats(-1e4, 1e4).map(lambda end: round(end, 7)), st.integers(0, 3))
def test_rounding_never_narrows_an_interval_or_moves_it_across_zero(end, digits):
    terms = replace(PAIN, digits=digits)
    assert terms.down(end) <= end + 1e-9 and terms.up(end) >= end - 1e-9
    assert (terms.down(end) > 0) == (end > 0) and (terms.up(end) < 0) == (end < 0)


@pytest.mark.parametrize(
    ("clusters", "words"), [(106, "alpha 0.05"), (40, "alpha 0.1"), (20, "alpha 0.2"), (8, "no alpha")]
)
def test_the_papers_advice_on_alpha(clusters, words):
    assert words in guidance.alpha_advice(clusters)
