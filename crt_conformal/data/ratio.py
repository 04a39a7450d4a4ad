"""An outcome per total or person-time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import is_missing, to_numbers
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import InputError, counted, hint, quote
from crt_conformal.data.follow_up import time_of_day_zero
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.notes import remark
from crt_conformal.data.outcome import BINARY, CONTINUOUS, Outcome, refuse_cells
from crt_conformal.data.status import Status, holds_status
from crt_conformal.data.status_notes import codes_note, reading_notes

ANY_TIME = re.compile(
    r"\b(\w*(time|years?|yrs?|months?|mths?|weeks?|wks?|days?|nights?|hours?|hrs?)|mos?|py|pyar|pyo"
    r"|exposure|duration|follow ?up|fu)\b"
)
_TOTAL = re.compile(
    r"\b(tested|examined|screened|eligible|enrolled|sampled|trials|births|admissions|population|pop"
    r"|den|denom\w*|total|size|members)\b|^n\b"
)


@dataclass(frozen=True)
class Ratio:
    column: str  # such as "positive per tested"
    events: Outcome  # the numerator
    per: str
    status: Status | None = None  # if the numerator says who had the event, and does not count events
    day_zero: float | None = None  # the time at risk that an event at time 0 is given; None if `per` is none
    may_be_codes: bool = False  # the numerator is added up, although it could be a status

    @classmethod
    def describe(
        cls,
        rows: pd.DataFrame,
        outcome: str,
        per: str,
        kind: str | None,
        event: Any,
        competing: Sequence[Any] = (),
        of_patients: bool = False,
    ) -> Self:
        """Find how the numerator is read. Numbers can be codes only where the rows are `of_patients`."""
        is_status = reads_as_status(rows, outcome, per, kind, event, competing, of_patients)
        status = Status.describe(rows, outcome, per, event, competing) if is_status else None
        if status and not (status.is_plain and kind is None):
            no = status.names[status.censored[0]] if status.censored else "0"
            events = Outcome(outcome, BINARY, 0.0, 1.0, None, None, (no, status.event_name))
        else:
            # Counts that happen to be 0 and 1 here may be 2 elsewhere.
            events = Outcome.describe(rows, outcome, kind or CONTINUOUS, None, None, None)
        is_time = ANY_TIME.search(name_words(per)) or (status and of_patients and not is_total(per))
        day_zero = time_of_day_zero(to_numbers(rows[per])[0]) if is_time else None
        column = free_name(rows.columns, f"{outcome} per {per}")
        return cls(column, events, per, status, day_zero, may_be_codes=is_status is None)

    def read(self, frame: pd.DataFrame, events: str, per: str) -> np.ndarray:
        """The ratio for each row. NaN where either part is missing, or the denominator is zero."""
        totals = self.exposure(frame, events, per)
        return self._numerator(frame, events) / np.where(totals > 0, totals, np.nan)

    def exposure(self, frame: pd.DataFrame, events: str, per: str) -> np.ndarray:
        """Each row's total or time. An event at time 0 gets `day_zero`, since it must not be lost."""
        totals, stray = to_numbers(frame[per])
        refuse_cells(
            frame,
            per,
            stray | (totals < 0) | np.isinf(totals),
            "divides the outcome, and holds values that are no total or time",
            "Correct these cells, or declare the value as a missing code.",
        )
        if self.day_zero is None or not (totals == 0).any():
            return totals
        had_event = self._numerator(frame, events) > 0
        if self.status and self.status.competing:
            had_event |= self.status.read_competing(frame, events)
        return np.where((totals == 0) & had_event, self.day_zero, totals)

    def put_into(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with the ratio in place of its numerator, on which a subgroup must not come to depend."""
        values = self.read(rows, self.events.column, self.per)
        return rows.drop(columns=self.events.column).assign(**{self.column: values})

    def note(self, has_patient_rows: bool) -> str:
        """Says what is divided by what."""
        if self.status and not self.status.is_plain:
            text = f"The outcome is the number of events divided by {quote(self.per)}. "
        else:
            text = f"The outcome is {quote(self.events.column)} divided by {quote(self.per)}. "
        if has_patient_rows:
            return remark("per", text + "For a cluster or an arm, each is added up before dividing.")
        return remark(
            "per",
            text + "An arm's overall figure divides its totals. In the cluster average and the intervals, "
            "each cluster counts once, whatever its total.",
        )

    def notes(self, rows: pd.DataFrame, has_patient_rows: bool) -> list[str]:
        """All that is to be said about the rows analysed, which still hold the numerator."""
        notes = [self.note(has_patient_rows)]
        times = self.exposure(rows, self.events.column, self.per)
        if kept := int((to_numbers(rows[self.per])[0] == 0).sum()):
            text = (
                f"Kept {counted(kept, 'row')} with an event at time 0 in {quote(self.per)}. Each counts as "
                f"followed for {self.day_zero:g}."
            )
            notes.append(remark("day zero", text))
        if self.may_be_codes:
            notes.append(codes_note(self.events.column))
        if self.status and has_patient_rows and self.day_zero is not None:
            notes += reading_notes(self.status, rows, times)
        return notes

    def _numerator(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        reader = self.status if self.status and self.events.traits.is_chance else self.events
        return reader.read(frame, column)


def reads_as_status(
    rows: pd.DataFrame,
    outcome: str,
    per: str,
    kind: str | None,
    event: Any,
    competing: Sequence[Any],
    of_patients: bool,
) -> bool | None:
    """Whether the numerator is read as a status. None if it is added up, but could be one."""
    if kind not in (None, BINARY):
        if competing:
            raise InputError(
                f"The outcome type {quote(kind)} adds up the values of {quote(outcome)}, so none of them can "
                f"be a competing event. Leave the type out{hint('--outcome-type')}."
            )
        return False
    if kind == BINARY or event is not None or competing:
        return True
    has_words = to_numbers(rows[outcome])[1].any()
    return holds_status(rows, outcome, per) if has_words or (of_patients and not is_total(per)) else False


def is_total(per: str) -> bool:
    """Whether a denominator is named as a number of people or tests, and not as a time."""
    return bool(_TOTAL.search(name_words(per))) and not ANY_TIME.search(name_words(per))


def lacks_denominator(cells: pd.Series) -> dict[str, np.ndarray]:
    """The rows that cannot be divided, by reason."""
    return {"no denominator": is_missing(cells), "a denominator of zero": to_numbers(cells)[0] == 0}
