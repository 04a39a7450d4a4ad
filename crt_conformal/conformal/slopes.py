"""How an arm's residuals slope with each feature, as a range that holds whatever the new cluster brings.

Every slope here is symmetric in the clusters, and one cluster can move it only so far. docs/methods.md has
the argument.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from crt_conformal.data.sample import Sample

_CLIP = 1.0  # standard deviations of a cluster's covariance
_ANCHOR = 0.5  # of a typical cluster, imagined with no slope, so that there is always one root
_HALVINGS = 24
_SPREAD_SHARE, _SPREAD_OF_NORMAL = 0.9, 1.645  # that share of a normal's values lies within so many SDs
_MEDIAN_ERROR = 1.25  # a median's standard error over a mean's
_CAUTION = 1.5  # added to the bar, since a trait whose slope is in doubt leaves much slack
_FEWEST_ON_A_SIDE = 3  # with fewer, the new cluster could put the median anywhere


@dataclass(frozen=True, eq=False)
class Slopes:
    """Each lies within `half` of `middle`."""

    middle: np.ndarray
    half: np.ndarray

    @classmethod
    def between(cls, low: np.ndarray, high: np.ndarray) -> Self:
        return cls((high + low) / 2, (high - low) / 2)


def bar(features: int) -> float:
    """How many standard errors a slope must exceed. The more are tried, the higher chance reaches."""
    return max(2.5, float(np.sqrt(2 * np.log(max(features, 1)) + 3)))


def shrunk(slope: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    """Zero up to the threshold, and nearly whole far beyond it. It never falls as the slope rises."""
    beyond = np.abs(slope) > threshold
    return np.where(beyond, slope - threshold**2 / np.where(beyond, slope, 1), 0.0)


def within_moments(
    sample: Sample, features: np.ndarray, residuals: np.ndarray, usual_size: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster's covariance of each feature with the residuals, and its variance of the feature.

    A cluster below the usual size counts for less, in proportion.
    """
    centred, weight = centred_within(sample, features), np.minimum(sample.sizes / usual_size, 1)[:, None]
    return weight * sample.means(centred * residuals[:, None]), weight * sample.means(centred**2)


def centred_within(sample: Sample, values: np.ndarray) -> np.ndarray:
    return values - sample.means(values)[sample.cluster]


def within_clusters(
    covariance: np.ndarray, variance: np.ndarray, spread: np.ndarray, usual: np.ndarray, n_training: int
) -> Slopes:
    """From a row for each independent unit. `spread` and `usual` are typical of the training data."""
    n, clip, anchor = len(covariance), _CLIP * spread, _ANCHOR * usual
    threshold = bar(len(spread)) * spread * np.sqrt(1 / (n + 1) + 1 / max(n_training, n)) / usual
    # The least slope is the greatest of the mirrored data, negated.
    twice = (np.tile(each, 2) for each in (variance, clip, anchor, threshold))
    high, low = np.split(_greatest(np.hstack([covariance, -covariance]), *twice), 2)
    return Slopes.between(-low, high)


def _greatest(
    covariance: np.ndarray, variance: np.ndarray, clip: np.ndarray, anchor: np.ndarray, threshold: np.ndarray
) -> np.ndarray:
    """The shrunk root for each column, when the new cluster pushes it up as hard as it can."""

    def excess(slope: np.ndarray, at: np.ndarray | slice) -> np.ndarray:
        terms = np.minimum(np.maximum(covariance[:, at] - slope * variance[:, at], -clip[at]), clip[at])
        return terms.sum(axis=0) + clip[at] - anchor[at] * slope

    root, every = np.zeros(len(clip)), slice(None)
    moved = np.flatnonzero((excess(threshold, every) > 0) | (excess(-threshold, every) < 0))
    if len(moved):
        step = (len(covariance) + 1) * clip[moved] / anchor[moved]
        above = step.copy()  # always at or above the root
        for _ in range(_HALVINGS):
            above -= step * (excess(above - step, moved) <= 0)
            step = step / 2
        root[moved] = above
    return shrunk(root, threshold)


def between_clusters(means: np.ndarray, is_high: np.ndarray, least_spread: float) -> Slopes:
    """For each trait (a column of `is_high`), how far the median of `means` is higher where it is high."""
    sides = [_Side.of(means, is_high), _Side.of(means, ~is_high)]
    spreads = _spreads(means, is_high, *sides)
    ends = []
    for new_is_high in (True, False):
        high, low = sides
        counts = high.count + new_is_high, low.count + (not new_is_high)
        enough = np.minimum(*counts) >= _FEWEST_ON_A_SIDE
        error = _MEDIAN_ERROR * np.sqrt(1 / np.maximum(counts[0], 1) + 1 / np.maximum(counts[1], 1))
        gaps = high.reach - low.median if new_is_high else high.median - low.reach
        for spread in spreads:
            threshold = (bar(is_high.shape[1]) + _CAUTION) * error * np.maximum(spread, least_spread)
            ends.append(shrunk(np.where(enough, gaps, 0), threshold))
    return Slopes.between(np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1)))


@dataclass(frozen=True, eq=False)
class _Side:
    """For each trait, the clusters on one side of it. With fewer than two, nothing here is used."""

    count: np.ndarray
    median: np.ndarray
    reach: np.ndarray  # the least and the greatest median with any one value more

    @classmethod
    def of(cls, means: np.ndarray, inside: np.ndarray) -> Self:
        count, traits = inside.sum(axis=0), np.arange(inside.shape[1])
        ordered = np.sort(np.where(inside, means[:, None], means.max()), axis=0)
        # The median of n values is the mean of those at (n - 1) // 2 and n // 2.
        places = np.array([count - 1, count, count - 2, count - 1, count, count + 1]) // 2
        median, least, greatest = ordered[places.clip(0), traits].reshape(3, 2, -1).mean(axis=1)
        return cls(count, median, np.array([least, greatest]))


def _spreads(means: np.ndarray, is_high: np.ndarray, high: _Side, low: _Side) -> np.ndarray:
    """The least and the greatest spread of the clusters about their own side's median.

    It is large for a trait that merely happens to go with the one that matters, which silences it.
    """
    least, greatest = (np.where(is_high, high.reach[end], low.reach[end]) for end in (0, 1))
    below, above = least - means[:, None], means[:, None] - greatest
    nearest, farthest = np.maximum(np.maximum(below, above), 0), greatest - least + np.maximum(below, above)
    rank = min(int(np.ceil(_SPREAD_SHARE * (len(means) + 1))), len(means))
    ends = np.sort(nearest, axis=0)[rank - 2], np.sort(farthest, axis=0)[rank - 1]
    return np.array(ends) / _SPREAD_OF_NORMAL
