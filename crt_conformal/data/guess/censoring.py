"""Recognising an event with its follow-up time, whichever of the two was chosen as the outcome.

The values come first: a follow-up time is a positive column that ends early for those with the event. Names
break ties, and decide alone where censoring is so heavy that the values show nothing.
"""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values
from crt_conformal.data.cells import to_numbers
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.follow_up import later_share
from crt_conformal.data.guess.profile import Column, profiles
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.role_names import FOLLOW_UP_TIME
from crt_conformal.data.status import (
    CENSORING_FLAG,
    COUNT_NAME,
    MOST_VALUES,
    STATUS_NAME,
    Status,
    means_no_event,
)

CENSORING = "censoring"  # such a note's columns are the outcome, and then any event and its time
CENSORED = re.compile(r"\b(cens|censor\w*|cnsr|uncensored)\b")
_SPAN = r"(time|days?|weeks?|months?|years?|yrs|duration)"
_OCCASION = rf"({_SPAN}|wave|visit|round)"
_TIME_TO_EVENT = re.compile(
    rf"\b(surv|survival|survtime|stime|futime|tte|os|pfs|dfs|efs|rfs|timeto\w*|{_SPAN} ?(to|until|till|2)"
    rf"|(event|death|failure|relapse|recurrence|progression|onset) ?{_OCCASION}$"
    rf"|{_OCCASION} of (event|death|failure|relapse)"
    rf"|(fu|follow ?up) {_SPAN}$|{_SPAN} (alive|survived|at risk))\b"
)
_BARE_TIME = re.compile(rf"(t|aval|{_SPAN}( (in )?{_SPAN})?)")
_ENDS_IN_TIME = re.compile(rf"\D*{_OCCASION}")
_EVENT = re.compile(
    r"\b(event(?! name)|died|dead|death|fail(ed|ure)?|relapsed?|progress(ed|ion))\b"
    r"|^(status|d|delta)$|\b(fu|vital|os|pfs|surv\w*) ?stat(us)?\b"
)
_MEASURED = re.compile(r"\b(score|scale|index|base(line)?|bl|pre)\b")
_CUT_SHORT = "Analysed as a plain number, a time that was cut short counts as if the event had happened then."

_MOST_CODES, _FEWEST_IN_GROUP = 4, 5
_LAST_TENTH, _REACH_THE_END, _TIMES_AS_MANY = 0.9, 0.12, 3.0
_END, _LATEST = 0.98, 1.5  # the quantile at which follow-up ends, and how late a few may still be seen
_EARLY = 0.2  # of the whole follow-up
_EARLIER, _EARLIER_IF_NAMED, _BEYOND_CHANCE = 0.8, 0.65, 4.0


