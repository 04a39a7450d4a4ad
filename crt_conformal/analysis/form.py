"""The new-patient form's numbers, from additive models of its inputs alone.

Everything here is a look-up or a sum, so that the calculator page can give the very same numbers.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crt_conformal.conformal.covariates_only import aligned
from crt_conformal.conformal.effects import Effects, from_both_arms, from_observed
from crt_conformal.conformal.engine import Engine
from crt_conformal.conformal.guarantee import SHIFT
from crt_conformal.conformal.method import Bounds
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.conformal.request import members, parsed
from crt_conformal.data.sample import ARMS, INDIVIDUAL, Sample
from crt_conformal.data.trial import Trial
from crt_conformal.learners.additive import Additive, Curve
from crt_conformal.learners.catalogue import ADDITIVE
from crt_conformal.learners.outcome_model import AdditiveModel
from crt_conformal.outlook.model import Outlook

Values = dict[str, float]  # by column; a category is its code, and NaN is unknown
Known = tuple[int, float]  # the arm that a patient had, and their outcome


@dataclass(frozen=True)
class Forecast:
    """For patients with these inputs. Pairs are control, treated."""

    expected: tuple[float, float]
    chances: tuple[float, float] | None
    third: int


@dataclass(frozen=True)
class ArmModel:
    """The interval for the outcome under one arm is `function`, less and plus two cutoffs."""

    function: Additive
    below: float
    above: float

    def bounds(self, covariates: np.ndarray) -> Bounds:
        centre = self.function(covariates)
        lower, upper = centre - self.below, centre + self.above
        return Bounds(np.clip(centre, lower, upper), lower, upper)


class Form:
    """`trial` has the inputs as its only covariates."""

    def __init__(self, trial: Trial, good: str | None, seed: int) -> None:
        self.trial, self._good, self._seed = trial, good, seed
        # A fifth of the last digit shown: no cutoff is anybody's own residual.
        self._step = 10.0 ** (math.floor(math.log10(trial.sample.outcome.std())) - 1) / 5

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self._good).fit(self.trial)

    @cached_property
    def model(self) -> ConformalEffects:
        return ConformalEffects(SHIFT, ADDITIVE, random_state=self._seed).fit(self.trial, lazy=True)

    @property
    def is_centred(self) -> bool:
        """Whether an interval from the inputs alone is widened to be symmetric about the expected effect."""
        return self._engine(outcome_known=False).method.swaps_teachers

    def forecast(self, values: Values) -> Forecast:
        outlook = self.outlook
        expected, chances = outlook.expected.at(self._covariates(values)), None
        if outlook.rule and outlook.chances:
            thresholds = outlook.rule.thresholds(self.as_row(values))
            control, treated = (
                float(outlook.chances.chance(arm, expected[arm], thresholds)[0]) for arm in ARMS
            )
            chances = None if math.isnan(control) else (control, treated)
        third = int(outlook.cutoffs.third(expected[1] - expected[0])[0])
        return Forecast((float(expected[0][0]), float(expected[1][0])), chances, third)

    def effects(self, values: Values, alpha: float, known: Known | None, rule: str | None = None) -> Effects:
        """One patient's interval. `rule` is a subgroup that they are in."""
        covariates, scale = self._covariates(values), self.trial.scale
        arms = [self.arm_model(arm, alpha, known is not None, rule).bounds(covariates) for arm in ARMS]
        if known is not None:
            arm, outcome = known
            return from_observed(np.array([outcome]), np.array([arm]), arms[1 - arm], scale, INDIVIDUAL)
        control, treated = self.outlook.expected.at(covariates)
        direct = from_both_arms(arms[0], arms[1], scale, INDIVIDUAL)
        return aligned(direct, (control, treated), self.is_centred, scale, INDIVIDUAL)

    def arm_model(self, arm: int, alpha: float, outcome_known: bool, rule: str | None = None) -> ArmModel:
        """Any one patient shows the cutoffs, which are the same for all. They are rounded outwards."""
        engine, subgroup = self._engine(outcome_known), parsed(rule)
        inside = None if subgroup is None else members(self.trial, subgroup, INDIVIDUAL)
        bounds = engine.for_new(self._somebody, arm, INDIVIDUAL)(alpha, inside)
        model = engine.panel_for_new(arm, INDIVIDUAL).models[0]
        function = model.functions[arm] if isinstance(model, AdditiveModel) else self._zero
        # A lone teacher's intercept is that cluster's own mean. The shifted one is the whole arm's.
        level = function.intercept + float((bounds.estimate - function(self._somebody.covariates))[0])
        function = replace(function, intercept=round(level / self._step) * self._step)
        centre = function(self._somebody.covariates)
        reaches = np.concatenate([centre - bounds.lower, bounds.upper - centre])
        below, above = (np.ceil(reaches / self._step - 1e-9) * self._step).tolist()
        return ArmModel(function, below, above)

    @property
    def _zero(self) -> Additive:
        """Where no cluster is left to teach."""
        return Additive(0.0, (Curve((0.0,), (0.0,)),) * len(self.trial.coding))

    @cached_property
    def _somebody(self) -> Sample:
        sample = self.trial.sample
        return sample.take_patients(np.arange(len(sample.outcome)) == 0)

    def _engine(self, outcome_known: bool) -> Engine:
        fitted = self.model.fitted
        return fitted.engine(INDIVIDUAL) if outcome_known else fitted.direct_engine(INDIVIDUAL)

    def as_row(self, values: Values) -> pd.DataFrame:
        """As in a file: a category's code is only its place in a list."""
        cells: dict[str, object] = dict(values)
        for each in self.trial.coding:
            if each.categories is not None:
                code = values[each.column]
                cells[each.column] = list(each.categories)[int(code)] if code >= 0 else None
        return pd.DataFrame(cells, index=[0])

    def _covariates(self, values: Values) -> np.ndarray:
        return np.array([[values[each.column] for each in self.trial.coding]], dtype=float)
