"""Weights that undo an allocation which differs between strata."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from crt_conformal.data.sample import TREATED, Sample

_FEWEST_A_STRATUM = 6  # clusters, on average
_IN_ONE_ARM = 1e-6  # such a stratum says nothing of the effect
_WITHOUT_PEERS = 1e12  # so heavy that no cutoff is finite


@dataclass(frozen=True, eq=False)
class Weights:
    """For the outcome under one arm: the weight of each cluster of the trial, and of each new cluster."""

    known: np.ndarray
    new: np.ndarray

    @classmethod
    def equal(cls, trial: Sample, new: Sample) -> Self:
        return cls(np.ones(trial.n_clusters), np.ones(new.n_clusters))

    @classmethod
    def by_allocation(cls, trial: Sample, arm: int, new: Sample, like_other_arm: bool) -> Self:
        """They make this arm's clusters resemble the other arm's, or else those of both arms together.

        A new cluster of unknown stratum gets the largest weight, which is on the safe side for any.
        """
        if not is_unequal(trial):
            return cls.equal(trial, new)

        def of(sample: Sample) -> np.ndarray:
            odds = sample.odds[sample.starts]
            with np.errstate(divide="ignore"):
                return (1 / odds if arm == TREATED else odds) + (not like_other_arm)

        known = of(trial)
        largest = known[np.isfinite(known)].max()
        return cls(*(np.nan_to_num(each, nan=largest, posinf=_WITHOUT_PEERS) for each in (known, of(new))))


def is_stratified(sample: Sample) -> bool:
    """Matched pairs lie within strata, and already allow for them."""
    return sample.stratum is not None and sample.pair is None and bool(np.ptp(sample.stratum))


def is_unequal(sample: Sample) -> bool:
    return is_stratified(sample) and bool((sample.odds != sample.odds[0]).any())


def balancing(sample: Sample) -> np.ndarray:
    """Cluster weights, with a mean of 1, that give each arm every stratum in the same proportion."""
    odds, is_treated = sample.odds[sample.starts], sample.cluster_arm == TREATED
    usable = (odds > 0) & np.isfinite(odds)
    odds = np.where(usable, odds, 1)
    weights = np.where(usable, 1 + np.where(is_treated, 1 / odds, odds), _IN_ONE_ARM)
    return weights / weights.mean()


def learns_stratum(sample: Sample) -> bool:
    """Whether the models get the stratum as a covariate.

    A member's own stratum has one teacher fewer than the others, which tells against it if strata are small.
    """
    if sample.stratum is None or not is_stratified(sample):
        return False
    return is_unequal(sample) or sample.n_clusters >= _FEWEST_A_STRATUM * len(np.unique(sample.stratum))


def imbalance(residuals: np.ndarray, weights: np.ndarray) -> float:
    """How far an estimate is off because its arm holds more of some strata than of others."""
    return float(np.average(residuals, weights=weights) - residuals.mean()) if np.ptp(weights) > 1e-9 else 0.0


def least_alpha(weights: Weights, calibrating: np.ndarray, asking: np.ndarray) -> float:
    """The least at which the new clusters in the mask `asking` are bounded, but for any that never are."""
    heaviest = weights.new[asking & (weights.new < _WITHOUT_PEERS)].max(initial=0) or 1.0
    return float(heaviest / (weights.known[calibrating].sum() + heaviest))
