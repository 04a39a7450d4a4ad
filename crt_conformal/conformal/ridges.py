"""Full conformal for cluster means, with a ridge regression that is itself chosen inside the procedure.

For each outcome that the new cluster might have, the ridge with the best marginal likelihood on all n + 1
clusters does the ranking. That choice is symmetric, and as every term is quadratic in the outcome, the
set has a closed form.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from crt_conformal.conformal.full import crossings
from crt_conformal.conformal.quantile import Ranking

_PENALTY_PER_FEATURE = 8.0
_LET_OFF = 2.0  # the penalty on the one feature that stands out
_COST_OF_LETTING_OFF = 1.5  # in twice the log likelihood, beside the cost of choosing among the features
_MOST_TRIED = 100
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Ridges:
    """The candidates, fitted to the known clusters. The first axis of each array runs over them."""

    inverse: np.ndarray
    slopes: np.ndarray
    misfit: np.ndarray  # the penalised sum of squares
    cost: np.ndarray  # the rest of minus twice the log marginal likelihood

    @classmethod
    def fit(cls, known: np.ndarray, target: np.ndarray, free: int) -> Self:
        """The plain ridge, then one for each feature let off. The first `free` columns are never
        penalised.
        """
        width, moment = known.shape[1] - free, known.T @ target
        penalty, tried = _PENALTY_PER_FEATURE * width, free + np.arange(min(width, _MOST_TRIED))
        plain = np.linalg.inv(known.T @ known + np.diag([0.0] * free + [penalty] * width))
        # Lowering one penalty is an update of rank one.
        rows, kept = plain[tried], 1 - (penalty - _LET_OFF) * plain[tried, tried]
        updates = ((penalty - _LET_OFF) / kept)[:, None, None] * rows[:, None] * rows[..., None]
        inverse = np.concatenate([plain[None], plain + updates])
        costs = np.log(kept * penalty / _LET_OFF * len(tried) ** 2) + _COST_OF_LETTING_OFF
        slopes = inverse @ moment
        return cls(inverse, slopes, np.maximum(target @ target - slopes @ moment, 0), np.append(0, costs))


class ChosenRidge:
    """Rows come already divided by their scale. `weights` has one for each known cluster that is ranked."""

    def __init__(
        self,
        known: np.ndarray,
        target: np.ndarray,
        new: np.ndarray,
        free: int,
        ranked: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        ridges, freedom = Ridges.fit(known, target, free), len(known) + 1 - free
        best = int(np.argmin(ridges.misfit * np.exp((ridges.cost - ridges.cost.min()) / freedom)))
        self.estimate, self.residuals = new @ ridges.slopes[best], target - known @ ridges.slopes[best]
        regions, rival, row = _Regions.against(ridges, best, new, freedom)
        parts, matters = [crossings(known, target, new, ridges.inverse[best])[1:]], np.zeros(len(row), bool)
        for each in np.unique(rival):
            own = rival == each
            estimate, lows, highs = crossings(known, target, new[row[own]], ridges.inverse[each])
            offset = (estimate - self.estimate[row[own]])[:, None]
            lows, highs = lows + offset, highs + offset
            # Most rivals would be chosen only at outcomes that their own widest interval leaves out.
            matters[own] = np.any(regions.take(own).within(lows.min(axis=1), highs.max(axis=1)), axis=0)
            parts.append((lows[matters[own]], highs[matters[own]]))
        self._regions, self._row = regions.take(matters), row[matters]
        lows, highs = (np.concatenate(ends)[:, ranked] for ends in zip(*parts, strict=True))
        self._ranking = Ranking(np.concatenate([-lows, highs]), weights, float(weights.sum()))
        self._of_row = np.tile(np.concatenate([np.arange(len(new)), self._row]), 2)

    def reach(self, alpha: float, new_weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each new cluster's set goes below and above the estimate."""
        below, above = self._ranking.cutoff(alpha, new_weight[self._of_row]).reshape(2, -1)
        count = len(self.estimate)
        if len(self._row):
            lowest, highest = self._regions.within(-below[count:], above[count:])
            np.maximum.at(below, self._row, -lowest)
            np.maximum.at(above, self._row, highest)
        return below[:count], above[:count]


@dataclass(frozen=True, eq=False)
class _Regions:
    """Where a rival fits no worse than the best ridge, as it must to be chosen: at u above the estimate,
    between two roots or, if `outside`, beyond them.
    """

    first: np.ndarray
    last: np.ndarray
    outside: np.ndarray

    @classmethod
    def against(
        cls, ridges: Ridges, best: int, new: np.ndarray, freedom: int
    ) -> tuple[Self, np.ndarray, np.ndarray]:
        """With the rival and the new cluster of each. Pairs with no such region are left out."""
        inflation = 1 + ((new @ ridges.inverse) * new).sum(axis=2)
        cost = ridges.cost[:, None] + np.log(inflation)
        handicap, gap = np.exp((cost - cost[best]) / freedom), (ridges.slopes - ridges.slopes[best]) @ new.T
        # The rival's criterion less the best's is a u² - 2 b u + c.
        a, b = handicap / inflation - 1 / inflation[best], handicap * gap / inflation
        a = np.where(np.abs(a) < _TIE**2, -(_TIE**2), a)
        c = handicap * ridges.misfit[:, None] + b * gap - ridges.misfit[best] * (1 + _TIE)
        discriminant = b**2 - a * c
        possible = (a < 0) | (discriminant >= 0)
        possible[best] = False
        a, b, c, discriminant = (each[possible] for each in (a, b, c, discriminant))
        far = b + np.copysign(np.sqrt(np.maximum(discriminant, 0)), b)
        near = np.where(discriminant > 0, c / np.where(far == 0, 1, far), far / a)
        rival, row = np.nonzero(possible)
        return cls(np.minimum(near, far / a), np.maximum(near, far / a), a < 0), rival, row

    def take(self, kept: np.ndarray) -> "_Regions":
        return _Regions(self.first[kept], self.last[kept], self.outside[kept])

    def within(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest point of each region from `low` to `high`; zero if there is none."""
        first, last = self.first, self.last
        least = np.where(
            self.outside, np.where(low <= first, low, np.maximum(low, last)), np.maximum(low, first)
        )
        greatest = np.where(
            self.outside, np.where(high >= last, high, np.minimum(high, first)), np.minimum(high, last)
        )
        return np.where(least <= greatest, least, 0), np.where(least <= greatest, greatest, 0)
