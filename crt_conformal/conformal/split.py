"""Split conformal: one fit, scored on calibration clusters that it never saw."""

import numpy as np

from crt_conformal.conformal.allocation import Weights
from crt_conformal.conformal.fits import ArmFits, Fold
from crt_conformal.conformal.folds import BORROW, PER_ARM, member_group_count
from crt_conformal.conformal.method import Bounds, Calibrator, Method
from crt_conformal.conformal.quantile import allowance, block_weights, cutoff
from crt_conformal.data.sample import Sample


class SplitConformal(Method):
    """One fold for each arm. `calibration` masks the clusters that set the cutoff."""

    def __init__(self, sample: Sample, training: str, order: np.ndarray, calibration: np.ndarray) -> None:
        super().__init__(sample, training, order)
        self.calibration = calibration

    @property
    def swaps_training(self) -> bool:
        return self.training == BORROW and not self.is_matched

    def group_count(self, n_blocks: int) -> int:
        return member_group_count(n_blocks) if self.is_matched else self.member_folds

    def calibrating(self, arm: int) -> np.ndarray:
        return self.in_arm(arm) & self.calibration

    def borrowed(self, arm: int) -> np.ndarray:
        return self.in_arm(1 - arm) & (~self.calibration | self.swaps_training)

    def folds(self, arm: int, withheld: np.ndarray) -> list[Fold]:
        train = self.in_arm(arm) & ~self.calibration | self.borrowed(arm) & (self.training != PER_ARM)
        scored = self.calibrating(arm) & ~withheld
        return [Fold(train & ~withheld, scored, may_be_untrained=self.is_matched and bool(withheld.any()))]

    def member_groups(self, arm: int) -> list[np.ndarray]:
        if self.training == PER_ARM and not self.is_matched:
            return [self.in_arm(1 - arm)]
        return super().member_groups(arm)

    def cluster_weights(
        self, arm: int, withheld: np.ndarray, sample: Sample
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weight of each cluster of the trial, and of each cluster of `sample`."""
        return np.ones(self.sample.n_clusters), np.ones(sample.n_clusters)

    def calibrator(
        self,
        fits: ArmFits,
        arm: int,
        withheld: np.ndarray,
        sample: Sample,
        level: str,
        weights: Weights | None = None,
    ) -> Calibrator:
        forecast = fits.forecast(sample, level)
        centre, scale = forecast.centre[0], forecast.scale[0]
        trial_weight, test_weight = (
            (weights.known, weights.new) if weights else self.cluster_weights(arm, withheld, sample)
        )

        def bounds(alpha: float, inside: np.ndarray | None) -> Bounds:
            scores = fits.scores[level].within(inside)
            shares, n_blocks = block_weights(scores.cluster, self.sample.cluster_block)
            shares = shares * trial_weight[scores.cluster]
            total = (
                n_blocks
                if self.is_matched
                else trial_weight[np.flatnonzero(np.bincount(scores.cluster))].sum()
            )
            cutoffs = cutoff(scores.values, shares, allowance(alpha, total, test_weight))
            radius = scale * cutoffs[sample.unit_cluster(level)]
            return Bounds(centre, centre - radius, centre + radius)

        return bounds
