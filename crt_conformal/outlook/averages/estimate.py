"""An estimate with each independent unit's contribution to its error, and its t interval."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crt_conformal.outlook.verdict import CONFIDENCE, Average


class TInterval:
    """The interval and test that follow from an `estimate`, its standard `error` and its `df`."""

    @property
    def estimate(self) -> float:
        raise NotImplementedError

    @property
    def error(self) -> float:
        raise NotImplementedError

    @property
    def df(self) -> float:
        raise NotImplementedError

    def multiplier(self, confidence: float = CONFIDENCE) -> float:
        """The t quantile that turns the standard error into the margin."""
        from scipy.special import stdtrit

        return float(stdtrit(self.df, (1 + confidence) / 2))

    def margin(self, confidence: float = CONFIDENCE) -> float:
        """Half the interval's length."""
        return self.multiplier(confidence) * self.error

    @property
    def p_value(self) -> float:
        """The two-sided p-value against zero. NaN where there is no interval."""
        from scipy.special import stdtr

        if np.isinf(error := self.error):
            return np.nan
        return float(2 * stdtr(self.df, -abs(self.estimate) / max(error, np.finfo(float).tiny ** 0.5)))

    def interval(self, confidence: float = CONFIDENCE, back: Callable[[float], float] = float) -> Average:
        """The estimate with its confidence interval and p-value.

        `back` returns from the estimate's scale, such as a logarithm's, to the one that is quoted.
        """
        margin, estimate = self.margin(confidence), self.estimate
        if np.isinf(margin):
            return Average(float(back(estimate)), float(back(-np.inf)), float(back(np.inf)))
        lower, upper = float(back(estimate - margin)), float(back(estimate + margin))
        return Average(float(back(estimate)), lower, upper, self.p_value, df=self.df)


@dataclass(frozen=True, eq=False)
class Estimate(TInterval):
    """A figure whose variance is the sum of its squared `contributions`, one from each unit.

    A unit is a cluster or a matched set. A contribution is NaN if the unit's error cannot be seen, as for
    the only cluster of an arm. Figures that share their units are added and subtracted unit by unit.

    The other two fields give Satterthwaite's degrees of freedom, `(expected_variance / |load|)²`. Under the
    working model, `expected_variance` is the mean of the estimated variance, and the length of `load` is
    that variance's standard deviation over √2. `load` is spread over the units as their shares are.
    """

    value: float
    contributions: np.ndarray
    expected_variance: float
    load: np.ndarray

    @classmethod
    def unknown(cls, n_units: int) -> Self:
        return cls(np.nan, np.full(n_units, np.nan), 0.0, np.zeros(n_units))

    @property
    def estimate(self) -> float:
        return self.value

    @property
    def error(self) -> float:
        error = float(np.sqrt(self.contributions @ self.contributions))
        return np.inf if np.isnan(error) else error

    @property
    def df(self) -> float:
        spread = float(np.linalg.norm(self.load))
        return max((self.expected_variance / spread) ** 2, 1.0) if spread > 0 else 1.0

    def without_interval(self) -> Self:
        return replace(self, contributions=np.full(len(self.contributions), np.nan))

    def with_df_at_most(self, most: float) -> Self:
        return replace(self, load=self.load * np.sqrt(max(self.df / most, 1)))

    def in_groups(self, group: np.ndarray) -> "Estimate":
        """The same figure, with the units merged into the groups that `group` numbers."""
        contributions, load = (np.bincount(group, each) for each in (self.contributions, self.load))
        return Estimate(self.value, contributions, self.expected_variance, load)

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(
            self.value + other.value,
            self.contributions + other.contributions,
            self.expected_variance + other.expected_variance,
            self.load + other.load,
        )

    def __mul__(self, factor: float) -> "Estimate":
        square = factor**2
        return Estimate(
            self.value * factor,
            self.contributions * factor,
            self.expected_variance * square,
            self.load * square,
        )

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + other * -1
