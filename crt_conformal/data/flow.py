"""The flow from rows read to patients analysed."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crt_conformal.data.columns import name_rows
from crt_conformal.data.errors import counted, quote
from crt_conformal.data.notes import remark, threat
from crt_conformal.data.sample import ARMS

_WORRYING_GAP = 0.1


@dataclass(frozen=True)
class Step:
    label: str
    total: int
    by_arm: tuple[int, int] | None = None  # control, treated


@dataclass
class Flow:
    """Counts every row that is left out, and says why."""

    frame: pd.DataFrame
    arm: np.ndarray
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.frame), dtype=bool)
        rows_read = self.frame.attrs.get("rows_read")
        if rows_read:
            self.steps.append(Step("Rows read, one for each visit", rows_read))
        self.record("Patients in the file" if rows_read else "Rows read", self.kept)

    def record(self, label: str, rows: np.ndarray) -> None:
        control, treated = (int(np.count_nonzero(rows & (self.arm == arm))) for arm in ARMS)
        self.steps.append(Step(label, int(rows.sum()), (control, treated)))

    def leave_out(self, rows: np.ndarray, reason: str, column: str) -> None:
        rows = rows & self.kept
        if rows.any():
            self.record(f"Left out: {reason}", rows)
            self.notes.append(
                remark(
                    "left out",
                    f"Left out {counted(int(rows.sum()), 'row')} with {reason} in {quote(column)} "
                    f"({name_rows(self.frame, rows, column)}).",
                )
            )
            self.kept = self.kept & ~rows

    def warn_of_unequal_loss(self, lost: np.ndarray, arm_names: tuple[str, str]) -> None:
        shares = [lost[rows].mean() for arm in ARMS if (rows := self.kept & (self.arm == arm)).any()]
        if len(shares) == 2 and abs(shares[0] - shares[1]) >= _WORRYING_GAP:
            control, treated = (f"{s:.0%} in {quote(n)}" for s, n in zip(shares, arm_names, strict=True))
            self.notes.append(
                threat(
                    "dropout",
                    f"The outcome is missing much more often in one arm: {control} and {treated}. "
                    "The patients who remain may differ between the arms, which the guarantee does not allow "
                    "for.",
                )
            )
