"""Recognising an event with its follow-up time, whichever of the two was chosen as the outcome."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values
from crt_conformal.data.cells import to_numbers
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.role_names import FOLLOW_UP_TIME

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
    r"\b(event|died|dead|death|fail(ed|ure)?|relapsed?|progress(ed|ion))\b"
    r"|^(status|d|delta)$|\b(fu|vital|os|pfs|surv\w*) ?stat(us)?\b"
)
_CUT_SHORT = "Analysed as a plain number, a time that was cut short counts as if the event had happened then."


def censoring_notes(frame: pd.DataFrame, columns: Iterable[Column], outcome: Column) -> list[str]:
    others, name = [each for each in columns if each.name != outcome.name], quote(outcome.name)
    if time := time_of(frame, others, outcome):
        text = (
            f"Patients were followed for different times ({quote(time.name)}), and {name} alone ignores "
            "that. If it is an event that could happen at any time, analyse it with its follow-up time"
            f"{hint('--per')}."
        )
        note = threat if _many_left_early(frame, outcome, time) else warning
        return [note(CENSORING, text, outcome.name, outcome.name, time.name)]
    if not _is_span(frame, outcome):
        return []
    if event := _event_of(frame, others, outcome):
        text = (
            f"{name} looks like a censored time, with {quote(event.name)} saying who had the event. "
            f"{_CUT_SHORT} Analyse the event with its follow-up time"
            f"{hint('--outcome for the event, and --per for the time')}."
        )
        return [threat(CENSORING, text, outcome.name, event.name, outcome.name)]
    if not outcome.says(_TIME_TO_EVENT):
        return []
    numbers = to_numbers(frame[outcome.name])[0]
    remedy = "make the outcome a column that says who had the event, and divide it by this time."
    if (longest := int(np.sum(numbers == np.nanmax(numbers)))) >= max(5, 0.1 * outcome.filled):
        sign = f"{name} looks like a censored time: {longest:,} rows stop at its largest value."
        return [threat(CENSORING, f"{sign} {_CUT_SHORT} Instead, {remedy}", outcome.name)]
    doubt = f"{name} is named like a time to an event. Unless everybody had the event, {remedy}"
    return [warning(CENSORING, doubt, outcome.name)]


def event_values(frame: pd.DataFrame, column: str) -> list[str] | None:
    """The values that could mark the event. None if the column is plainly yes for an event."""
    names, said = distinct_values(frame, column), Column.of(frame, column)
    try:
        answers = Outcome.describe(frame, column, None, None, None, None).names
    except InputError:
        answers = None
    if answers is None or "cens" in said.words.split():  # files use "cens" both ways round
        return list(names.values())
    return [answers[0]] if said.says(CENSORED) and "uncensored" not in said.words else None


def is_follow_up_time(frame: pd.DataFrame, column: Column) -> bool:
    return any(map(FOLLOW_UP_TIME.fullmatch, (column.words, column.label))) and _is_span(frame, column)


def time_of(frame: pd.DataFrame, others: list[Column], event: Column) -> Column | None:
    """The follow-up time that goes with a yes/no column, if there is one."""
    if event.levels != 2:
        return None
    is_named = event.says(CENSORED) or event.says(_EVENT)
    times = [each for each in others if is_follow_up_time(frame, each)]
    if is_named:
        times += [each for each in others if each.says(_TIME_TO_EVENT) and _is_span(frame, each)]
        times += [each for each in others if is_bare_time(each) and _is_span(frame, each)]
    # Of several times, the event's own shares a word with it.
    times.sort(key=lambda each: set(each.words.split()).isdisjoint(event.words.split()))
    return times[0] if times else None


def _event_of(frame: pd.DataFrame, others: list[Column], time: Column) -> Column | None:
    flags = [each for each in others if 2 <= each.levels <= 3]
    marks = [each for each in flags if each.says(CENSORED)]
    if time.says(_TIME_TO_EVENT) or _BARE_TIME.fullmatch(time.words) or is_follow_up_time(frame, time):
        marks = [each for each in flags if each.says(_EVENT)] + marks
    elif any(is_bare_time(each) or (each.says(_TIME_TO_EVENT) and _is_span(frame, each)) for each in others):
        return None  # the marks belong to that other column
    elif _ENDS_IN_TIME.fullmatch(time.words):
        marks += [each for each in flags if each.words == "event"]
    marks.sort(key=lambda each: set(each.words.split()).isdisjoint(time.words.split()))
    return marks[0] if marks else None


def is_bare_time(column: Column) -> bool:
    """Named just "time" or "days", with too many values to be visits."""
    return bool(_BARE_TIME.fullmatch(column.words)) and column.levels > 12


def _many_left_early(frame: pd.DataFrame, event: Column, time: Column) -> bool:
    """Over a tenth were followed for under half the full time, among those without the event as well."""
    times = pd.Series(to_numbers(frame[time.name])[0], index=frame.index)
    early = (times < times.quantile(0.9) / 2).groupby(frame[event.name], observed=True).mean()
    return bool(early.min() > 0.1)


def _is_span(frame: pd.DataFrame, column: Column) -> bool:
    if column.levels < 3 or frame[column.name].dtype.kind == "M":
        return False
    numbers = to_numbers(frame[column.name])[0]
    return bool(np.isfinite(numbers).any() and np.nanmin(numbers) >= 0)
