"""Straight lines, curves and interactions of the features, in groups for the mixed model."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

_BUMPS, _CURVE_TERMS, _TERMS_IN_CURVED_PAIR = 8, 6, 3
_FARTHEST_ON_A_LINE, _FARTHEST_ON_A_CURVE = 4.0, 3.0  # standard deviations; an outlier must not drag a fit


class Family(IntEnum):
    INTERCEPT, ARM, LINE, LINE_BY_ARM, CURVE, PAIR = range(6)


_ONE_GROUP_A_TERM = (Family.LINE, Family.LINE_BY_ARM)
# The share of the target's variance that each family is expected to explain; the intercept is left free.
_EXPECTED = np.array([1e4, 0.2, 0.06, 0.003, 0.15, 0.3])


@dataclass(frozen=True, eq=False)
class Groups:
    """Terms in a group share a variance, and the groups of a family lean towards a common one."""

    of_term: np.ndarray
    family: np.ndarray
    prior: np.ndarray


class Curve:
    """Smooth functions of one standardised feature, beyond its straight line, the strongest first."""

    def __init__(self, values: np.ndarray) -> None:
        ordered = np.sort(values)
        low, high = ordered[len(ordered) // 100], ordered[-1 - len(ordered) // 100]
        self._knots = np.linspace(low, high, _BUMPS)
        self._width = 1.3 * max(high - low, 1e-6) / (_BUMPS - 1)
        bumps = self._bumps(values)
        self._centre, self._slope = bumps.mean(axis=0), values @ bumps / len(values)
        bent = self._bent(values)
        power, directions = np.linalg.eigh(bent.T @ bent / len(values))
        self._rotation = directions[:, ::-1][:, :_CURVE_TERMS] / np.sqrt(max(power.sum(), 1e-9))

    def _bumps(self, values: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * ((values[:, None] - self._knots) / self._width) ** 2)

    def _bent(self, values: np.ndarray) -> np.ndarray:
        return self._bumps(values) - self._centre - np.outer(values, self._slope)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self._bent(values) @ self._rotation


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
        self._curves = {column: Curve(features[:, column]) for column in curved}
        self._pairs = pairs
        groups = [
            (family, width)
            for family, block in self._blocks(features[:1])
            for width in ([1] * block.shape[1] if family in _ONE_GROUP_A_TERM else [block.shape[1]])
        ]
        family, widths = np.array(groups).T
        of_term = np.repeat(np.arange(len(groups)), widths)
        self.groups = Groups(of_term, family, _EXPECTED[family] / np.bincount(family)[family])

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.hstack([block for _, block in self._blocks(features)]))

    def _blocks(self, features: np.ndarray) -> list[tuple[Family, np.ndarray]]:
        lines, tamed = (
            np.clip(features[:, :-1], *limits) for limits in (self._line_limits, self._curve_limits)
        )
        arm = features[:, -1:] - self._arm_share
        curves = {column: curve(tamed[:, column]) for column, curve in self._curves.items()}
        blocks = [(Family.INTERCEPT, np.ones_like(arm)), (Family.ARM, arm)]
        blocks += [(Family.LINE, lines), (Family.LINE_BY_ARM, arm * lines)]
        blocks += [(Family.CURVE, curve) for curve in curves.values()]
        for pair in self._pairs:
            terms = _TERMS_IN_CURVED_PAIR if set(pair) <= curves.keys() else _CURVE_TERMS
            left, right = (np.column_stack([tamed[:, c], curves.get(c, arm[:, :0])[:, :terms]]) for c in pair)
            blocks.append((Family.PAIR, (left[:, :, None] * right[:, None, :]).reshape(len(features), -1)))
        return blocks
