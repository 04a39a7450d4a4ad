"""What a cell means: a number, a label, an ID or nothing."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

# "None" is absent on purpose: it is a common category (no medication, no schooling).
MISSING_SPELLINGS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", ".", "<na>", "\\n"}
    | {"#n/a", "#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?"}
)
DATE_PATTERN = (
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d?[- ]?[A-Za-z]{3}[- ]?\d{4})"
    r"([ T]\d\d?:\d\d.*)?"
)
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf(inity)?)")
_SIGNS = str.maketrans("\u2212\uff0d\uff0b\uff0e", "--+.")


def as_text(value: Any) -> str:
    """A value as people write it: 158.0 is "158", "007" stays "007", and a date has no "00:00:00"."""
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value)).strip()


def fold(value: Any) -> str:
    """A key under which labels that differ only in case, spacing or character width agree."""
    text = (
        value if isinstance(value, str) and value.isascii() else unicodedata.normalize("NFKC", as_text(value))
    )
    return " ".join(text.casefold().split())


def mended(text: str) -> str:
    """UTF-8 that was taken for a Western code page, put right: "SÃ¼d" is "Süd". Other text stays."""
    for mistaken in () if text.isascii() else ("cp1252", "latin-1"):
        with suppress(UnicodeError):
            return text.encode(mistaken).decode()
    return text


def as_number(value: Any) -> float:
    """The number that a cell holds, or NaN."""
    if isinstance(value, bool | int | float | np.number | np.bool_):
        return float(value)
    # Not folded: that would turn 10² into 102.
    text = str(value).strip().lower().translate(_SIGNS)
    return float(text) if _NUMBER.fullmatch(text) else np.nan


def map_distinct(column: pd.Series, function: Callable[[Any], Any], blank: Any, dtype: Any) -> np.ndarray:
    """Apply a function once to each distinct value; empty cells become `blank`."""
    codes, values = pd.factorize(column)
    return np.array([*map(function, values.tolist()), blank], dtype=dtype)[codes]


def is_missing(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.isna().to_numpy()
    return map_distinct(column, lambda value: fold(value) in MISSING_SPELLINGS, True, bool)


def to_numbers(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The column as floats, and a mask of the cells that hold something other than a number."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(column), dtype=bool)
    numbers = map_distinct(column, as_number, np.nan, float)
    return numbers, np.isnan(numbers) & ~is_missing(column)


def value_codes(column: pd.Series, key: Callable[[Any], Any] = fold) -> np.ndarray:
    """Number a column's distinct values from 0, in order of appearance. Missing cells are -1."""
    if pd.api.types.is_numeric_dtype(column):
        return pd.factorize(column)[0]
    codes, values = pd.factorize(column)
    keys = [None if fold(value) in MISSING_SPELLINGS else key(value) for value in values.tolist()]
    return np.append(pd.factorize(np.array(keys, dtype=object))[0], -1)[codes]


def agreement_within(groups: np.ndarray, values: np.ndarray) -> float:
    """Among groups with several rows, the share that hold one value only. Both are `value_codes`."""
    known = (groups >= 0) & (values >= 0)
    groups, values = groups[known], values[known]
    sizes = np.bincount(groups)
    if not (sizes > 1).any():
        return 0.0
    any_value = np.zeros(len(sizes), dtype=values.dtype)
    any_value[groups] = values
    differing = np.bincount(groups, weights=values != any_value[groups])
    return float(np.mean(differing[sizes > 1] == 0))
