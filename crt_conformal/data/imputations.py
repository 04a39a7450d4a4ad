"""Files that hold the trial several times over, once for each imputation of its missing values."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.cells import to_numbers
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.notes import Note, threat
from crt_conformal.data.rules import write_column

IMPUTATIONS = "imputations"
_WRITTEN_BY_SOFTWARE = {".imp", "_imp", "_mi_m", "_mj", "_imputation_", "imputation_", "_mult_"}
_NAMED = re.compile(r"(imp|imputation|mi)( ?(no|nr|num|number|id|set|index|m))?|imputed (data ?)?set")


@dataclass(frozen=True)
class Imputations:
    column: str
    copies: tuple[int, ...]  # 0 is the data as they were collected

    @property
    def rule(self) -> str:
        """For the rows of the original data, or else of the first imputation."""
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
    """None also where only the original data are left."""
    for name, cells in frame.items():
        is_sure = str(name).lower() in _WRITTEN_BY_SOFTWARE
        if not (is_sure or _NAMED.fullmatch(name_words(name))):
            continue
        numbers = to_numbers(cells)[0]
        if not (np.isfinite(numbers).all() and (numbers >= 0).all() and (numbers % 1 == 0).all()):
            continue
        copies, rows = np.unique(numbers, return_counts=True)
        imputed = rows[copies > 0]
        # "imp" could also be an improvement, and "mi" an infarction, but not in equal numbers.
        is_even = len(imputed) > 1 and np.ptp(imputed) == 0 and imputed[0] >= 8
        is_even = is_even and (len(imputed) > 2 or "imput" in name_words(name))
        if len(imputed) and (is_sure or is_even):
            return Imputations(str(name), tuple(map(int, copies)))
    return None


def refuse_stacked(frame: pd.DataFrame) -> None:
    if (found := find_imputations(frame)) and len(found.copies) > 1:
        raise InputError(found.note)
