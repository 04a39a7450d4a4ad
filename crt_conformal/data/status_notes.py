"""What the user should know about the reading of a status column."""

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_number
from crt_conformal.data.columns import variable_label
from crt_conformal.data.errors import counted, hint, quote, some
from crt_conformal.data.follow_up import piles_up_at_end
from crt_conformal.data.notes import remark, threat, warning
from crt_conformal.data.status import (
    CENSORING_FLAG,
    MAYBE_A_FLAG,
    Status,
    is_named,
    means_any_death,
    means_death,
    means_no_event,
)

STATUS, NO_COMPETING_EVENT = "status", "no competing event"


def reading_notes(status: Status, rows: pd.DataFrame, times: np.ndarray) -> list[str]:
    """How the values were read, any sign that this is wrong, and what is assumed."""
    had_event = status.read(rows, status.column) == 1
    had_competing = status.read_competing(rows, status.column)
    notes = [] if status.is_plain else [_account(status, had_event, had_competing)]
    notes += _reversal_notes(status, times[~had_competing], had_event[~had_competing])
    return notes + _competing_notes(status, rows)


def codes_note(column: str) -> str:
    """For a few small numbers that were added up, and may be codes."""
    text = (
        f"The values of {quote(column)} are added up as numbers of events. If they are codes, name the "
        f"event{hint('--event')}. If not, declare a count{hint('--outcome-type count')}."
    )
    return warning(STATUS, text, column)


def _listing(status: Status, keys: tuple[str, ...]) -> str:
    return some(dict.fromkeys(quote(status.names[key]) for key in keys))


def _account(status: Status, had_event: np.ndarray, had_competing: np.ndarray) -> str:
    parts = [
        ("the event", status.events, had_event),
        ("a competing event", status.competing, had_competing),
        ("censored", status.censored, ~had_event & ~had_competing),
    ]
    readings = "; ".join(
        f"{_listing(status, keys)} as {role} ({counted(int(mask.sum()), 'row')})"
        for role, keys, mask in parts
        if keys
    )
    text = f"{quote(status.column)} is read with {readings}."
    if status.is_turned and not status.is_declared:
        text += f" That is how a censoring flag is coded. If yours is not, name the event{hint('--event')}."
        return warning(STATUS, text, status.column)
    return remark(STATUS, text, status.column)


def _reversal_notes(status: Status, times: np.ndarray, had_event: np.ndarray) -> list[str]:
    """Signs that the censored were taken for the events, which turns a benefit into a harm."""
    column, event = quote(status.column), quote(status.event_name)
    remedy = f"If so, the result is reversed: name the value that is the event{hint('--event')}."
    if piles_up_at_end(times, had_event):
        text = (
            f"The supposed events ({column} is {event}) pile up at the end of follow-up, which is how "
            f"censoring looks. They may be the patients without the event. {remedy}"
        )
        return [threat(STATUS, text, status.column)]
    if piles_up_at_end(times, ~had_event):
        return []
    is_flag = is_named(status.column, CENSORING_FLAG)
    is_doubtful = is_named(status.column, MAYBE_A_FLAG) and not status.is_declared
    if (
        status.is_yes_for_event and (is_flag or is_doubtful)
    ) or "censored" in status.event_name.lower().split()[:1]:
        text = f"{event} in {column} is taken as the event, but by its name it may mean no event. {remedy}"
        return [warning(STATUS, text, status.column)]
    return []


def _competing_notes(status: Status, rows: pd.DataFrame) -> list[str]:
    flag = hint("--competing")
    if deaths := tuple(key for key in status.censored if means_death(status.names[key])):
        text = (
            f"{_listing(status, deaths)} in {quote(status.column)} counts as censored, as if the event could "
            f"still happen afterwards. That overstates its chance. Declare it a competing event{flag}."
        )
        return [threat(STATUS, text, status.column)]
    unexplained = tuple(key for key in status.censored if not means_no_event(status.names[key]))
    are_reasons = is_named(status.column, CENSORING_FLAG) and np.isfinite(as_number(status.event_name))
    if unexplained and len(status.censored) > 1 and not are_reasons:
        text = (
            f"{_listing(status, status.censored)} in {quote(status.column)} all count as censored. If one of "
            f"them rules the event out, as death does, declare it a competing event{flag}."
        )
        return [warning(STATUS, text, status.column)]
    names = [status.event_name]
    if status.is_yes_for_event:
        names += [status.column, variable_label(rows, status.column)]
    if status.competing or any(map(means_any_death, names)):
        return []
    text = (
        "No competing event is declared, so chances assume that those whose follow-up ended without the "
        "event could still have had it. If some of them died, the chance of the event is overstated: give "
        f"death a value of its own, and declare it a competing event{flag}."
    )
    return [remark(NO_COMPETING_EVENT, text)]
