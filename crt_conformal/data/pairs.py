"""Matched pairs: those that are declared, and those that a covariate gives away."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.data.arms import require_constant_in_clusters
from crt_conformal.data.cells import is_missing
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.errors import InputError, counted, hint, quote, some
from crt_conformal.data.identifiers import number_clusters, tidy_ids
from crt_conformal.data.notes import remark, threat, warning
from crt_conformal.data.sample import ARMS, Sample

UNDECLARED_PAIRS, UNDECLARED_STRATA = "undeclared pairs", "undeclared strata"
_FEWEST_PAIRS = 4  # three pairs are too easily a coincidence
_MOSTLY = 0.75  # of the clusters; the rest allows for sets of three and lost partners
_LARGEST_SET = 6


def check_pair_role(pair: str | None, others: tuple[str, ...], randomized: bool) -> None:
    if pair in others:
        raise InputError(f"{quote(pair)} has two roles. The matched pair needs a column of its own.")
    if pair is not None and not randomized:
        raise InputError(
            "Matched pairs are for trials that randomized within each pair. Choose the randomized design, or "
            "leave the pair out."
        )


def with_pairs(sample: Sample, rows: pd.DataFrame, column: str) -> Sample:
    """The sample with each cluster's matched pair. A cluster that names no pair stands alone."""
    named = tidy_ids(rows[column])[sample.row].astype(object)
    known = ~is_missing(rows[column])[sample.row]
    require_constant_in_clusters(
        named,
        sample.cluster_ids[sample.cluster],
        f"The matched pair ({quote(column)})",
        "A whole cluster belongs to one pair: correct those rows, or choose another column.",
    )
    if not known.any():
        raise InputError(f"The matched pair ({quote(column)}) is empty. Choose another column, or none.")
    of_cluster = len(named) + np.arange(sample.n_clusters)
    of_cluster[sample.cluster[known]] = number_clusters(named[known])[0]
    paired = replace(sample, pair=of_cluster[sample.cluster])
    if not (_by_arm(paired.cluster_block, sample) > 0).all(axis=0).any():
        raise InputError(
            f"No value of {quote(column)} holds clusters of both arms, so it does not name matched pairs. "
            "Choose another column, or none."
        )
    return paired


def pair_notes(sample: Sample, pair: str | None, coding: tuple[Covariate, ...]) -> list[str]:
    """Notes on the declared pairs, or a warning if a covariate seems to name undeclared ones."""
    if pair is not None:
        return _about_declared(sample, pair)
    found = [
        each.column
        for each, values in zip(coding, sample.covariates.T, strict=True)
        if _pairs_off(values, sample)
    ]
    if not found:
        return []
    return [
        threat(
            UNDECLARED_PAIRS,
            f"The values of {some(map(quote, found))} each hold one cluster of each arm, as in a "
            f"pair-matched trial. Unless the pairs are declared{hint('--pair')}, the guarantee "
            "is only approximate, and intervals can be much too narrow.",
            *found,
        )
    ]


def _about_declared(sample: Sample, pair: str) -> list[str]:
    counts = _by_arm(sample.cluster_block, sample)
    notes: list[str] = []
    alone = (counts == 0).any(axis=0)[sample.cluster_block]
    if alone.any():
        notes.append(
            remark(
                "pairs",
                f"Without a partner in the other arm of {quote(pair)}, and analysed all the same: "
                f"{counted(int(alone.sum()), 'cluster')} ({some(map(quote, sample.cluster_ids[alone]))}).",
            )
        )
    if np.median(counts.sum(axis=0)) > _LARGEST_SET:
        notes.append(
            warning(
                UNDECLARED_STRATA,
                f"{quote(pair)} has only {counted(counts.shape[1], 'value')}, each with many clusters, and "
                "each counts as one unit. If these are strata, choose the column as the stratum instead.",
                pair,
            )
        )
    return notes


def _pairs_off(values: np.ndarray, sample: Sample) -> bool:
    """Whether a covariate is a trait of whole clusters whose values mostly hold one cluster of each arm."""
    low, high = np.fmin.reduceat(values, sample.starts), np.fmax.reduceat(values, sample.starts)
    if (low < high).any():
        return False
    level = np.unique(low, return_inverse=True, equal_nan=False)[1]
    matched = _by_arm(level, sample)
    pairs = int((matched == 1).all(axis=0).sum())
    small_sets = (matched > 0).all(axis=0) & (matched.sum(axis=0) <= 3)
    return pairs >= _FEWEST_PAIRS and matched[:, small_sets].sum() >= _MOSTLY * sample.n_clusters


def _by_arm(group: np.ndarray, sample: Sample) -> np.ndarray:
    """The number of clusters in each arm (rows) and group (columns)."""
    return np.array(
        [np.bincount(group[sample.cluster_arm == arm], minlength=group.max() + 1) for arm in ARMS]
    )
