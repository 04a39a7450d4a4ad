"""The conventional summaries: average effects and the intracluster correlation."""

from dataclasses import dataclass

import numpy as np

from crt_conformal.data.sample import ARMS
from crt_conformal.data.trial import Trial


@dataclass(frozen=True)
class AverageEffect:
    """An unadjusted difference between the arms, with its confidence interval."""

    name: str
    estimate: float
    lower: float
    upper: float


def average_effects(trial: Trial, confidence: float = 0.95) -> tuple[AverageEffect, AverageEffect]:
    """The cluster-average effect, where clusters count equally, and the patient-average effect.

    The variance is the bias-reduced cluster-robust one (CR2), with Satterthwaite's degrees of freedom on each
    arm's effective number of clusters. For the cluster average that is Welch's t interval on cluster means.
    """
    sizes = trial.sample.sizes.astype(float)
    return (
        _average_effect("Cluster-average", trial, np.ones_like(sizes), confidence),
        _average_effect("Patient-average", trial, sizes, confidence),
    )


def _average_effect(name: str, trial: Trial, weights: np.ndarray, confidence: float) -> AverageEffect:
    from scipy.special import stdtrit

    sample = trial.sample
    cluster_means = sample.means(sample.outcome)
    means, variances, freedom = np.array(
        [_arm_mean(cluster_means[own], weights[own]) for own in (sample.cluster_arm == arm for arm in ARMS)]
    ).T
    estimate, variance = means[1] - means[0], variances.sum()
    margin = variance  # zero, or infinite where an arm has one cluster
    if 0 < variance < np.inf:
        margin = stdtrit(variance**2 / (variances**2 / freedom).sum(), (1 + confidence) / 2) * np.sqrt(
            variance
        )
    return AverageEffect(name, float(estimate), float(estimate - margin), float(estimate + margin))


def _arm_mean(values: np.ndarray, weights: np.ndarray) -> tuple[float, float, float]:
    shares = weights / weights.sum()
    mean = shares @ values
    if len(values) < 2:
        return mean, np.inf, 0
    return mean, (shares**2 / (1 - shares)) @ (values - mean) ** 2, 1 / (shares @ shares) - 1


def intracluster_correlation(trial: Trial) -> float:
    """By analysis of variance within arms, cut off at 0. NaN if the trial cannot show it."""
    sample = trial.sample
    sizes, means, n_patients = sample.sizes, sample.means(sample.outcome), len(sample.outcome)
    if not trial.has_patient_rows or sample.n_clusters <= len(ARMS):
        return np.nan
    arm_sizes = np.bincount(sample.arm)
    arm_means = np.bincount(sample.arm, sample.outcome) / arm_sizes
    between = sizes @ (means - arm_means[sample.cluster_arm]) ** 2 / (sample.n_clusters - len(ARMS))
    within = ((sample.outcome - means[sample.cluster]) ** 2).sum() / (n_patients - sample.n_clusters)
    typical_size = (n_patients - (sizes**2 / arm_sizes[sample.cluster_arm]).sum()) / (
        sample.n_clusters - len(ARMS)
    )
    total = between + (typical_size - 1) * within
    return max(0.0, float((between - within) / total)) if total else np.nan
