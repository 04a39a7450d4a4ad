"""The account of what was skipped or reinterpreted, kept short however wide the file is."""

from collections.abc import Sequence

import numpy as np

from crt_conformal.data.errors import quote, some

_MOST_OF_A_KIND = 10


class Notes:
    """Collects the notes that are made while a file is read."""

    def __init__(self) -> None:
        self._sentences: list[str] = []
        self._columns: dict[str, list[str]] = {}
        self._details: dict[str, dict[str, str]] = {}

    def add(self, sentence: str) -> None:
        self._sentences.append(sentence)

    def about(self, column: str, what: str) -> None:
        """Note something that may hold for many columns. They share one sentence."""
        self._columns.setdefault(what, []).append(column)

    def detail(self, column: str, kind: str, sentence: str) -> None:
        """Note something particular to a column. After the first few of a kind, only columns are named."""
        self._details.setdefault(kind, {})[column] = sentence

    def sentences(self) -> tuple[str, ...]:
        sentences = list(self._sentences)
        sentences += [f"In {some(map(quote, columns))}, {what}." for what, columns in self._columns.items()]
        for kind, details in self._details.items():
            sentences += list(details.values())[:_MOST_OF_A_KIND]
            if others := list(details)[_MOST_OF_A_KIND:]:
                sentences.append(f"There are also {kind} in {some(map(quote, others))}.")
        return tuple(sentences)


def rows_phrase(numbers: Sequence[int] | np.ndarray) -> str:
    return f"{'row' if len(numbers) == 1 else 'rows'} {some(numbers)}"
