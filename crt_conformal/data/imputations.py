"""Files that hold the trial several times over, once for each imputation of its missing values."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.cells import to_numbers, value_codes
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.notes import Note, threat
from crt_conformal.data.rules import write_column

IMPUTATIONS = "imputations"
_WRITTEN_BY_SOFTWARE = {".imp", "_imp", "_mi_m", "_mj", "_imputation_", "imputation_", "_mult_"}
_NAMED = re.compile(
    r"(imp|impute|imputation|mi|m|copy|draw|rep|replicate)( ?(no|nr|num|number|id|set|index|m))?"
    r"|(imputed )?data ?set|imputed set"
)
_MANY_VALUES, _LEAST_OBSERVED = 15, 0.35


@dataclass(frozen=True)
class Imputations:
    """The column that numbers a file's imputations, and the numbers that it holds."""

    column: str
    copies: tuple[int, ...]  # 0 is the data as they were collected

    @property
    def rule(self) -> str:
        """The rule that keeps the rows of the original data, or else of the first imputation."""
        return f"{write_column(self.column)} == {self.copies[0]}"

    @property
    def note(self) -> Note:
        name = quote(self.column)
        if len(self.copies) == 1:
            text = (
                f"These rows are one imputation ({name} is {self.copies[0]}). Filled-in values count as "
                "measured, so intervals can be too narrow. Use the data as they were collected."
            )
        else:
            which = "the first" if self.copies[0] else "the original data"
            text = (
                f"The file holds stacked imputations: {len(self.copies)} copies of the trial, numbered in "
                f"{name}. They are neither visits nor further patients, and cannot be pooled here. Keep "
                f"{which} only, by the rule {quote(self.rule)}{hint('--rows')}."
            )
        return threat(IMPUTATIONS, text, self.column)


def find_imputations(frame: pd.DataFrame) -> Imputations | None:
    """The imputations in a table. None if there are none, or only the original data are left."""
    for name, cells in frame.items():
        is_sure = str(name).lower() in _WRITTEN_BY_SOFTWARE
        if not (is_sure or _NAMED.fullmatch(name_words(name))):
            continue
        numbers = to_numbers(cells)[0]
        if not (np.isfinite(numbers).all() and (numbers >= 0).all() and (numbers % 1 == 0).all()):
            continue
        copies, rows = np.unique(numbers, return_counts=True)
        imputed = rows[copies > 0]
        is_even = len(imputed) > 1 and np.ptp(imputed) == 0 and imputed[0] >= 8
        # "imp" could also be a medicinal product, and "mi" an infarction: only the rows can tell.
        if len(imputed) and (is_sure or (is_even and _are_copies(frame, str(name), numbers, copies[-2:]))):
            return Imputations(str(name), tuple(map(int, copies)))
    return None


def _are_copies(frame: pd.DataFrame, column: str, numbers: np.ndarray, pair: np.ndarray) -> bool:
    """Whether the rows with these two numbers are copies of one data set.

    Row for row, every column is much the same in both. Between two visits, some measurement is not.
    """
    if "imputation" in name_words(column):
        return True
    first, second = (np.flatnonzero(numbers == each) for each in pair)
    agreements, is_telling = [], name_words(column).startswith(("imp", "mi"))
    for name, cells in frame.items():
        codes = value_codes(cells)
        if name != column and 0 < codes.max() < len(codes) - 1:  # neither constant nor a row's number
            agreements.append(float(np.mean(codes[first] == codes[second])))
            is_telling = is_telling or (agreements[-1] < 1 and codes.max() >= _MANY_VALUES)
    return is_telling and agreements.count(1) >= 2 and min(agreements) >= _LEAST_OBSERVED


def find_stacked(frame: pd.DataFrame) -> Imputations | None:
    """The imputations, if the table holds several copies of the trial. Otherwise None."""
    found = find_imputations(frame)
    return found if found and len(found.copies) > 1 else None


def refuse_stacked(frame: pd.DataFrame) -> None:
    if found := find_stacked(frame):
        raise InputError(found.note)
