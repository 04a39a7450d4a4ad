"""Deciding what a column of written cells holds: numbers, codes, dates or words."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from crt_conformal.data.cells import MISSING_SPELLINGS
from crt_conformal.data.columns import is_id_name
from crt_conformal.data.errors import hint, quote, some
from crt_conformal.data.files.dates import read_dates
from crt_conformal.data.files.declared import MissingCodes
from crt_conformal.data.files.notes import Notes, rows_phrase
from crt_conformal.data.files.numerals import Numerals
from crt_conformal.data.files.raw import Written, as_mask, matches

_MISSING = pa.array(sorted(MISSING_SPELLINGS))
# Among words these could be categories, as "-" is for a negative test.
_MISSING_AMONG_NUMBERS = r"-+|\x{2013}|\x{2014}|\?+|\.\.+|\.[a-zA-Z_]|(?i:missing)"
_WITH_UNIT = re.compile(r"[-\d.,\s]*(?P<sign>[%$€£])[-\d.,\s]*|[-\d.,]+\s?(?P<word>[A-Za-z/²]{2,})")


class WrittenColumn:
    """Looks at a column first, and converts it once the whole file has settled the decimal mark."""

    def __init__(
        self, name: str, cells: Written, missing: MissingCodes, notes: Notes, is_verbatim: bool = False
    ) -> None:
        self.name, self._cells, self._missing, self._notes = name, cells, missing, notes
        self.value_labels: dict[int, str] = {}
        self._lower = pc.ascii_lower(cells.texts)
        self._blank = missing.among_texts(name, cells.texts, cells.codes)
        self._read_as_missing(as_mask(pc.is_in(self._lower, _MISSING)))
        self._unit, bare = self._without_unit()
        self.numerals = Numerals(bare, cells.stored)
        self._is_number = self.numerals.is_number & ~self._blank
        self._gaps = ~self._is_number & ~self._blank
        if self._gaps.any():
            self._gaps &= matches(cells.texts, _MISSING_AMONG_NUMBERS)
        self._is_word = ~self._is_number & ~self._blank & ~self._gaps
        self._is_padded = self._any_number(r"0\d+")
        are_ids = self._is_padded or (is_id_name(name) and self._is_word.any())
        stays_text = is_verbatim and cells.declared_text
        self.is_numeric = not (are_ids or stays_text) and self._is_mostly_numbers()

    def convert(self, decimal: str, row_numbers: np.ndarray, as_category: bool) -> pd.Series:
        if self._blank.all():
            return pd.Series(np.full(len(self._cells.codes), np.nan))
        if not self.is_numeric:
            return self._words()
        self._read_as_missing(self._gaps)
        plain, changes = self.numerals.plain(decimal)
        numbers = pc.if_else(self._is_number, plain, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
        codes = self._cells.codes
        self._blank[codes[self._missing.among_numbers(self.name, numbers[codes])]] = True
        self._is_number &= ~self._blank
        if is_id_name(self.name) and self._any_number(r"\d\.\d+[eE]\+[1-9]\d"):
            self._notes.about(
                self.name, "IDs such as 1.2E+15 may have lost their last digits in a spreadsheet"
            )
        if (as_category and (changes or self._unit)) or self._keeps_spelling(plain, numbers):
            return self._text(self._cells.texts if as_category else self._noting(plain, changes))
        texts = self._noting(plain, changes)
        if self._is_word.any() and not (as_category or self._cells.is_factor):
            self._point_out_words(row_numbers)
        if self._is_word.any() or self._cells.declared_text:
            return self._text(texts)
        return pd.Series(np.where(self._blank, np.nan, numbers)[codes])

    def _is_mostly_numbers(self) -> bool:
        """By cells or by distinct values, since one word such as "Not collected" can fill most cells."""
        if not self._is_number.any() or not self._is_word.any():
            return bool(self._is_number.any())
        counts = np.bincount(self._cells.codes, minlength=len(self._blank))
        by_cells = counts[self._is_number].sum() > counts[self._is_word].sum()
        return bool(by_cells or self._is_number.sum() > min(10, 2 * self._is_word.sum()))

    def _words(self) -> pd.Series:
        texts = self._cells.texts
        if self._is_padded and not is_id_name(self.name):
            self._notes.about(self.name, "the values were kept as written, because some start with a zero")
        if not self._cells.declared_text:
            if (self._blank | as_mask(pc.is_in(self._lower, pa.array(["true", "false"])))).all():
                self._notes.about(self.name, "TRUE was read as 1 and FALSE as 0")
                self.value_labels = {0: "FALSE", 1: "TRUE"}
                truth = np.where(self._blank, np.nan, as_mask(pc.equal(self._lower, "true")))
                return pd.Series(truth[self._cells.codes])
            dates = read_dates(self.name, pc.if_else(self._blank, None, texts), self._notes)
            if dates is not None:
                return dates.take(self._cells.codes).reset_index(drop=True)
        return self._text(texts)

    def _keeps_spelling(self, plain: pa.Array, numbers: np.ndarray) -> bool:
        """Whether reading the column as numbers could change or merge IDs."""
        if self._any_number(r"[+-]?\d{16,}"):
            reason = "they have too many digits for a number"
        elif is_id_name(self.name) and self._any_number(r"\d+[eE]\d+|\d+\.\d*[1-9]0+"):
            reason = "they look like IDs"
        elif self._has_two_spellings(plain, numbers):
            reason = "some differ only as 1.1 and 1.10 do, and may be different IDs"
        else:
            return False
        self._notes.about(self.name, f"the values were kept as written, because {reason}")
        return True

    def _has_two_spellings(self, plain: pa.Array, numbers: np.ndarray) -> bool:
        values = numbers[self._is_number]
        if len(pd.unique(values)) == len(values) or (values < 0).any():
            return False
        # 12.0 is 12 and 1e+05 is 100000, whatever the column holds.
        spellings = pc.replace_substring_regex(plain.filter(self._is_number), r"^\+|\.0*$", "")
        is_code = matches(spellings, r"[1-9]\d*(\.\d+|[eE]\d+)?")
        distinct = len(pd.unique(values[is_code]))
        return len(spellings.filter(is_code).unique()) > distinct

    def _point_out_words(self, row_numbers: np.ndarray) -> None:
        words = some(map(quote, self._cells.texts.filter(self._is_word).unique().to_pylist()), 3)
        rows = rows_phrase(row_numbers[self._is_word[self._cells.codes]])
        self._notes.detail(
            self.name,
            "words among numbers",
            f"{quote(self.name)} holds numbers, but also {words} in {rows}. To use the column, correct the "
            f"file, declare a missing code{hint('--missing')} or declare the column a "
            f"category{hint('--categories')}.",
        )

    def _without_unit(self) -> tuple[str, pa.Array]:
        """A unit that nearly every value carries, as in 12% or 70 kg, and the values without it."""
        texts = self._cells.texts
        filled = texts.filter(~self._blank)
        found = filter(None, map(_WITH_UNIT.fullmatch, filled[:3].to_pylist()))
        unit = next((each["sign"] or each["word"] for each in found), "")
        # A few values with a word, such as 5 mg and 10 mg, are more likely the names of arms or visits.
        if not unit or (unit[0].isalpha() and (len(filled) < 8 or is_id_name(self.name))):
            return "", texts
        pattern = rf"^\Q{unit}\E[\s\xa0]*|[\s\xa0]*\Q{unit}\E$"
        if as_mask(pc.match_substring_regex(filled, pattern)).mean() <= 0.8:
            return "", texts
        return unit, pc.replace_substring_regex(texts, pattern, "")

    def _noting(self, plain: pa.Array, changes: list[str]) -> pa.Array:
        for change in changes:
            self._notes.about(self.name, change)
        if self._unit:
            self._notes.about(self.name, f"the unit {quote(self._unit)} was dropped from the numbers")
        return pc.if_else(self._is_number, plain, self._cells.texts)

    def _read_as_missing(self, spelled: np.ndarray) -> None:
        for spelling in self._cells.texts.filter(spelled & ~self._blank).unique().to_pylist():
            if spelling:
                self._notes.about(self.name, f"{quote(spelling)} was read as missing")
        self._blank |= spelled

    def _any_number(self, pattern: str) -> bool:
        return bool((self._is_number & matches(self._cells.texts, pattern)).any())

    def _text(self, texts: pa.Array) -> pd.Series:
        return pd.Series(pc.if_else(self._blank, None, texts).take(self._cells.codes), dtype="str")
