"""The outcome: its kind, its possible range, and which direction is better."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values, find_value, value_key
from crt_conformal.data.cells import as_number, as_text, fold, is_missing, map_distinct, to_numbers
from crt_conformal.data.columns import name_rows
from crt_conformal.data.errors import InputError, hint, quote, require_choice, some
from crt_conformal.data.files.no_answer import NO_ANSWER, no_answers_in
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.outcome_kinds import BINARY as BINARY
from crt_conformal.data.outcome_kinds import CONTINUOUS as CONTINUOUS
from crt_conformal.data.outcome_kinds import COUNT as COUNT
from crt_conformal.data.outcome_kinds import KINDS, OutcomeKind
from crt_conformal.data.outcome_kinds import OUTCOME_TYPES as OUTCOME_TYPES

_MOST_SPELLINGS = 20  # of a yes/no outcome's two values
TWO_VALUES = "two values"  # the kind of the note on an outcome that may be yes/no
NO_AND_YES = [
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
    ("negative", "positive"),
    ("absent", "present"),
    ("0", "1"),
]


def refuse_cells(frame: pd.DataFrame, column: str, bad: np.ndarray, problem: str, remedy: str) -> None:
    """Raise an error that shows the cells in a mask, if there are any."""
    if bad.any():
        examples = some([quote(as_text(value)) for value in frame[column][bad].unique()[:4]], 3)
        raise InputError(
            f"The column {quote(column)} {problem}: {examples} in {name_rows(frame, bad, column)}. {remedy}"
        )


def _declared_range(declared: Sequence[float | None] | None) -> tuple[float, float]:
    try:
        low, high = (None, None) if declared is None else declared
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise InputError(
            f"The outcome range cannot be {quote(declared)}. Give the lowest and then the highest "
            "possible value, such as 0 and 10."
        )
    return low, high


def _binary_keys(names: dict[str, str], column: str, event: Any) -> tuple[str, str] | None:
    """The keys of "no" and "yes", if the values are evidently a yes/no pair."""
    if event is not None:
        yes = find_value(names, event)
        if yes is None or len(names) != 2:
            raise InputError(
                f"To count {quote(event)} as the event, {quote(column)} must hold that and one other value. "
                f"It holds {some(map(quote, names.values()))}."
            )
        return next(key for key in names if key != yes), yes
    for pair in NO_AND_YES:
        no, yes = (find_value(names, word) for word in pair)
        if no is not None and yes is not None and _mostly(names, {no, yes}):
            return no, yes
    return None


def _mostly(names: dict[str, str], pair: set[str]) -> bool:
    # A word beside yes and no is a stray to point out; a number beside 0 and 1 is another kind of outcome.
    return all(np.isnan(as_number(key)) for key in names.keys() - pair)


def _two_values_note(column: str, names: dict[str, str]) -> str:
    values = (key if key == name else f"{key} {quote(name)}" for key, name in names.items())
    return warning(
        TWO_VALUES,
        f"The outcome {quote(column)} has only two values, {some(values)}, and is analysed as a measurement. "
        f"If it is yes/no, say which value is the event{hint('--event')}.",
        column,
    )


def _no_answer_notes(frame: pd.DataFrame, column: str) -> list[str]:
    if not (found := no_answers_in(frame, column)):
        return []
    return [
        threat(
            NO_ANSWER,
            f"The outcome counts {some(found)} as a real result. If that means no answer, every interval is "
            f"wrong until it is declared a missing code{hint('--missing')}.",
            column,
        )
    ]


@dataclass(frozen=True)
class Outcome:
    column: str
    kind: str
    low: float
    high: float
    better: str | None
    keys: tuple[str, str] | None = None  # of a binary outcome's "no" and "yes"
    names: tuple[str, str] | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def describe(
        cls,
        frame: pd.DataFrame,
        column: str,
        kind: str | None,
        declared: Sequence[float | None] | None,
        better: str | None,
        event: Any,
    ) -> Self:
        """Binary outcomes are recognised. Counts must be declared: whole numbers so far prove nothing."""
        if kind is not None:
            require_choice("outcome type", kind, OUTCOME_TYPES)
        if better is not None:
            require_choice("better direction", better, ("lower", "higher"))
        low, high = _declared_range(declared)
        few_values = event is not None or frame[column].nunique() <= _MOST_SPELLINGS
        names = distinct_values(frame, column) if few_values else {}
        range_allows = (low, high) in ((-np.inf, np.inf), (0, 1))
        may_be_binary = kind == BINARY or (kind is None and (event is not None or range_allows))
        keys = _binary_keys(names, column, event) if may_be_binary else None
        two_words = len(names) == 2 and all(np.isnan(as_number(key)) for key in names)
        if keys is None and (kind == BINARY or two_words):
            raise InputError(
                f"The outcome {quote(column)} holds {some(map(quote, names.values())) or 'many values'}. "
                "It must be numeric, or yes/no with two values. If it is yes/no, name the value that counts "
                f"as the event{hint('--event')}."
            )
        if keys is not None:
            return cls(column, BINARY, 0.0, 1.0, better, keys, (names[keys[0]], names[keys[1]]))
        notes = _no_answer_notes(frame, column)
        if kind is None and len(names) == 2:
            notes.append(_two_values_note(column, names))
        traits = KINDS[kind or CONTINUOUS]
        if traits.is_whole:
            low, high = np.ceil(low), np.floor(high)
        low, high = max(low, traits.low), min(high, traits.high)
        return cls(column, traits.name, low, high, better, notes=tuple(notes))

    @classmethod
    def with_one_answer(cls, frame: pd.DataFrame, column: str, better: str | None, event: Any) -> Self | None:
        """A yes/no outcome of which only one answer occurs, such as a harm that nobody had. Else None."""
        names = distinct_values(frame, column) if frame[column].nunique() <= _MOST_SPELLINGS else {}
        if len(names) != 1:
            return None
        ((key, name),) = names.items()
        if event is not None and find_value(names, event) is None:
            return cls(column, BINARY, 0.0, 1.0, better, (key, value_key(event)), (name, as_text(event)))
        for no, yes in [*NO_AND_YES, ("none", "any")]:
            if no in (key, fold(name)) and event is None:
                return cls(column, BINARY, 0.0, 1.0, better, (key, yes), (name, yes))
            if yes in (key, fold(name)):
                return cls(column, BINARY, 0.0, 1.0, better, (no, key), (no, name))
        return None

    @property
    def traits(self) -> OutcomeKind:
        """What follows from the kind: its link, whether it has a ratio, and so on."""
        return KINDS[self.kind]

    def read(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        """The outcomes as floats, NaN where missing."""
        cells = frame[column]
        mend = "Correct these cells, declare the value as a missing code, or choose another column."
        if self.keys and self.names:
            lookup = {"0": 0, "1": 1} if np.isnan(as_number(self.keys[0])) else {}
            lookup |= {fold(name): code for pair in (self.names, self.keys) for code, name in enumerate(pair)}
            values = map_distinct(cells, lambda cell: lookup.get(value_key(cell), np.nan), np.nan, float)
            neither = f"holds values other than {some(map(quote, self.names))}"
            refuse_cells(frame, column, np.isnan(values) & ~is_missing(cells), neither, mend)
            return values
        values, stray = to_numbers(cells)
        refuse_cells(frame, column, stray, "is the outcome, and holds values that are not numeric", mend)
        refuse_cells(frame, column, np.isinf(values), "is the outcome, and holds infinite values", mend)
        refuse_cells(
            frame,
            column,
            (values < self.low) | (values > self.high),
            f"has outcomes outside the declared range of {self.low:g} to {self.high:g}",
            "Correct these cells or the range, or declare the value as a missing code.",
        )
        if self.traits.is_whole:
            problem = f"is declared {self.traits.label.lower()}, but holds fractions"
            refuse_cells(frame, column, values % 1 > 0, problem, mend)
        return values
