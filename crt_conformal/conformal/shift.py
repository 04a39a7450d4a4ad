"""Calibrating on every cluster: a model from the other arm, moved by a shift that this arm decides.

The shift is a Huber location of the clusters' mean residuals, the new cluster's included. That one is
unknown, but can move the shift only so far, and the interval holds for every shift within that reach.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from crt_conformal.conformal import huber
from crt_conformal.conformal.allocation import Weights
from crt_conformal.conformal.fits import ArmFits, Fold
from crt_conformal.conformal.folds import member_group_count
from crt_conformal.conformal.method import AtAlpha, Bounds, Calibrator, Method, by_subgroup, unbounded
from crt_conformal.conformal.quantile import Ranking, block_weights
from crt_conformal.data.sample import CLUSTER, Sample

_MOST_GAUGED = 60  # clusters are enough to tell the size of an error

# From alpha to how far each unit's interval reaches above the model's prediction, or below it.
Reach = Callable[[float], np.ndarray]


class Shift(Method):
    """The shifted method.

    `calibration` is a mask: whole arms, unless they are large or matched. The rest of an arm trains.
    With `shared` training, as in any matched trial, no calibration cluster trains the other arm's model.
    """

    def __init__(
        self, sample: Sample, training: str, order: np.ndarray, calibration: np.ndarray, shared: bool = False
    ) -> None:
        super().__init__(sample, training, order)
        self.calibration, self._shared = calibration, shared or self.is_matched

    @property
    def swaps_training(self) -> bool:
        return not self._shared

    def calibrating(self, arm: int) -> np.ndarray:
        return self.in_arm(arm) & self.calibration

    def borrowed(self, arm: int) -> np.ndarray:
        free = ~self.calibration if self._shared else True
        return self.in_arm(1 - arm) & free

    def group_count(self, n_blocks: int) -> int:
        return member_group_count(n_blocks)

    def follows_size(self, fits: ArmFits) -> bool:
        return not fits.is_scaled and fits.noise.within > 0

    def folds(self, arm: int, withheld: np.ndarray) -> list[Fold]:
        train = (self.in_arm(arm) & ~self.calibration | self.borrowed(arm)) & ~withheld
        return [Fold(train, self.calibrating(arm) & ~withheld, self.gauged(train), may_be_untrained=True)]

    def gauged(self, train: np.ndarray) -> np.ndarray:
        """The training clusters whose residuals show the size of an error."""
        return train & (np.cumsum(train) <= _MOST_GAUGED)

    def calibrator(
        self,
        fits: ArmFits,
        arm: int,
        withheld: np.ndarray,
        sample: Sample,
        level: str,
        weights: Weights | None = None,
    ) -> Calibrator:
        forecast, scored = fits.forecast(sample, level), self.calibrating(arm) & ~withheld
        centre, weighed = forecast.centre[0], weights or Weights.equal(self.sample, sample)
        blocks = np.unique(self.sample.cluster_block[scored], return_inverse=True)[1]
        if blocks.max(initial=0) < 1:
            return by_subgroup(lambda inside: unbounded(centre))
        means = np.bincount(blocks, fits.unscaled(CLUSTER)) / np.bincount(blocks)
        estimate = centre + huber.location(means, fits.noise.spread)
        shifts = np.array(huber.location_range(means, fits.noise.spread))

        units = self.sample.units_of(scored, level)
        known_scale, new_scale = fits.scales[level], forecast.scale[0]
        if level == CLUSTER and self.follows_size(fits):
            known_scale = fits.noise.of_forecasts(self.sample.sizes[scored])
            new_scale = self.cautious_scale(fits, scored, sample)
        errors = CalibrationErrors(fits.unscaled(level), known_scale, self.sample.unit_cluster(level)[units])

        def for_subgroup(inside: np.ndarray | None) -> AtAlpha:
            counted = errors if inside is None else errors.take(inside[units])
            counted = counted.weighed(self.sample.cluster_block, weighed.known)
            new_weight = weighed.new[sample.unit_cluster(level)]
            below, above = reaches(counted, shifts, new_scale, new_weight, level, fits.is_scaled)
            return lambda alpha: Bounds(estimate, centre - below(alpha), centre + above(alpha))

        return by_subgroup(for_subgroup)

    def cautious_scale(self, fits: ArmFits, scored: np.ndarray, sample: Sample) -> np.ndarray:
        """The size of new clusters' errors. Beyond the trial's own sizes, it errs on the wide side."""
        noise, smallest = fits.noise, self.sample.sizes.min()
        sizes = np.clip(sample.sizes, smallest, self.sample.sizes[scored].max(initial=smallest))
        return noise.of_forecasts(sizes) * noise.growth(sample.sizes, smallest)


@dataclass(frozen=True, eq=False)
class CalibrationErrors:
    """The calibration units' signed residuals, each known to within its `slack`, with scale and cluster."""

    values: np.ndarray
    scale: np.ndarray
    cluster: np.ndarray
    slack: np.ndarray | float = 0.0
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    total_weight: float = 0.0

    def take(self, kept: np.ndarray) -> "CalibrationErrors":
        return CalibrationErrors(self.values[kept], self.scale[kept], self.cluster[kept])

    def weighed(self, cluster_block: np.ndarray, cluster_weight: np.ndarray) -> "CalibrationErrors":
        shares, count = block_weights(self.cluster, cluster_block)
        weights = shares * cluster_weight[self.cluster]
        return replace(
            self, weights=weights, total_weight=count if (weights == shares).all() else weights.sum()
        )

    def ranking(self, scores: np.ndarray) -> Ranking:
        return Ranking(scores, self.weights, self.total_weight)