class FollowUpTimes:
    """Pairs a table's status columns with their follow-up times. Each column is looked at once."""

    def __init__(self, frame: pd.DataFrame, columns: Iterable[Column]) -> None:
        self._frame, self._columns = frame, list(columns)
        self._numbers: dict[str, np.ndarray | None] = {}

    def time_of(self, status: Column) -> Column | None:
        """The follow-up time that goes with a status column, if there is one."""
        if not self._could_be_status(status):
            return None
        named = self._named_as_follow_up if status.levels == 2 or _is_named_status(status) else []
        if _is_named_status(status):
            named = named + self._named_as_times
        found = [each for each in self._shaped_like_times if self._ends_early(each, status)]
        return _best_match(status, found, named)

    def event_of(self, time: Column) -> Column | None:
        """The status column that goes with a follow-up time, if there is one."""
        if self._times(time) is None:
            return None
        statuses = [each for each in self._columns if each.name != time.name and self._could_be_status(each)]
        found = [
            each for each in statuses if self._is_shaped_like_time(time) and self._ends_early(time, each)
        ]
        return _best_match(time, found, self._statuses_by_name(time, statuses))

    def _statuses_by_name(self, time: Column, statuses: list[Column]) -> list[Column]:
        flags = [each for each in statuses if each.says(CENSORED)]
        if time.says(_TIME_TO_EVENT) or _BARE_TIME.fullmatch(time.words) or _is_named_follow_up(time):
            return [each for each in statuses if each.says(_EVENT)] + flags
        if any(each.name != time.name for each in self._named_as_times):
            return []  # the flags belong to that other column
        if _ENDS_IN_TIME.fullmatch(time.words):
            return flags + [each for each in statuses if each.words == "event"]
        return flags

    @cached_property
    def _named_as_follow_up(self) -> list[Column]:
        return [each for each in self._columns if _is_named_follow_up(each) and self._times(each) is not None]

    @cached_property
    def _named_as_times(self) -> list[Column]:
        named = [each for each in self._columns if each.says(_TIME_TO_EVENT)]
        named += [each for each in self._columns if is_bare_time(each)]
        return [each for each in named if self._times(each) is not None]

    @cached_property
    def _shaped_like_times(self) -> list[Column]:
        return [each for each in self._columns if self._is_shaped_like_time(each)]

    def _times(self, column: Column) -> np.ndarray | None:
        """The column's numbers, if they could be lengths of time."""
        if column.name not in self._numbers:
            is_span = _is_span(self._frame, column)
            self._numbers[column.name] = to_numbers(self._frame[column.name])[0] if is_span else None
        return self._numbers[column.name]

    def _is_shaped_like_time(self, column: Column) -> bool:
        """Whether it starts near zero, as times to an event do, and is not named as something else."""
        if (times := self._times(column)) is None or column.is_named_id or column.says(_MEASURED):
            return False
        starts_early = np.nanmin(times) <= max(1, _EARLY * np.nanmax(times))
        return starts_early and not is_personal_trait(self._frame, column)

    def _could_be_status(self, column: Column) -> bool:
        if not 2 <= column.levels <= MOST_VALUES:
            return False
        if column.levels == 2:
            return True
        names = distinct_values(self._frame, column.name).values()
        is_coded = column.levels <= _MOST_CODES and _is_named_status(column) and not column.says(COUNT_NAME)
        return is_coded or any(map(means_no_event, names))

    def _ends_early(self, time: Column, status: Column) -> bool:
        """Whether one value's patients reach the end of follow-up, and the others end from its start on."""
        times = self._times(time)
        if times is None or time.name == status.name:
            return False
        known = np.isfinite(times) & (status.codes >= 0)
        times, is_named = times[known], _is_named_status(status)
        if not known.any() or (censored := _those_who_reach_the_end(times, status.codes[known])) is None:
            return False
        is_parted = times[~censored].max() < times[censored].min()
        if is_parted and not is_named and (np.ptp(times[censored]) or time.levels <= MOST_VALUES):
            return False  # a score, and a flag that was made by cutting it
        share, z = later_share(times, censored)
        if share < (_EARLIER_IF_NAMED if is_named else _EARLIER) or z <= _BEYOND_CHANCE:
            return False
        return not (status.says(_MEASURED) or is_personal_trait(self._frame, status))


def _those_who_reach_the_end(times: np.ndarray, codes: np.ndarray) -> np.ndarray | None:
    """A mask of the patients with the one code that looks censored. None if no code does."""
    end = np.quantile(times, _END, method="higher")
    if times.max() > _LATEST * end:
        return None  # a long tail, as of a dose or a cost: follow-up has an end
    at_end = times >= _LAST_TENTH * end
    censored = codes == np.argmax(np.bincount(codes, at_end) / np.bincount(codes).clip(_FEWEST_IN_GROUP))
    if min(censored.sum(), (~censored).sum()) < _FEWEST_IN_GROUP:
        return None
    gather_at_end = at_end[censored].mean() >= max(_REACH_THE_END, _TIMES_AS_MANY * at_end[~censored].mean())
    mostly_late = np.median(times[censored]) >= end / 2
    others_start_early = np.quantile(times[~censored], 0.1) <= max(1, _EARLY * end)
    return censored if gather_at_end and mostly_late and others_start_early else None


def censoring_notes(frame: pd.DataFrame, columns: Iterable[Column], outcome: Column) -> list[str]:
    """A note if the outcome is an event or a censored time, and is analysed without its other half."""
    pairs = FollowUpTimes(frame, (each for each in columns if each.name != outcome.name))
    name = quote(outcome.name)
    if time := pairs.time_of(outcome):
        return [_without_its_time(frame, outcome, time)]
    if event := pairs.event_of(outcome):
        text = (
            f"{name} looks like a censored time, with {quote(event.name)} saying who had the event. "
            f"{_CUT_SHORT} Analyse the event with its follow-up time"
            f"{hint('--outcome for the event, and --per for the time')}. The better direction is then that "
            "of the event: lower, if it is a bad one."
        )
        is_named = _is_named_status(event) or outcome.says(_TIME_TO_EVENT) or is_bare_time(outcome)
        note = threat if is_named or _is_named_follow_up(outcome) else warning
        return [note(CENSORING, text, outcome.name, event.name, outcome.name)]
    if not (outcome.says(_TIME_TO_EVENT) and _is_span(frame, outcome)):
        return []
    numbers = to_numbers(frame[outcome.name])[0]
    remedy = "make the outcome a column that says who had the event, and divide it by this time."
    if (longest := int(np.sum(numbers == np.nanmax(numbers)))) >= max(5, 0.1 * outcome.filled):
        sign = f"{name} looks like a censored time: {longest:,} rows stop at its largest value."
        return [threat(CENSORING, f"{sign} {_CUT_SHORT} Instead, {remedy}", outcome.name)]
    doubt = f"{name} is named like a time to an event. Unless everybody had the event, {remedy}"
    return [warning(CENSORING, doubt, outcome.name)]


