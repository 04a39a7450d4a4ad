"""What the randomization asks of an average: weights, strata, and the units that are independent."""

import numpy as np

from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, Sample

PATIENTS, CLUSTERS, MIXED = WEIGHTINGS = ("patients", "clusters", "mixed")
LEVEL_OF = {PATIENTS: INDIVIDUAL, CLUSTERS: CLUSTER, MIXED: MIXED}
LEAVE_OUT, FILL = LOST_CHOICES = ("leave-out", "fill")
MOST_UNITS = 200  # beyond this many, the jackknife for the lost leaves out several at a time


def strata(sample: Sample) -> np.ndarray:
    """Each cluster's stratum, from 0. Matched sets lie within strata, and so leave them nothing to do."""
    if sample.stratum is None or sample.pair is not None:
        return np.zeros(sample.n_clusters, int)
    return np.unique(sample.stratum[sample.starts], return_inverse=True)[1]


def drawn_within(sample: Sample) -> np.ndarray:
    """Each cluster's matched set or stratum, within which the arms were drawn. 0 if there are neither."""
    return strata(sample) if sample.pair is None else sample.cluster_block


def treated_share(sample: Sample) -> np.ndarray:
    """For each cluster, the treated share of the clusters that it was randomized with."""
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
    """The allocation weights, with a mean of 1 in each arm.

    All are 1 where every set or stratum was split alike.
    """
    weights, arm = allocation_weights(sample), sample.cluster_arm.astype(int)
    return (weights * np.bincount(arm)[arm] / np.bincount(arm, weights)[arm]).round(12)


def counting_weights(cluster: np.ndarray, exposure: np.ndarray | None, level: str) -> np.ndarray:
    """Each row's weight in the average that `level` names.

    A row counts by its total or time, if it has one. At the cluster level a cluster counts 1 in all.
    """
    weights = np.ones(len(cluster)) if exposure is None else exposure
    return weights / np.bincount(cluster, weights)[cluster] if level == CLUSTER else weights


def units(sample: Sample) -> np.ndarray:
    """Each cluster's independent unit, numbered from 0: its matched set, or else the cluster itself."""
    return sample.cluster_block
