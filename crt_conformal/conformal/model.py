"""The public estimator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.conformal import notes
from crt_conformal.conformal.choice import plan
from crt_conformal.conformal.effects import (
    Effects,
    choose,
    cut_outcome,
    from_both_arms,
    from_observed,
    is_unbounded,
)
from crt_conformal.conformal.engine import Engine, Progress
from crt_conformal.conformal.folds import BORROW, TRAINING_MODES, Calibration
from crt_conformal.conformal.guarantee import (
    APPROACHES,
    ASSIGNMENTS,
    DIRECT,
    FIXED,
    FULL,
    METHODS,
    NESTED,
    OBSERVED,
    SPLIT,
    UNKNOWN,
    floor,
)
from crt_conformal.conformal.nested import Nested, default_outer
from crt_conformal.conformal.quantile import clusters_needed
from crt_conformal.conformal.request import Request, parsed, require_level, restricted
from crt_conformal.conformal.split import Split
from crt_conformal.conformal.tables import MEAN, Units
from crt_conformal.conformal.weighted import Overlap, Weighted
from crt_conformal.data.errors import InputError, quote, require_choice
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL, LEVELS, TREATED
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial
from crt_conformal.learners.catalogue import learner_notes, resolve_learner
from crt_conformal.learners.outcome_model import Recipe

CLUSTER_MODELS = ("patients", "means")
SCORES = ("absolute", "scaled")


@dataclass(eq=False)
class ConformalEffects:
    """Conformal intervals for treatment effects: fit once, then ask at any alpha and in any subgroup.

    Every table has `cluster`, `estimate`, `lower`, `upper` and `guarantee`, and its warnings in
    `attrs["notes"]`. Too few clusters for an alpha is no error: those rows are marked `unbounded`.
    """

    method: str = SPLIT
    learner: Any = "auto"
    training: str = BORROW
    calibration: Calibration = None
    cluster_model: str = "patients"
    random_state: int = 0
    score: str = "absolute"

    def __post_init__(self) -> None:
        self._fitted: tuple[Trial, Engine] | None = None
        self._nested: dict[str, Nested] = {}
        self._trained_on: tuple[Subgroup, str] | None = None

    def fit(
        self,
        trial: Trial,
        *,
        subgroup: Subgroup | str | None = None,
        level: str = INDIVIDUAL,
        progress: Progress | None = None,
        lazy: bool = False,
    ) -> Self:
        """Learn from the whole trial or, as the paper does, from one `subgroup` at one `level` alone.

        With `lazy`, each model is fitted when first needed, which saves time if only new data is scored.
        """
        self._check_settings(trial)
        self._fitted, self._nested, self._trained_on = None, {}, None
        if chosen := parsed(subgroup):
            self._check_level(level)
            trial, self._trained_on = restricted(trial, chosen, level), (chosen, level)
        # Full conformal studentises its own residuals, so its offset needs no scale.
        scaled = self.score == "scaled" and self.method != FULL
        recipe = Recipe(resolve_learner(self.learner), int(self.random_state) % 2**31, scaled=scaled)
        method = plan(trial, self.method, self.training, self.calibration, self.random_state)
        engine = Engine(method, recipe, self.cluster_model == "means")
        if not lazy:
            engine.prepare(self.levels, progress)
        self._fitted = trial, engine
        return self

    @property
    def levels(self) -> tuple[str, ...]:
        """The levels at which this model answers."""
        if self._trained_on:
            return (self._trained_on[1],)
        return (CLUSTER,) if self.method == FULL else LEVELS

    @property
    def trial(self) -> Trial:
        return self._state()[0]

    def trial_intervals(
        self,
        alpha: float = 0.1,
        level: str = INDIVIDUAL,
        subgroup: Subgroup | str | None = None,
        *,
        summary: str = MEAN,
    ) -> pd.DataFrame:
        """Effects for the trial's own patients or clusters, each from models that never saw its cluster."""
        trial, engine = self._state()
        request = self._request(alpha, level, subgroup, summary)
        sample, inside = trial.sample, request.inside
        other = engine.for_members(level, alpha, inside)
        effects = from_observed(sample.unit_outcome(level), sample.unit_arm(level), other, trial.scale, level)
        shown = ~np.isnan(other.estimate) & (True if inside is None else inside)
        units = Units(sample, trial.frame.index, trial.patient_ids, level, shown, True, summary)
        return self._table(units, effects, floor(self.method, alpha), self._shortage(request, units, effects))

    def predict_interval(
        self,
        new: pd.DataFrame,
        alpha: float = 0.1,
        level: str = INDIVIDUAL,
        subgroup: Subgroup | str | None = None,
        approach: str = OBSERVED,
        gamma: float | None = None,
        *,
        assignment: str = UNKNOWN,
        summary: str = MEAN,
    ) -> pd.DataFrame:
        """Effects for patients or clusters outside the trial.

        `assignment` says how their current arm was chosen: "randomized", "fixed" for everybody, or "unknown".
        `gamma` is the nested approach's second level, and is alpha unless given.
        """
        require_choice("approach", approach, APPROACHES)
        require_choice("assignment", assignment, ASSIGNMENTS)
        trial, engine = self._state()
        request = self._request(alpha, level, subgroup, summary)
        units, remarks = self._newcomers(request, new, observed=approach == OBSERVED)
        if approach == NESTED:
            return self._nested_table(request, units, alpha if gamma is None else gamma, remarks)
        control, treated = (engine.for_new(units.sample, arm, level)(alpha, request.inside) for arm in ARMS)
        if approach == DIRECT:
            effects = from_both_arms(control, treated, trial.scale, level)
        else:
            arm = units.sample.unit_arm(level)
            other = choose(arm == TREATED, control, treated)
            effects = from_observed(units.sample.unit_outcome(level), arm, other, trial.scale, level)
        # Effects on the treated need the control interval alone, however the treatment was chosen.
        guarantee = floor(
            self.method, alpha, approach, FIXED if trial.design == OBSERVATIONAL else assignment
        )
        return self._table(units, effects, guarantee, remarks + self._shortage(request, units, effects))

    def outcome_interval(
        self,
        new: pd.DataFrame,
        arm: int = TREATED,
        alpha: float = 0.1,
        level: str = INDIVIDUAL,
        subgroup: Subgroup | str | None = None,
        *,
        summary: str = MEAN,
    ) -> pd.DataFrame:
        """The outcome under one arm (1 treated, 0 control) for patients or clusters outside the trial."""
        if arm not in ARMS:
            raise InputError(f"The arm cannot be {quote(arm)}. Give 1 for treated or 0 for control.")
        trial, engine = self._state()
        request = self._request(alpha, level, subgroup, summary)
        units, remarks = self._newcomers(request, new, observed=False)
        bounds = engine.for_new(units.sample, int(arm), level)(alpha, request.inside)
        outcomes = Effects(cut_outcome(bounds, trial.scale, level), is_unbounded(bounds))
        remarks += self._shortage(request, units, outcomes, [int(arm)])
        return self._table(units, outcomes, floor(self.method, alpha), remarks)

    def calibration_counts(
        self, level: str = INDIVIDUAL, subgroup: Subgroup | str | None = None
    ) -> tuple[int, int]:
        """The control and treated clusters that set the cutoffs. With n, alpha needs 1 / (n + 1) or more."""
        return self._request(0.5, level, subgroup, MEAN).calibrating(self._state()[1].method)

    def overlap(self) -> Overlap:
        """Propensities and the effective number of control clusters, for an observational study."""
        method = self._state()[1].method
        if not isinstance(method, Weighted):
            raise InputError("Overlap is only defined for the observational design.")
        return method.overlap()

    def _state(self) -> tuple[Trial, Engine]:
        if self._fitted is None:
            raise InputError("The model has not been fitted. Call fit(trial) first.")
        return self._fitted

    def _check_settings(self, trial: Trial) -> None:
        if not isinstance(trial, Trial):
            raise InputError("fit needs a Trial. Make one with Trial.from_frame.")
        require_choice("method", self.method, METHODS)
        require_choice("training", self.training, TRAINING_MODES)
        require_choice("cluster model", self.cluster_model, CLUSTER_MODELS)
        require_choice("score", self.score, SCORES)
        if not isinstance(self.random_state, Integral):
            raise InputError(f"The seed cannot be {quote(self.random_state)}. Give a whole number.")

    def _request(self, alpha: float, level: str, subgroup: Subgroup | str | None, summary: str) -> Request:
        require_choice("level", level, LEVELS)
        chosen = parsed(subgroup)
        if self._trained_on:
            if level not in self.levels or chosen not in (None, self._trained_on[0]):
                raise InputError(
                    f"This model was trained on {quote(self._trained_on[0])} alone, at the "
                    f"{self._trained_on[1]} level. Fit again for another subgroup or level."
                )
            chosen = self._trained_on[0]
        self._check_level(level)
        return Request(self.trial, alpha, level, chosen, summary)

    def _check_level(self, level: str) -> None:
        if self.method == FULL and level != CLUSTER:
            raise InputError(
                'Full conformal gives intervals for clusters only. Ask for the "cluster" level, '
                'or use "split" or "jackknife+" for patients.'
            )

    def _newcomers(self, request: Request, new: pd.DataFrame, observed: bool) -> tuple[Units, list[str]]:
        units, remarks = request.newcomers(new, observed)
        if self._trained_on and units.level == INDIVIDUAL:
            # An estimated propensity was learned from the subgroup's means, so it must be given the same.
            inside = units.shown
            units = replace(units, sample=units.sample.take_patients(inside), shown=inside[inside])
        return units, remarks

    def _nested_table(self, request: Request, units: Units, gamma: float, remarks: list[str]) -> pd.DataFrame:
        require_level("gamma", gamma)
        (trial, engine), alpha, level = self._state(), request.alpha, request.level
        split = engine.method
        if type(split) is not Split:
            raise InputError('The nested approach needs a randomized trial and method "split". Use "direct".')
        if alpha + gamma >= 1:
            raise InputError(
                "Alpha and gamma add up to 1 or more, which guarantees nothing. Lower one of them."
            )
        if level not in self._nested:
            outer = (
                default_outer(trial.sample, split.order) if self.calibration is None else split.calibration
            )
            self._nested[level] = Nested(split, outer, engine.workshop(level).recipe, trial.scale, level)
        nested = self._nested[level]
        effects = nested.calibrator(units.sample)(alpha, gamma, request.inside)
        if effects.unbounded.any():
            inner = min(request.count(nested.inner & split.in_arm(arm)) for arm in ARMS)
            remarks.append(notes.too_few_for_nested(alpha, gamma, inner, request.count(nested.outer)))
        return self._table(units, effects, floor(SPLIT, alpha, NESTED, gamma=gamma), remarks)

    def _shortage(
        self, request: Request, units: Units, effects: Effects, arms: Sequence[int] = ARMS
    ) -> list[str]:
        """Why rows are unbounded. Only the arms whose outcome was predicted can be the cause."""
        if not effects.unbounded[units.shown].any():
            return []
        trial, engine = self._state()
        alpha, counts = request.alpha, request.calibrating(engine.method)
        if units.observed:
            arms = np.unique(1 - units.sample.unit_arm(units.level)[units.shown]).tolist()
        scarcest = min(arms, key=counts.__getitem__)
        available = counts[scarcest]
        if trial.design == OBSERVATIONAL:
            if available >= clusters_needed(alpha):
                return [notes.POOR_OVERLAP]
            return [notes.too_few_in_study(alpha, available, ("control", "treated")[scarcest])]
        bounded_range = bool(np.isfinite(trial.scale.high - trial.scale.low))
        return [
            notes.too_few_clusters(self.method, alpha, available, request.subgroup is not None, bounded_range)
        ]

    def _table(self, units: Units, effects: Effects, guarantee: float, remarks: list[str]) -> pd.DataFrame:
        trial = self.trial
        approximate = trial.weights_are_estimated
        if trial.design == OBSERVATIONAL:
            remarks.append(notes.ESTIMATED_WEIGHTS if approximate else notes.SUPPLIED_WEIGHTS)
        if units.level == INDIVIDUAL and not trial.has_patient_rows:
            remarks.append(notes.ONE_ROW_A_CLUSTER)
        return units.table(effects, guarantee, approximate, remarks + learner_notes(self.learner))
