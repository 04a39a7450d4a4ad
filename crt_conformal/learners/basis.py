"""Straight lines, curves and interactions of the features, in groups for the mixed model."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import product

import numpy as np

from crt_conformal.learners.variances import Groups

_BUMPS, _CURVE_TERMS, _TERMS_IN_CURVED_PAIR = 8, 6, 3
_FARTHEST_ON_A_LINE, _FARTHEST_ON_A_CURVE = 4.0, 3.0  # standard deviations; an outlier must not drag a fit


class Family(IntEnum):
    INTERCEPT, ARM, LINE, LINE_BY_ARM, CURVE, PAIR = range(6)


# The share of the target's variance that each family is expected to explain; the intercept is left free.
_EXPECTED = np.array([1e4, 0.2, 0.06, 0.003, 0.15, 0.3])


class SplineBasis:
    """Smooth functions of one standardised feature, beyond its straight line, the strongest first."""

    def __init__(self, values: np.ndarray) -> None:
        ordered = np.sort(values)
        low, high = ordered[len(ordered) // 100], ordered[-1 - len(ordered) // 100]
        self._knots = low + (high - low) / (_BUMPS - 1) * np.arange(_BUMPS)
        self._width = 1.3 * max(high - low, 1e-6) / (_BUMPS - 1)
        bumps = self._bumps(values)
        self._centre = bumps.sum(axis=1) / len(values)
        self._slope = bumps @ values / len(values)
        bent = self._bent(values, bumps)
        power, directions = np.linalg.eigh(bent @ bent.T / len(values))
        self._rotation = directions[:, ::-1][:, :_CURVE_TERMS] / np.sqrt(max(power.sum(), 1e-9))

    def _bumps(self, values: np.ndarray) -> np.ndarray:
        """A row for each bump."""
        return np.exp(-0.5 * ((values - self._knots[:, None]) / self._width) ** 2)

    def _bent(self, values: np.ndarray, bumps: np.ndarray) -> np.ndarray:
        return bumps - self._centre[:, None] - values * self._slope[:, None]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self._bent(values, self._bumps(values)).T @ self._rotation


class Basis:
    """Lines in every feature and in its product with the arm, plus the curves and pairs asked for."""

    def __init__(
        self, features: np.ndarray, curved: Sequence[int] = (), pairs: Sequence[tuple[int, int]] = ()
    ) -> None:
        lowest, highest = features[:, :-1].min(axis=0), features[:, :-1].max(axis=0)
        self._line_limits = np.minimum(lowest, -_FARTHEST_ON_A_LINE), np.maximum(highest, _FARTHEST_ON_A_LINE)
        self._curve_limits = (
            np.maximum(lowest, -_FARTHEST_ON_A_CURVE),
            np.minimum(highest, _FARTHEST_ON_A_CURVE),
        )
        self._arm_share = features[:, -1].mean()
        self._curves = {column: SplineBasis(features[:, column]) for column in curved}
        # Every pair's terms are products of two columns among the tamed features and their curves.
        width = features.shape[1] - 1
        starts = {column: width + _CURVE_TERMS * place for place, column in enumerate(self._curves)}
        products = [_products(pair, starts) for pair in pairs]
        self._left, self._right = np.array([each for pair in products for each in pair], int).reshape(-1, 2).T
        family = np.repeat(list(Family), [1, 1, width, width, len(self._curves), len(pairs)])
        terms = [1] * (2 + 2 * width) + [_CURVE_TERMS] * len(self._curves) + list(map(len, products))
        of_term = np.repeat(np.arange(len(family)), terms)
        self.groups = Groups(of_term, family, _EXPECTED[family] / np.bincount(family)[family])

    def __call__(self, features: np.ndarray) -> np.ndarray:
        # Built term by term in rows, since picking and multiplying rows is far quicker than columns.
        lines = np.clip(features[:, :-1], *self._line_limits).T
        arm = features[:, -1:].T - self._arm_share
        blocks = [np.ones_like(arm), arm, lines, arm * lines]
        if self._curves or len(self._left):
            tamed = np.ascontiguousarray(np.clip(features[:, :-1], *self._curve_limits).T)
            curves = [curve(tamed[column]).T for column, curve in self._curves.items()]
            sides = np.ascontiguousarray(np.vstack([tamed, *curves]))
            blocks += [sides[len(tamed) :], sides[self._left] * sides[self._right]]
        terms = np.empty((len(self.groups.of_term), len(features)))
        return np.concatenate(blocks, out=terms).T


def _products(pair: tuple[int, int], starts: dict[int, int]) -> list[tuple[int, int]]:
    """The pairs of columns whose products make up one interaction.

    `starts` has the place of each curved column's first term.
    """
    terms = _TERMS_IN_CURVED_PAIR if set(pair) <= starts.keys() else _CURVE_TERMS
    left, right = (
        [each, *(range(starts[each], starts[each] + terms) if each in starts else ())] for each in pair
    )
    return list(product(left, right))
