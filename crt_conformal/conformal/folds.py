"""Which clusters calibrate and which train. Only the seed, the IDs and the arms decide."""

from collections.abc import Callable, Iterable, Mapping
from hashlib import blake2b
from numbers import Integral, Real
from typing import Any, TypeGuard

import numpy as np

from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.sample import ARMS, Sample

BORROW, POOLED, PER_ARM = TRAINING_MODES = ("borrow", "pooled", "per-arm")
_LARGE_ARM, _VERY_LARGE_ARM, _MOST_CALIBRATING = 60, 200, 999
_ROWS_WORTH_WITHHOLDING_ALONE, _ROWS_IN_GROUPED_FITS, _FEWEST_GROUPS = 200_000, 100_000, 5
Calibration = float | int | Mapping[int, int] | Iterable[Any] | None


def lottery(cluster_ids: np.ndarray, seed: int | str) -> np.ndarray:
    """A random order of the clusters, in which no cluster's place among the others depends on the rest."""
    tickets = [blake2b(f"{seed}:{as_text(each)}".encode(), digest_size=8).digest() for each in cluster_ids]
    return np.array(sorted(range(len(tickets)), key=tickets.__getitem__), dtype=int)


def first(order: np.ndarray, among: np.ndarray, count: int) -> np.ndarray:
    """A mask of the first `count` clusters in `order` that are in the mask `among`."""
    chosen = np.zeros(len(among), dtype=bool)
    chosen[order[among[order]][:count]] = True
    return chosen


def deal(order: np.ndarray, among: np.ndarray, most: int) -> list[np.ndarray]:
    """Deal the clusters of a mask into at most `most` masks."""
    deck = order[among[order]]
    return [np.isin(np.arange(len(among)), deck[hand::most]) for hand in range(min(most, len(deck)))]


def default_count(n_clusters: int, borrowing: bool) -> int:
    """How many of an arm's clusters calibrate. One always trains.

    9 and 19 are the fewest that make 90% and 95% finite. A count that ends in 9 wastes nothing at 90%,
    so a nearby one is preferred.
    """
    if not borrowing:
        return min(n_clusters - 1, max(9, n_clusters // 2))
    count = round(0.75 * n_clusters)
    ending_in_nine = round((count + 1) / 10) * 10 - 1
    if n_clusters >= 20 and 0.95 * count - 1 <= ending_in_nine <= max(19, 0.85 * n_clusters):
        count = ending_in_nine
    return min(n_clusters - 1, max(9, count))


def shift_count(n_clusters: int) -> int:
    """The whole arm calibrates. Past 60, half of the surplus trains the model.

    A lone cluster cannot calibrate: it and the new one would always tie.
    """
    return min(n_clusters, (n_clusters + _LARGE_ARM) // 2) if n_clusters > 1 else 0


def tilt_count(n_clusters: int) -> int:
    """The tilt learns how the effect varies, so only a very large arm spares some clusters to train."""
    return min(n_clusters, (n_clusters + _VERY_LARGE_ARM) // 2, _MOST_CALIBRATING) if n_clusters > 1 else 0


def matched_count(n_sets: int) -> int:
    """Two thirds of the pairs calibrate, and at least ten: nine are then left beside a member's own."""
    return min(n_sets, max(10, round(2 * n_sets / 3)))


def member_group_count(n_clusters: int) -> int:
    """Each cluster is withheld alone; in a large arm, where a few more hardly matter, in groups."""
    return n_clusters if n_clusters <= _LARGE_ARM else max(4, 40 * _LARGE_ARM // n_clusters)


def rows_group_count(n_clusters: int, rows: int) -> int:
    """Also in groups where the clusters hold so many `rows` that a few clusters more add little."""
    count = member_group_count(n_clusters)
    if count * rows <= _ROWS_WORTH_WITHHOLDING_ALONE:
        return count
    return min(count, max(_FEWEST_GROUPS, _ROWS_IN_GROUPED_FITS // rows))


def set_order(sample: Sample, order: np.ndarray) -> np.ndarray:
    """The independent units in random order. A set has one cluster's ticket, whatever its size."""
    leaders = np.unique(sample.cluster_block, return_index=True)[1]
    return sample.cluster_block[order[np.isin(order, leaders)]]


def whole_sets(sample: Sample, order: np.ndarray, count: Callable[[int, int], int]) -> np.ndarray:
    """A mask of the clusters of the first matched sets: until each arm has `count(arm, sets available)`."""
    drawn, taken = set_order(sample, order), 0
    for arm in ARMS:
        places = np.flatnonzero(np.isin(drawn, sample.cluster_block[sample.cluster_arm == arm]))
        taken = max(taken, places[: count(arm, len(places))].max(initial=-1) + 1)
    return np.isin(sample.cluster_block, drawn[:taken])


def names_clusters(calibration: Calibration) -> TypeGuard[Iterable[Any]]:
    return isinstance(calibration, Iterable) and not isinstance(calibration, str | Mapping)


def calibration_clusters(
    sample: Sample, calibration: Calibration, order: np.ndarray, borrowing: bool
) -> np.ndarray:
    """A mask of the calibration clusters of both arms."""
    if names_clusters(calibration):
        return _named(sample, list(calibration))
    if sample.pair is not None:

        def count(arm: int, available: int) -> int:
            if calibration is None:
                return min(available - 1, matched_count(available))
            return _count(calibration, arm, available, borrowing)

        return whole_sets(sample, order, count)
    in_arm = [sample.cluster_arm == arm for arm in ARMS]
    counts = [_count(calibration, arm, int(in_arm[arm].sum()), borrowing) for arm in ARMS]
    return first(order, in_arm[0], counts[0]) | first(order, in_arm[1], counts[1])


def _count(calibration: Any, arm: int, available: int, borrowing: bool) -> int:
    if calibration is None:
        return default_count(available, borrowing)
    wanted = calibration.get(arm) if isinstance(calibration, Mapping) else calibration
    if isinstance(wanted, Real) and 0 < float(wanted) < 1:
        return min(available - 1, max(1, int(float(wanted) * available + 0.5)))
    if not isinstance(wanted, Integral) or isinstance(wanted, bool) or wanted < 1:
        raise InputError(
            f"The calibration cannot be {quote(calibration)}. Give a share between 0 and 1, a number of "
            "clusters for each arm (or {0: control, 1: treated}), or a list of cluster IDs."
        )
    if int(wanted) >= available:
        raise InputError(
            f"Cannot calibrate on {wanted} clusters: the {('control', 'treated')[arm]} arm has "
            f"{counted(available, 'cluster')}, and one must be left to train. Choose at most {available - 1}."
        )
    return int(wanted)


def _named(sample: Sample, wanted: list[Any]) -> np.ndarray:
    names, known = set(map(as_text, wanted)), list(map(as_text, sample.cluster_ids))
    if unknown := sorted(names.difference(known)):
        raise InputError(
            f"The calibration names clusters that are not among those analysed: {some(map(quote, unknown))}. "
            f"The clusters are {some(map(quote, known))}."
        )
    chosen = np.array([name in names for name in known])
    if (partners := np.isin(sample.cluster_block, sample.cluster_block[chosen]) & ~chosen).any():
        raise InputError(
            "Whole pairs must calibrate, but the calibration leaves out partners of the clusters that it "
            f"names: {some(map(quote, sample.cluster_ids[partners]))}. Add them, or give a number."
        )
    return chosen
