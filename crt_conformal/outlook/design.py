"""What the randomization asks of an average: weights, strata, and the units that are independent."""

import numpy as np

from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, Sample

PATIENTS, CLUSTERS, MIXED = WEIGHTINGS = ("patients", "clusters", "mixed")
LEVEL_OF = {PATIENTS: INDIVIDUAL, CLUSTERS: CLUSTER, MIXED: MIXED}
LEAVE_OUT, FILL = LOST_CHOICES = ("leave-out", "fill")
MOST_UNITS = 2000  # beyond this many, the jackknife leaves out several at a time
_SMALL_STRATUM = 4  # strata of fewer clusters than this, on average, are left out whole as matched sets are


def strata(sample: Sample) -> np.ndarray:
    """Each cluster's stratum, from 0. Matched sets lie within strata, and so leave them nothing to do."""
    if sample.stratum is None or sample.pair is not None:
        return np.zeros(sample.n_clusters, int)
    return np.unique(sample.stratum[sample.starts], return_inverse=True)[1]


def drawn_within(sample: Sample) -> np.ndarray:
    """Each cluster's matched set or stratum, within which the arms were drawn. 0 if there are neither."""
    return strata(sample) if sample.pair is None else sample.cluster_block


def treated_share(sample: Sample) -> np.ndarray:
    """For each cluster, of those that it was randomized with."""
    within = drawn_within(sample)
    return (np.bincount(within, sample.cluster_arm) / np.bincount(within))[within]


def allocation_weights(sample: Sample) -> np.ndarray:
    """One over the share of each cluster's set or stratum that is in its arm, so each counts in both."""
    if sample.pair is None and sample.stratum is None:
        return np.ones(sample.n_clusters)
    treated = treated_share(sample)
    mixed = (treated > 0) & (treated < 1)
    treated = np.where(mixed, treated, treated[mixed].mean() if mixed.any() else 0.5)
    return 1 / np.where(sample.cluster_arm, treated, 1 - treated)


def balancing_weights(sample: Sample) -> np.ndarray:
    """The same with a mean of 1 in each arm: all are 1 where every set or stratum was split alike."""
    weights, arm = allocation_weights(sample), sample.cluster_arm.astype(int)
    return (weights * np.bincount(arm)[arm] / np.bincount(arm, weights)[arm]).round(12)


def counting_weights(cluster: np.ndarray, exposure: np.ndarray | None, level: str) -> np.ndarray:
    """A row counts by its total or time, if it has one. At the cluster level a cluster counts 1 in all."""
    weights = np.ones(len(cluster)) if exposure is None else exposure
    return weights / np.bincount(cluster, weights)[cluster] if level == CLUSTER else weights


def units(sample: Sample) -> np.ndarray:
    """For each cluster, what the jackknife leaves it out with, numbered from 0."""
    stratum, block = strata(sample), sample.cluster_block
    count = stratum.max() + 1
    if count >= _SMALL_STRATUM and sample.n_clusters < _SMALL_STRATUM * count:
        block = stratum
    treated = np.bincount(block, sample.cluster_arm) / np.bincount(block)
    return (np.argsort(np.argsort(treated, kind="stable")) % MOST_UNITS)[block]
