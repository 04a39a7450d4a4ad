"""The chance that an outcome is at most a cut, learned from the errors of held-out expected outcomes.

A first answer comes from the errors' smoothed distribution, with a spread that follows the expected outcome.
A logistic correction, shrunk as far as the data allow, then mends what ties, floors and skew leave wrong.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS

_MOST_GROUPS = 200
_SUREST = 0.001
_CORRECTIONS = (0.001, 0.01, 0.1, 1.0)  # prior variances on the log odds, among which the evidence chooses
_NEWTON_STEPS = 25


@dataclass(frozen=True, eq=False)
class ResidualCases:
    """Patients with their held-out expected outcome. `cut` is NaN where the result is unknown or certain."""

    expected: np.ndarray
    outcome: np.ndarray
    cut: np.ndarray
    at_most: np.ndarray
    arm: np.ndarray
    cluster: np.ndarray
    weight: np.ndarray | None = None

    def take(self, kept: np.ndarray) -> Self:
        return type(self)(*(getattr(self, each.name)[kept] for each in fields(self)[:-1]), self.weights[kept])  # type: ignore[call-arg]

    @property
    def weights(self) -> np.ndarray:
        return np.ones(len(self.cut)) if self.weight is None else self.weight

    @property
    def open(self) -> Self:
        """The patients whose result is neither unknown nor certain."""
        return self.take(~np.isnan(self.cut))


class Errors:
    """The distribution of outcomes about their held-out expectations.

    `step` is the distance between possible outcomes, or 0. `unit` is the outcome's standard deviation.
    """

    def __init__(self, cases: ResidualCases, step: float, unit: float) -> None:
        self._step, residuals = step, cases.outcome - cases.expected
        self._typical = max(np.abs(residuals).mean(), 1e-6 * unit)
        self._span = np.quantile(cases.expected, [0.01, 0.99])
        self._centre, self._widening = cases.expected.mean(), _widening(cases.expected, np.abs(residuals))
        self._grid, self._shares = _smoothed(residuals / self._spread(cases.expected), cases.weights)
        # Errors keep the gaps between possible outcomes unless expectations vary, so spread them out.
        self._offsets = np.linspace(-0.4, 0.4, 5) * max(step - 2 * cases.expected.std(), 0)
        cases = cases.open
        self._slopes = None
        if len(cases.cut) >= FEWEST_PATIENTS:
            self._ranks = [_Rank(values, self._typical) for values in (cases.expected, cases.cut)]
            self._middle = self._uncorrected(cases.expected, cases.cut).mean()
            self._slopes = _correction(
                self._design(cases.expected, cases.cut), self._uncorrected(cases.expected, cases.cut), cases
            )

    def at_most(self, expected: np.ndarray, cut: np.ndarray) -> np.ndarray:
        """The chance that an outcome with this expectation is at most the cut."""
        log_odds = self._uncorrected(expected, cut)
        if self._slopes is not None:
            log_odds = log_odds + self._design(expected, cut) @ self._slopes
        return np.clip(_chance(log_odds), _SUREST, 1 - _SUREST)

    def size_of(self, cases: ResidualCases) -> np.ndarray:
        """How far each outcome lies from its expectation, against the usual distance."""
        return np.abs(cases.outcome - cases.expected) / self._spread(cases.expected)

    def _spread(self, expected: np.ndarray) -> np.ndarray:
        return np.maximum(
            self._typical + self._widening * (expected.clip(*self._span) - self._centre), self._typical / 5
        )

    def _uncorrected(self, expected: np.ndarray, cut: np.ndarray) -> np.ndarray:
        """The log odds from the smoothed errors, before the logistic correction."""
        errors = (cut + self._step / 2 - expected + self._offsets[:, None]) / self._spread(expected)
        share = np.interp(errors, self._grid, self._shares).mean(axis=0).clip(_SUREST, 1 - _SUREST)
        return np.log(share / (1 - share))

    def _design(self, expected: np.ndarray, cut: np.ndarray) -> np.ndarray:
        level, height = (rank(values) for rank, values in zip(self._ranks, (expected, cut), strict=True))
        first = self._uncorrected(expected, cut) - self._middle
        return np.column_stack([np.ones(len(cut)), first, level, level**2 / 2, height, height**2 / 2])


class _Rank:
    """A value's place among those seen, from -2 to 2; less far if they hardly differ beside the errors."""

    def __init__(self, values: np.ndarray, error: float) -> None:
        shares = np.array([0.02, 0.16, 0.5, 0.84, 0.98])
        self._knots, tied = np.unique(np.quantile(values, shares), return_inverse=True)
        places = np.bincount(tied, np.arange(-2, 3)) / np.bincount(tied)
        self._places = places * min(1, np.ptp(self._knots) / error)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.interp(values, self._knots, self._places)


