"""The chance of a good result, as a coarse table that a page can read exactly as Python does."""

from dataclasses import dataclass

import numpy as np

Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class ChanceTable:
    """The chance that the outcome is at most a threshold, given the expected outcome. To read it:

    1. Take the patient's threshold from `GoodResult.thresholds`.
    2. Below `low` the chance is 0, and from `high` on it is 1.
    3. Otherwise the cut is the threshold or, if `step` is not 0, floor(threshold / step) * step.
    4. An arm has a row for each of `cuts`, and a column for each of `gaps`: expected outcome less cut.
       Read along straight lines between rows and between columns, and flat beyond the ends.
    5. If `good_is_above`, a good result has one minus that chance.
    """

    low: float
    high: float
    step: float
    cuts: tuple[float, ...]
    gaps: tuple[float, ...]
    control: Rows
    treated: Rows
    good_is_above: bool

    def chance(self, arm: int, expected: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """Each patient's chance of a good result in an arm. NaN where the threshold is unknown."""
        known = ~np.isnan(thresholds)
        cut = cuts_at(np.where(known, thresholds, 0), self.step)
        cells = np.array(self.treated if arm else self.control)
        at_most = sum(
            row_weight * column_weight * cells[row, column]
            for row, row_weight in _neighbours(cut, self.cuts)
            for column, column_weight in _neighbours(expected - cut, self.gaps)
        )
        at_most = np.where(thresholds < self.low, 0, np.where(thresholds >= self.high, 1, at_most))
        return np.where(known, 1 - at_most if self.good_is_above else at_most, np.nan)

    def against(self, expected: np.ndarray, thresholds: np.ndarray, by: float) -> np.ndarray:
        """Who has the better chance, by more than `by`, in the arm with the worse expected outcome."""
        gain = self.chance(1, expected[1], thresholds) - self.chance(0, expected[0], thresholds)
        return gain * np.sign(expected[1] - expected[0]) * (-1 if self.good_is_above else 1) > by + 1e-12


def cuts_at(thresholds: np.ndarray, step: float) -> np.ndarray:
    """The highest possible outcome that is not above each threshold."""
    return np.floor(thresholds / step) * step if step else thresholds


def _neighbours(values: np.ndarray, knots: tuple[float, ...]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The knot before each value and the knot after it, each with its weight in the interpolation."""
    place = np.interp(values, knots, np.arange(len(knots)))
    before = place.astype(int)
    return [(before, 1 - (place - before)), (np.minimum(before + 1, len(knots) - 1), place - before)]
