"""What every method provides: an interval for the outcome under one arm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crt_conformal.conformal.folds import deal
from crt_conformal.conformal.panel import Panel, Turn
from crt_conformal.data.sample import Sample


@dataclass(frozen=True, eq=False)
class Bounds:
    """One interval for each unit."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


# From alpha and a mask of the trial's units in the subgroup (None for all) to intervals. It never fits.
Calibrator = Callable[[float, np.ndarray | None], Bounds]


class Method(ABC):
    """`withheld` is a mask of the other arm's clusters that the models must not see."""

    member_folds = 5

    def __init__(self, sample: Sample, training: str, order: np.ndarray) -> None:
        self.sample, self.training, self.order = sample, training, order

    def in_arm(self, arm: int) -> np.ndarray:
        return self.sample.cluster_arm == arm

    @abstractmethod
    def calibrating(self, arm: int) -> np.ndarray:
        """The clusters whose scores set the cutoff for this arm."""

    @abstractmethod
    def lenders(self, arm: int) -> np.ndarray:
        """The other arm's clusters that anything for this arm is learned from."""

    @abstractmethod
    def turns(self, arm: int, withheld: np.ndarray) -> list[Turn]:
        """The fits that this arm needs."""

    @abstractmethod
    def calibrator(
        self, panel: Panel, arm: int, withheld: np.ndarray, sample: Sample, level: str
    ) -> Calibrator:
        """Do everything for `sample` that depends on neither alpha nor the subgroup."""

    def member_groups(self, arm: int) -> list[np.ndarray]:
        """The other arm's clusters, in groups that are withheld together when their turn comes."""
        lenders = self.lenders(arm)
        unseen = self.in_arm(1 - arm) & ~lenders
        return deal(self.order, lenders, self.member_folds) + ([unseen] if unseen.any() else [])
