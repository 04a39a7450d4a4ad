"""Recognising a time to an event that some patients never reach."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from crt_conformal.data.cells import to_numbers
from crt_conformal.data.errors import quote
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.notes import threat, warning

CENSORED = re.compile(r"\b(cens|censor\w*|cnsr|uncensored)\b")
_SPAN = r"(time|days?|weeks?|months?|years?|yrs|duration)"
_TIME_TO_EVENT = re.compile(
    rf"\b(surv|survival|survtime|stime|futime|tte|os|pfs|dfs|efs|rfs|timeto\w*|{_SPAN} ?(to|until|till|2)"
    rf"|(event|death|failure|relapse|fu|follow ?up) {_SPAN}$|{_SPAN} (alive|survived|at risk))\b"
)
_BARE_TIME = re.compile(rf"(t|aval|{_SPAN}( (in )?{_SPAN})?)")
_EVENT = re.compile(
    r"\b(event|died|dead|death|fail(ed|ure)?|relapsed?|progress(ed|ion))\b"
    r"|^(status|d|delta)$|\b(fu|vital|os|pfs|surv\w*) ?stat(us)?\b"
)
_NOT_COVERED = (
    "Censored outcomes are not covered: a time that was cut short is taken as if the event had happened "
    "then, and the intervals are not for the true time. Use a yes/no outcome that is known for everybody, "
    "such as the event by a fixed time."
)


def censoring_notes(frame: pd.DataFrame, columns: Iterable[Column], outcome: Column) -> list[str]:
    others = [each for each in columns if each.name != outcome.name]
    times = [each for each in others if each.says(_TIME_TO_EVENT) and _is_span(frame, each)]
    if outcome.levels == 2:
        return _about_the_event(outcome, times)
    if not _is_span(frame, outcome):
        return []
    is_to_event, is_bare = outcome.says(_TIME_TO_EVENT), _BARE_TIME.fullmatch(outcome.words)
    flags = [each for each in others if 2 <= each.levels <= 3]
    marks = [each for each in flags if each.says(CENSORED)]
    if is_to_event or is_bare:
        marks += [each for each in flags if each.says(_EVENT)]
    elif times or any(_BARE_TIME.fullmatch(each.words) and each.levels > 12 for each in others):
        marks = []  # they belong to that other column
    name = quote(outcome.name)
    if marks:
        sign = f"{name} looks like a time to an event, with {quote(marks[0].name)} saying who reached it."
        return [threat("censoring", f"{sign} {_NOT_COVERED}")]
    if not is_to_event:
        return []
    numbers = to_numbers(frame[outcome.name])[0]
    if (longest := int(np.sum(numbers == np.nanmax(numbers)))) >= max(5, 0.1 * outcome.filled):
        sign = f"{name} looks like a time to an event, and {longest:,} rows stop at its largest value."
        return [threat("censoring", f"{sign} {_NOT_COVERED}")]
    doubt = (
        f"{name} is named like a time to an event. Check that everybody reached it: censored times are not "
        "covered."
    )
    return [warning("censoring", doubt)]


def _is_span(frame: pd.DataFrame, column: Column) -> bool:
    if column.levels < 3 or frame[column.name].dtype.kind == "M":
        return False
    numbers = to_numbers(frame[column.name])[0]
    return bool(np.isfinite(numbers).any() and np.nanmin(numbers) >= 0)


def _about_the_event(outcome: Column, times: list[Column]) -> list[str]:
    if not times or not (outcome.says(CENSORED) or outcome.says(_EVENT)):
        return []
    return [
        warning(
            "censoring",
            f"{quote(outcome.name)} looks like the end of the time in {quote(times[0].name)}. Censored "
            "outcomes are not covered, so use it only if everybody was followed for equally long.",
        )
    ]
