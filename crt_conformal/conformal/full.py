"""Full conformal for cluster means, in closed form, with a ridge regression."""

import numpy as np

from crt_conformal.conformal.allocation import Weights
from crt_conformal.conformal.fits import ArmFits, Fold
from crt_conformal.conformal.folds import PER_ARM
from crt_conformal.conformal.method import Bounds, Calibrator, Method
from crt_conformal.conformal.quantile import allowance, row_cutoffs
from crt_conformal.data.sample import CLUSTER, Sample
from crt_conformal.learners.features import Features

PENALTY_PER_FEATURE = 4.0


class Full(Method):
    """Full conformal. The other arm scales the features and, unless training is per arm, gives an offset."""

    @property
    def swaps_training(self) -> bool:
        return self.training != PER_ARM

    def calibrating(self, arm: int) -> np.ndarray:
        return self.in_arm(arm)

    def borrowed(self, arm: int) -> np.ndarray:
        return self.in_arm(1 - arm)

    def folds(self, arm: int, withheld: np.ndarray) -> list[Fold]:
        train = self.borrowed(arm) & ~withheld
        has_offset = self.training != PER_ARM and train.any()
        return [Fold(train, scored=self.in_arm(arm))] if has_offset else []

    def calibrator(
        self,
        fits: ArmFits,
        arm: int,
        withheld: np.ndarray,
        sample: Sample,
        level: str,
        weights: Weights | None = None,
    ) -> Calibrator:
        own, train = self.sample.take(self.in_arm(arm)), self.borrowed(arm) & ~withheld
        known, new = np.empty((own.n_clusters, 0)), np.empty((sample.n_clusters, 0))
        if train.any():
            features = Features(self.sample.take(train), on_means=True)
            known, new = features(own), features(sample)
        target, offset = own.unit_outcome(CLUSTER), np.zeros(sample.n_clusters)
        if self.folds(arm, withheld):
            target, offset = fits.residuals[CLUSTER], fits.forecast(sample, CLUSTER).centre[0]
        estimate, lows, highs = ridge_crossings(known, target, new, PENALTY_PER_FEATURE * known.shape[1])
        centre, weighed = offset + estimate, weights or Weights.equal(self.sample, sample)

        def bounds(alpha: float, inside: np.ndarray | None) -> Bounds:
            counts = np.ones(own.n_clusters, dtype=bool) if inside is None else inside[self.in_arm(arm)]
            counted = weighed.known[self.in_arm(arm)][counts]
            if not len(counted):
                return Bounds(centre, centre - np.inf, centre + np.inf)
            allowed = allowance(alpha, counted.sum(), weighed.new)
            below, above = (row_cutoffs(ends[:, counts], counted, allowed) for ends in (-lows, highs))
            return Bounds(centre, centre - below, centre + above)

        return bounds


def ridge_crossings(
    known: np.ndarray, target: np.ndarray, new: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each new cluster's prediction, and how far its outcome may fall below and rise above that before it
    fits worse than each known cluster does, when the ridge is refitted with it.

    Residuals are studentised. The new cluster's then grows fastest with its outcome, so each known
    cluster is outdone outside one interval, and the conformal set is an interval too.
    """
    known, new = (np.column_stack([np.ones(len(each)), each]) for each in (known, new))
    inverse = np.linalg.inv(known.T @ known + np.diag([0.0] + [penalty] * (known.shape[1] - 1)))
    return crossings(known, target, new, inverse)


def crossings(
    known: np.ndarray, target: np.ndarray, new: np.ndarray, inverse: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `ridge_crossings`, for any design and the inverse of its penalised products."""
    slopes = inverse @ known.T @ target
    residuals, leverage = target - known @ slopes, ((known @ inverse) * known).sum(axis=1)
    inflation = 1 + ((new @ inverse) * new).sum(axis=1, keepdims=True)
    influence = new @ inverse @ known.T / inflation
    pace = np.sqrt((np.maximum(1 - leverage, 0) + influence**2 * inflation) / inflation)
    never_outdone = pace - np.abs(influence) < 1e-12
    with np.errstate(divide="ignore", invalid="ignore"):
        roots = residuals / (influence + pace), residuals / (influence - pace)
    lows, highs = np.minimum(*roots), np.maximum(*roots)
    return new @ slopes, np.where(never_outdone, -np.inf, lows), np.where(never_outdone, np.inf, highs)