def reaches(
    errors: CalibrationErrors,
    shifts: np.ndarray,
    new_scale: np.ndarray,
    new_weight: np.ndarray,
    level: str,
    scaled: bool,
) -> tuple[Reach, Reach]:
    """The reach below and above the prediction, for any shift between the two `shifts`."""
    of_patients = _scaled_reach if scaled else _plain_reach
    reach = _cluster_reach if level == CLUSTER else of_patients
    mirrored = replace(errors, values=-errors.values)
    return reach(mirrored, -shifts, new_scale, new_weight), reach(errors, shifts, new_scale, new_weight)


def _plain_reach(
    errors: CalibrationErrors, shifts: np.ndarray, new_scale: np.ndarray, new_weight: np.ndarray
) -> Reach:
    """The cutoff moves no faster than the shift, so their sum is largest at the largest shift."""
    shift = shifts.max()
    ranking = errors.ranking(np.abs(errors.values - shift) + errors.slack)
    return lambda alpha: shift + ranking.cutoff(alpha, new_weight)


def _scaled_reach(
    errors: CalibrationErrors, shifts: np.ndarray, new_scale: np.ndarray, new_weight: np.ndarray
) -> Reach:
    """No score can exceed its value at one of the two extreme shifts."""
    ranking = errors.ranking(
        (np.abs(errors.values - shifts[:, None]).max(axis=0) + errors.slack) / errors.scale
    )
    return lambda alpha: shifts.max() + new_scale * ranking.cutoff(alpha, new_weight)


def _cluster_reach(
    errors: CalibrationErrors, shifts: np.ndarray, new_scale: np.ndarray, new_weight: np.ndarray
) -> Reach:
    """The end that each known cluster would set is convex in the shift, so largest at an extreme one.

    This is tighter than `_scaled_reach`, but takes a row for each distinct scale: too many for patients.
    """
    distinct, row = np.unique(new_scale + 1j * new_weight, return_inverse=True)
    ends = [
        shift + distinct.real[:, None] * (np.abs(errors.values - shift) / errors.scale) for shift in shifts
    ]
    ranking = errors.ranking(np.maximum(*ends))
    return lambda alpha: ranking.cutoff(alpha, distinct.imag)[row]
