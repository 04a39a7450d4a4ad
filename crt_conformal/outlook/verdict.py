"""An average effect with its interval, and the verdict on it: the one place that says what is shown."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

CONFIDENCE = 0.95
COLUMNS = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Average:
    """An average effect, with its 95% confidence interval.

    `p_value` is against no effect, and NaN where there is no interval. `control` and `treated` are the arms'
    values behind the estimate: adjusted if it is, so that it is their difference or their ratio. `df` is the
    degrees of freedom of the t distribution, and NaN for an exact interval.
    """

    estimate: float
    lower: float
    upper: float
    p_value: float = field(default=np.nan, compare=False)
    control: float = field(default=np.nan, compare=False)
    treated: float = field(default=np.nan, compare=False)
    df: float = field(default=np.nan, compare=False)

    @classmethod
    def of(cls, row: pd.Series) -> "Average":
        """The average in a row of `Outlook.average`, or of any table with the same three columns."""
        beside = row.attrs.get("beside", {}).get(row.name, {})
        return cls(float(row["estimate"]), float(row["lower"]), float(row["upper"]), **beside)

    @property
    def is_bounded(self) -> bool:
        """Whether there is an interval: with too few clusters there is none."""
        return math.isfinite(self.upper - self.lower)

    @property
    def is_shown(self) -> bool:
        """The verdict on this difference, taken on its own."""
        return Verdict(self).shown


@dataclass(frozen=True)
class Verdict:
    """Whether a trial shows an effect, and which way it goes.

    Args:
        average: The difference between the arms that gives the verdict.
        better: "lower" or "higher", or None if the outcome has no direction.
        horizon: Set if `average` is the difference in the chance of an event by this time.
        family: The p-values of the other comparisons that are tested together with this one.
    """

    average: Average
    better: str | None = None
    horizon: float | None = None
    family: tuple[float, ...] = ()

    @property
    def p_value(self) -> float:
        """The p-value, raised by Holm's method if the comparison is one of a family."""
        return float(holm(np.array([self.average.p_value, *self.family]))[0])

    @property
    def shown(self) -> bool:
        """Whether the interval leaves out zero and, in a family, Holm's p-value agrees."""
        leaves_out_zero = self.average.lower > 0 or self.average.upper < 0
        return bool(leaves_out_zero and (not self.family or self.p_value < 1 - CONFIDENCE))

    @property
    def direction(self) -> int:
        """1 if the treatment is shown to raise the outcome, -1 if to lower it, and otherwise 0."""
        if not self.shown:
            return 0
        return 1 if self.average.lower > 0 else -1

    @property
    def is_benefit(self) -> bool:
        return (self.better, self.direction) in (("higher", 1), ("lower", -1))

    @property
    def is_harm(self) -> bool:
        return (self.better, self.direction) in (("higher", -1), ("lower", 1))

    @property
    def could_be_chance(self) -> bool:
        """Whether the interval leaves out zero, but not by enough for one of so many comparisons."""
        return self.alone().shown and not self.shown

    def alone(self) -> Self:
        """The verdict if this had been the only comparison."""
        return replace(self, family=())


def holm(p_values: np.ndarray) -> np.ndarray:
    """P-values raised for their number, so that the chance of any false alarm is that of one test."""
    order, raised = np.argsort(p_values), np.empty(len(p_values))  # NaN comes last, and stays NaN
    raised[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return raised
