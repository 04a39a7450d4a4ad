import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.present.conformal import guidance, interval_words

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
    assert interval_words.headline(PAIN, "Ann", row(*ends)) == expected


@pytest.mark.parametrize(
    ("better", "below", "above"),
    [("lower", "benefit", "harm"), ("higher", "harm", "benefit"), (None, "lower", "higher")],
)
def test_the_sides_follow_the_better_direction(better, below, above):
    terms = replace(PAIN, better=better)
    assert f"on the {below} side" in interval_words.reading(terms, row(-3, -1))
    assert f"on the {above} side" in interval_words.reading(terms, row(1, 3))
    words = {"benefit": "better", "harm": "worse"}
    labels = [label.lower().split()[0] for label in interval_words.direction_labels(terms)]
    assert labels == [words.get(each, each) for each in (below, above)]


def known(arm, outcome, low, high):
    """A row with the outcome under the other arm between `low` and `high`."""
    (c_low, c_high), (t_low, t_high) = [(outcome, outcome), (low, high)][:: -1 if arm else 1]
    ends = {"control_lower": c_low, "control_upper": c_high, "treated_lower": t_low, "treated_upper": t_high}
    return row(t_low - c_high, t_high - c_low, arm=arm, outcome=outcome, **ends)


def test_a_patients_sentences_give_the_other_arm_and_then_the_effect():
    result = known(1, 4.0, 2.76, 7.14)
    assert interval_words.headline(PAIN, "Ann", result) == (
        "For Ann, the result for pain was 4.0 points with Therapy. "
        "With Usual care it could be 2.7 to 7.2 points."
    )
    assert "could be anywhere from 3.2 points lower to 1.3 points higher" in interval_words.reading(
        PAIN, result
    )
    assert (
        "from 0.5 points lower to 3.2 points lower with Therapy: the whole interval lies on the benefit side"
        in interval_words.reading(PAIN, known(1, 4.0, 4.56, 7.14))
    )


def test_neither_misreading_is_left_open():
    assert "cannot say which way it would go" in interval_words.reading(PAIN, row(-3, 3))
    assert "not proof: if the treatment did nothing, up to 20 in 100" in interval_words.reading(
        PAIN, row(-3, -1, 0.8)
    )


@pytest.mark.parametrize(("floor", "count"), [(0.9, 90), (0.875, 87), (1 - 0.07 * 2, 86), (0.57, 57)])
def test_the_guarantee_is_a_count_that_never_rounds_up(floor, count):
    sentence = interval_words.guarantee(PAIN, row(-1, 1, floor), "Older")
    assert f"at least {count} times in 100, for a typical patient of a typical cluster" in sentence
    assert "within the subgroup Older" in sentence
    assert "not a promise for any one patient" in sentence


def test_an_empty_or_approximate_guarantee_says_so():
    assert "nothing is guaranteed" in interval_words.guarantee(PAIN, row(-1, 1, 0), None)
    estimated = interval_words.guarantee(
        replace(PAIN, observational=True), row(-1, 1, approximate=True), None
    )
    assert "about 90 times in 100" in estimated and "at least" not in estimated


@pytest.mark.parametrize("ends", [(-np.inf, np.inf), (-4, 6), (0, 1)])
def test_an_unbounded_result_gives_no_numbers(ends):
    terms, result = replace(PAIN, important=1), row(*ends, unbounded=True)
    text = (
        interval_words.headline(terms, "Ann", result)
        + interval_words.reading(terms, result)
        + interval_words.importance(terms, result)
    )
    assert "unbounded" in text and not re.search(r"\d|inf", text)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (
            known(0, 1, 0, 1),
            "who had Usual care, the answer for cured was yes. With Therapy it could be either",
        ),
        (
            known(0, 0, 1, 1),
            "who had Usual care, the answer for cured was no. With Therapy it is predicted to be yes",
        ),
        (
            known(1, 1, 0, 0),
            "who had Therapy, the answer for cured was yes. With Usual care it is predicted to be no",
        ),
        (row(-1, 1), "cured could stay the same, or change from yes to no, or change from no to yes"),
    ],
)
def test_a_yes_no_result_is_a_set_in_words(result, words):
    assert interval_words.headline(CURED, "Ann", result).endswith(f"{words}.")


def test_a_yes_no_result_names_no_side():
    assert "cannot say whether Therapy would make the difference" in interval_words.reading(
        CURED, known(0, 1, 0, 1)
    )
    assert "does not show what Therapy does, or did" in interval_words.reading(CURED, known(1, 0, 1, 1))


def test_a_clusters_yes_no_result_is_a_risk_difference():
    terms = replace(CURED, level="cluster", factor=100, unit="percentage points")
    sentence = interval_words.headline(terms, "Bern", row(0.064, 0.361))
    assert "the outcome “cured” could be anywhere from 6 to 37 percentage points higher" in sentence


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
    assert words in interval_words.importance(replace(PAIN, better=better, important=1), row(*ends))


def test_a_count_of_intervals_that_exclude_zero_comes_with_the_limit_by_chance():
    table = pd.DataFrame([row(-3, -1, 0.8)] * 3 + [row(1, 2, 0.8)] + [row(-1, 0, 0.8)] * 46)
    counts = "intervals, 46 include zero, 3 are on the benefit side and 1 is on the harm side."
    clusters = interval_words.tally(replace(PAIN, level="cluster"), table.assign(cluster=range(50)))
    assert clusters.startswith(f"Of 50 cluster {counts} Up to about 10 of the 50 may miss")
    # Four in ten of one cluster, and none of the other: 20 in 100, though 8 in 100 of the patients.
    patients = interval_words.tally(PAIN, table.assign(cluster=[1] * 10 + [2] * 40))
    assert patients.startswith(
        f"Of 50 patient {counts} In a typical cluster, 20 in 100 exclude zero; up to 20"
    )


@given(st.floats(-1e4, 1e4).map(lambda end: round(end, 7)), st.integers(0, 3))
def test_rounding_never_narrows_an_interval_or_moves_it_across_zero(end, digits):
    terms = replace(PAIN, digits=digits)
    assert terms.down(end) <= end + 1e-9 and terms.up(end) >= end - 1e-9
    assert (terms.down(end) > 0) == (end > 0) and (terms.up(end) < 0) == (end < 0)


@pytest.mark.parametrize(("floor", "warns"), [(0.52, False), (0.5, True), (0, True)])
def test_a_floor_of_a_half_or_less_is_warned_of(floor, warns):
    assert bool(guidance.low_floor(floor)) == warns
