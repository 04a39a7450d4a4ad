"""How many were lost from each arm, and what leaving them out assumes."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.errors import quote, some
from crt_conformal.data.notes import Severity, about_arms
from crt_conformal.data.sample import ARMS

DROPOUT = "dropout"
SUBSTANTIAL, VERY_LARGE, WORRYING_GAP = 0.1, 0.4, 0.1
_BEYOND_CHANCE = 2.0  # standard errors


@dataclass(frozen=True)
class Loss:
    """How many were lost from each arm, and of how many. Pairs are (control, treated)."""

    lost: tuple[int, int]
    of: tuple[int, int]
    gap_error: float  # the standard error of the difference between the shares, allowing for clusters

    @classmethod
    def count(cls, lost: np.ndarray, arm: np.ndarray, cluster: np.ndarray) -> Self:
        """The loss, from a mask of the lost rows. A row that has no cluster stands alone."""
        codes = pd.factorize(cluster)[0]
        codes = np.where(codes < 0, len(codes) + np.arange(len(codes)), codes)
        variance = 0.0
        for own in (arm == each for each in ARMS):
            if own.any():
                surplus = np.bincount(codes[own], lost[own] - lost[own].mean())
                clusters = len(np.unique(codes[own]))
                variance += (surplus**2).sum() / own.sum() ** 2 * clusters / max(1, clusters - 1)
        control, treated = (int((lost & (arm == each)).sum()) for each in ARMS)
        return cls((control, treated), (int((arm == 0).sum()), int((arm == 1).sum())), variance**0.5)

    @property
    def shares(self) -> tuple[float, float]:
        control, treated = (lost / max(1, of) for lost, of in zip(self.lost, self.of, strict=True))
        return control, treated

    def differs_by(self, standard_errors: float) -> bool:
        """Whether the arms' shares differ by a worrying gap, and by this many standard errors."""
        gap = abs(self.shares[0] - self.shares[1]) + 1e-12
        return gap >= max(WORRYING_GAP, standard_errors * self.gap_error)

    @property
    def is_unequal(self) -> bool:
        return self.differs_by(0 if max(self.shares) >= VERY_LARGE else _BEYOND_CHANCE)

    @property
    def severity(self) -> Severity:
        if self.is_unequal or max(self.shares) >= VERY_LARGE:
            return Severity.THREAT
        return Severity.WARNING if max(self.shares) >= SUBSTANTIAL else Severity.REMARK

    def by_arm(self, names: tuple[str, str]) -> str:
        return " and ".join(
            f"{percent(lost, of)} in {quote(name)} ({lost:,} of {of:,})"
            for lost, of, name in zip(self.lost, self.of, names, strict=True)
        )


def percent(part: int, whole: int) -> str:
    """A share as a percentage. Somebody is never 0%, and not quite everybody never 100%."""
    text = f"{part / max(1, whole):.0%}"
    if part and text == "0%":
        return "under 1%"
    if part < whole and text == "100%":
        return "over 99%"
    return text


def dropout_notes(rows: Loss, clusters: Loss, gone: list[str], names: tuple[str, str]) -> list[str]:
    """A note on dropout, if there is any. `gone` names the clusters that were lost whole."""
    if not any(rows.lost):
        return []
    severity = max(rows.severity, clusters.severity)
    return [about_arms(DROPOUT, severity, partial(_dropout_text, rows, clusters, gone), names)]


def _dropout_text(rows: Loss, clusters: Loss, gone: list[str], names: tuple[str, str]) -> str:
    each_row_a_cluster = rows.of == clusters.of
    noun = "clusters" if each_row_a_cluster else "patients"
    lead = (
        "The outcome is missing much more often in one arm:"
        if rows.is_unequal
        else "The outcome is missing for"
    )
    text = f"{lead} {rows.by_arm(names)}."
    if gone and not each_row_a_cluster:
        text += f" Whole clusters were lost, {clusters.by_arm(names)}: {some(map(quote, gone))}."
    text += (
        f" Leaving these {noun} out assumes that they were lost for reasons unrelated to their outcomes: "
        "otherwise the intervals can miss more often than stated, even if both arms lost as many."
    )
    if Severity.THREAT in (rows.severity, clusters.severity):
        text += (
            " Check that the right outcome and time are chosen. If so, report this loss with every result."
        )
    return text
