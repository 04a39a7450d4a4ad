"""Covariates that differ between the arms by more than randomizing the clusters can explain."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from crt_conformal.data.cells import to_numbers, value_codes
from crt_conformal.data.guess.profile import share_constant, value_of_each

FALSE_ALARMS = 0.01  # for all of a trial's covariates together
_MOST_CATEGORIES = 30
_MOST_ARMS = 10
_DRAWS, _FEWEST_DRAWS, _MOST_CELLS = 10_000, 1_000, 4_000_000


def unbalanced(
    frame: pd.DataFrame,
    names: list[str],
    clusters: np.ndarray,
    arms: np.ndarray,
    pairs: np.ndarray | None = None,
) -> list[str]:
    """The columns that differ between the arms beyond chance.

    It is a rank test on cluster means, within pairs if there are any, with Bonferroni's correction.
    `clusters`, `arms` and `pairs` are `value_codes`. Of more than two arms, each is held against the rest.
    """
    known = (clusters >= 0) & (arms >= 0)
    clusters = np.where(known, clusters, -1)
    clusters[known] = pd.factorize(clusters[known])[0]
    arm_of = value_of_each(clusters, arms)
    present = np.unique(arm_of)
    if not 2 <= len(present) <= _MOST_ARMS or share_constant(clusters, arms) < 0.95:
        return []
    block = np.zeros(len(arm_of), dtype=int)
    if pairs is not None:  # clusters without a pair are compared with each other
        block = pd.factorize(value_of_each(clusters, pairs))[0]
    tests = [
        _Rerandomization(arm_of == arm, block) for arm in (present[:1] if len(present) == 2 else present)
    ]

    def differs(name: str) -> bool:
        means = _cluster_means(frame[name], clusters)
        level = FALSE_ALARMS / (len(names) * len(tests) * max(1, len(means)))
        return any(test.rejects(each, level) for test in tests for each in means)

    return list(filter(differs, names))


def _cluster_means(cells: pd.Series, clusters: np.ndarray) -> list[np.ndarray]:
    """The clusters' means of a number, or of the share in each category. NaN where there is no value."""
    if cells.dtype.kind in "Mm":
        return []
    numbers, words = to_numbers(cells)
    series = [np.where(np.abs(numbers) < 1e100, numbers, np.nan)]
    if cells.dtype == "category" or words.sum() > np.isfinite(numbers).sum():
        codes = value_codes(cells)
        levels = codes.max(initial=-1) + 1
        if levels > _MOST_CATEGORIES:
            return []
        shown = range(1 if levels == 2 else levels)
        series = [np.where(codes >= 0, codes == level, np.nan) for level in shown]
    return [_means(values[clusters >= 0], clusters[clusters >= 0]) for values in series]


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    filled = np.isfinite(values)
    counts = np.bincount(groups, weights=filled)
    return np.bincount(groups, weights=np.where(filled, values, 0)) / np.where(counts, counts, np.nan)


class _Rerandomization:
    """How large the treated clusters' sum of ranks could be, had the arms been drawn again."""

    def __init__(self, treated: np.ndarray, block: np.ndarray) -> None:
        self._treated, self._block = treated, block
        size, chosen = np.bincount(block), np.bincount(block, weights=treated)
        self._spread = (chosen * (size - chosen) / (size * np.maximum(size - 1, 1)))[block]

    def rejects(self, means: np.ndarray, level: float) -> bool:
        # Single precision, so that rounding in a mean cannot break a tie.
        scale = np.abs(np.nan_to_num(means)).max() or 1.0
        aligned = self._centred((means / scale).astype(np.float32).astype(float))
        scores = np.nan_to_num(self._centred(pd.Series(aligned).rank().to_numpy()))
        observed, variance = abs(scores[self._treated].sum()), self._spread @ scores**2
        if variance < 1e-9 or 2 * ndtr(-observed / np.sqrt(variance)) > level:
            return False
        # The normal curve can be too hasty about a rare trait, so actual draws must agree.
        return bool(np.mean(np.abs(self._draws @ scores) >= observed - 1e-6) <= level)

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return values - _means(values, self._block)[self._block]

    @cached_property
    def _draws(self) -> np.ndarray:
        count = min(_DRAWS, max(_FEWEST_DRAWS, _MOST_CELLS // len(self._block)))
        random, draws = np.random.default_rng(0), np.tile(self._treated, (count, 1))
        for block in range(self._block.max() + 1):
            members = np.flatnonzero(self._block == block)
            draws[:, members] = random.permuted(draws[:, members], axis=1)
        return draws
