"""One recipe's models on one trial. Each is fitted when first needed, and never again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crt_conformal.conformal.allocation import balancing, is_stratified, is_unequal, learns_stratum
from crt_conformal.conformal.choice import choose_method, plan, sharing_training
from crt_conformal.conformal.covariates_only import Expected, tied_to_average
from crt_conformal.conformal.effects import choose
from crt_conformal.conformal.engine import Engine, Progress, one_blas_thread
from crt_conformal.conformal.folds import BORROW, Calibration, member_group_count
from crt_conformal.conformal.guarantee import ADAPTIVE, CAN_NEST, FULL, SHIFT, SPLIT, TILT
from crt_conformal.conformal.method import Bounds
from crt_conformal.conformal.nested import Nested, default_outer
from crt_conformal.conformal.noise import Noise
from crt_conformal.conformal.request import Request
from crt_conformal.conformal.split import SplitConformal
from crt_conformal.data.errors import InputError
from crt_conformal.data.outcome_kinds import LOG, LOGIT
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, NO_STRATUM, TREATED, Sample
from crt_conformal.data.trial import RANDOMIZED, Trial
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.learners.outcome_model import Recipe
from crt_conformal.learners.stack import light_stack, quick_stack, stack

_SHARED, _ENOUGH_TO_SHARE = "shared training", 45
_ROWS_IN_ALL_FITS = 1_200_000


@dataclass(eq=False)
class FittedModels:
    """The engines and the expected outcomes behind one `ConformalEffects`."""

    trial: Trial
    recipe: Recipe
    method: str
    training: str
    calibration: Calibration
    clusters_on_means: bool
    seed: int

    def __post_init__(self) -> None:
        self._engines: dict[tuple[str, bool], Engine] = {}
        self._nested: dict[str, Nested] = {}
        self._tied: dict[str, ExpectedOutcomes] = {}

    def method_for(self, level: str) -> str:
        return choose_method(self.trial, self.method, self.training, self.calibration, level)

    def engine(self, level: str) -> Engine:
        return self._engine(self.method_for(level), self._learns_stratum)

    def without_stratum(self, engine: Engine) -> Engine:
        """The same method, for new data whose stratum is not known."""
        method = next(name for (name, _), each in self._engines.items() if each is engine)
        return self._engine(method) if engine.learns_stratum else engine

    def direct_engine(self, level: str) -> Engine:
        """The engine for covariates alone. Large arms share training clusters, to avoid their swap."""
        engine = self.engine(level)
        can_spare = min(self.trial.clusters_by_arm) >= _ENOUGH_TO_SHARE and not is_stratified(
            self.trial.sample
        )
        if not (can_spare and self.method_for(level) == SHIFT and engine.method.swaps_training):
            return engine
        if (_SHARED, False) not in self._engines:
            planned = sharing_training(self.trial.sample)
            self._engines[_SHARED, False] = Engine(
                planned, engine.trainer(INDIVIDUAL).recipe, self.clusters_on_means
            )
        return self._engines[_SHARED, False]

    def prepare(self, levels: Sequence[str], progress: Progress | None, lazy: bool) -> None:
        """Even a lazy fit draws its folds, so that bad settings are refused at once."""
        engines = {level: self.engine(level) for level in levels}
        if self.trial.is_censored:  # a patient's own rate says little, so it waits until somebody asks
            engines.pop(INDIVIDUAL, None)
        for engine in () if lazy else dict.fromkeys(engines.values()):
            engine.prepare([level for level, own in engines.items() if own is engine], progress)

    def outcome(
        self, engine: Engine, sample: Sample, arm: int, request: Request, like_other_arm: bool = False
    ) -> Bounds:
        """New units' outcome under one arm. `like_other_arm` is as for `Engine.for_new`."""
        level = request.level

        def by(chosen: Engine) -> Bounds:
            bounds = chosen.for_new(sample, arm, level, like_other_arm)(request.alpha, request.inside)
            is_done = chosen.method.follows_size(chosen.fits_for_new(arm, level))
            return bounds if is_done else self.for_size(bounds, sample, level)

        if sample.stratum is None or (is_known := sample.stratum != NO_STRATUM).all():
            return by(engine)
        without = by(self.without_stratum(engine))
        is_known = is_known[sample.starts] if level == CLUSTER else is_known
        return choose(is_known, by(engine), without) if is_known.any() else without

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
        model = self._expected_of_clusters if level == CLUSTER else self.expected_outcomes
        if self.method_for(level) in (TILT, ADAPTIVE):
            if level not in self._tied:
                self._tied[level] = tied_to_average(model, self.trial.sample, level)
            model = self._tied[level]
        control, treated = model.predict(sample)
        return (sample.means(control), sample.means(treated)) if level == CLUSTER else (control, treated)

    @cached_property
    def expected_outcomes(self) -> ExpectedOutcomes:
        return self._expect(self.trial.sample)

    @cached_property
    def _expected_of_clusters(self) -> ExpectedOutcomes:
        sample = self.trial.sample
        return (
            self._expect(sample.for_models_of(CLUSTER))
            if sample.has_rates_of_patients
            else self.expected_outcomes
        )

    def _expect(self, sample: Sample) -> ExpectedOutcomes:
        scale = self.trial.scale
        with one_blas_thread():
            return ExpectedOutcomes(
                sample,
                scale.traits.link == LOGIT,
                scale.traits.link == LOG,
                (scale.low, scale.high),
                per_exposure=sample.has_rates_of_patients,
                cluster_weights=balancing(sample) if is_stratified(sample) else None,
            )

    def nested(self, level: str) -> Nested:
        if is_unequal(self.trial.sample):
            raise InputError(
                'The nested approach cannot allow for strata whose allocation differs. Use "direct".'
            )
        if self.method not in CAN_NEST or self.trial.design != RANDOMIZED or self.trial.pair is not None:
            raise InputError(
                "The nested approach needs a randomized trial without matching, and neither jackknife+ nor "
                'full conformal. Use "direct".'
            )
        if level not in self._nested:
            engine = self._engine(SPLIT)
            split, sample = engine.method, self.trial.sample
            assert isinstance(split, SplitConformal)
            outer = default_outer(sample, split.order) if self.calibration is None else split.calibration
            self._nested[level] = Nested(split, outer, engine.trainer(level).recipe, self.trial.scale, level)
        return self._nested[level]

    @cached_property
    def _noise(self) -> Noise:
        sample = self.trial.sample.for_models_of(CLUSTER)
        control, treated = self._expected_of_clusters.predict(sample)
        return Noise.of(sample, sample.outcome - np.where(sample.arm == TREATED, treated, control))

    @cached_property
    def _learns_stratum(self) -> bool:
        return learns_stratum(self.trial.sample) and self.trial.stratum not in self.trial.covariates

    def _engine(self, method: str, with_stratum: bool = False) -> Engine:
        method = TILT if method == ADAPTIVE else method  # the two share their fits
        if (method, with_stratum) not in self._engines:
            recipe, trial = self.recipe, self.trial
            if with_stratum:
                trial = replace(trial, sample=trial.sample.with_stratum_covariate())
            planned = plan(trial, method, self.training, self.calibration, self.seed)
            if method == FULL:  # it studentises its own residuals, so its offset needs no scale
                recipe = replace(recipe, scaled=False)
            elif method in (SHIFT, TILT):
                fits = sum(
                    map(member_group_count if method == SHIFT else planned.group_count, trial.clusters_by_arm)
                )
                quicker = quick_stack if method == SHIFT else light_stack
                learner = quicker if recipe.learner is stack else recipe.learner
                recipe = replace(recipe, learner=learner, most_rows=_ROWS_IN_ALL_FITS // fits)
            self._engines[method, with_stratum] = Engine(
                planned, recipe, self.clusters_on_means, with_stratum
            )
        return self._engines[method, with_stratum]
