"""One reading of a status column: the event, competing events and the censored, however they are coded."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import mannwhitneyu

from crt_conformal import ConformalEffects, InputError, Trial
from crt_conformal.data.follow_up import later_share
from crt_conformal.data.guess.censoring import FollowUpTimes, censoring_notes
from crt_conformal.data.guess.profile import Column, profiles
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.status import means_any_death


def followed(seed=0, size=300, heavy_censoring=False):
    """`cause` is 0 for the censored, 1 for the event and 2 for death."""
    random, clinic = np.random.default_rng(seed), np.arange(size) % 20
    end = random.exponential(300, size) if heavy_censoring else random.uniform(200, 365, size)
    times = np.array([end, random.exponential(np.where(clinic % 2, 400, 220)), random.exponential(900, size)])
    frame = pd.DataFrame({"clinic": clinic, "arm": clinic % 2, "days": np.ceil(times.min(axis=0))})
    return frame, times.argmin(axis=0)


FRAME, CAUSE = followed()


def trial_of(column, codes, frame=FRAME, cause=CAUSE, **roles):
    table = frame.assign(**{column: np.array(codes, dtype=object)[cause]})
    return Trial.from_frame(table, "clinic", "arm", column, per="days", look_for_threats=False, **roles)


def events(trial):
    sample = trial.sample
    return (sample.outcome * sample.exposure)[np.argsort(sample.row)].round(9)


def kinds(trial, least=Severity.WARNING):
    return [note.kind for note in at_least(least, trial.notes)]


@pytest.mark.parametrize(
    ("column", "codes", "roles"),
    [
        ("fell", (0, 1, 0), {}),
        ("fell", (False, True, False), {}),
        ("fell", ("No", "Yes", "No"), {}),
        ("CNSR", (1, 0, 1), {}),
        ("CNSR", (1, 0, 2), {}),
        ("is_censored", ("yes", "no", "yes"), {}),
        ("cens", (0, 1, 0), {}),
        ("cens", (1, 0, 1), {"event": 0}),
        ("status", ("Alive", "Dead", "Alive"), {}),
        ("status", ("Censored", "Relapse", "Lost to follow-up"), {}),
        ("status", ("Censored", "Not censored", "Censored"), {}),
        ("status", (1, 2, 1), {"event": 2}),
        ("status", (2, 1, 2), {"event": "1"}),
        ("status", (0, 1, 2), {"competing": [2]}),
        ("status", ("Censored", "Readmitted", "Died"), {"event": "readmitted", "competing": "Died"}),
    ],
)
def test_every_coding_gives_the_same_events(column, codes, roles):
    trial = trial_of(column, codes, **roles)
    assert (events(trial) == (CAUSE == 1)).all() and trial.is_censored
    assert not kinds(trial, Severity.THREAT)
    if "competing" in roles:
        assert (trial.competing == (CAUSE == 2)).all()


def test_labels_are_read_before_codes():
    frame = FRAME.assign(state=1 * (CAUSE != 1))
    frame.attrs["value_labels"] = {"state": {0: "Dead", 1: "Alive"}}
    trial = Trial.from_frame(frame, "clinic", "arm", "state", per="days")
    assert (events(trial) == (CAUSE == 1)).all() and trial.event_name == "Dead"


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        ("status", (1, 2, 1)),
        ("y", (1, 2, 1)),
        ("y", (-1, 1, -1)),
        ("status", (0, 1, 2)),
        ("y", (0, 1, 2)),
        ("y", ("Censored", "Readmitted", "Died")),
        ("y", ("Retained", "Lost", "Retained")),
        ("cens", (1, 0, 1)),
        ("censored", (0, 1, 0)),
    ],
)
def test_what_is_not_evident_is_asked_with_the_counts(column, codes):
    with pytest.raises(InputError, match="not evident which value") as refusal:
        trial_of(column, codes)
    assert f"“{codes[1]}” ({(CAUSE == 1).sum()} rows)" in str(refusal.value)


@pytest.mark.parametrize("seed", range(5))
def test_codes_are_not_added_up_in_silence_even_under_heavy_censoring(seed):
    frame, cause = followed(seed, heavy_censoring=True)
    with pytest.raises(InputError, match="not evident"):
        trial_of("y", (0, 1, 2), frame, cause)


@pytest.mark.parametrize("column", ["y", "falls"])
def test_counts_that_grow_with_the_time_are_still_added_up(column):
    counts = np.random.default_rng(1).poisson(FRAME["days"] / 400).clip(max=3)
    trial = trial_of(column, range(4), cause=counts)
    assert (events(trial) == counts).all() and not kinds(trial)


def test_small_numbers_that_could_be_either_get_a_warning_until_declared():
    frame = FRAME.assign(days=360 + np.arange(300) % 7)
    assert kinds(trial_of("y", (0, 1, 2), frame)) == ["status"]
    declared = trial_of("y", (0, 1, 2), frame, outcome_type="count")
    assert (events(declared) == CAUSE).all() and not kinds(declared)


@pytest.mark.parametrize(
    ("column", "codes", "roles"),
    [("y", (1, 0, 1), {}), ("CNSR", (1, 0, 1), {"event": 1}), ("status", (1, 2, 1), {"event": 1})],
)
def test_events_that_pile_up_at_the_end_are_a_threat(column, codes, roles):
    (note,) = at_least(Severity.THREAT, trial_of(column, codes, **roles).notes)
    assert "pile up at the end" in note


def test_a_direction_that_could_reverse_a_censoring_flag_is_refused():
    with pytest.raises(InputError, match="more events are better"):
        trial_of("CNSR", (1, 0, 1), better="higher")
    assert trial_of("CNSR", (1, 0, 1), better="higher", event=0).event_name == "events"


@pytest.mark.parametrize(
    ("roles", "words"),
    [
        ({"event": 3}, "no value “3”"),
        ({"event": 1, "competing": [5]}, "no value “5”"),
        ({"event": 1, "competing": [1]}, "both the event and a competing"),
        ({"competing": [2], "outcome_type": "count"}, "adds up"),
    ],
)
def test_slips_are_refused(roles, words):
    with pytest.raises(InputError, match=words):
        trial_of("status", (0, 1, 2), **roles)


def test_the_event_is_named_by_its_value_where_the_column_does_not_name_it():
    assert trial_of("fell", (0, 1, 0)).event_name is None
    assert trial_of("status", (0, 1, 2), competing=[2]).event_name == "status 1"
    assert trial_of("status", ("Censored", "Fell", "Died"), competing=["Died"]).event_name == "Fell"


def test_a_competing_event_needs_a_time():
    with pytest.raises(InputError, match="needs each patient's follow-up time"):
        Trial.from_frame(FRAME.assign(y=CAUSE), "clinic", "arm", "y", competing=[2])


def test_what_is_assumed_without_a_competing_event_is_said_once():
    def assumptions(*coding, **roles):
        return kinds(trial_of(*coding, **roles), Severity.REMARK).count("no competing event")

    assert assumptions("fell", (0, 1, 0)) == assumptions("cancer_death", (0, 1, 0)) == 1
    assert assumptions("died", (0, 1, 0)) == assumptions("status", (0, 1, 2), competing=[2]) == 0
    assert kinds(trial_of("status", (0, 1, 2), event=1)) == ["status"]
    undeclared = trial_of("status", ("Censored", "Fell", "Died"), event="Fell")
    assert "overstates" in at_least(Severity.THREAT, undeclared.notes)[0]
    assert means_any_death("All-cause mortality") and not means_any_death("cv_death")


def test_events_on_day_zero_are_kept_in_the_trial_and_in_new_data():
    first_of_each = [np.flatnonzero(cause == CAUSE)[0] for cause in range(3)]
    frame = FRAME.assign(days=FRAME["days"].mask(FRAME.index.isin(first_of_each), 0))
    trial = trial_of("status", (0, 1, 2), frame, competing=[2])
    assert list(trial.lost.index) == first_of_each[:1]  # censored at once, and so never followed
    assert events(trial).sum() == (CAUSE == 1).sum() and trial.competing.sum() == (CAUSE == 2).sum()
    assert trial.sample.exposure.sum() == frame["days"].sum() + 2 * 0.5
    new = pd.DataFrame({"clinic": "new", "arm": 1, "days": [0, 100, 99.5], "status": [1, 2, 0]})
    table = ConformalEffects(learner="linear").fit(trial, lazy=True).predict_interval(new, 0.2, "cluster")
    assert table["outcome"].item() == pytest.approx(1 / 200)


def test_a_positive_among_nobody_tested_is_no_event_on_day_zero():
    frame = FRAME.assign(positive=1 * (CAUSE == 1), tested=np.arange(300) % 4)
    assert Trial.from_frame(frame, "clinic", "arm", "positive", per="tested").n_patients == 225


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=4, max_size=40))
def test_the_share_of_later_times_is_mann_whitneys(rows):
    times, group = map(np.array, zip(*rows, (7, True), (0, False), strict=True))
    test = mannwhitneyu(times[group], times[~group], method="asymptotic", use_continuity=False)
    share, z = later_share(times, group)
    assert share * group.sum() * (~group).sum() == pytest.approx(test.statistic)
    assert test.pvalue == pytest.approx(math.erfc(abs(z) / 2**0.5))


@pytest.mark.parametrize("codes", [(0, 1, 1), (1, 0, 0), (1, 2, 2), ("Censored", "Fell", "Died")])
@pytest.mark.parametrize("unit", [1, 90])
def test_a_follow_up_time_is_found_whatever_the_names(codes, unit):
    frame = pd.DataFrame({"qq": np.ceil(FRAME["days"] / unit), "zz": np.array(codes)[CAUSE]})
    columns = profiles(frame)
    for outcome in columns:
        (note,) = censoring_notes(frame, columns, outcome)
        assert note.columns == (outcome.name, "zz", "qq")


@pytest.mark.parametrize("seed", range(5))
def test_a_measurement_that_predicts_the_event_is_no_follow_up_time(seed):
    random = np.random.default_rng(seed)
    health = random.normal(size=600)
    pain = (5 + 2 * health).clip(0, 10).round(1)
    frame = pd.DataFrame({"weight": 70 + 9 * health, "marker": np.exp(health), "pain": pain})
    frame["died"] = 1 * (health + random.normal(size=600) < -0.5)
    frame["responded"] = 1 * (pain <= 4)
    pairs = FollowUpTimes(frame, profiles(frame))
    assert [pairs.time_of(Column.of(frame, name)) for name in ("died", "responded")] == [None, None]
