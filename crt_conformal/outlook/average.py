"""Average effects by weighted least squares, with a jackknife over clusters or matched sets."""

from functools import cached_property

import numpy as np
import pandas as pd

from crt_conformal.data.notes import remark, warning
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL, Sample
from crt_conformal.learners.covariate_terms import Terms
from crt_conformal.outlook.held_out import HeldOut

CONFIDENCE = 0.95
COLUMNS = ["estimate", "lower", "upper"]
NONE, REGRESSION, SCORE = "none", "regression", "score"
_CLUSTERS_A_TERM, _PATIENTS_A_TERM, _MOST_TERMS = 5, 5, 100
_MOST_GROUPS = 2000  # beyond this many units, the jackknife leaves out several at a time
_RIDGE = 1e-9  # settles collinear covariates, and leaves to the arm whatever they share with it


class Averages:
    def __init__(self, held_out: HeldOut) -> None:
        self._held_out, self._trial, self._sample = held_out, held_out.trial, held_out.trial.sample

    @cached_property
    def _lines(self) -> tuple[np.ndarray, np.ndarray]:
        """The covariates' columns, and the covariate that each belongs to."""
        terms = Terms(self._sample, curves=False)
        return terms(self._sample.covariates), terms.covariate

    def table(self, inside: np.ndarray, adjusted: bool) -> pd.DataFrame:
        """The cluster average and the patient average among a mask of patients."""
        sample, scale = self._sample, self._trial.scale
        outcome, lines, adjustment, used = self._adjusted(inside) if adjusted else self._unadjusted(inside)
        cluster, arm = sample.cluster[inside], sample.arm[inside]
        sizes, weights = (
            np.bincount(cluster, minlength=sample.n_clusters),
            _allocation_weights(sample)[cluster],
        )
        block = sample.cluster_block[cluster]
        telling = any(len(np.unique(sample.outcome[inside][arm == each])) > 1 for each in ARMS)
        rows = np.array(
            [
                _difference(outcome, arm, lines, each, cluster, block, telling)
                for each in (weights / sizes[cluster], weights)
            ]
        )
        widest = scale.high - scale.low
        rows = np.where(np.isfinite(rows), rows.clip(-widest, widest), rows)
        table = pd.DataFrame(rows, index=pd.Index([CLUSTER, INDIVIDUAL], name="level"), columns=COLUMNS)
        table.attrs = {
            "adjustment": adjustment,
            "adjusted_for": [self._trial.coding[place].column for place in used],
            "patients": tuple(int((arm == each).sum()) for each in ARMS),
            "clusters": tuple(int((sample.cluster_arm[sizes > 0] == each).sum()) for each in ARMS),
            "notes": _notes(adjustment, bool(np.isfinite(rows).all())),
        }
        return table

    def _unadjusted(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, str, list[int]]:
        return self._sample.outcome[inside], np.empty((int(inside.sum()), 0)), NONE, []

    def _adjusted(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, str, list[int]]:
        """The outcome, the columns to adjust for, how that is done, and the covariates' positions."""
        outcome, (lines, covariate) = self._sample.outcome[inside], self._lines
        varies = np.ptp(lines[inside], axis=0) > 1e-9 if inside.any() else np.zeros(len(covariate), bool)
        if not varies.any():
            return self._unadjusted(inside)
        lines, used = lines[inside][:, varies], np.unique(covariate[varies]).tolist()
        lines = (lines - lines.mean(axis=0)) / lines.std(axis=0)
        if _bearable(lines, self._sample.cluster[inside]):
            return outcome, lines, REGRESSION, used
        # Subtracted and not fitted, so that nothing is learned from the cluster that it adjusts.
        return outcome - self._held_out.levelled.mean(axis=0)[inside], lines[:, :0], SCORE, used


def _notes(adjustment: str, bounded: bool) -> list[str]:
    crowded = remark(
        "adjustment",
        "There are more covariates than these clusters can bear one by one, so the average is adjusted for "
        "one score made of them, learned from other clusters.",
    )
    scarce = warning(
        "too few for an average",
        "The average effect has no confidence interval here: that takes at least two clusters (or matched "
        "sets) with patients in each arm, and outcomes that differ. Widen the subgroup, if there is one.",
    )
    return [*([crowded] if adjustment == SCORE else []), *([] if bounded else [scarce])]


def _bearable(lines: np.ndarray, cluster: np.ndarray) -> bool:
    """A trait of whole clusters uses up a cluster; a patient's trait only its share between clusters."""
    if lines.shape[1] > min(len(lines) / _PATIENTS_A_TERM, _MOST_TERMS):
        return False
    _, starts, sizes = np.unique(cluster, return_index=True, return_counts=True)
    between = np.add.reduceat(lines, starts) / np.sqrt(sizes)[:, None]
    used = (between @ np.linalg.pinv(lines.T @ lines, rcond=1e-9, hermitian=True) * between).sum()
    return bool(used <= (len(sizes) - len(ARMS)) / _CLUSTERS_A_TERM + 1e-9)


def _allocation_weights(sample: Sample) -> np.ndarray:
    """One over the share of each cluster's matched set that is in its arm, so each set counts in both."""
    if sample.pair is None:
        return np.ones(sample.n_clusters)
    block, arm = sample.cluster_block, sample.cluster_arm
    treated = (np.bincount(block, arm) / np.bincount(block))[block]
    mixed = (treated > 0) & (treated < 1)
    treated = np.where(mixed, treated, treated[mixed].mean() if mixed.any() else 0.5)
    return 1 / np.where(arm, treated, 1 - treated)


def _difference(
    outcome: np.ndarray,
    arm: np.ndarray,
    lines: np.ndarray,
    weights: np.ndarray,
    cluster: np.ndarray,
    block: np.ndarray,
    telling: bool,
) -> tuple[float, float, float]:
    from scipy.special import stdtrit

    units = [len(np.unique(block[arm == each])) for each in ARMS]
    if not min(units):
        return np.nan, -np.inf, np.inf
    root = np.sqrt(weights / weights.sum())
    design, target = np.column_stack([arm, 1 - arm, lines]) * root[:, None], (outcome - outcome.mean()) * root
    products = design.T @ design + np.diag([0, 0, *[_RIDGE] * lines.shape[1]])
    contrast = np.array([1, -1, *[0] * lines.shape[1]])
    slopes = np.linalg.solve(products, design.T @ target)
    estimate = float(contrast @ slopes)
    if min(units) < 2 or not telling:
        return estimate, -np.inf, np.inf

    group = _groups(block, arm)
    residuals, changes = target - design @ slopes, []
    for rows in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        own = design[rows]
        changes.append(contrast @ np.linalg.solve(products - own.T @ own, residuals[rows] @ own))
    count = len(changes)
    error = np.sqrt((count - 1) / count * np.sum(np.square(changes)))
    # Satterthwaite's effective number of units, as if patients of a cluster were alike. That is cautious, and
    # needed where a few large clusters carry the estimate and differ from the small ones.
    shares = np.bincount(cluster, design @ np.linalg.solve(products, contrast) * root)
    present, first = np.unique(cluster, return_index=True)
    carried = np.bincount(group[first], shares[present] ** 2)
    freedom = max(carried.sum() ** 2 / (carried @ carried) - 1, 1)
    margin = stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
    return estimate, estimate - margin, estimate + margin


def _groups(block: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """What the jackknife leaves out together, numbered from 0."""
    block = np.unique(block, return_inverse=True)[1]
    treated = np.bincount(block, arm) / np.bincount(block)
    return (np.argsort(np.argsort(treated, kind="stable")) % _MOST_GROUPS)[block]
