"""One recipe's models on one trial. Each is fitted when first needed, and never again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crt_conformal.conformal.choice import choose_method, plan, sharing_teachers
from crt_conformal.conformal.covariates_only import Expected
from crt_conformal.conformal.engine import Engine, Progress, one_blas_thread
from crt_conformal.conformal.folds import BORROW, Calibration, member_group_count
from crt_conformal.conformal.guarantee import AUTO, FULL, SHIFT, SPLIT
from crt_conformal.conformal.method import Bounds
from crt_conformal.conformal.nested import Nested, default_outer
from crt_conformal.conformal.noise import Noise
from crt_conformal.conformal.request import Request
from crt_conformal.conformal.split import Split
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, TREATED, Sample
from crt_conformal.data.trial import RANDOMIZED, Trial
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.learners.outcome_model import Recipe
from crt_conformal.learners.stack import quick_stack, stack

_SHARED, _ENOUGH_TO_SHARE = "shared teachers", 45
_ROWS_IN_ALL_FITS = 1_200_000


@dataclass(eq=False)
class Fitted:
    trial: Trial
    recipe: Recipe
    method: str
    training: str
    calibration: Calibration
    clusters_on_means: bool
    seed: int

    def __post_init__(self) -> None:
        self._engines: dict[str, Engine] = {}
        self._nested: dict[str, Nested] = {}

    def method_for(self, level: str) -> str:
        return choose_method(self.trial, self.method, self.training, self.calibration, level)

    def engine(self, level: str) -> Engine:
        return self._engine(self.method_for(level))

    def direct_engine(self, level: str) -> Engine:
        """Arms large enough to spare teachers share them, which is cheaper than widening for their swap."""
        engine = self.engine(level)
        can_spare = min(self.trial.clusters_by_arm) >= _ENOUGH_TO_SHARE
        if not (can_spare and self.method_for(level) == SHIFT and engine.method.swaps_teachers):
            return engine
        if _SHARED not in self._engines:
            folds = sharing_teachers(self.trial.sample)
            self._engines[_SHARED] = Engine(folds, engine.workshop(INDIVIDUAL).recipe, self.clusters_on_means)
        return self._engines[_SHARED]

    def prepare(self, levels: Sequence[str], progress: Progress | None, lazy: bool) -> None:
        """Even a lazy fit draws its folds, so that bad settings are refused at once."""
        for engine in dict.fromkeys(map(self.engine, levels)):
            if not lazy:
                engine.prepare([level for level in levels if self.engine(level) is engine], progress)

    def outcome(self, engine: Engine, sample: Sample, arm: int, request: Request) -> Bounds:
        """New units' outcome under one arm."""
        bounds = engine.for_new(sample, arm, request.level)(request.alpha, request.inside)
        is_done = engine.method.follows_size(engine.panel_for_new(arm, request.level))
        return bounds if is_done else self.for_size(bounds, sample, request.level)

    def for_size(self, bounds: Bounds, sample: Sample, level: str) -> Bounds:
        """A cluster smaller than any in the trial has a less sure mean than the calibration can show."""
        smallest = self.trial.sample.sizes.min()
        # The published kinds of training keep their published intervals, unless the shortfall is gross.
        is_small = sample.sizes < (smallest if self.training == BORROW else smallest / 2)
        if level != CLUSTER or not is_small.any():
            return bounds
        growth = self._noise.growth(np.where(is_small, sample.sizes, smallest), smallest)
        lower, upper = (
            np.where(growth > 1, bounds.estimate + growth * (end - bounds.estimate), end)
            for end in (bounds.lower, bounds.upper)
        )
        return Bounds(bounds.estimate, lower, upper)

    def expected(self, sample: Sample, level: str) -> Expected:
        control, treated = self.expected_outcomes.predict(sample)
        return (sample.means(control), sample.means(treated)) if level == CLUSTER else (control, treated)

    @cached_property
    def expected_outcomes(self) -> ExpectedOutcomes:
        with one_blas_thread():
            return ExpectedOutcomes.on_scale(self.trial.sample, self.trial.scale)

    def nested(self, level: str) -> Nested:
        if self.method not in (AUTO, SPLIT) or self.trial.design != RANDOMIZED or self.trial.pair is not None:
            raise InputError(
                'The nested approach needs a randomized trial without matching, and method "auto" or '
                '"split". Use "direct".'
            )
        if level not in self._nested:
            engine = self._engine(SPLIT)
            split, sample = engine.method, self.trial.sample
            assert isinstance(split, Split)
            outer = default_outer(sample, split.order) if self.calibration is None else split.calibration
            self._nested[level] = Nested(split, outer, engine.workshop(level).recipe, self.trial.scale, level)
        return self._nested[level]

    @cached_property
    def _noise(self) -> Noise:
        sample = self.trial.sample
        control, treated = self.expected_outcomes.predict(sample)
        return Noise.of(sample, sample.outcome - np.where(sample.arm == TREATED, treated, control))

    def _engine(self, method: str) -> Engine:
        if method not in self._engines:
            recipe = self.recipe
            if method == FULL:  # it studentises its own residuals, so its offset needs no scale
                recipe = replace(recipe, scaled=False)
            elif method == SHIFT:
                fits = sum(map(member_group_count, self.trial.clusters_by_arm))
                learner = quick_stack if recipe.learner is stack else recipe.learner
                recipe = replace(recipe, learner=learner, most_rows=_ROWS_IN_ALL_FITS // fits)
            folds = plan(self.trial, method, self.training, self.calibration, self.seed)
            self._engines[method] = Engine(folds, recipe, self.clusters_on_means)
        return self._engines[method]
