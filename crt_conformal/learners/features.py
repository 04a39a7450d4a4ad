"""Imputation, encoding and scaling, learned from training rows alone."""

import numpy as np

from crt_conformal.data.sample import Sample

_MOST_CATEGORIES = 50


class Scaler:
    """Standardises columns, and drops those that were constant in training."""

    def __init__(self, matrix: np.ndarray) -> None:
        centre, spread = matrix.mean(axis=0), matrix.std(axis=0)
        self._varies = spread > 1e-12 * np.abs(centre)
        self._centre, self._spread = centre[self._varies], spread[self._varies]

    def __call__(self, matrix: np.ndarray) -> np.ndarray:
        return (matrix[:, self._varies] - self._centre) / self._spread


class Encoder:
    """Turns covariates into complete numeric columns, with indicators for the categories.

    A missing number becomes the median. A missing or unseen category becomes the average of them all.
    """

    def __init__(self, training: Sample) -> None:
        self._is_category = training.is_category
        numbers = training.covariates[:, ~self._is_category]
        self._medians = _medians(numbers)
        self._levels = [_common_levels(column) for column in training.covariates[:, self._is_category].T]

    def __call__(self, sample: Sample) -> np.ndarray:
        numbers = sample.covariates[:, ~self._is_category]
        blocks = [np.where(np.isnan(numbers), self._medians, numbers)]
        for codes, (levels, shares) in zip(
            sample.covariates[:, self._is_category].T, self._levels, strict=True
        ):
            indicators = (codes[:, None] == levels).astype(float)
            indicators[~indicators.any(axis=1)] = shares
            blocks.append(indicators[:, 1:] if len(levels) == 2 else indicators)
        return np.hstack(blocks)


class Features:
    """Standardised features of patients or, with `on_means`, of cluster means."""

    def __init__(self, training: Sample, on_means: bool) -> None:
        self._on_means = on_means
        self._encode = Encoder(training)
        self._scale = Scaler(self._unscaled(training))

    def _unscaled(self, sample: Sample) -> np.ndarray:
        return sample.means(self._encode(sample)) if self._on_means else self._encode(sample)

    def __call__(self, sample: Sample) -> np.ndarray:
        return self._scale(self._unscaled(sample))


def _medians(numbers: np.ndarray) -> np.ndarray:
    """The median of each column's known values; zero if it has none."""
    ordered, known = np.sort(numbers, axis=0), (~np.isnan(numbers)).sum(axis=0)
    columns = np.arange(len(known))
    return np.where(known, (ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2, 0.0)


def _common_levels(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The commonest categories' codes, and their shares."""
    levels, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    kept = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES])
    return levels[kept], counts[kept] / max(counts[kept].sum(), 1)
