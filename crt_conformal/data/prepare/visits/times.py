"""The visits in a time column: their order, and the rows of each."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_number, as_text, fold, is_missing, map_distinct
from crt_conformal.data.columns import find_column, name_words, value_labels
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.prepare.visits.calendar import calendar_places, numbers_in

BASELINE = re.compile(r"\b(baseline|base|bl|pre|pretest|before|[tvmw] 0)\b")
_ENTRY = re.compile(r"\b(screen|enrol|consent|regist|randomi)")
_LAST = re.compile(r"\b(final|end|endline|last|exit)\b")
_SCREENING, _BASELINE, _IN_BETWEEN, _END = range(4)
_DAYS = {"d|days?": 1, "w|wks?|weeks?": 7, "m|mos?|months?": 30.4, "y|yrs?|years?": 365}
# REDCap gives one visit a name in each of a project's arms. It cuts long names short, and then tells
# different events apart by a last letter.
_REDCAP_ARM = re.compile(r"(?:_arm_\d+(?P<letter>[a-z])?| \(Arm \d+:.*\))$", re.IGNORECASE)


def visit_values(frame: pd.DataFrame, time: str) -> list[Any]:
    """The distinct visits, earliest first. A REDCap event that several arms share is listed once."""
    column = frame[find_column(frame.columns, time)]
    by_key: dict[Any, Any] = {}
    for value in pd.Series(column[~is_missing(column)].unique()).tolist():
        first = by_key.setdefault(
            _key(value), int(value) if isinstance(value, float) and value % 1 == 0 else value
        )
        if fold(first) != fold(value) and isinstance(value, str):
            by_key[_key(value)] = _without_arm(value)
    values = list(by_key.values())
    if pd.api.types.is_datetime64_any_dtype(column):
        return sorted(values)
    if all(isinstance(key, float) for key in by_key):
        return sorted(values, key=as_number)
    if places := calendar_places(values):
        return [values[place] for place in sorted(range(len(values)), key=places.__getitem__)]
    if any(_REDCAP_ARM.search(as_text(value)) for value in column.dropna().unique()):
        return sorted(values, key=_stage)  # REDCap exports events in the order of the schedule
    return sorted(values, key=lambda value: (_stage(value), _elapsed(value)))


def visit_positions(frame: pd.DataFrame, time: str, visits: Iterable[Any]) -> np.ndarray:
    """The position of each row's visit among the `visits`, or -1."""
    positions = {_key(visit): position for position, visit in enumerate(visits)}
    return map_distinct(frame[time], lambda value: positions.get(_key(value), -1), -1, int)


def is_named_stage(visit: Any) -> bool:
    """Whether a visit is named like the screening, the baseline or the end."""
    return _stage(visit) != _IN_BETWEEN


def rows_at(frame: pd.DataFrame, time: str, visit: Any) -> np.ndarray:
    """The rows of a visit, which is given by its number, its text or its value label."""
    labels = value_labels(frame, time)
    codes, values = pd.factorize(frame[time])
    keys = [_key(value) for value in values.tolist()]
    labelled = {_key(code) for code, label in labels.items() if fold(label) == fold(visit)}
    lettered = {key for key in keys if re.fullmatch(rf"{re.escape(fold(visit))} \([a-z]\)", str(key))}
    for wanted in ({_key(visit)}, labelled, lettered if len(lettered) == 1 else set()):
        if not wanted.isdisjoint(keys):
            return np.array([*(key in wanted for key in keys), False])[codes]
    shown = (
        f"{as_text(each)} = {labels[each]}" if each in labels else as_text(each)
        for each in visit_values(frame, time)
    )
    raise InputError(
        f"There is no visit {quote(as_text(visit))} in {quote(time)}. "
        f"Choose from {some(map(quote, shown), 12)}."
    )


def _without_arm(event: str) -> str:
    return _REDCAP_ARM.sub(lambda found: f" ({found['letter']})" if found["letter"] else "", event)


def _key(value: Any) -> float | str:
    number = as_number(value)
    return fold(_without_arm(as_text(value))).removesuffix(" 00:00:00") if np.isnan(number) else number


def _stage(value: Any) -> int:
    words = name_words(_key(value))
    if BASELINE.search(words) and not re.search(r"\b(post|after)\b", words):
        return _BASELINE
    if _ENTRY.search(words) and not re.search(r"\b(post|after)\b", words):
        return _SCREENING
    return _END if _LAST.search(words) else _IN_BETWEEN


def _elapsed(value: Any) -> tuple[float, tuple[int, ...], bool]:
    """A sort key from the days since baseline, as far as the name tells: week 6 comes before month 3."""
    words, numbers = name_words(value), numbers_in(value)
    if not numbers:
        return 0, (), "follow" in words or words == "fu"
    # The longest unit that is named comes first, as in "year 2 month 3".
    days = max((days for unit, days in _DAYS.items() if re.search(rf"\b({unit})\b", words)), default=1)
    return numbers[0] * days, numbers[1:], False
