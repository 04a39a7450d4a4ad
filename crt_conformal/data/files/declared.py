"""The missing codes that the user declares."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from crt_conformal.data.cells import as_number, as_text, fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import counted, quote, some
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.raw import as_mask, matches, rewrite

_DECIMAL_COMMA = re.compile(r",(?=\d\d?$)")


class MissingCodes:
    """Finds the declared missing codes in a file's columns, and counts them for the notes.

    Each code is for all columns, or for one when written "column=code". It may also be a value label.
    """

    def __init__(self, codes: Sequence[str], labels: dict[str, dict[Any, str]], names: Sequence[str]) -> None:
        self._names = names
        self._labels = labels
        self._rules = {code: _split(code, names) for code in codes}
        self._found: dict[str, dict[str, int]] = {code: {} for code in codes}

    def among_texts(self, name: str, texts: pa.Array, codes: np.ndarray) -> np.ndarray:
        """Which of a column's distinct texts are declared missing."""
        declared = np.zeros(len(texts), dtype=bool)
        if rules := self._for(name):
            keys = rewrite(pc.ascii_lower(texts), ~matches(texts, "[!-~]*"), fold)
            for rule, spellings in rules.items():
                found = as_mask(pc.is_in(keys, pa.array([fold(each) for each in spellings])))
                self._count(rule, name, found[codes])
                declared |= found
        return declared

    def among_numbers(self, name: str, numbers: np.ndarray) -> np.ndarray:
        """Which of a column's numbers are declared missing."""
        declared = np.zeros(len(numbers), dtype=bool)
        for rule, spellings in self._for(name).items():
            values = np.array([as_number(_DECIMAL_COMMA.sub(".", as_text(each))) for each in spellings])
            # A code such as 99.9 may have passed through single precision.
            fractions = values[values != np.trunc(values)].astype(np.float32)
            found = np.isin(numbers, [*values, *fractions])
            self._count(rule, name, found)
            declared |= found
        return declared

    def report(self, notes: Notes) -> None:
        """Add notes on where each code was found, or that it was not."""
        by_code: dict[str, Counter[str]] = {}
        for rule, found in self._found.items():
            if found:
                by_code.setdefault(self._rules[rule][1], Counter()).update(found)
        for code, columns in by_code.items():
            cells = counted(columns.total(), "cell")
            notes.add(f"{quote(code)} was read as missing in {cells} of {some(map(quote, columns))}.")
        for column, code in (self._rules[rule] for rule, found in self._found.items() if not found):
            if column is None and (misspelt := code.partition("=")[0]) not in ("", code, "<", ">"):
                find_column(self._names, misspelt)
            notes.add(
                f"The missing code {quote(code)} does not occur in {quote(column) if column else 'the file'}."
            )

    def _for(self, name: str) -> dict[str, list[Any]]:
        labels = self._labels.get(name, {})
        return {
            rule: [code, *(value for value, label in labels.items() if fold(label) == fold(code))]
            for rule, (column, code) in self._rules.items()
            if column in (None, name)
        }

    def _count(self, rule: str, name: str, found: np.ndarray) -> None:
        if cells := int(found.sum()):
            self._found[rule][name] = self._found[rule].get(name, 0) + cells


def _split(rule: str, names: Sequence[str]) -> tuple[str | None, str]:
    """A rule's column, or None if it is for all columns, and its code."""
    keys = set(map(fold, names))
    for place, sign in enumerate(rule):
        if sign == "=" and fold(rule[:place]) in keys:
            return find_column(names, rule[:place].strip()), rule[place + 1 :].strip()
    return None, rule
