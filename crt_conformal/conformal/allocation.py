"""Weights that undo an allocation which differs between strata."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crt_conformal.data.sample import TREATED, Sample

_FEWEST_A_STRATUM = 6  # clusters, on average
_IN_ONE_ARM = 1e-6  # such a stratum says nothing of the effect
_WITHOUT_PEERS = 1e12  # so heavy that no cutoff is finite


@dataclass(frozen=True, eq=False)
class Weights:
    """For the outcome under one arm: the weight of each cluster of the trial, and of each new cluster.

    `exact` are the trial's weights for an estimate, which must allow even for rounding in the allocation.
    """

    known: np.ndarray
    new: np.ndarray
    exact: np.ndarray

    def leeway(self, imbalance: float) -> np.ndarray:
        """For the lower end and the upper. An unweighted interval is stretched as its estimate moves."""
        return np.array([min(imbalance, 0), max(imbalance, 0)]) * (np.ptp(self.known) == 0)

    @classmethod
    def equal(cls, trial: Sample, new: Sample) -> Self:
        return cls(np.ones(trial.n_clusters), np.ones(new.n_clusters), np.ones(trial.n_clusters))

    @classmethod
    def by_allocation(cls, trial: Sample, arm: int, new: Sample, like_other_arm: bool) -> Self:
        """They make this arm's clusters resemble the other arm's, or else those of both arms together.

        A new cluster of unknown stratum gets the largest weight, which is on the safe side for any. It also
        carries the weight of the strata that this arm lacks, as it might lie there and be missed.
        """
        if not is_stratified(trial):
            return cls.equal(trial, new)

        def of(odds: np.ndarray) -> np.ndarray:
            with np.errstate(divide="ignore"):
                return (1 / odds if arm == TREATED else odds) + (not like_other_arm)

        exact = np.minimum(of(realised_odds(trial)), _WITHOUT_PEERS)
        if not is_unequal(trial):
            return replace(cls.equal(trial, new), exact=exact)
        known, asked = (of(each.odds[each.starts]) for each in (trial, new))
        lacking, total = np.isinf(known), known[trial.cluster_arm == arm].sum()
        largest = known[~lacking].max()
        served = (~lacking & ((trial.cluster_arm != arm) | (not like_other_arm))).sum()
        unknown = largest + (total + largest) * lacking.sum() / max(served, 1)
        known, asked = (np.nan_to_num(each, nan=unknown, posinf=_WITHOUT_PEERS) for each in (known, asked))
        return cls(known, asked, exact)


def realised_odds(sample: Sample) -> np.ndarray:
    """For each cluster, the treated clusters of its stratum over the controls."""
    assert sample.stratum is not None
    stratum = sample.stratum[sample.starts]
    with np.errstate(divide="ignore"):
        return (
            np.bincount(stratum, sample.cluster_arm)[stratum]
            / np.bincount(stratum, 1 - sample.cluster_arm)[stratum]
        )


def is_stratified(sample: Sample) -> bool:
    """Matched pairs lie within strata, and already allow for them."""
    return sample.stratum is not None and sample.pair is None and bool(np.ptp(sample.stratum))


def is_unequal(sample: Sample) -> bool:
    return is_stratified(sample) and bool((sample.odds != sample.odds[0]).any())


def balancing(sample: Sample) -> np.ndarray:
    """Cluster weights, with a mean of 1, that give each arm every stratum in the same proportion."""
    if not is_stratified(sample):
        return np.ones(sample.n_clusters)
    odds, is_treated = realised_odds(sample), sample.cluster_arm == TREATED
    usable = (odds > 0) & np.isfinite(odds)
    odds = np.where(usable, odds, 1)
    weights = np.where(usable, 1 + np.where(is_treated, 1 / odds, odds), _IN_ONE_ARM)
    return weights / weights.mean()


def learns_stratum(sample: Sample) -> bool:
    """Whether the models get the stratum as a covariate.

    A member's own stratum has one training cluster fewer than the others, which matters if strata are small.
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
