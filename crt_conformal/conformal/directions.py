"""The directions in which a shift may tilt. The training clusters fix them, before any slope is seen."""

import numpy as np

from crt_conformal.conformal.slopes import centred_within, within_moments
from crt_conformal.data.sample import Sample
from crt_conformal.learners.additive import Additive
from crt_conformal.learners.lines import Lines

_VARYING_SHARE, _FEWEST_VARYING = 1 / 3, 2  # of the clusters, for a feature to count as a patient's own
_FEWEST_COMPARISONS = 24  # patients beyond each cluster's first
_ADDED_TO_EIGENVALUES = 0.05
_BEYOND_CHANCE = 3.0  # standard errors of a correlation


class Directions:
    """Features are linear in the covariates: first those that vary within clusters, then clusters' traits."""

    def __init__(self, training: Sample) -> None:
        self._lines = Lines(training)
        self.n_within, self.n_training, self.usual_size, self.least_spread = 0, training.n_clusters, 1.0, 0.0
        self._mixing, self.spread, self.usual_variance = np.empty((0, 0)), np.empty(0), np.empty(0)
        if self._lines.width:
            self._learn(training)

    def _learn(self, training: Sample) -> None:
        columns = self._lines(training.covariates)
        centred = centred_within(training, columns)
        varying = (training.means(centred**2) > 1e-12).sum(axis=0)
        is_own = varying >= max(_FEWEST_VARYING, _VARYING_SHARE * training.n_clusters)
        is_trait = ~is_own
        is_own &= len(columns) - training.n_clusters >= _FEWEST_COMPARISONS
        self.n_within, self.usual_size = int(is_own.sum()), float(np.median(training.sizes))
        every, whitening = np.eye(len(is_own)), _whitening(centred[:, is_own])
        traits = _per_side(training.means(columns[:, is_trait])) if is_trait.any() else np.empty(0)
        self._mixing = np.hstack([every[:, is_own] @ whitening, every[:, is_trait] * traits])
        self.spread, self.usual_variance = self._gauge(training, centred[:, is_own] @ whitening)

    def __call__(self, covariates: np.ndarray) -> np.ndarray:
        return self._lines(covariates) @ self._mixing

    def additive(self, slopes: np.ndarray) -> Additive:
        """The features times `slopes`, as a function of the covariates."""
        return self._lines.additive(self._mixing @ slopes)

    def _gauge(self, training: Sample, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A cluster's covariance by chance, and its usual variance, for each feature.

        The residuals are those of least squares, since a flexible learner's own would flatter it.
        """
        outcome, width = centred_within(training, training.outcome), features.shape[1]
        freedom = len(outcome) - training.n_clusters
        if 0 < 2 * width < freedom:
            gram = features.T @ features + 1e-6 * freedom * np.eye(width)
            outcome = outcome - features @ np.linalg.solve(gram, features.T @ outcome)
            outcome *= np.sqrt(freedom / (freedom - width))
        covariance, variance = within_moments(training, features, outcome, self.usual_size)
        noise = outcome @ outcome / max(freedom, 1)
        self.least_spread = float(np.sqrt(noise * np.mean(1 / training.sizes)))  # of the clusters' means
        expected = noise * (variance / np.maximum(training.sizes, self.usual_size)[:, None]).mean(axis=0)
        return np.sqrt(np.maximum((covariance**2).mean(axis=0), expected)), variance.mean(axis=0)


def _whitening(centred: np.ndarray) -> np.ndarray:
    """Decorrelates the columns, and keeps each as near to itself as can be."""
    products = centred.T @ centred / len(centred)
    scale = np.sqrt(products.diagonal())
    power, axes = np.linalg.eigh(products / np.outer(scale, scale))
    return (axes / np.sqrt(np.maximum(power, 0) + _ADDED_TO_EIGENVALUES)) @ axes.T / scale[:, None]


def _per_side(traits: np.ndarray) -> np.ndarray:
    """For each trait, the factor that puts its high clusters 1 above its low ones.

    Traits that go together would each claim the whole of one gap, so they share it.
    """
    is_high = traits > 0
    highs, lows = is_high.sum(axis=0), (~is_high).sum(axis=0)
    usable = (highs > 0) & (lows > 0) & (np.ptp(traits, axis=0) > 1e-9)
    factor = np.zeros(traits.shape[1])
    if usable.any():
        kept, high = traits[:, usable], is_high[:, usable]
        gap = (kept * high).sum(axis=0) / highs[usable] - (kept * ~high).sum(axis=0) / lows[usable]
        squares = np.atleast_2d(np.corrcoef(kept, rowvar=False)) ** 2
        alike = squares > min(_BEYOND_CHANCE**2 / (len(traits) + _BEYOND_CHANCE**2), 0.9)
        factor[usable] = 1 / (gap * (squares * alike).sum(axis=0))
    return factor
