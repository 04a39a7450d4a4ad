"""Weighted split conformal, for effects on the treated in a clustered observational study."""

from dataclasses import dataclass

import numpy as np

from crt_conformal.conformal.method import Method
from crt_conformal.conformal.split import SplitConformal
from crt_conformal.data.sample import CONTROL, TREATED, Sample
from crt_conformal.learners.propensity import fit_odds


@dataclass(frozen=True, eq=False)
class Overlap:
    """How well the control clusters can stand in for the treated ones."""

    cluster_ids: np.ndarray
    treated: np.ndarray
    propensity: np.ndarray
    calibration_clusters: int
    effective_clusters: float  # Kish's, among the control calibration clusters


class Weighted(SplitConformal):
    """Control clusters are weighted by their odds of treatment, to resemble the treated clusters."""

    def __init__(
        self, sample: Sample, training: str, order: np.ndarray, calibration: np.ndarray, estimated: bool
    ) -> None:
        super().__init__(sample, training, order, calibration)
        self.estimated = estimated

    def member_groups(self, arm: int) -> list[np.ndarray]:
        # The propensity model learns from treated clusters even when the outcome model does not.
        return Method.member_groups(self, arm) if arm == CONTROL else []

    def cluster_weights(
        self, arm: int, withheld: np.ndarray, sample: Sample
    ) -> tuple[np.ndarray, np.ndarray]:
        if arm == TREATED:
            return super().cluster_weights(arm, withheld, sample)
        if not self.estimated:
            return self.sample.odds[self.sample.starts], sample.odds[sample.starts]
        train = self.in_arm(CONTROL) & ~self.calibration | self.borrowed(CONTROL) & ~withheld
        odds = fit_odds(self.sample.take(train), self.sample.cluster_arm.mean())
        return odds(self.sample), odds(sample)

    def overlap(self) -> Overlap:
        odds = self.cluster_weights(CONTROL, np.zeros(self.sample.n_clusters, dtype=bool), self.sample)[0]
        weights = odds[self.calibrating(CONTROL)]
        effective = weights.sum() ** 2 / (weights @ weights) if len(weights) else 0.0
        return Overlap(
            self.sample.cluster_ids, self.in_arm(TREATED), odds / (1 + odds), len(weights), effective
        )
