"""The default: the shifted method's fits, corrected for an effect that varies.

Patients get a shift that tilts with their covariates. Clusters get full conformal with a chosen ridge.
"""

from functools import partial

import numpy as np

from crt_conformal.conformal.allocation import Weights, imbalance
from crt_conformal.conformal.fits import ArmFits
from crt_conformal.conformal.folds import first, rows_group_count
from crt_conformal.conformal.method import AtAlpha, Bounds, Calibrator, by_subgroup, unbounded
from crt_conformal.conformal.ridges import ChosenRidge
from crt_conformal.conformal.shift import Shift, reaches
from crt_conformal.conformal.tilt import Tilt, TiltedShift
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, Sample
from crt_conformal.learners.features import Features
from crt_conformal.learners.outcome_model import Prediction

_MOST_GAUGED = 200
_FARTHEST = 6.0  # standard deviations; one cluster's odd covariate must not decide a slope


class Tilted(Shift):
    """The default method, at both levels."""

    def group_count(self, n_blocks: int) -> int:
        return rows_group_count(n_blocks, len(self.sample.outcome) * n_blocks // self.sample.n_clusters)

    def gauged(self, train: np.ndarray) -> np.ndarray:
        return first(self.order, train, _MOST_GAUGED)

    def calibrator(
        self,
        fits: ArmFits,
        arm: int,
        withheld: np.ndarray,
        sample: Sample,
        level: str,
        weights: Weights | None = None,
    ) -> Calibrator:
        forecast, weighed = fits.forecast(sample, level), weights or Weights.equal(self.sample, sample)
        forecast = Prediction(forecast.centre[0], forecast.scale[0])
        if not fits.folds[0].scored.any():
            return by_subgroup(lambda inside: unbounded(forecast.centre))
        if level == CLUSTER:
            return by_subgroup(_Clusters(self, fits, sample, forecast, weighed).among)
        return by_subgroup(partial(self._for_patients, fits, sample, forecast, weighed))

    def tilt(self, fits: ArmFits) -> Tilt:
        if "tilt" not in fits.learned:
            fits.learned["tilt"] = Tilt(self.sample, fits)
        return fits.learned["tilt"]

    def tilted_shift(self, fits: ArmFits, inside: np.ndarray | None, weights: Weights) -> TiltedShift | None:
        kept = (
            slice(None) if inside is None else inside[self.sample.units_of(fits.folds[0].scored, INDIVIDUAL)]
        )
        return self.tilt(fits).among(kept, weights)

    def _for_patients(
        self, fits: ArmFits, sample: Sample, forecast: Prediction, weights: Weights, inside: np.ndarray | None
    ) -> AtAlpha:
        if (fit := self.tilted_shift(fits, inside, weights)) is None:
            return unbounded(forecast.centre)
        centre, slack = forecast.centre, np.zeros(1)
        if fit.slopes.middle.any() or fit.slopes.half.any():
            features = self.tilt(fits).directions(sample.covariates)
            centre, slack = centre + features @ fit.slopes.middle, np.abs(features) @ fit.slopes.half
        below, above = reaches(
            fit.errors, fit.shifts, forecast.scale, weights.new[sample.cluster], INDIVIDUAL, fits.is_scaled
        )
        estimate = centre + fit.shift
        low, high = centre - slack + fit.leeway[0], centre + slack + fit.leeway[1]
        return lambda alpha: Bounds.holding(estimate, low - below(alpha), high + above(alpha))


class _Clusters:
    """One fit's mean residuals, with the features and the scale of the known clusters and the new ones."""

    def __init__(
        self, method: Tilted, fits: ArmFits, new: Sample, forecast: Prediction, weights: Weights
    ) -> None:
        self._method, self._weights, self._centre = method, weights, forecast.centre
        self._scored, self._residuals = np.flatnonzero(fits.folds[0].scored), fits.unscaled(CLUSTER)
        self._scale = fits.scales[CLUSTER]
        self._new_scale = self._shown_scale = forecast.scale
        if method.follows_size(fits):
            noise = fits.noise
            usual = noise.of_forecasts(noise.typical_size)
            self._scale = noise.of_forecasts(method.sample.sizes[self._scored]) / usual
            self._new_scale = noise.of_forecasts(new.sizes) / usual
            cautious = method.cautious_scale(fits, fits.folds[0].scored, new) / usual
            self._shown_scale = np.maximum(cautious, self._new_scale)
        self._known, self._new = self._features(fits, new)

    def _features(self, fits: ArmFits, new: Sample) -> list[np.ndarray]:
        """The covariates' means, after the prediction itself: an effect often follows the risk."""
        training, own = fits.training, fits.scored
        if training.n_clusters < 2:
            return [np.empty((each.n_clusters, 0)) for each in (own, new)]
        features, seen = Features(training, on_means=True), training.unit_outcome(CLUSTER)
        blocks = [features(own), features(new)]
        if blocks[0].shape[1] and seen.std() > 1e-12 * np.abs(seen).max():
            predicted = own.unit_outcome(CLUSTER) - self._residuals, self._centre
            blocks = [
                np.column_stack([(prediction - seen.mean()) / seen.std(), rest])
                for prediction, rest in zip(predicted, blocks, strict=True)
            ]
        return [each.clip(-_FARTHEST, _FARTHEST) for each in blocks]

    def among(self, inside: np.ndarray | None) -> AtAlpha:
        """A subgroup has an intercept of its own, and only its members are ranked."""
        member = np.ones(len(self._scored), dtype=bool) if inside is None else inside[self._scored]
        rows = self._one_of_each_set(member)
        ranked, scale, residuals = member[rows], self._scale[rows], self._residuals[rows]
        if ranked.sum() < 2:
            return unbounded(self._centre)
        intercepts = np.column_stack([ranked] if ranked.all() else [ranked, ~ranked])
        as_member = np.tile(intercepts[ranked][0], (len(self._new), 1))
        level, counted = residuals[ranked].mean(), self._scored[rows][ranked]
        ridge = ChosenRidge(
            np.hstack([intercepts, self._known[rows]]) / scale[:, None],
            (residuals - level) / scale,
            np.hstack([as_member, self._new]) / self._new_scale[:, None],
            intercepts.shape[1],
            ranked,
            self._weights.known[counted],
        )
        middle = self._centre + level + self._new_scale * ridge.estimate
        moved = imbalance((scale * ridge.residuals)[ranked], self._weights.exact[counted])
        estimate, (low, high) = middle + moved, middle + self._weights.leeway(moved)[:, None]
        shown_scale, new_weight = self._shown_scale, self._weights.new

        def bounds(alpha: float) -> Bounds:
            below, above = ridge.reach(alpha, new_weight)
            return Bounds.holding(estimate, low - shown_scale * below, high + shown_scale * above)

        return bounds

    def _one_of_each_set(self, member: np.ndarray) -> np.ndarray:
        """The new cluster comes alone, so a matched set sends one too: a member of the subgroup if it can."""
        if not self._method.is_matched:
            return np.arange(len(member))
        ranked = np.lexsort([np.argsort(self._method.order)[self._scored], ~member])
        blocks = self._method.sample.cluster_block[self._scored]
        return np.sort(ranked[np.unique(blocks[ranked], return_index=True)[1]])
