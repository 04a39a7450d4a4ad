"""How units lie within each other: a larger unit that was randomized, and matched pairs."""

from collections.abc import Iterable

import numpy as np

from crt_conformal.data.guess.profile import Column, share_constant, value_of_each, values_within
from crt_conformal.data.role_names import PAIR, names_count, names_matching

_COINCIDENCE = 0.01
_FEWEST_PAIRS = 3
_MOSTLY = 0.75  # of the clusters; the rest allows for lost partners


def larger_unit(columns: Iterable[Column], clusters: np.ndarray, arms: np.ndarray) -> Column | None:
    """The coarsest ID whose clusters share an arm, more often than randomizing them singly would allow."""
    found = (each for each in columns if _is_larger_unit(each, clusters, arms))
    return min(found, key=lambda each: (not each.is_named_id, each.levels), default=None)


def _is_larger_unit(unit: Column, clusters: np.ndarray, arms: np.ndarray) -> bool:
    if not unit.could_be_code or names_count(unit.name) or not 4 <= unit.levels <= clusters.max(initial=0):
        return False
    if unit.filled < 0.8 * len(clusters) or share_constant(unit.codes, arms) < 0.95:
        return False
    # Something that follows from the arm, such as a dose, has few values in at least one arm.
    if values_within(arms, unit.codes).min() < (2 if unit.is_named_id else 5):
        return False
    if share_constant(clusters, unit.codes) < 0.95:
        return False
    unit_of, arm_of = value_of_each(clusters, unit.codes), value_of_each(clusters, arms)
    known = (unit_of >= 0) & (arm_of >= 0)
    sizes, shares = np.bincount(unit_of[known]), np.bincount(arm_of[known]) / known.sum()
    all_alike = (shares ** sizes[sizes > 0, None]).sum(axis=1)
    mixed = np.sum(values_within(unit_of, arm_of) > 1)
    # A few misfiled rows are forgiven, at the price of the ways to choose them.
    evidence = np.log(np.maximum(np.sort(all_alike)[mixed:], 1e-300)).sum() + mixed * np.log(len(sizes))
    return bool(evidence < np.log(_COINCIDENCE if unit.is_named_id else _COINCIDENCE**3))


def matched_pairs(columns: Iterable[Column], clusters: np.ndarray, arms: np.ndarray) -> Column | None:
    """The column that is named like pairs or strata, and whose values hold one cluster of each arm."""
    named = (each for each in columns if names_matching(each.name) or names_matching(each.label))
    found = [each for each in named if each.could_be_code and _pairs_off(each, clusters, arms)]
    return max(found, key=lambda each: each.says(PAIR), default=None)


def _pairs_off(column: Column, clusters: np.ndarray, arms: np.ndarray) -> bool:
    if column.levels < _FEWEST_PAIRS or share_constant(clusters, column.codes) < 1:
        return False
    set_of, arm_of = value_of_each(clusters, column.codes), value_of_each(clusters, arms)
    known = (set_of >= 0) & (arm_of >= 0)
    if len(np.unique(arm_of[known])) < 2:
        return False
    counts = np.zeros((column.levels, arm_of.max() + 1), dtype=int)
    np.add.at(counts, (set_of[known], arm_of[known]), 1)
    spare = 1 if column.says(PAIR) else 0  # an odd cluster, or two controls for each treated one
    matched = ((counts > 0).sum(axis=1) > 1) & (counts.sum(axis=1) <= (counts > 0).sum(axis=1) + spare)
    return bool(matched.sum() >= _FEWEST_PAIRS and counts[matched].sum() >= _MOSTLY * np.sum(arm_of >= 0))
