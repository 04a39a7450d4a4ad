"""Reading written numbers, whichever decimal mark and thousands separator they use."""

import unicodedata
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from crt_conformal.data.errors import hint, quote
from crt_conformal.data.files.options import AmbiguousFile, ReadOptions
from crt_conformal.data.files.raw import as_mask, matches, rewrite

_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0b\uff0e\uff0c\xa0\u202f\u2009\u2019", "---+.,   '")


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"[1-9]\d{{0,2}}({mark}\d{{3}})+" for mark in (thousands, " ", "'"))
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if thousands == "," else ""
    return rf"[+-]?(((\d+|{grouped}{lakhs})({decimal}\d*)?|{decimal}\d+)([eE][+-]?\d+)?|(?i:inf(inity)?))"


_WITH_POINT = _pattern(r"\.", ",")
_WITH_COMMA = _pattern(",", r"\.")


class Numerals:
    """Which of a column's distinct texts are numbers, and what they reveal about the decimal mark."""

    def __init__(self, texts: pa.Array, stored: np.ndarray) -> None:
        self._texts = rewrite(texts, ~as_mask(pc.string_is_ascii(texts)), _ascii_digits)
        self._changes: list[str] = []
        # The full patterns are slow to compile, and most columns hold only the simplest numbers.
        point = matches(self._texts, r"-?\d+(\.\d+)?")
        self._is_plain = bool(matches(self._texts.filter(~point), r"[^\diI]*").all())
        if self._is_plain:
            comma = matches(self._texts, r"-?(\d+|[1-9]\d?\d?\.\d\d\d)") & ~stored
        else:
            self._mend_negatives()
            point = matches(self._texts, _WITH_POINT)
            comma = matches(self._texts, _WITH_COMMA) & ~stored
        self.is_number = point | comma
        self._only = {".": point & ~comma & ~stored, ",": comma & ~point}
        self._either = point & comma  # such as 1,234
        if self._either.any():
            self._either &= as_mask(pc.match_substring_regex(self._texts, "[.,]"))
        self.marks = {mark for mark, proof in self._only.items() if proof.any()}

    def doubtful(self) -> list[str]:
        """The numbers that the column itself does not settle."""
        return [] if len(self.marks) == 1 else self._texts.filter(self._either).to_pylist()

    def has_plain_hundreds(self) -> bool:
        return bool(matches(self._texts, r"-?\d{3}").any())

    def plain(self, decimal: str) -> tuple[pa.Array, list[str]]:
        """The numbers with a decimal point and no thousands separator, and what had to change."""
        own = next(iter(self.marks)) if len(self.marks) == 1 else decimal
        with_comma = self._only[","] | (self._either & (own == ","))
        texts, changes = self._texts, list(self._changes)
        if self._is_plain and not with_comma.any():
            return texts, changes
        if with_comma.any():
            swapped = pc.replace_substring(pc.replace_substring(texts, ".", "'"), ",", ".")
            if (with_comma & as_mask(pc.match_substring(texts, ","))).any():
                changes.append("commas were read as decimal marks")
            texts = pc.if_else(with_comma, swapped, texts)
        if (self.is_number & as_mask(pc.match_substring_regex(texts, "[ ',]"))).any():
            changes.append("signs between groups of three digits were read as thousands separators")
            texts = pc.replace_substring_regex(texts, "[ ',]", "")
        return texts, changes

    def _mend_negatives(self) -> None:
        """Read (1.5) or 1.5- as negative, where a column writes so throughout.

        A lone one could mean anything, and stays a word.
        """
        marked = matches(self._texts, r"\([\d.,]+\)|[\d.,]+-")
        if marked.sum() > 1 and 0.1 < marked.mean() < 1 and not matches(self._texts, r"-[\d.,]+|\d+\+").any():
            self._texts = rewrite(self._texts, marked, lambda text: "-" + text.strip("()-"))
            self._changes.append("numbers in brackets or followed by a minus were read as negative")


def choose_decimal(columns: Mapping[str, Numerals], options: ReadOptions) -> str:
    """The decimal mark for numbers such as 1,234 in columns that show no mark of their own."""
    if options.decimal:
        return options.decimal
    marks = {mark for numerals in columns.values() for mark in numerals.marks}
    if len(marks) == 1:
        return marks.pop()
    for name, numerals in columns.items():
        doubtful = numerals.doubtful()
        with_comma = [text for text in doubtful if "," in text]
        # 1.234 is taken at face value unless something speaks for thousands.
        continental = options.separator == ";" or "," in marks
        if with_comma or (
            doubtful and (continental or (options.separator != "," and numerals.has_plain_hundreds()))
        ):
            example = (with_comma or doubtful)[0]
            whole, fraction = example.replace(",", "").replace(".", ""), example.replace(",", ".")
            raise AmbiguousFile(
                f"In {quote(name)}, {quote(example)} could be {whole} or the decimal number {fraction}. "
                f"Choose the file's decimal mark, point or comma{hint('--decimal')}.",
                "decimal",
                [".", ","],
            )
    return "."


def _ascii_digits(text: str) -> str:
    return "".join(str(unicodedata.decimal(sign, sign)) for sign in text.translate(_SIGNS))
