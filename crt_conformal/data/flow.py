"""The flow from rows read to patients analysed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crt_conformal.data.cells import is_missing
from crt_conformal.data.columns import name_rows
from crt_conformal.data.dropout import Loss, dropout_notes
from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.notes import remark
from crt_conformal.data.sample import ARMS


@dataclass(frozen=True)
class Step:
    label: str
    total: int
    by_arm: tuple[int, int] | None = None  # control, treated
    out_of: tuple[int, int] | None = None  # for a loss, the number that each arm began with


def with_step(frame: pd.DataFrame, rows_before: int, step: Step, notes: Sequence[str]) -> pd.DataFrame:
    """Record on a newly prepared table what was done to it. `attrs` hold plain values only."""
    earlier = frame.attrs.get("steps") or [("Rows read", rows_before)]
    frame.attrs["steps"] = [*earlier, (step.label, step.total)]
    frame.attrs["notes"] = [*frame.attrs.get("notes", ()), *notes]
    return frame


@dataclass
class Flow:
    """Counts every row that is left out, and says why."""

    frame: pd.DataFrame
    arm: np.ndarray
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.frame), dtype=bool)
        self.steps += [Step(label, total) for label, total in self.frame.attrs.get("steps", ())]
        rows = "Rows kept" if self.steps else "Rows read"
        if visits := self.frame.attrs.get("rows_read"):
            self.steps.append(Step(f"{rows}, one for each visit", visits))
        self.record("Patients in the file" if visits else rows, self.kept)

    def record(self, label: str, rows: np.ndarray, is_loss: bool = False) -> None:
        by_arm = self._by_arm(rows)
        out_of = self._by_arm(np.ones_like(rows)) if is_loss and any(by_arm) else None
        self.steps.append(Step(label, int(rows.sum()), by_arm, out_of))

    def leave_out(self, rows: np.ndarray, reason: str, column: str) -> None:
        if rows.all() and is_missing(self.frame[column]).all():
            visit = " at this visit" if "rows_read" in self.frame.attrs else ""
            raise InputError(
                f"The column {quote(column)} is empty{visit}, so every row has {reason}. Choose another "
                "column, or fill this one in."
            )
        rows = rows & self.kept
        if rows.any():
            self.record(f"Left out: {reason}", rows, is_loss=True)
            self.notes.append(
                remark(
                    "left out",
                    f"Left out {counted(int(rows.sum()), 'row')} with {reason} in {quote(column)} "
                    f"({name_rows(self.frame, rows, column)}).",
                )
            )
            self.kept = self.kept & ~rows

    def account_for_loss(self, clusters: np.ndarray, arm_names: tuple[str, str]) -> Step | None:
        """Note the share lost from each arm. The result counts the clusters that were lost whole."""
        rows = pd.DataFrame({"cluster": clusters, "arm": self.arm, "lost": ~self.kept})[self.arm >= 0]
        whole = rows.groupby("cluster", sort=False).agg({"arm": "first", "lost": "all"}).reset_index()
        of_rows, of_clusters = (
            Loss.count(*(each[name].to_numpy() for name in ("lost", "arm", "cluster")))
            for each in (rows, whole)
        )
        gone = whole["cluster"][whole["lost"]].tolist()
        self.notes += dropout_notes(of_rows, of_clusters, gone, arm_names)
        return Step("Clusters lost whole", len(gone), of_clusters.lost, of_clusters.of) if gone else None

    def warn_of_unequal_loss(self, lost: np.ndarray, arm_names: tuple[str, str]) -> None:
        """For rows that are independent of each other. `account_for_loss` allows for clusters."""
        loss = Loss.count(lost[self.kept], self.arm[self.kept], np.flatnonzero(self.kept))
        if loss.is_unequal:
            self.notes += dropout_notes(loss, loss, [], arm_names)

    def _by_arm(self, rows: np.ndarray) -> tuple[int, int]:
        control, treated = (int(np.count_nonzero(rows & (self.arm == arm))) for arm in ARMS)
        return control, treated
