"""From what the user says about the outcome to its values: plain, per total or time, or a status."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import is_missing
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.notes import warning
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.outcome_kinds import BINARY, CONTINUOUS
from crt_conformal.data.ratio import Ratio
from crt_conformal.data.sample import ARMS
from crt_conformal.data.status import UnclearStatusError

NO_EVENTS = "no events"  # the kind of the note on an outcome that nobody had


@dataclass(frozen=True, eq=False)
class OutcomeValues:
    """The outcome of the rows analysed. Each array has a value for every row."""

    rows: pd.DataFrame  # with any ratio in place of its numerator
    scale: Outcome
    values: np.ndarray
    exposure: np.ndarray | None
    competing: np.ndarray | None
    notes: list[str]


@dataclass(frozen=True, eq=False)
class OutcomeChoices:
    """The arguments of `Trial.from_frame` that are about the outcome."""

    column: str
    kind: str | None
    limits: Sequence[float | None] | None
    better: str | None
    event: Any
    per: str | None
    competing: Any

    def ratio(self, frame: pd.DataFrame, has_patient_rows: bool) -> Ratio | None:
        """How the outcome is divided by `per`; None without it. Every arm's rows tell how it is coded."""
        competing = _competing_values(self.competing, self.per)
        if self.per is None:
            return None
        rows = frame[~is_missing(frame[self.column]) & ~is_missing(frame[self.per])]
        ratio = Ratio.describe(
            rows, self.column, self.per, self.kind, self.event, competing, has_patient_rows
        )
        _require_evident_direction(ratio, self.better)
        return ratio

    def read(
        self,
        rows: pd.DataFrame,
        arm_codes: np.ndarray,
        ratio: Ratio | None,
        has_patient_rows: bool,
        may_be_constant: bool,
    ) -> OutcomeValues:
        """Check the outcomes of the rows analysed, and read them."""
        exposure, competing, notes = None, None, []
        if ratio is None:
            scale = self._plain_scale(rows, may_be_constant)
        else:
            exposure, notes = (
                ratio.exposure(rows, self.column, ratio.per),
                ratio.notes(rows, has_patient_rows),
            )
            if ratio.status and ratio.status.competing:
                competing = ratio.status.read_competing(rows, self.column)
            rows = ratio.put_into(rows)
            scale = Outcome.describe(rows, ratio.column, CONTINUOUS, self.limits, self.better, None)
        values = scale.read(rows, scale.column)
        notes = [*scale.notes, *notes, *_constant_notes(values, arm_codes, scale, ratio, may_be_constant)]
        return OutcomeValues(rows, scale, values, exposure, competing, notes)

    def _plain_scale(self, rows: pd.DataFrame, may_be_constant: bool) -> Outcome:
        scale = None
        if may_be_constant and self.kind in (None, BINARY):
            scale = Outcome.with_one_answer(rows, self.column, self.better, self.event)
        return scale or Outcome.describe(rows, self.column, self.kind, self.limits, self.better, self.event)


def _competing_values(competing: Any, per: str | None) -> tuple[Any, ...]:
    if competing is None:
        return ()
    values = tuple(competing) if pd.api.types.is_list_like(competing) else (competing,)
    if values and per is None:
        raise InputError(
            f"A competing event needs each patient's follow-up time. Name its column{hint('--per')}, or "
            "leave the competing event out."
        )
    return values


def _require_evident_direction(ratio: Ratio, better: str | None) -> None:
    status = ratio.status
    if status and status.leaves_in_doubt(better):
        raise UnclearStatusError(
            f"In {quote(status.column)}, {quote(status.event_name)} seems to be the event, and “higher is "
            "better” would then say that more events are better. Name the event"
            f"{hint('--event')}, and give the direction that is better for its rate{hint('--better')}."
        )


def _constant_notes(
    outcomes: np.ndarray, arm_codes: np.ndarray, scale: Outcome, ratio: Ratio | None, is_allowed: bool
) -> list[str]:
    """Refuse a constant outcome, unless it is an event that nobody had, or everybody, and that is allowed."""
    if np.ptp(outcomes):
        return []
    value = outcomes[0]
    is_event = scale.traits.is_chance or (value == 0 and (ratio is not None or scale.traits.has_ratio))
    if not (is_allowed and is_event):
        raise InputError(
            f"The outcome {quote(scale.column)} is constant: it is {value:g} for everybody. Choose another "
            "column."
        )
    column = ratio.events.column if ratio else scale.column
    control, treated = (
        f"{size * value:,.0f} of {size:,}" for size in np.bincount(arm_codes, minlength=len(ARMS))
    )
    text = (
        f"{'Everybody' if value else 'Nobody'} had {quote(column)}: {treated} in the treated arm, and "
        f"{control} in the control arm. A trial of this size cannot rule out a small difference."
    )
    return [warning(NO_EVENTS, text, column)]
