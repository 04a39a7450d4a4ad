"""What a cell means: a number, a label, an ID or nothing."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

# "None" is absent on purpose: it is a common category (no medication, no schooling).
MISSING_SPELLINGS = frozenset({"", "na", "n/a", "n.a.", "nan", "null", ".", "#n/a", "<na>"})
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)")


def as_text(value: Any) -> str:
    """A value as people write it: 158.0 is "158", and "007" stays "007"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value)).strip()


def fold(value: Any) -> str:
    """A key under which labels that differ only in case, spacing or character width agree."""
    return " ".join(unicodedata.normalize("NFKC", as_text(value)).casefold().split())


def as_number(value: Any) -> float:
    """The number that a cell holds, or NaN."""
    if isinstance(value, bool | int | float | np.number | np.bool_):
        return float(value)
    text = fold(value)
    return float(text) if _NUMBER.fullmatch(text) else np.nan


def map_distinct(column: pd.Series, function: Callable[[Any], Any], blank: Any, dtype: Any) -> np.ndarray:
    """Apply a function once to each distinct value; empty cells become `blank`."""
    codes, values = pd.factorize(column)
    return np.array([*map(function, values), blank], dtype=dtype)[codes]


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
