"""How the error of a cluster's mean shrinks with its size."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from crt_conformal.data.sample import Sample

_MODEL_ERROR = 2.0  # times the sampling variance of a typical cluster's mean


@dataclass(frozen=True)
class Noise:
    between: float = 1.0
    within: float = 0.0
    spread: float = 0.0  # the standard deviation of the clusters' mean residuals
    typical_size: float = 1.0

    @classmethod
    def of(cls, sample: Sample, residuals: np.ndarray) -> Self:
        """By the method of moments, from each patient's residual."""
        means, freedom = sample.means(residuals), len(residuals) - sample.n_clusters
        spread = float(means.std(ddof=1)) if sample.n_clusters > 1 else 0.0
        within = float(((residuals - means[sample.cluster]) ** 2).sum() / freedom) if freedom else 0.0
        if within <= 1e-18 * float(residuals @ residuals):
            return cls(spread=spread)
        between = max(spread**2 - within * float(np.mean(1 / sample.sizes)), 0.0)
        return cls(between, within, spread, float(np.median(sample.sizes)))

    def of_means(self, sizes: np.ndarray | float) -> np.ndarray:
        return np.sqrt(self.between + self.within / np.asarray(sizes))

    def of_forecasts(self, sizes: np.ndarray | float) -> np.ndarray:
        """A model errs for unseen clusters of another arm in ways that its own residuals hide."""
        return np.sqrt(self.of_means(sizes) ** 2 + _MODEL_ERROR * self.within / self.typical_size)

    def growth(self, sizes: np.ndarray, usual: float) -> np.ndarray:
        """How much less sure the means of smaller clusters are than those of the `usual` size."""
        return self.of_means(np.minimum(sizes, usual)) / self.of_means(usual)
