"""The visits in a time column: their order, and the rows of each."""

import re
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_number, as_text, fold, is_missing
from crt_conformal.data.columns import find_column, name_words, value_labels
from crt_conformal.data.errors import InputError, quote, some

BASELINE = re.compile(r"\b(baseline|base|bl|pre|pretest|before|[tvmw] 0)\b")
_ENTRY = re.compile(r"\b(screen|enrol|consent|regist|randomi)")
_LAST = re.compile(r"\b(final|end|endline|last|exit)\b")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_PARTS_OF_A_YEAR = r"jan|winter feb mar|spring apr may jun|summer jul aug sep|autumn|fall oct nov dec".split()  # noqa: SIM905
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
    if all(_YEAR.search(as_text(value)) for value in values):
        return sorted(values, key=_on_the_calendar)
    if any(_REDCAP_ARM.search(as_text(value)) for value in column.dropna().unique()):
        return sorted(values, key=_stage)  # REDCap exports events in the order of the schedule
    return sorted(values, key=lambda value: (_stage(value), _elapsed(value)))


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
        return 1
    if _ENTRY.search(words) and not re.search(r"\b(post|after)\b", words):
        return 0
    return 3 if _LAST.search(words) else 2


def _on_the_calendar(value: Any) -> tuple[int, int, list[int]]:
    """Such as "Q3 2019", "2019-07" or "Jul 2019": the year comes first, wherever it is written."""
    text = as_text(value).lower()
    year = _YEAR.findall(text)[0]
    named = next((place for place, names in enumerate(_PARTS_OF_A_YEAR) if re.search(names, text)), 0)
    return int(year), named, [int(each) for each in re.findall(r"\d+", text.replace(year, " ", 1))]


def _elapsed(value: Any) -> tuple[float, bool]:
    """Days since baseline as far as the name tells: week 6 comes before month 3."""
    words = name_words(value)
    number = re.search(r"\d+", words)
    days = next((days for unit, days in _DAYS.items() if re.search(rf"\b({unit})\b", words)), 1)
    return (int(number[0]) * days, False) if number else (0, "follow" in words or words == "fu")
