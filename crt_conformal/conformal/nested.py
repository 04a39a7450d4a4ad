"""The nested approach: a second conformal step, over intervals for effects, from covariates alone."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from crt_conformal.conformal.effects import Effects, choose, cut_effect, from_observed, is_unbounded
from crt_conformal.conformal.engine import Engine, one_blas_thread
from crt_conformal.conformal.folds import BORROW, calibration_clusters, first
from crt_conformal.conformal.method import Bounds, Calibrator
from crt_conformal.conformal.quantile import cluster_cutoff
from crt_conformal.conformal.split import SplitConformal
from crt_conformal.data.errors import InputError
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.sample import ARMS, INDIVIDUAL, TREATED, Sample
from crt_conformal.learners.outcome_model import Model, Recipe

NestedCalibrator = Callable[[float, float, np.ndarray | None], Effects]


def outer_count(n_clusters: int) -> int:
    """A quarter of an arm calibrates the second step, or fewer if that keeps ten for the first."""
    return min(n_clusters - 1, max(1, min(round(n_clusters / 4), n_clusters - 10)))


def default_outer(sample: Sample, order: np.ndarray) -> np.ndarray:
    control, treated = (sample.cluster_arm == arm for arm in ARMS)
    control, treated = (first(order, own, outer_count(own.sum())) for own in (control, treated))
    return control | treated


class Nested:
    """Intervals for effects from covariates alone, by two conformal steps.

    The two end models are one centre model, less and plus a constant that the second cutoff absorbs.
    That model does not depend on alpha, so neither alpha, gamma nor the subgroup refits anything.
    """

    def __init__(
        self, split: SplitConformal, outer: np.ndarray, recipe: Recipe, scale: Outcome, level: str
    ) -> None:
        self.swaps_training = split.swaps_training
        self.outer, self._trial, self._scale, self._level = outer, split.sample, scale, level
        training = split.sample.for_models_of(level).take(~outer)
        if len(np.unique(training.cluster_arm)) < 2 or not outer.any():
            raise InputError(
                "The nested approach needs calibration clusters, and others in both arms to train on. "
                'Use the "direct" approach.'
            )
        order = np.argsort(np.argsort(split.order)[~outer])
        inner = calibration_clusters(training, None, order, split.training == BORROW)
        self.inner = np.isin(np.arange(len(outer)), np.flatnonzero(~outer)[inner])
        self._engine = Engine(SplitConformal(training, split.training, order, inner), recipe, recipe.on_means)
        self._centre = self._fit_centre(training, recipe)
        self._held = split.sample.take(outer)
        self._held_centre = self._predict(self._held)

    def _fit_centre(self, training: Sample, recipe: Recipe) -> Model:
        level = self._level if recipe.on_means else INDIVIDUAL
        calibrators = [self._engine.for_new(training, arm, level) for arm in ARMS]
        other = _other_arm(calibrators, training.unit_arm(level), 0.5, None).estimate
        effects = np.where(training.unit_arm(level) == TREATED, 1, -1) * (
            training.unit_outcome(level) - other
        )
        per_patient = effects[training.cluster] if recipe.on_means else effects
        pretend = replace(training, outcome=per_patient, arm=np.zeros_like(training.arm))
        with one_blas_thread():
            return replace(recipe, scaled=False).fit(pretend)

    def _predict(self, sample: Sample) -> np.ndarray:
        return self._centre.forecast(sample, 0)[self._level].centre

    def calibrator(self, sample: Sample) -> NestedCalibrator:
        centre, level, held = self._predict(sample), self._level, self._held

        def effects(alpha: float, gamma: float, inside: np.ndarray | None) -> Effects:
            inside = np.ones(len(self._trial.unit_cluster(level)), dtype=bool) if inside is None else inside
            is_outer = self.outer[self._trial.unit_cluster(level)]
            first_step = [self._engine.for_new(held, arm, level) for arm in ARMS]
            other = _other_arm(first_step, held.unit_arm(level), alpha, inside[~is_outer])
            known = from_observed(held.unit_outcome(level), held.unit_arm(level), other, self._scale, level)
            scores = np.maximum(
                self._held_centre - known.effect.lower, known.effect.upper - self._held_centre
            )
            counts = inside[is_outer]
            radius = cluster_cutoff(scores[counts], held.unit_cluster(level)[counts], gamma)
            if known.unbounded.all():  # the scores are finite only because the outcome's range is
                radius = np.inf
            bounds = Bounds(centre, centre - radius, centre + radius)
            return Effects(cut_effect(bounds, self._scale, level), is_unbounded(bounds))

        return effects


def _other_arm(
    calibrators: list[Calibrator], arm: np.ndarray, alpha: float, inside: np.ndarray | None
) -> Bounds:
    return choose(arm == TREATED, *(calibrator(alpha, inside) for calibrator in calibrators))
