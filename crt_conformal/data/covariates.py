"""Covariates as a matrix of numbers, read the same way in the trial and in new data."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values, value_key
from crt_conformal.data.cells import as_text, fold, is_missing, map_distinct, to_numbers
from crt_conformal.data.columns import SINGLE_PRECISION, name_rows, value_labels
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.outcome import refuse_cells

UNSEEN = -1


def holds_categories(cells: pd.Series) -> bool:
    """Whether a column holds categories, and not numbers.

    Text is categories, unless it is numbers with a few stray words among them.
    """
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return True
    if pd.api.types.is_numeric_dtype(cells):
        return False
    numbers, stray = to_numbers(cells)
    n_numbers, n_words = int((~np.isnan(numbers)).sum()), int(stray.sum())
    if not n_words:
        return any(
            len(text) > 1 and text[0] == "0" and text.isdigit() for text in map(as_text, cells.unique())
        )
    many_numbers = len(np.unique(numbers[~np.isnan(numbers)])) > 6
    return not (many_numbers or n_words <= min(n_numbers, max(2, 0.02 * n_numbers)))


@dataclass(frozen=True)
class Covariate:
    """How one column is read as numbers.

    Category codes only name the values: models learn from their training rows alone.
    """

    column: str
    categories: dict[str, str] | None  # key to name; None for a number
    labels: dict[str, str]  # the file's value labels, by key
    low: float = np.nan
    high: float = np.nan
    # Key to name, lowest first, if the categories are ordered.
    order: dict[str, str] = field(default_factory=dict)

    @classmethod
    def describe(cls, frame: pd.DataFrame, column: str) -> Self:
        """The coding of a column of the trial: its categories, or its range."""
        cells = frame[column]
        if pd.api.types.is_datetime64_any_dtype(cells) or pd.api.types.is_timedelta64_dtype(cells):
            raise InputError(
                f"The covariate {quote(column)} holds dates or times. Leave it out, or turn it into a number "
                "such as age in years."
            )
        labels = {value_key(code): label for code, label in value_labels(frame, column).items()}
        if holds_categories(cells):
            return cls(column, distinct_values(frame, column), labels, order=cls.order_of(cells))
        numbers = pd.Series(to_numbers(cells)[0])
        return cls(column, None, labels, numbers.min(), numbers.max())

    @staticmethod
    def order_of(cells: pd.Series) -> dict[str, str]:
        """Ordered categories as key to name, lowest first. Empty for any other column."""
        is_ordered = isinstance(cells.dtype, pd.CategoricalDtype) and cells.dtype.ordered
        return {value_key(each): as_text(each) for each in cells.cat.categories} if is_ordered else {}

    def read(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        """The column as numbers or category codes. Missing is NaN, and a new category `UNSEEN`."""
        cells = self.with_codes(frame[column])
        if self.categories is not None:
            lookup = {key: code for code, key in enumerate(self.categories)}
            codes = map_distinct(cells, lambda cell: lookup.get(value_key(cell), UNSEEN), np.nan, float)
            return np.where(is_missing(cells), np.nan, codes)
        numbers, stray = to_numbers(cells)
        remedy = (
            "Correct these cells, declare the value as a missing code, or say that the column is a category."
        )
        refuse_cells(frame, column, stray, "is numeric, but also holds text", remedy)
        refuse_cells(
            frame, column, np.isinf(numbers), "holds infinite values", "Correct or empty these cells."
        )
        # Models get the number as stored: a tree can split on its last digit, which would move intervals.
        is_single = column in frame.attrs.get(SINGLE_PRECISION, ())
        return numbers.astype(np.float32).astype(float) if is_single else numbers

    def with_codes(self, cells: pd.Series) -> pd.Series:
        """The cells, with any value label replaced by its code."""
        if not self.labels or pd.api.types.is_numeric_dtype(cells):
            return cells
        codes = {fold(label): key for key, label in self.labels.items() if fold(label) not in self.labels}
        return pd.Series(map_distinct(cells, lambda cell: codes.get(fold(cell), cell), None, object))

    def trial_notes(self, frame: pd.DataFrame) -> list[str]:
        """A warning if some categories differ only in case or spacing."""
        if self.categories is None:
            return []
        cells = frame[self.column]
        spellings = {as_text(cell) for cell in cells[~is_missing(cells)].unique()}
        if len(spellings) == len(self.categories):
            return []
        return [
            warning(
                "spelling",
                f"In {quote(self.column)}, values that differ only in case or spacing count as one category.",
            )
        ]

    def novelty_notes(self, frame: pd.DataFrame, values: np.ndarray) -> list[str]:
        """Warn where new data goes beyond what the trial saw."""
        if self.categories is None:
            at_an_end = np.isin(values, np.array([self.low, self.high], dtype=np.float32))  # as stored
            novel = ((values < self.low) | (values > self.high)) & ~at_an_end
            seen = f"is outside the range seen in the trial ({self.low:g} to {self.high:g})"
        else:
            novel = values == UNSEEN
            seen = "is a category not seen in the trial"
        if not novel.any():
            return []
        where = f" in {name_rows(frame, novel)}" if len(frame) > 1 else ""
        return [
            warning(
                "beyond the trial",
                f"{quote(self.column)} {seen}{where}. The guarantee is for patients and clusters like those "
                "in the trial, and may not carry over.",
            )
        ]


def imputation_notes(
    covariates: tuple[Covariate, ...], matrix: np.ndarray, has_patient_rows: bool = True
) -> list[str]:
    """Which covariates have gaps, counted in whatever a row stands for."""
    unknown = np.isnan(matrix)
    if not unknown.any():
        return []
    columns = [quote(each.column) for each, gaps in zip(covariates, unknown.any(axis=0), strict=True) if gaps]
    row, none = ("patient", "Nobody") if has_patient_rows else ("cluster", "None")
    return [
        remark(
            "imputation",
            f"Covariates are missing for {counted(int(unknown.any(axis=1).sum()), row)} (in "
            f"{some(columns)}). {none} is left out for that: the models fill in typical values.",
        )
    ]
