"""Calibrating on every cluster: a model from the other arm, moved by a shift that this arm decides.

The shift is a Huber location of the clusters' mean residuals, the new cluster's included. That one is
unknown, but can move the shift only so far, and the interval holds for every shift within that reach.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from crt_conformal.conformal import huber
from crt_conformal.conformal.allocation import Weights
from crt_conformal.conformal.folds import member_group_count
from crt_conformal.conformal.method import AtAlpha, Bounds, Calibrator, Method, by_subgroup, unbounded
from crt_conformal.conformal.panel import Panel, Turn
from crt_conformal.conformal.quantile import Ranking, block_weights
from crt_conformal.data.sample import CLUSTER, Sample

_MOST_GAUGED = 60  # clusters are enough to tell the size of an error

# From alpha to how far each unit's interval reaches above the model's prediction, or below it.
Reach = Callable[[float], np.ndarray]


class Shift(Method):
    """`calibration` is a mask: whole arms, unless they are large or matched. The rest of an arm teaches.

    With `shared` teachers, as in any matched trial, no calibration cluster teaches the other arm.
    """

    def __init__(
        self, sample: Sample, training: str, order: np.ndarray, calibration: np.ndarray, shared: bool = False
    ) -> None:
        super().__init__(sample, training, order)
        self.calibration, self._shared = calibration, shared or self.is_matched

    @property
    def swaps_teachers(self) -> bool:
        return not self._shared

    def calibrating(self, arm: int) -> np.ndarray:
        return self.in_arm(arm) & self.calibration

    def lenders(self, arm: int) -> np.ndarray:
        free = ~self.calibration if self._shared else True
        return self.in_arm(1 - arm) & free

    def group_count(self, n_blocks: int) -> int:
        return member_group_count(n_blocks)

    def follows_size(self, panel: Panel) -> bool:
        return not panel.is_scaled and panel.noise.within > 0

    def turns(self, arm: int, withheld: np.ndarray) -> list[Turn]:
        teachers = (self.in_arm(arm) & ~self.calibration | self.lenders(arm)) & ~withheld
        return [
            Turn(teachers, self.calibrating(arm) & ~withheld, self.gauged(teachers), may_lack_teachers=True)
        ]

    def gauged(self, teachers: np.ndarray) -> np.ndarray:
        """The teachers whose residuals show the size of an error."""
        return teachers & (np.cumsum(teachers) <= _MOST_GAUGED)

    def calibrator(
        self,
        panel: Panel,
        arm: int,
        withheld: np.ndarray,
        sample: Sample,
        level: str,
        weights: Weights | None = None,
    ) -> Calibrator:
        forecast, scored = panel.forecast(sample, level), self.calibrating(arm) & ~withheld
        centre, weighed = forecast.centre[0], weights or Weights.equal(self.sample, sample)
        blocks = np.unique(self.sample.cluster_block[scored], return_inverse=True)[1]
        if blocks.max(initial=0) < 1:
            return by_subgroup(lambda inside: unbounded(centre))
        means = np.bincount(blocks, panel.unscaled(CLUSTER)) / np.bincount(blocks)
        estimate = centre + huber.location(means, panel.noise.spread)
        shifts = np.array(huber.location_range(means, panel.noise.spread))

        units = self.sample.units_of(scored, level)
        known_scale, new_scale = panel.scales[level], forecast.scale[0]
        if level == CLUSTER and self.follows_size(panel):
            known_scale = panel.noise.of_forecasts(self.sample.sizes[scored])
            new_scale = self.cautious_scale(panel, scored, sample)
        errors = Errors(panel.unscaled(level), known_scale, self.sample.unit_cluster(level)[units])

        def for_subgroup(inside: np.ndarray | None) -> AtAlpha:
            counted = errors if inside is None else errors.take(inside[units])
            counted = counted.weighed(self.sample.cluster_block, weighed.known)
            new_weight = weighed.new[sample.unit_cluster(level)]
            below, above = reaches(counted, shifts, new_scale, new_weight, level, panel.is_scaled)
            return lambda alpha: Bounds(estimate, centre - below(alpha), centre + above(alpha))

        return by_subgroup(for_subgroup)

    def cautious_scale(self, panel: Panel, scored: np.ndarray, sample: Sample) -> np.ndarray:
        """Of new clusters. Beyond the trial's own sizes, this errs on the wide side."""
        noise, smallest = panel.noise, self.sample.sizes.min()
        sizes = np.clip(sample.sizes, smallest, self.sample.sizes[scored].max(initial=smallest))
        return noise.of_forecasts(sizes) * noise.growth(sample.sizes, smallest)


@dataclass(frozen=True, eq=False)
class Errors:
    """The calibration units' signed residuals, each known to within its `slack`, with scale and cluster."""

    values: np.ndarray
    scale: np.ndarray
    cluster: np.ndarray
    slack: np.ndarray | float = 0.0
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    total_weight: float = 0.0

    def take(self, kept: np.ndarray) -> "Errors":
        return Errors(self.values[kept], self.scale[kept], self.cluster[kept])

    def weighed(self, cluster_block: np.ndarray, cluster_weight: np.ndarray) -> "Errors":
        shares, count = block_weights(self.cluster, cluster_block)
        weights = shares * cluster_weight[self.cluster]
        return replace(
            self, weights=weights, total_weight=count if (weights == shares).all() else weights.sum()
        )

    def ranking(self, scores: np.ndarray) -> Ranking:
        return Ranking(scores, self.weights, self.total_weight)


def reaches(
    errors: Errors,
    shifts: np.ndarray,
    new_scale: np.ndarray,
    new_weight: np.ndarray,
    level: str,
    scaled: bool,
) -> tuple[Reach, Reach]:
    """Below and above the prediction, for any shift between the two `shifts`."""
    reach = _cluster_reach if level == CLUSTER else _scaled_reach if scaled else _plain_reach
    mirrored = replace(errors, values=-errors.values)
    return reach(mirrored, -shifts, new_scale, new_weight), reach(errors, shifts, new_scale, new_weight)


def _plain_reach(errors: Errors, shifts: np.ndarray, new_scale: np.ndarray, new_weight: np.ndarray) -> Reach:
    """The cutoff moves no faster than the shift, so their sum is largest at the largest shift."""
    shift = shifts.max()
    ranking = errors.ranking(np.abs(errors.values - shift) + errors.slack)
    return lambda alpha: shift + ranking.cutoff(alpha, new_weight)


def _scaled_reach(errors: Errors, shifts: np.ndarray, new_scale: np.ndarray, new_weight: np.ndarray) -> Reach:
    """No score can exceed its value at one of the two extreme shifts."""
    ranking = errors.ranking(
        (np.abs(errors.values - shifts[:, None]).max(axis=0) + errors.slack) / errors.scale
    )
    return lambda alpha: shifts.max() + new_scale * ranking.cutoff(alpha, new_weight)


def _cluster_reach(
    errors: Errors, shifts: np.ndarray, new_scale: np.ndarray, new_weight: np.ndarray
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
