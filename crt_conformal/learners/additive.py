"""An additive function as plain data, which a page can evaluate by looking up and adding."""

from dataclasses import dataclass

import numpy as np

IDENTITY, LOGIT, LOG = "identity", "logit", "log"


@dataclass(frozen=True)
class Link:
    """Turns a sum into an expected outcome: the inverse of the named link, held between `low` and `high`."""

    name: str = IDENTITY
    low: float = -np.inf
    high: float = np.inf

    def outcome(self, total: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            if self.name == LOGIT:
                total = 1 / (1 + np.exp(-total))
            elif self.name == LOG:
                total = np.exp(total)
        return np.clip(total, self.low, self.high)

    def total(self, outcome: np.ndarray) -> np.ndarray:
        """The sum that gives an expected outcome."""
        if self.name == IDENTITY:
            return outcome
        return np.log(outcome / (1 - outcome) if self.name == LOGIT else outcome)

    def slope(self, outcome: np.ndarray) -> np.ndarray:
        """How fast the expected outcome rises with the sum. It is also the variance, up to a factor."""
        if self.name == IDENTITY:
            return np.ones_like(outcome)
        return outcome * (1 - outcome) if self.name == LOGIT else outcome


@dataclass(frozen=True)
class Curve:
    """A piecewise linear function of a number. A missing number gives `unknown`.

    Straight between the knots, of which there is at least one, and flat beyond the first and the last.
    """

    knots: tuple[float, ...]
    values: tuple[float, ...]
    unknown: float = 0.0

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(numbers), self.unknown, np.interp(numbers, self.knots, self.values))


@dataclass(frozen=True)
class Levels:
    """A value for each category in `codes`, which ascend. Rare and unseen categories share `other`."""

    codes: tuple[int, ...]
    values: tuple[float, ...]
    other: float = 0.0
    unknown: float = 0.0

    def __call__(self, codes: np.ndarray) -> np.ndarray:
        return np.array([*self.values, self.other, self.unknown])[positions(codes, np.array(self.codes))]


@dataclass(frozen=True)
class Additive:
    """An intercept, and a term for each covariate in the order of the sample's columns."""

    intercept: float
    terms: tuple[Curve | Levels, ...]

    def __call__(self, covariates: np.ndarray) -> np.ndarray:
        total = np.full(len(covariates), self.intercept)
        for term, column in zip(self.terms, covariates.T, strict=True):
            total += term(column)
        return total


def positions(codes: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """Each code's place among those listed; one past the end for any other, and two past for unknown."""
    place = np.searchsorted(listed, codes)
    found = np.append(listed, np.nan)[place] == codes
    return np.where(found, place, len(listed) + np.isnan(codes))
