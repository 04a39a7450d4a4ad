"""A stepped wedge's order of periods, its transition and its baseline."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crt_conformal import InputError
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.diagnostics import periods
from crt_conformal.analysis.diagnostics.obstacles import obstacles, treated_arms
from crt_conformal.analysis.diagnostics.remedies import applied, remedies
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import first_guess
from crt_conformal.data.notes import Severity, as_note
from crt_conformal.data.prepare.period_order import MOST_PERIODS
from crt_conformal.data.prepare.rollout import Rollout


def wedge(labels=range(6)):
    """Twelve clinics, which switch in the periods 2 to 5. `since` counts the periods from then."""
    clinic, period, _ = np.indices((12, 6, 3)).reshape(3, -1)
    since = period - (2 + clinic % 4)
    score = np.random.default_rng(0).normal(size=len(clinic)).round(2) + 2 * (since >= 0)
    labelled = np.array(list(labels), dtype=object)[period]
    columns = {"clinic": clinic, "period": labelled, "arm": (since >= 0) * 1, "score": score, "since": since}
    return pd.DataFrame(columns).sample(frac=1, random_state=0)


def guessed(frame):
    content = frame.drop(columns="since", errors="ignore").to_csv(index=False).encode()
    analysis = Analysis(Source("trial.csv", content), Settings())
    first_guess.guess(analysis)
    return analysis


def note_of(analysis, kind):
    (note,) = (each for each in map(as_note, analysis.notes) if each.kind == kind)
    return note


@pytest.mark.parametrize(
    "labels",
    [
        "Oct-15 Nov-15 Dec-15 Jan-16 Feb-16 Mar-16",
        "15-Oct 15-Nov 15-Dec 16-Jan 16-Feb 16-Mar",
        "Oct Nov Dec Jan Feb Mar",
        "octubre noviembre diciembre enero febrero marzo",
        "Sep_1 Sep_15 Sep_29 Oct_13 Oct_27 Nov_10",
        "10 11 12 1 2 3",
        "2015-10-01 2015-11-01 2015-12-01 2016-01-01 2016-02-01 2016-03-01",
        "Q3-15 Q4-15 Q1-16 Q2-16 Q3-16 Q4-16",
        "Y1T2 Y1T3 Y2T1 Y2T2 Y2T3 Y3T1",
        "V VI VII VIII IX X",
        "baseline one two three four five",
        "amber blue red green pink brown",
    ],
)
def test_a_wedge_is_in_order_whatever_its_labels_and_the_order_of_its_rows(labels):
    labels = labels.split()
    analysis = guessed(wedge(labels))
    rollout = analysis.rollout
    assert (rollout.name, list(rollout.arms.columns)) == ("stepped wedge", labels)
    assert analysis.settings.mapping.baseline == labels[1] and not analysis.warnings
    assert ", ".join(f"“{each}”" for each in labels) in note_of(analysis, periods.PERIOD_ORDER)


def test_an_order_that_overrules_the_labels_is_a_warning():
    analysis = guessed(wedge([1, 2, 5, 3, 6, 4]))
    assert list(analysis.rollout.arms.columns) == list("125364")
    assert note_of(analysis, periods.PERIOD_ORDER).severity == Severity.WARNING


def rollout_of(arms, labels):
    clusters, places = np.nonzero(~np.isnan(arms))
    frame = pd.DataFrame({"period": np.array(labels)[places]})
    return Rollout.find(frame, "period", clusters, arms[clusters, places].astype(int))


@settings(max_examples=25)
@given(st.permutations("abcdefg"), st.lists(st.integers(1, 6), max_size=6))
def test_any_order_in_which_each_cluster_switches_once_is_found(labels, further_starts):
    arms = (np.arange(7) >= np.array([*range(1, 7), *further_starts])[:, None]).astype(float)
    assert list(rollout_of(arms, labels).arms.columns) == labels


@pytest.mark.parametrize(
    ("courses", "name", "before"),
    [
        (["0101", "1010"], "crossover", ()),
        (["010", "000"], "crossover", ("0",)),  # the treatment was given for a while, and then ended
        (["1000", "1100", "1110"], "stepped wedge", ()),  # a treatment is withdrawn step by step
    ],
)
def test_time_is_not_bent_to_make_a_wedge(courses, name, before):
    arms = np.array([list(map(float, each)) for each in courses * 3])
    rollout = rollout_of(arms, range(arms.shape[1]))
    assert list(rollout.arms.columns) == sorted(rollout.arms.columns)
    assert rollout.before == before and rollout.is_crossover
    assert rollout.name == name


def staged(names):
    frame = wedge()
    return frame.assign(arm=np.array(names, dtype=object)[np.sign(frame["since"] + 1) + 1])


@pytest.mark.parametrize(
    "names", [("Control", "Transition", "Intervention"), ("avant", "formation", "après"), (0, None, 1)]
)
def test_rows_in_transition_are_in_neither_arm_and_no_baseline(names):
    analysis = guessed(staged(names))
    rollout = analysis.rollout
    assert analysis.settings.mapping.baseline == "0" and rollout.before == ("0",)
    assert rollout.transition.sum().sum() == rollout.arms.isna().sum().sum() == 12
    assert "12 cluster-periods" in note_of(analysis, periods.IN_TRANSITION)
    assert treated_arms(analysis) == [str(names[2])]
    analysis.remap(baseline="1")
    assert "the transition to treatment had begun" in analysis.problem


@pytest.mark.parametrize("names", [(0, 1, 2), (1, 2, 3), ("Control", "Intervention", "Sustainment")])
def test_a_middle_stage_that_may_be_treatment_is_asked_about(names):
    analysis = guessed(staged(names))
    (question,) = obstacles(analysis)
    as_treated, as_transition = (applied(analysis, each, {}).rollout for each in remedies(analysis, question))
    assert as_treated.arms.sum().sum() == as_transition.arms.sum().sum() + 12
    assert as_treated.before == as_transition.before == ("0",)


def test_a_transition_in_another_column_is_pointed_out():
    frame = wedge()
    analysis = guessed(frame.assign(transition=(frame["since"] == -1) * 1))
    (note,) = analysis.warnings
    assert "36 rows" in note
    mended = applied(analysis, remedies(analysis, note)[0], {})
    assert mended.rollout.arms.isna().sum().sum() == 12 and mended.problem is None
    assert mended.settings.mapping.baseline == "0"


def test_a_staircase_gets_no_baseline_and_a_chosen_one_counts_its_loss_truly():
    analysis = guessed(wedge().query("-2 <= since <= 1"))
    assert analysis.settings.mapping.baseline is None and not analysis.warnings
    assert len(analysis.rollout.arms) == 12
    first_guess.change_roles(analysis, True, baseline="1")
    note = note_of(analysis, periods.LACKING_BASELINE)
    assert "6 of the 12 clusters" in note and "only of the single period's intervals" in note
    assert analysis.problem is None


def test_steps_that_differed_from_the_start_are_a_threat_without_a_baseline_too():
    clinic, period = np.indices((40, 5)).reshape(2, -1)
    noise = np.random.default_rng(0).normal(size=len(clinic))
    frame = pd.DataFrame({"clinic": clinic, "period": period, "arm": (period > clinic % 4) * 1})
    for gap, threats in ((0, 0), (3, 1)):
        analysis = guessed(frame.assign(score=noise + gap * (clinic % 4 == 1)))
        first_guess.change_roles(analysis, True, baseline=None)
        assert len(analysis.threats) == threats


def test_too_many_periods_are_refused_before_any_fit():
    def arms(count):
        return (np.arange(count) > np.arange(4)[:, None]).astype(float)

    assert rollout_of(arms(MOST_PERIODS), range(MOST_PERIODS)).arms.shape == (4, 200)
    with pytest.raises(InputError, match="201 periods, and at most 200"):
        rollout_of(arms(MOST_PERIODS + 1), range(MOST_PERIODS + 1))
