"""An outcome per total or person-time."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import is_missing, to_numbers
from crt_conformal.data.errors import quote
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.notes import remark
from crt_conformal.data.outcome import Outcome, refuse_cells


@dataclass(frozen=True)
class Ratio:
    column: str  # such as "positive per tested"
    events: Outcome  # how the numerator is read
    per: str

    @classmethod
    def describe(cls, rows: pd.DataFrame, outcome: str, per: str, kind: str | None, event: Any) -> Self:
        events = Outcome.describe(rows, outcome, kind, None, None, event)
        if kind is None and event is None and not to_numbers(rows[outcome])[1].any():
            # Counts that happen to be 0 and 1 here may be 2 elsewhere.
            events = Outcome.describe(rows, outcome, "continuous", None, None, None)
        return cls(free_name(rows.columns, f"{outcome} per {per}"), events, per)

    def read(self, frame: pd.DataFrame, events: str, per: str) -> np.ndarray:
        """NaN where either is missing, or the denominator is zero."""
        totals, stray = to_numbers(frame[per])
        refuse_cells(
            frame,
            per,
            stray | (totals < 0) | np.isinf(totals),
            "divides the outcome, and holds values that are no total or time",
            "Correct these cells, or declare the value as a missing code.",
        )
        return self.events.read(frame, events) / np.where(totals > 0, totals, np.nan)

    def put_into(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The ratio replaces its numerator, on which a subgroup must not come to depend."""
        values = self.read(rows, self.events.column, self.per)
        return rows.drop(columns=self.events.column).assign(**{self.column: values})

    def note(self, has_patient_rows: bool) -> str:
        text = f"The outcome is {quote(self.events.column)} divided by {quote(self.per)}. "
        if has_patient_rows:
            return remark("per", text + "For a cluster or an arm, each is added up before dividing.")
        return remark(
            "per",
            text + "An arm's overall figure divides its totals. In the cluster average and the intervals, "
            "each cluster counts once, whatever its total.",
        )


def lacks_denominator(cells: pd.Series) -> dict[str, np.ndarray]:
    """The rows that cannot be divided, by reason."""
    return {"no denominator": is_missing(cells), "a denominator of zero": to_numbers(cells)[0] == 0}
