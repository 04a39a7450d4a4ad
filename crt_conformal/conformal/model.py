"""The public estimator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.conformal import notes
from crt_conformal.conformal.allocation import is_unequal
from crt_conformal.conformal.claim import Claim
from crt_conformal.conformal.covariates_only import aligned, with_estimate, with_expected
from crt_conformal.conformal.effects import (
    Effects,
    choose,
    cut_effect,
    cut_outcome,
    from_both_arms,
    from_observed,
    is_unbounded,
)
from crt_conformal.conformal.engine import Engine, Progress
from crt_conformal.conformal.estimator import Estimator
from crt_conformal.conformal.fitted import FittedModels
from crt_conformal.conformal.folds import BORROW, TRAINING_MODES, Calibration
from crt_conformal.conformal.guarantee import (
    APPROACHES,
    ASSIGNMENTS,
    AUTO,
    CHOICES,
    DIRECT,
    FIXED,
    NESTED,
    OBSERVED,
    RANDOMIZED,
    SPLIT,
    UNKNOWN,
    floor,
)
from crt_conformal.conformal.planning import workable_alpha
from crt_conformal.conformal.request import Request, parsed, require_level, restricted
from crt_conformal.conformal.tables import MEAN, Units
from crt_conformal.conformal.weighted import Overlap, Weighted
from crt_conformal.data.errors import InputError, quote, require_choice
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL, LEVELS, NOUNS, TREATED
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial
from crt_conformal.learners.catalogue import learner_notes, recipe_for

CLUSTER_MODELS = ("patients", "means")
SCORES = ("absolute", "scaled")


@dataclass(eq=False, repr=False)
class ConformalEffects(Estimator):
    """Conformal intervals for treatment effects: fit once, then ask at any alpha and in any subgroup.

    Every table has `cluster`, `estimate`, `lower`, `upper` and `guarantee`, its warnings in
    `attrs["notes"]` and the method that ran in `attrs["method"]`. Too few clusters for an alpha is no error:
    those rows are marked `unbounded`. An effect is the outcome under treatment less that under control.

    A fitted model can be pickled, and scikit-learn's `clone` gives an unfitted copy.

    Args:
        method: "auto" takes "tilt" for patients and "adaptive-full" for clusters, or "split" where a setting
            needs it. The others are "shift", "full" and "jackknife+"; see docs/methods.md.
        learner: The outcome model: "auto", "additive", "linear", "forest", "boosting", "paper", or a
            scikit-learn regressor. It sets the intervals' length, never their guarantee.
        training: Whom an arm's model learns from: "borrow" (the other arm too), "pooled" or "per-arm".
        calibration: For split, the clusters that set the cutoff: a share, a count for each arm,
            `{0: control, 1: treated}`, or a list of cluster IDs.
        cluster_model: "patients" averages the patients' predictions; "means" fits to the clusters' means.
        random_state: The seed of any random split, and of the learner.
        score: "absolute" errors, or errors "scaled" by their predicted size.
    """

    method: str = AUTO
    learner: Any = "auto"
    training: str = BORROW
    calibration: Calibration = None
    cluster_model: str = "patients"
    random_state: int = 0
    score: str = "absolute"

    def __post_init__(self) -> None:
        self._fitted: FittedModels | None = None
        self._trained_on: tuple[Subgroup, str] | None = None

    def __repr__(self) -> str:
        if self._fitted is None:
            return self.as_call()
        methods = ", ".join(f"{self.method_for(level)} for {NOUNS[level]}s" for level in self.levels)
        return f"<{self.as_call()} fitted to {self.trial!r}: {methods}>"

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

        Args:
            trial: From `Trial.from_frame`.
            subgroup: A rule such as "age >= 65". It is seldom needed here, as every question takes one.
            level: "individual" or "cluster": what the rule is applied to.
            progress: Called with the fits done and the fits in all.
            lazy: Fit each model when first needed, which saves time if only new data is scored.

        Returns:
            This model.

        Raises:
            InputError: A setting is unknown, or does not suit the trial.
        """
        self._check_settings(trial)
        trained_on, levels = None, tuple(LEVELS)
        if chosen := parsed(subgroup):
            trial, trained_on, levels = restricted(trial, chosen, level), (chosen, level), (level,)
        recipe = recipe_for(self.learner, int(self.random_state) % 2**31, self.score == "scaled")
        on_means = self.cluster_model == "means"
        fitted = FittedModels(
            trial, recipe, self.method, self.training, self.calibration, on_means, self.random_state
        )
        fitted.prepare(levels, progress, lazy)
        self._fitted, self._trained_on = fitted, trained_on
        return self

    @property
    def levels(self) -> tuple[str, ...]:
        """The levels at which this model answers."""
        return (self._trained_on[1],) if self._trained_on else LEVELS

    @property
    def trial(self) -> Trial:
        return self.fitted.trial

    @property
    def fitted(self) -> FittedModels:
        if self._fitted is None:
            raise self._not_fitted("The model has not been fitted. Call fit(trial) first.")
        return self._fitted

    def method_for(self, level: str = INDIVIDUAL) -> str:
        """The method that runs at this level: what "auto" chose, for one."""
        require_choice("level", level, LEVELS)
        return self.fitted.method_for(level)

    def trial_intervals(
        self,
        alpha: float = 0.1,
        level: str = INDIVIDUAL,
        subgroup: Subgroup | str | None = None,
        *,
        summary: str = MEAN,
    ) -> pd.DataFrame:
        """Effects for the trial's own patients or clusters, each from models that never saw its cluster.

        Args:
            alpha: How often an interval may miss. With n clusters in an arm it must be 1 / (n + 1) or more.
            level: "individual" for a row a patient, or "cluster" for a row a cluster.
            subgroup: A rule. Only its members get a row, and the guarantee is then an average over them.
            summary: A cluster's "mean" or, unless the outcome is a rate, its "total".

        Returns:
            Beside the usual columns: `arm`, `outcome`, `approximate`, `unbounded`, and each arm's outcome as
            `control_estimate`, `control_lower` and so on. Patients keep the trial's index.
        """
        trial, request = self.trial, self._request(alpha, level, subgroup, summary)
        sample, inside = trial.sample, request.inside
        other = self.fitted.engine(level).for_members(level, alpha, inside)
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

        Args:
            new: A row for each patient, with the trial's covariates. Without a cluster column the rows are
                one cluster. The stratum may be left out.
            alpha, level, subgroup, summary: As for `trial_intervals`.
            approach: "observed" also needs each row's arm and outcome. "direct" and "nested" use the
                covariates alone, and are about twice as long.
            gamma: The nested approach's second level; alpha unless given.
            assignment: How the current arm was chosen: "randomized", "fixed" for everybody, or "unknown",
                which doubles the misses that `guarantee` allows.

        Returns:
            The table of `trial_intervals`, without `arm` and `outcome` unless they were observed.

        Raises:
            InputError: A needed column is absent or unreadable, or nobody is in the subgroup.
        """
        require_choice("approach", approach, APPROACHES)
        require_choice("assignment", assignment, ASSIGNMENTS)
        trial, fitted = self.trial, self.fitted
        request = self._request(alpha, level, subgroup, summary)
        units, remarks = self._new_units(request, new, observed=approach == OBSERVED)
        if approach == NESTED:
            return self._nested_table(request, units, alpha if gamma is None else gamma, remarks)
        engine = fitted.direct_engine(level) if approach == DIRECT else fitted.engine(level)
        as_in_trial = approach == OBSERVED and assignment == RANDOMIZED
        control, treated = (fitted.outcome(engine, units.sample, arm, request, as_in_trial) for arm in ARMS)
        if approach == DIRECT:
            effects = from_both_arms(control, treated, trial.scale, level)
            effects = self._aligned(effects, units, engine.method.swaps_training)
            if engine is not fitted.engine(level):
                remarks.append(notes.DRAWN_BY_IDS)
        else:
            arm = units.sample.unit_arm(level)
            other = choose(arm == TREATED, control, treated)
            effects = from_observed(units.sample.unit_outcome(level), arm, other, trial.scale, level)
        # Effects on the treated need the control interval alone, however the treatment was chosen.
        guarantee = floor(
            self.method, alpha, approach, FIXED if trial.design == OBSERVATIONAL else assignment
        )
        return self._table(
            units, effects, guarantee, remarks + self._shortage(request, units, effects, engine=engine)
        )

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
        """The outcome under one arm for patients or clusters outside the trial, from their covariates.

        Args:
            new: As for `predict_interval`; no arm or outcome is read.
            arm: 1 for treated, 0 for control.
            alpha, level, subgroup, summary: As for `trial_intervals`.

        Returns:
            The usual columns, in the outcome's unit. For an effect, use `predict_interval`: the difference of
            two of these tables can point the wrong way.
        """
        if arm not in ARMS:
            raise InputError(f"The arm cannot be {quote(arm)}. Give 1 for treated or 0 for control.")
        fitted, request = self.fitted, self._request(alpha, level, subgroup, summary)
        units, remarks = self._new_units(request, new, observed=False)
        bounds = fitted.outcome(fitted.engine(level), units.sample, int(arm), request)
        expected = fitted.expected(units.sample, level)[int(arm)]
        possible = with_estimate(cut_outcome(bounds, self.trial.scale, level), expected)
        outcomes = Effects(possible, is_unbounded(bounds))
        remarks += self._shortage(request, units, outcomes, [int(arm)])
        table = self._table(units, outcomes, floor(self.method, alpha), remarks)
        table.attrs["of"] = "outcome"
        return table

    def calibration_counts(
        self, level: str = INDIVIDUAL, subgroup: Subgroup | str | None = None, approach: str = OBSERVED
    ) -> tuple[int, int]:
        """The control and treated clusters, or pairs, whose errors set the cutoff.

        With n of them alpha must be 1 / (n + 1) or more; `least_alpha` also allows for strata. In a
        `subgroup`, only clusters with a member count. Under "shift", the direct `approach` can have fewer.
        """
        require_choice("approach", approach, (OBSERVED, DIRECT))
        request, fitted = self._request(0.5, level, subgroup, MEAN), self.fitted
        engine = fitted.direct_engine(level) if approach == DIRECT else fitted.engine(level)
        return request.calibrating(engine.method)

    def least_alpha(self, level: str = INDIVIDUAL, subgroup: Subgroup | str | None = None) -> float:
        """The smallest alpha, rounded up to two decimals, at which the trial's own intervals are bounded.

        It follows from the numbers of clusters and from any strata, and fits no model.
        """
        least = self._request(0.5, level, subgroup, MEAN).least_alpha(self.fitted.engine(level).method)
        return workable_alpha(1 / least - 1)

    def overlap(self) -> Overlap:
        """Propensities and the effective number of control clusters, for an observational study."""
        method = self.fitted.engine(CLUSTER).method
        if not isinstance(method, Weighted):
            raise InputError("Overlap is only defined for the observational design.")
        return method.overlap()

    def _check_settings(self, trial: Trial) -> None:
        if not isinstance(trial, Trial):
            raise InputError("fit needs a Trial. Make one with Trial.from_frame.")
        require_choice("method", self.method, CHOICES)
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
        return Request(self.trial, alpha, level, chosen, summary)

    def _new_units(self, request: Request, new: pd.DataFrame, observed: bool) -> tuple[Units, list[str]]:
        units, remarks = request.new_units(new, observed)
        if self._trained_on and units.level == INDIVIDUAL:
            # An estimated propensity was learned from the subgroup's means, so it must be given the same.
            inside = units.shown
            units = replace(units, sample=units.sample.take_patients(inside), shown=inside[inside])
        return units, remarks

    def _aligned(self, effects: Effects, units: Units, is_reversed: bool) -> Effects:
        expected = self.fitted.expected(units.sample, units.level)
        if self.training != BORROW and not is_reversed:  # the published intervals stay as published
            return with_expected(effects, expected)
        return aligned(effects, expected, is_reversed, self.trial.scale, units.level)

    def _nested_table(self, request: Request, units: Units, gamma: float, remarks: list[str]) -> pd.DataFrame:
        require_level("gamma", gamma)
        alpha, level, sample = request.alpha, request.level, self.trial.sample
        nested = self.fitted.nested(level)
        if alpha + gamma >= 1:
            raise InputError(
                "Alpha and gamma add up to 1 or more, which guarantees nothing. Lower one of them."
            )
        effects = nested.calibrator(units.sample)(alpha, gamma, request.inside)
        outer = request.count(nested.outer)
        widened = cut_effect(
            self.fitted.for_size(effects.effect, units.sample, level), self.trial.scale, level
        )
        effects = self._aligned(replace(effects, effect=widened), units, nested.swaps_training)
        if effects.unbounded.any():
            inner = min(request.count(nested.inner & (sample.cluster_arm == arm)) for arm in ARMS)
            remarks.append(notes.too_few_for_nested(alpha, gamma, inner, outer))
        return self._table(
            units, effects, floor(SPLIT, alpha, NESTED, gamma=gamma, outer=outer), remarks, SPLIT
        )

    def _shortage(
        self,
        request: Request,
        units: Units,
        effects: Effects,
        arms: Sequence[int] = ARMS,
        engine: Engine | None = None,
    ) -> list[str]:
        """Why rows are unbounded. Only the arms whose outcome was predicted can be the cause."""
        if not effects.unbounded[units.shown].any():
            return []
        usual = self.fitted.engine(units.level)
        counts = request.calibrating((engine or usual).method)
        if units.observed:
            arms = np.unique(1 - units.sample.unit_arm(units.level)[units.shown]).tolist()
        if is_unequal(self.trial.sample):
            least = request.least_alpha(
                usual.method, None if units.sample is self.trial.sample else units.sample, arms
            )
            return [notes.too_few_in_stratum(request.alpha, least)] if request.alpha < least else []
        scarcest = min(arms, key=counts.__getitem__)
        method = self.method_for(units.level) if engine in (None, usual) else None
        in_subgroup = request.subgroup is not None
        return [notes.shortage(self.trial, method, request.alpha, counts[scarcest], scarcest, in_subgroup)]

    def _table(
        self, units: Units, effects: Effects, guarantee: float, remarks: list[str], method: str | None = None
    ) -> pd.DataFrame:
        claim = Claim.about(self.trial, units, guarantee)
        table = units.table(
            effects,
            claim.guarantee,
            claim.approximate,
            [*remarks, *claim.notes, *learner_notes(self.learner)],
        )
        table.attrs["method"] = method or self.method_for(units.level)
        return table
