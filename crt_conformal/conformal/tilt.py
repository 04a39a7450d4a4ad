"""A shift that tilts with a patient's covariates."""

from dataclasses import dataclass

import numpy as np

from crt_conformal.conformal import huber
from crt_conformal.conformal.allocation import Weights, imbalance
from crt_conformal.conformal.directions import Directions
from crt_conformal.conformal.fits import ArmFits
from crt_conformal.conformal.quantile import block_weights
from crt_conformal.conformal.shift import CalibrationErrors
from crt_conformal.conformal.slopes import Slopes, between_clusters, within_clusters, within_moments
from crt_conformal.data.sample import INDIVIDUAL, Sample

_FEWEST_FOR_TRAITS = 16  # among fewer clusters, a trait's slack costs what its slope gains


@dataclass(frozen=True, eq=False)
class TiltedShift:
    slopes: Slopes
    shift: float
    shifts: np.ndarray  # the least and the greatest
    errors: CalibrationErrors
    leeway: np.ndarray


class Tilt:
    """One fit's residuals in the calibration clusters, and their slopes within those clusters."""

    def __init__(self, sample: Sample, fits: ArmFits) -> None:
        self.directions = directions = Directions(fits.training)
        own, scored, width = fits.scored, np.flatnonzero(fits.folds[0].scored), directions.n_within
        self._block, self._cluster = sample.cluster_block, scored[own.cluster]
        self._spread = fits.noise.spread
        self._residuals, self._scale = fits.unscaled(INDIVIDUAL), fits.scales[INDIVIDUAL]
        features = directions(own.covariates)
        moments = within_moments(own, features[:, :width], self._residuals, directions.usual_size)
        covariance, variance = map(_BlockMeans(scored, self._block), moments)
        self._within = within_clusters(
            covariance, variance, directions.spread, directions.usual_variance, directions.n_training
        )
        # Most slopes are zero whatever the new cluster brings, and their features need not be kept.
        self._used = np.ones(features.shape[1], dtype=bool)
        self._used[:width] = (self._within.middle != 0) | (self._within.half != 0)
        self._features = features[:, self._used]

    def among(self, kept: np.ndarray | slice, weights: Weights) -> TiltedShift | None:
        """With the level, and the traits' slopes, that the kept patients show. None if they show nothing."""
        cluster, residuals, features = self._cluster[kept], self._residuals[kept], self._features[kept]
        block_means = _BlockMeans(cluster, self._block)
        if block_means.count < 2:
            return None
        means, mean_features = block_means(residuals), block_means(features)
        slopes = self._with_traits(means, mean_features)
        middle, half = slopes.middle[self._used], slopes.half[self._used]
        means -= mean_features @ middle
        shifts = huber.location_range(means, self._spread, np.abs(mean_features) @ half)
        moved = imbalance(means, block_means(weights.exact[cluster]))
        shift = huber.location(means, self._spread) + moved
        errors = CalibrationErrors(
            residuals - features @ middle, self._scale[kept], cluster, np.abs(features) @ half
        )
        return TiltedShift(
            slopes, shift, np.array(shifts), errors.weighed(self._block, weights.known), weights.leeway(moved)
        )

    def _with_traits(self, means: np.ndarray, mean_features: np.ndarray) -> Slopes:
        count = len(self._used) - self.directions.n_within
        traits = Slopes(np.zeros(count), np.zeros(count))
        if count and len(means) >= _FEWEST_FOR_TRAITS:
            least_spread = max(self._spread, self.directions.least_spread)
            traits = between_clusters(means, mean_features[:, -count:] > 0, least_spread)
        return Slopes(
            np.append(self._within.middle, traits.middle), np.append(self._within.half, traits.half)
        )


class _BlockMeans:
    """Means over each independent unit, in which each of its clusters counts equally."""

    def __init__(self, cluster: np.ndarray, cluster_block: np.ndarray) -> None:
        weights, self.count = block_weights(cluster, cluster_block)
        self._order = np.argsort(cluster_block[cluster], kind="stable")
        self._weights = weights[self._order]
        self._starts = np.flatnonzero(np.diff(cluster_block[cluster][self._order], prepend=-1))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat((values[self._order].T * self._weights).T, self._starts, axis=0)