def _chance(log_odds: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(log_odds / 2)) / 2


def _widening(expected: np.ndarray, sizes: np.ndarray) -> float:
    """The slope of the errors' size on the expected outcome, shrunk to nothing if it could be chance."""
    apart = expected - expected.mean()
    products = apart * (sizes - sizes.mean())
    if apart.std() <= 0.05 * sizes.mean() or not products.sum():
        return 0.0
    return float(
        products.sum() / (apart @ apart) * max(0, 1 - 2 * (products @ products) / products.sum() ** 2)
    )


def _smoothed(errors: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A smooth distribution function through the means of groups of ten or more, which hides each one."""
    from scipy.special import ndtr

    count = int(np.clip(len(errors) // FEWEST_PATIENTS, 1, _MOST_GROUPS))
    groups = np.array_split(np.argsort(errors, kind="stable"), count)
    means, shares = np.array(
        [(errors[each].mean(), weights[each].sum() / weights.sum()) for each in groups]
    ).T
    blur = min(max(0.8 * len(errors) ** -0.2, 1 / count), 1)  # the kernel's share of the standard deviation
    means = shares @ means + (means - shares @ means) * np.sqrt(1 - blur**2)
    width = blur * np.sqrt(np.pi / 2)  # the errors come scaled to a mean size of 1
    grid = np.unique(means[:, None] + width * np.linspace(-4, 4, 9 if count > 20 else 33))
    return grid, ndtr((grid[:, None] - means) / width) @ shares


def _correction(design: np.ndarray, offset: np.ndarray, cases: ResidualCases) -> np.ndarray:
    """Ridge logistic regression with an offset. A cluster's patients count for less, as far as they agree."""
    own = cases.weights * cases.weights.sum() / (cases.weights @ cases.weights)  # sums to the effective count
    scores = design[:, 1] * (cases.at_most - _chance(offset)) * own
    totals = np.bincount(cases.cluster, scores - scores.mean())
    weight = own / max(float(totals @ totals / (scores @ scores + 1e-12)), 1)

    def fit(variance: float) -> tuple[float, np.ndarray]:
        penalty = 1 / np.array([4.0, *[variance] * (design.shape[1] - 1)])
        slopes = np.zeros(design.shape[1])
        for _ in range(_NEWTON_STEPS):
            chance = _chance(offset + design @ slopes)
            curvature = design.T @ (design * (weight * chance * (1 - chance))[:, None]) + np.diag(penalty)
            move = np.linalg.solve(
                curvature, design.T @ (weight * (cases.at_most - chance)) - penalty * slopes
            )
            slopes += move / max(1, np.abs(move).max() * 2)
            if np.abs(move).max() < 1e-6:
                break
        log_odds = offset + design @ slopes
        likelihood = weight @ (cases.at_most * log_odds - np.logaddexp(0, log_odds))
        complexity = penalty @ slopes**2 + np.linalg.slogdet(curvature)[1] - np.log(penalty).sum()
        return likelihood - complexity / 2, slopes

    return max(map(fit, _CORRECTIONS), key=lambda fitted: fitted[0])[1]
