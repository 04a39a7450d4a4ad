"""What a trial of a given size can support. Nothing here looks at an outcome."""

import math
from itertools import count

from crt_conformal.conformal.folds import default_count, matched_count, shift_count, tilt_count
from crt_conformal.conformal.guarantee import ADAPTIVE, AUTO, JACKKNIFE, SHIFT, SPLIT, TILT
from crt_conformal.conformal.jackknife import left_out_count
from crt_conformal.conformal.quantile import clusters_needed, smallest_alpha

_MOST_CLUSTERS = 100_000  # beyond any trial, and it keeps the search short


def calibrating_count(method: str, clusters_in_arm: int) -> int:
    """With the default settings."""
    if method == SPLIT:
        return default_count(clusters_in_arm, borrowing=True)
    if method in (AUTO, TILT, ADAPTIVE):
        return tilt_count(clusters_in_arm)
    if method == SHIFT:
        return shift_count(clusters_in_arm)
    return left_out_count(clusters_in_arm) if method == JACKKNIFE else clusters_in_arm


def arm_size_needed(method: str, alpha: float) -> int | None:
    """The fewest clusters an arm that give a finite interval by default; None if no number does."""
    needed = clusters_needed(alpha)
    if needed > min(_MOST_CLUSTERS, calibrating_count(method, 3 * _MOST_CLUSTERS)):
        return None
    return next(size for size in count(needed) if calibrating_count(method, size) >= needed)


def pairs_needed(alpha: float) -> int:
    """The fewest matched pairs that give their own clusters a finite interval by default."""
    needed = min(clusters_needed(alpha), _MOST_CLUSTERS) + 1
    return next(size for size in count(needed) if matched_count(size) >= needed)


def workable_alpha(n_calibrating: float) -> float:
    """The smallest alpha that gives a finite interval, rounded up to two decimals."""
    return math.ceil(100 * smallest_alpha(n_calibrating) - 1e-9) / 100
