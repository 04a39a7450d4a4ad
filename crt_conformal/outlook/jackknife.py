"""The jackknife behind every average: a figure, and the same figure without each independent unit."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

CONFIDENCE = 0.95
COLUMNS = ["estimate", "lower", "upper"]


@dataclass(frozen=True)
class Average:
    """An average effect, with its 95% confidence interval.

    `p_value` is against no effect, and NaN where there is no interval. `control` and `treated` are the arms'
    values behind the estimate: adjusted if it is, so that it is their difference or their ratio.
    """

    estimate: float
    lower: float
    upper: float
    p_value: float = field(default=np.nan, compare=False)
    control: float = field(default=np.nan, compare=False)
    treated: float = field(default=np.nan, compare=False)

    @classmethod
    def of(cls, row: pd.Series) -> "Average":
        """From a row of `Outlook.average`, or of any table with the same three columns."""
        beside = row.attrs.get("beside", {}).get(row.name, {})
        return cls(float(row["estimate"]), float(row["lower"]), float(row["upper"]), **beside)

    @property
    def is_shown(self) -> bool:
        """Whether the interval of a difference leaves out zero."""
        return self.lower > 0 or self.upper < 0


@dataclass(frozen=True, eq=False)
class Jackknife:
    """`values[0]` is from the whole trial, and `values[1 + unit]` from the trial without that unit.

    A unit is a cluster or a matched set. Sums, ratios and any other function of figures that share their
    units are taken value by value. NaN means that the figure cannot be had without that unit.

    `load` is each unit's part in the figure's variance, if a cluster's patients were all alike. It is
    negative for a unit that the figure does not use.
    """

    values: np.ndarray
    load: np.ndarray

    @property
    def estimate(self) -> float:
        return float(self.values[0])

    @property
    def changes(self) -> np.ndarray:
        """Scaled, so that their products sum to a variance or a covariance."""
        used = self.load >= 0
        return (self.values[1:][used] - self.values[0]) * np.sqrt(1 - 1 / max(used.sum(), 1))

    @property
    def error(self) -> float:
        changes = self.changes
        known = len(changes) > 1 and np.isfinite(changes).all()
        return float(np.sqrt(changes @ changes)) if known else np.inf

    @property
    def freedom(self) -> float:
        """Satterthwaite's. It is cautious, as is needed where a few large clusters carry the estimate."""
        load = self.load.clip(0)
        return max(float(load.sum() ** 2 / (load @ load)) - 1, 1) if load.any() else 1.0

    def multiplier(self, confidence: float = CONFIDENCE) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.freedom, (1 + confidence) / 2))

    def margin(self, confidence: float = CONFIDENCE) -> float:
        return self.multiplier(confidence) * self.error

    @property
    def p_value(self) -> float:
        """Against zero."""
        from scipy.special import stdtr

        if np.isinf(error := self.error):
            return np.nan
        return float(2 * stdtr(self.freedom, -abs(self.estimate) / max(error, np.finfo(float).tiny ** 0.5)))

    def interval(self, confidence: float = CONFIDENCE, back: Callable[[float], float] = float) -> Average:
        """`back` returns from the scale of `values`, such as a logarithm's, to the one that is quoted."""
        margin, estimate = self.margin(confidence), self.estimate
        ends = (estimate - margin, estimate + margin) if np.isfinite(margin) else (-np.inf, np.inf)
        return Average(float(back(estimate)), float(back(ends[0])), float(back(ends[1])), self.p_value)

    def __sub__(self, other: "Jackknife") -> "Jackknife":
        return Jackknife(self.values - other.values, joint_load(np.array([self.load, other.load])))


def joint_load(loads: np.ndarray) -> np.ndarray:
    """Of a sum of figures, from a row for each."""
    return np.where((loads >= 0).any(axis=0), loads.clip(0).sum(axis=0), -1.0)
