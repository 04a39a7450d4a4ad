"""The public estimator."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.conformal import notes
from crt_conformal.conformal.effects import (
    Effects,
    choose,
    cut_outcome,
    from_both_arms,
    from_observed,
    is_unbounded,
)
from crt_conformal.conformal.engine import Engine, Progress
from crt_conformal.conformal.folds import BORROW, TRAINING_MODES, Calibration, calibration_clusters, lottery
from crt_conformal.conformal.full import Full
from crt_conformal.conformal.guarantee import (
    APPROACHES,
    ASSIGNMENTS,
    DIRECT,
    FIXED,
    FULL,
    JACKKNIFE,
    METHODS,
    NESTED,
    OBSERVED,
    SPLIT,
    UNKNOWN,
    floor,
)
from crt_conformal.conformal.jackknife import JackknifePlus
from crt_conformal.conformal.method import Method
from crt_conformal.conformal.nested import Nested, default_outer
from crt_conformal.conformal.quantile import clusters_needed
from crt_conformal.conformal.split import Split
from crt_conformal.conformal.tables import MEAN, SUMMARIES, Units
from crt_conformal.conformal.weighted import Overlap, Weighted
from crt_conformal.data.errors import InputError, quote, require_choice
from crt_conformal.data.newcomers import Newcomers
from crt_conformal.data.sample import ARMS, CLUSTER, CONTROL, INDIVIDUAL, LEVELS, TREATED
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial, require_one_arm_a_cluster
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

    def fit(self, trial: Trial, *, progress: Progress | None = None, lazy: bool = False) -> Self:
        """With `lazy`, each model is fitted when first needed, which saves time if only new data is scored."""
        self._check_settings(trial)
        # Full conformal studentises its own residuals, so its offset needs no scale.
        scaled = self.score == "scaled" and self.method != FULL
        recipe = Recipe(resolve_learner(self.learner), int(self.random_state) % 2**31, scaled=scaled)
        engine = Engine(self._plan(trial), recipe, self.cluster_model == "means")
        if not lazy:
            engine.prepare(self.levels, progress)
        self._fitted = trial, engine
        self._nested: dict[str, Nested] = {}
        return self

    @property
    def levels(self) -> tuple[str, ...]:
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
        sample, inside = trial.sample, self._inside(alpha, level, subgroup, summary)
        other = engine.for_members(level, alpha, inside)
        effects = from_observed(sample.unit_outcome(level), sample.unit_arm(level), other, trial.scale, level)
        shown = ~np.isnan(other.estimate) & (True if inside is None else inside)
        units = Units(sample, trial.frame.index, trial.patient_ids, level, shown, True, summary)
        return self._table(
            units, effects, floor(self.method, alpha), self._shortage(alpha, units, effects, inside)
        )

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
        inside = self._inside(alpha, level, subgroup, summary)
        units, remarks = self._newcomers(new, level, subgroup, approach == OBSERVED, summary)
        if approach == NESTED:
            return self._nested_table(units, alpha, alpha if gamma is None else gamma, inside, remarks)
        control, treated = (engine.for_new(units.sample, arm, level)(alpha, inside) for arm in ARMS)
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
        return self._table(units, effects, guarantee, remarks + self._shortage(alpha, units, effects, inside))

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
        inside = self._inside(alpha, level, subgroup, summary)
        units, remarks = self._newcomers(new, level, subgroup, False, summary)
        bounds = engine.for_new(units.sample, int(arm), level)(alpha, inside)
        outcomes = Effects(cut_outcome(bounds, trial.scale, level), is_unbounded(bounds))
        remarks += self._shortage(alpha, units, outcomes, inside)
        return self._table(units, outcomes, floor(self.method, alpha), remarks)

    def calibration_counts(
        self, level: str = INDIVIDUAL, subgroup: Subgroup | str | None = None
    ) -> tuple[int, int]:
        """The control and treated clusters that set the cutoffs. With n, alpha must be 1 / (n + 1) or more."""
        inside = None if subgroup is None else _parsed(subgroup).units(self.trial, level)
        control, treated = (
            self._count(self._state()[1].method.calibrating(arm), level, inside) for arm in ARMS
        )
        return control, treated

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
        if trial.design == OBSERVATIONAL and self.method != SPLIT:
            raise InputError(
                'An observational study is analysed by weighted split conformal. Use method "split".'
            )

    def _plan(self, trial: Trial) -> Method:
        sample = trial.sample
        if self.method != SPLIT:
            # These methods have no random split, so the seed must not move their member folds either.
            kind = JackknifePlus if self.method == JACKKNIFE else Full
            return kind(sample, self.training, lottery(sample.cluster_ids, "fixed"))
        order = lottery(sample.cluster_ids, self.random_state)
        estimated = trial.design == OBSERVATIONAL and trial.propensity is None
        chosen = calibration_clusters(
            sample, self.calibration, order, self.training == BORROW and not estimated
        )
        if trial.design == OBSERVATIONAL:
            return Weighted(sample, self.training, order, chosen, estimated)
        return Split(sample, self.training, order, chosen)

    def _inside(
        self, alpha: float, level: str, subgroup: Subgroup | str | None, summary: str
    ) -> np.ndarray | None:
        """Check a request, and find the trial's units in its subgroup."""
        require_level("alpha", alpha)
        require_choice("level", level, LEVELS)
        require_choice("summary", summary, SUMMARIES)
        if level not in self.levels:
            raise InputError(
                'Full conformal gives intervals for clusters only. Ask for the "cluster" level, '
                'or use "split" or "jackknife+" for patients.'
            )
        if subgroup is None:
            return None
        inside = _parsed(subgroup).units(self.trial, level)
        if not inside.any():
            nobody = "no cluster's means meet" if level == CLUSTER else "no patient meets"
            raise InputError(
                f"The subgroup {quote(subgroup)} is empty: {nobody} it in the trial. "
                "Check its values and spelling, or widen it."
            )
        return inside

    def _newcomers(
        self, new: pd.DataFrame, level: str, subgroup: Subgroup | str | None, observed: bool, summary: str
    ) -> tuple[Units, list[str]]:
        trial = self.trial
        newcomers = Newcomers.read(trial, new, observed)
        sample, remarks = newcomers.sample, list(newcomers.notes)
        if observed and level == CLUSTER:
            arms = pd.DataFrame({trial.cluster: sample.cluster_ids[sample.cluster], trial.arm: sample.arm})
            require_one_arm_a_cluster(arms, trial.cluster, trial.arm)
        if observed and trial.design == OBSERVATIONAL and CONTROL in sample.arm:
            raise InputError(
                "An observational study gives effects on the treated only, and the new data has rows in "
                f"{quote(trial.arms.names[CONTROL])}. Remove them."
            )
        shown = np.ones(len(sample.unit_cluster(level)), dtype=bool)
        if subgroup is not None:
            shown = _parsed(subgroup).units_among(trial, new, sample, level)
        noun = "cluster" if level == CLUSTER else "patient"
        if not shown.any():
            raise InputError(
                f"The new {noun} is outside the subgroup {quote(subgroup)}, or a value that it needs is unknown, "
                "so the subgroup's guarantee does not apply. Choose another subgroup, or none."
            )
        if not shown.all():
            remarks.append(notes.outside_subgroup(int((~shown).sum()), noun))
        return Units(sample, new.index, newcomers.patient_ids, level, shown, observed, summary), remarks

    def _nested_table(
        self, units: Units, alpha: float, gamma: float, inside: np.ndarray | None, remarks: list[str]
    ) -> pd.DataFrame:
        require_level("gamma", gamma)
        (trial, engine), level = self._state(), units.level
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
        effects = nested.calibrator(units.sample)(alpha, gamma, inside)
        if effects.unbounded.any():
            inner = min(self._count(nested.inner & split.in_arm(arm), level, inside) for arm in ARMS)
            remarks.append(
                notes.too_few_for_nested(alpha, gamma, inner, self._count(nested.outer, level, inside))
            )
        return self._table(units, effects, floor(SPLIT, alpha, NESTED, gamma=gamma), remarks)

    def _count(self, clusters: np.ndarray, level: str, inside: np.ndarray | None) -> int:
        """How many of these clusters have a member in the subgroup."""
        if inside is None:
            return int(clusters.sum())
        return int(clusters[np.unique(self.trial.sample.unit_cluster(level)[inside])].sum())

    def _shortage(self, alpha: float, units: Units, effects: Effects, inside: np.ndarray | None) -> list[str]:
        if not effects.unbounded[units.shown].any():
            return []
        trial, engine = self._state()
        available = min(self._count(engine.method.calibrating(arm), units.level, inside) for arm in ARMS)
        if trial.design == OBSERVATIONAL and available >= clusters_needed(alpha):
            return [notes.POOR_OVERLAP]
        bounded_range = bool(np.isfinite(trial.scale.high - trial.scale.low))
        return [notes.too_few_clusters(self.method, alpha, available, inside is not None, bounded_range)]

    def _table(self, units: Units, effects: Effects, guarantee: float, remarks: list[str]) -> pd.DataFrame:
        trial = self.trial
        approximate = trial.design == OBSERVATIONAL and trial.propensity is None
        if trial.design == OBSERVATIONAL:
            remarks.append(notes.ESTIMATED_WEIGHTS if approximate else notes.SUPPLIED_WEIGHTS)
        if units.level == INDIVIDUAL and not trial.has_patient_rows:
            remarks.append(notes.ONE_ROW_A_CLUSTER)
        return units.table(effects, guarantee, approximate, remarks + learner_notes(self.learner))


def require_level(name: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(
            f"{name} must lie between 0 and 1, such as 0.1 for a 90% interval; it is {quote(value)}."
        )


def _parsed(subgroup: Subgroup | str) -> Subgroup:
    return subgroup if isinstance(subgroup, Subgroup) else Subgroup.parse(subgroup)
