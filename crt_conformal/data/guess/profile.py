"""A column's name, label and distinct values, worked out once."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import value_codes
from crt_conformal.data.columns import is_id_name, name_words, variable_label
from crt_conformal.data.role_names import names_count, names_group


@dataclass(frozen=True, eq=False)
class Column:
    """What the guesses need of one column. `codes` number its distinct values, with -1 for missing."""

    name: str
    words: str
    label: str
    codes: np.ndarray
    levels: int
    filled: int
    could_be_code: bool  # text or whole numbers

    @classmethod
    def of(cls, frame: pd.DataFrame, name: str) -> Self:
        cells = frame[name]
        codes = value_codes(cells)
        is_measured = cells.dtype.kind == "M"
        if cells.dtype.kind == "f":
            numbers = cells.to_numpy(dtype=float, na_value=np.nan)
            is_measured = bool((numbers[np.isfinite(numbers)] % 1 != 0).any())
        label = name_words(variable_label(frame, name))
        levels, filled = int(codes.max(initial=-1)) + 1, int((codes >= 0).sum())
        return cls(name, name_words(name), label, codes, levels, filled, not is_measured or is_id_name(name))

    def says(self, pattern: re.Pattern[str]) -> float:
        """1 if the name matches, 0.75 if only the label does, and otherwise 0."""
        return 1.0 if pattern.search(self.words) else 0.75 if pattern.search(self.label) else 0.0

    @property
    def is_named_id(self) -> bool:
        named = is_id_name(self.name) or names_group(self.name) or names_group(self.label)
        return self.could_be_code and named and not names_count(self.name)


def profiles(frame: pd.DataFrame) -> list[Column]:
    """A `Column` for each of the table's. Empty if two share a name."""
    return [Column.of(frame, name) for name in frame.columns] if frame.columns.is_unique else []


def combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Codes for the combinations of two columns' codes."""
    known = (first >= 0) & (second >= 0)
    codes = np.full(len(first), -1)
    codes[known] = pd.factorize(first[known] * (second.max(initial=0) + 1) + second[known])[0]
    return codes


def values_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The number of distinct values in each group that has any. Both are `value_codes`."""
    cells = combined(groups, values)
    first_rows = np.unique(cells, return_index=True)[1]
    counts = np.bincount(groups[first_rows[cells[first_rows] >= 0]])
    return counts[counts > 0]


def share_constant(groups: np.ndarray, values: np.ndarray) -> float:
    """The share of groups that hold one value only, those of one row included."""
    counts = values_within(groups, values)
    return float(np.mean(counts == 1)) if len(counts) else 0.0


def value_of_each(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """One value for each group, or -1 if it has none."""
    known = (groups >= 0) & (values >= 0)
    result = np.full(groups.max(initial=-1) + 1, -1)
    result[groups[known]] = values[known]
    return result
