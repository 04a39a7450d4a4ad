"""How far a check's figure can stray by chance. docs/checks.md gives the reasoning."""

import numpy as np

from crt_conformal.conformal.allocation import balancing, is_unequal
from crt_conformal.conformal.folds import names_clusters
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.sample import ARMS, CLUSTER
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial
from crt_conformal.evaluate.average import intracluster_correlation
from crt_conformal.evaluate.holdout import held_out_counts

FALSE_ALARMS = 0.05
_MOST_USES = 4  # of one cluster: further repeats show nothing new about it


def independent_tries(
    trial: Trial, model: ConformalEffects, level: str, rule: str | None, repeats: float
) -> np.ndarray:
    """How many independent clusters a hold-out is worth, in each arm. `model` may know a subgroup alone."""
    sample, sizes = trial.sample, np.array(trial.clusters_by_arm)
    inside = slice(None) if rule is None else Subgroup.parse(rule).units(trial, level)
    arms = sample.cluster_arm[np.unique(sample.unit_cluster(level)[inside])]
    members = np.maximum([(arms == arm).sum() for arm in ARMS], 1)
    held = np.array(held_out_counts(trial)) / sizes
    calibrating = np.array(model.calibration_counts(level, rule)) * (1 - held)
    repeats = np.minimum(repeats, _MOST_USES / held)
    # The variance of one repeat's coverage, over floor * (1 - floor), is that of a beta-binomial share.
    variance = (1 / (held * members) + 1 / (calibrating + 2)) / repeats
    if trial.design == OBSERVATIONAL or names_clusters(model.calibration):
        # The lottery does not make held-out clusters like those that calibrate: no repeat averages it out.
        variance += 1 / members + 1 / (calibrating + 2)
    if trial.design == OBSERVATIONAL:
        overlap = model.overlap()
        variance[0] *= overlap.calibration_clusters / max(overlap.effective_clusters, 1)
    if is_unequal(sample):  # unequal weights leave fewer clusters' worth
        by_arm = (balancing(sample)[sample.cluster_arm == arm] for arm in ARMS)
        variance *= [np.mean(each**2) / each.mean() ** 2 for each in by_arm]
    return 1 / variance


def lowest_coverage(floor: np.ndarray, tries: np.ndarray, cells: int) -> np.ndarray:
    """A binomial quantile, so low that a valid analysis rarely falls below it in any of the cells."""
    from scipy.special import bdtrik

    return np.nan_to_num(bdtrik(FALSE_ALARMS / max(cells, 1), tries, floor)) / tries


def length_by_chance(trial: Trial, level: str, alpha: float) -> float:
    """Two standard errors of a mean length, as a share of it: those of a quantile of normal errors' sizes."""
    from scipy.special import ndtri

    units = float(trial.n_clusters)
    if level != CLUSTER:
        shared = float(np.clip(np.nan_to_num(intracluster_correlation(trial)), 0, 1))
        units /= shared + (1 - shared) * (1 / trial.sample.sizes).mean()
    cutoff = ndtri(1 - alpha / 2)
    density = np.sqrt(2 / np.pi) * np.exp(-(cutoff**2) / 2)
    return float(2 * np.sqrt(alpha * (1 - alpha) / units) / (density * cutoff))
