"""How the error of a cluster's mean shrinks with its size."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crt_conformal.data.sample import Sample

_MODEL_ERROR = 2.0  # times the sampling variance of a typical cluster's mean


@dataclass(frozen=True)
class Noise:
    between: float = 1.0
    within: float = 0.0
    spread: float = 0.0  # the standard deviation of the clusters' mean residuals

    @classmethod
    def of(cls, sample: Sample, residuals: np.ndarray) -> Self:
        """By the method of moments, from each patient's residual."""
        means, freedom = sample.means(residuals), len(residuals) - sample.n_clusters
        spread = float(means.std(ddof=1)) if sample.n_clusters > 1 else 0.0
        within = float(((residuals - means[sample.cluster]) ** 2).sum() / freedom) if freedom else 0.0
        if within <= 1e-18 * float(residuals @ residuals):
            return cls(spread=spread)
        return cls(max(spread**2 - within * float(np.mean(1 / sample.sizes)), 0.0), within, spread)

    def with_model_error(self, typical_size: float) -> Self:
        """A model errs for unseen clusters of another arm in ways that its own residuals hide."""
        return replace(self, between=self.between + _MODEL_ERROR * self.within / typical_size)

    def of_means(self, sizes: np.ndarray | float) -> np.ndarray:
        return np.sqrt(self.between + self.within / np.asarray(sizes))