def status_notes(frame: pd.DataFrame, outcome: str) -> list[str]:
    """For an outcome that cannot be read by itself: a note if it is a status, with its time beside it."""
    columns = profiles(frame)
    status = next((each for each in columns if each.name == outcome), None)
    time = status and FollowUpTimes(frame, columns).time_of(status)
    return [_without_its_time(frame, status, time)] if status and time else []


def status_roles(frame: pd.DataFrame, status: str, time: str) -> dict[str, Any]:
    """The roles that analyse a status column with its follow-up time.

    They name the event where that is evident and is not plainly "yes". A direction that was given for the
    bare column is then forgotten, as it must be: "higher" of a censoring flag is "lower" of the event.
    """
    roles: dict[str, Any] = {"outcome": status, "per": time}
    if (event := _evident_event(frame, status, time)) is not None:
        roles |= {"event": event, "outcome_range": (0.0, None)}
    return roles


def is_follow_up_time(frame: pd.DataFrame, column: Column) -> bool:
    """Whether a column is a follow-up time by its name alone."""
    return _is_named_follow_up(column) and _is_span(frame, column)


def time_of(frame: pd.DataFrame, others: list[Column], event: Column) -> Column | None:
    """The follow-up time that goes with a status column. For many columns, use `FollowUpTimes`."""
    return FollowUpTimes(frame, others).time_of(event)


def is_bare_time(column: Column) -> bool:
    """Whether a column is named just "time" or "days", and has too many values to be visits."""
    return bool(_BARE_TIME.fullmatch(column.words)) and column.levels > 12


def _evident_event(frame: pd.DataFrame, status: str, time: str) -> str | None:
    """None also where the event is plainly yes, and needs no naming."""
    try:
        reading = Status.describe(frame, status, time)
    except InputError:
        return None
    return None if reading.is_yes_for_event else reading.event_name


def _without_its_time(frame: pd.DataFrame, status: Column, time: Column) -> str:
    text = (
        f"Patients were followed for different times ({quote(time.name)}), and {quote(status.name)} alone "
        "ignores that. If it is an event that could happen at any time, analyse it with its follow-up time"
        f"{hint('--per')}."
    )
    if status.says(CENSORING_FLAG):
        text += " As it stands, it counts those without the event, so a benefit can look like a harm."
    is_plain = status.levels == 2 and not status.says(CENSORED)
    note = warning if is_plain and not _many_left_early(frame, status, time) else threat
    return note(CENSORING, text, status.name, status.name, time.name)


def _best_match(column: Column, by_values: list[Column], by_name: list[Column]) -> Column | None:
    """The one that both values and names point to. Of several, that which shares a word with the column."""
    words = set(column.words.split())
    candidates = [each for each in (*by_name, *by_values) if each.name != column.name]

    def doubts(each: Column) -> tuple[bool, bool]:
        return not (each in by_values and each in by_name), words.isdisjoint(each.words.split())

    return min(candidates, key=doubts, default=None)


def _is_named_status(column: Column) -> bool:
    is_status = bool(STATUS_NAME.fullmatch(column.words))
    return is_status or bool(column.says(CENSORED) or column.says(_EVENT))


def _is_named_follow_up(column: Column) -> bool:
    return any(map(FOLLOW_UP_TIME.fullmatch, (column.words, column.label)))


def _many_left_early(frame: pd.DataFrame, event: Column, time: Column) -> bool:
    """Whether over a tenth were followed for under half the full time, even of those without the event."""
    times = pd.Series(to_numbers(frame[time.name])[0], index=frame.index)
    early = (times < times.quantile(0.9) / 2).groupby(frame[event.name], observed=True).mean()
    return bool(early.min() > 0.1)


def _is_span(frame: pd.DataFrame, column: Column) -> bool:
    if column.levels < 3 or frame[column.name].dtype.kind == "M":
        return False
    numbers = to_numbers(frame[column.name])[0]
    return bool(np.isfinite(numbers).any() and np.nanmin(numbers) >= 0)
