"""Split conformal: one fit, scored on calibration clusters that it never saw."""

import numpy as np

from crt_conformal.conformal.folds import BORROW, PER_ARM
from crt_conformal.conformal.method import Bounds, Calibrator, Method
from crt_conformal.conformal.panel import Panel, Turn
from crt_conformal.conformal.quantile import allowance, cutoff, member_weights
from crt_conformal.data.sample import Sample


class Split(Method):
    def __init__(self, sample: Sample, training: str, order: np.ndarray, calibration: np.ndarray) -> None:
        super().__init__(sample, training, order)
        self.calibration = calibration

    def calibrating(self, arm: int) -> np.ndarray:
        return self.in_arm(arm) & self.calibration

    def lenders(self, arm: int) -> np.ndarray:
        return self.in_arm(1 - arm) & (~self.calibration | (self.training == BORROW))

    def turns(self, arm: int, withheld: np.ndarray) -> list[Turn]:
        lent = self.lenders(arm) & ~withheld & (self.training != PER_ARM)
        return [Turn(teachers=self.in_arm(arm) & ~self.calibration | lent, scored=self.calibrating(arm))]

    def member_groups(self, arm: int) -> list[np.ndarray]:
        return [self.in_arm(1 - arm)] if self.training == PER_ARM else super().member_groups(arm)

    def cluster_weights(
        self, arm: int, withheld: np.ndarray, sample: Sample
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weight of each cluster of the trial, and of each cluster of `sample`."""
        return np.ones(self.sample.n_clusters), np.ones(sample.n_clusters)

    def calibrator(
        self, panel: Panel, arm: int, withheld: np.ndarray, sample: Sample, level: str
    ) -> Calibrator:
        forecast = panel.forecast(sample, level)
        centre, scale = forecast.centre[0], forecast.scale[0]
        trial_weight, test_weight = self.cluster_weights(arm, withheld, sample)

        def bounds(alpha: float, inside: np.ndarray | None) -> Bounds:
            scores = panel.scores[level].within(inside)
            weights = member_weights(scores.cluster)[0] * trial_weight[scores.cluster]
            total = trial_weight[np.flatnonzero(np.bincount(scores.cluster))].sum()
            cutoffs = cutoff(scores.values, weights, allowance(alpha, total, test_weight))
            radius = scale * cutoffs[sample.unit_cluster(level)]
            return Bounds(centre, centre - radius, centre + radius)

        return bounds
