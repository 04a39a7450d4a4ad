"""What every method provides: an interval for the outcome under one arm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crt_conformal.conformal.allocation import Weights
from crt_conformal.conformal.fits import ArmFits, Fold
from crt_conformal.conformal.folds import deal, set_order
from crt_conformal.data.sample import Sample


@dataclass(frozen=True, eq=False)
class Bounds:
    """One interval for each unit."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def holding(cls, estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Bounds":
        """An estimate outside takes the nearer end."""
        return cls(np.minimum(np.maximum(estimate, lower), upper), lower, upper)


# From alpha and a mask of the trial's units in the subgroup (None for all) to intervals. It never fits.
Calibrator = Callable[[float, np.ndarray | None], Bounds]
AtAlpha = Callable[[float], Bounds]


def by_subgroup(prepare: Callable[[np.ndarray | None], AtAlpha]) -> Calibrator:
    """The latest subgroup's work is kept, so that a new alpha is a look-up."""
    latest: dict[bytes | None, AtAlpha] = {}

    def bounds(alpha: float, inside: np.ndarray | None) -> Bounds:
        key = None if inside is None else np.packbits(inside).tobytes()
        if (at_alpha := latest.get(key)) is None:
            at_alpha = prepare(inside)
            latest.clear()
            latest[key] = at_alpha
        return at_alpha(alpha)

    return bounds


def hull(first: Calibrator, second: Calibrator) -> Calibrator:
    """Holds both intervals, and keeps the first's estimate."""

    def bounds(alpha: float, inside: np.ndarray | None) -> Bounds:
        one, other = first(alpha, inside), second(alpha, inside)
        return Bounds(one.estimate, np.minimum(one.lower, other.lower), np.maximum(one.upper, other.upper))

    return bounds


def unbounded(centre: np.ndarray) -> AtAlpha:
    return lambda alpha: Bounds(centre, centre - np.inf, centre + np.inf)


class Method(ABC):
    """A conformal method: which clusters train and calibrate, and how their errors become an interval.

    `withheld` masks clusters that may neither train nor calibrate: members of the other arm, with their
    partners if the trial is matched.
    """

    member_folds = 5

    def __init__(self, sample: Sample, training: str, order: np.ndarray) -> None:
        self.sample, self.training, self.order = sample, training, order

    @property
    def is_matched(self) -> bool:
        return self.sample.pair is not None

    @property
    def swaps_training(self) -> bool:
        """Whether each arm's model learns mostly from the other arm, which reverses their difference."""
        return False

    def group_count(self, n_blocks: int) -> int:
        return self.member_folds

    def follows_size(self, fits: ArmFits) -> bool:
        """Whether its interval for a cluster smaller than the trial's is already wide enough."""
        return False

    def in_arm(self, arm: int) -> np.ndarray:
        return self.sample.cluster_arm == arm

    @abstractmethod
    def calibrating(self, arm: int) -> np.ndarray:
        """The clusters whose scores set the cutoff for this arm."""

    @abstractmethod
    def borrowed(self, arm: int) -> np.ndarray:
        """The other arm's clusters that anything for this arm is learned from."""

    @abstractmethod
    def folds(self, arm: int, withheld: np.ndarray) -> list[Fold]:
        """The fits that this arm needs."""

    @abstractmethod
    def calibrator(
        self,
        fits: ArmFits,
        arm: int,
        withheld: np.ndarray,
        sample: Sample,
        level: str,
        weights: Weights | None = None,
    ) -> Calibrator:
        """Do everything for `sample` that depends on neither alpha nor the subgroup."""

    def fewest_calibrating(self, arm: int, counted: np.ndarray) -> int:
        """The independent units behind this arm's cutoff, among a mask of clusters, less a member's own."""
        own, block = self.calibrating(arm) & counted, self.sample.cluster_block
        groups = self.member_groups(arm) if self.is_matched else []
        return min(len(np.unique(block[own & ~each])) for each in [np.zeros_like(own), *groups])

    def member_groups(self, arm: int) -> list[np.ndarray]:
        """The other arm's clusters, in groups that are withheld together."""
        if self.is_matched:
            block = self.sample.cluster_block
            members = np.isin(np.arange(block.max() + 1), block[self.in_arm(1 - arm)])
            hands = deal(set_order(self.sample, self.order), members, self.group_count(int(members.sum())))
            return [hand[block] for hand in hands]
        borrowed = self.borrowed(arm)
        unseen = self.in_arm(1 - arm) & ~borrowed
        groups = deal(self.order, borrowed, self.group_count(int(borrowed.sum())))
        return [*groups, unseen] if unseen.any() else groups
