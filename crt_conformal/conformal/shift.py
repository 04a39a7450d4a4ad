"""Calibrating on every cluster: a model from the other arm, moved by a shift that this arm decides.

The shift is a Huber location of the clusters' mean residuals, the new cluster's included. That one is
unknown, but can move the shift only so far, and the interval holds for every shift within that reach.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crt_conformal.conformal import huber
from crt_conformal.conformal.folds import member_group_count
from crt_conformal.conformal.method import Bounds, Calibrator, Method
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
        gauged = teachers & (np.cumsum(teachers) <= _MOST_GAUGED)
        return [Turn(teachers, self.calibrating(arm) & ~withheld, gauged, may_lack_teachers=True)]

    def calibrator(
        self, panel: Panel, arm: int, withheld: np.ndarray, sample: Sample, level: str
    ) -> Calibrator:
        forecast, scored = panel.forecast(sample, level), self.calibrating(arm) & ~withheld
        centre, blocks = (
            forecast.centre[0],
            np.unique(self.sample.cluster_block[scored], return_inverse=True)[1],
        )
        if blocks.max(initial=0) < 1:
            return lambda alpha, inside: Bounds(centre, centre - np.inf, centre + np.inf)
        means = np.bincount(blocks, panel.unscaled(CLUSTER)) / np.bincount(blocks)
        estimate = centre + huber.location(means, panel.noise.spread)
        shifts = huber.location_range(means, panel.noise.spread)

        units = self.sample.units_of(scored, level)
        known_scale, new_scale = panel.scales[level], forecast.scale[0]
        if level == CLUSTER and self.follows_size(panel):
            noise, sizes, smallest = panel.noise, self.sample.sizes[scored], self.sample.sizes.min()
            known_scale = noise.of_forecasts(sizes)
            # The trial shows nothing of other sizes, so beyond its own the scale errs on the wide side.
            new_scale = noise.of_forecasts(np.clip(sample.sizes, smallest, sizes.max(initial=smallest)))
            new_scale = new_scale * noise.growth(sample.sizes, smallest)
        errors = Errors(panel.unscaled(level), known_scale, self.sample.unit_cluster(level)[units])
        reach = _cluster_reach if level == CLUSTER else _scaled_reach if panel.is_scaled else _plain_reach
        latest: dict[bytes | None, list[Reach]] = {}

        def bounds(alpha: float, inside: np.ndarray | None) -> Bounds:
            kept = None if inside is None else inside[units]
            if (reaches := latest.get(key := None if kept is None else kept.tobytes())) is None:
                counted = errors if kept is None else errors.take(kept)
                weighed = block_weights(counted.cluster, self.sample.cluster_block)
                reaches = [
                    reach(sign * counted.values, counted.scale, weighed, sign * np.array(shifts), new_scale)
                    for sign in (-1, 1)
                ]
                latest.clear()
                latest[key] = reaches
            return Bounds(estimate, centre - reaches[0](alpha), centre + reaches[1](alpha))

        return bounds


@dataclass(frozen=True, eq=False)
class Errors:
    """The calibration units' signed residuals, with the scale and the cluster of each."""

    values: np.ndarray
    scale: np.ndarray
    cluster: np.ndarray

    def take(self, kept: np.ndarray) -> "Errors":
        return Errors(self.values[kept], self.scale[kept], self.cluster[kept])


Weighed = tuple[np.ndarray, int]  # each score's weight, and the number of independent units


def _plain_reach(
    errors: np.ndarray, scale: np.ndarray, weighed: Weighed, shifts: np.ndarray, new_scale: np.ndarray
) -> Reach:
    """The cutoff moves no faster than the shift, so their sum is largest at the largest shift."""
    shift = shifts.max()
    ranking = Ranking(np.abs(errors - shift), *weighed)
    return lambda alpha: shift + ranking.cutoff(alpha)


def _scaled_reach(
    errors: np.ndarray, scale: np.ndarray, weighed: Weighed, shifts: np.ndarray, new_scale: np.ndarray
) -> Reach:
    """No score can exceed its value at one of the two extreme shifts."""
    ranking = Ranking(np.abs(errors - shifts[:, None]).max(axis=0) / scale, *weighed)
    return lambda alpha: shifts.max() + new_scale * ranking.cutoff(alpha)


def _cluster_reach(
    errors: np.ndarray, scale: np.ndarray, weighed: Weighed, shifts: np.ndarray, new_scale: np.ndarray
) -> Reach:
    """The end that each known cluster would set is convex in the shift, so largest at an extreme one.

    This is tighter than `_scaled_reach`, but takes a row for each distinct scale: too many for patients.
    """
    distinct, row = np.unique(new_scale, return_inverse=True)
    ends = [shift + distinct[:, None] * (np.abs(errors - shift) / scale) for shift in shifts]
    ranking = Ranking(np.maximum(*ends), *weighed)
    return lambda alpha: ranking.cutoff(alpha)[row]
