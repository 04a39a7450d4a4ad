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
from crt_conformal.conformal.guarantee import AUTO
from crt_conformal.conformal.method import Bounds
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.conformal.portable import ArmInterval, PortableArm
from crt_conformal.data.sample import ARMS, CONTROL, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.learners.additive import Additive
from crt_conformal.learners.catalogue import ADDITIVE
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS, tidy
from crt_conformal.outlook.forecasts.gain_margin import GainMargin
from crt_conformal.outlook.model import Outlook

Values = dict[str, float]  # by column; a category is its code, and NaN is unknown
Known = tuple[int, float]  # the arm that a patient had, and their outcome
_COARSE = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])  # times a power of ten


@dataclass(frozen=True)
class Difference:
    """A chance or an expected outcome under each arm, and the 95% interval of treated less control."""

    control: float
    treated: float
    lower: float
    upper: float

    def opposite(self) -> "Difference":
        """From the chance of something to the chance that it does not happen."""
        return Difference(1 - self.control, 1 - self.treated, -self.upper, -self.lower)


@dataclass(frozen=True)
class Forecast:
    """What patients with these inputs can expect. Pairs are control, treated."""

    expected: tuple[float, float]
    chances: tuple[float, float] | None
    third: int


@dataclass(frozen=True)
class ArmModel:
    """The interval for the outcome under one arm is `function` and any `tilt`, less and plus two cutoffs.

    The absolute value of each `slack` widens both ends.
    """

    function: Additive
    below: float
    above: float
    tilt: tuple[Additive, ...] = ()
    slack: tuple[Additive, ...] = ()

    def bounds(self, covariates: np.ndarray) -> Bounds:
        return ArmInterval((self.function, *self.tilt), self.slack, self.below, self.above).bounds(covariates)


class Form:
    """The models behind the new-patient form.

    `trial` has the inputs as its only covariates. Without an `outlook` of those inputs, one is fitted.
    """

    def __init__(
        self, trial: Trial, good: str | None, seed: int, method: str = AUTO, outlook: Outlook | None = None
    ) -> None:
        self.trial, self._good, self._seed, self._method, self._outlook = trial, good, seed, method, outlook
        self._arms: dict[tuple[int, bool, str | None], PortableArm] = {}

    @cached_property
    def outlook(self) -> Outlook:
        return self._outlook or Outlook(self._good).fit(self.trial)

    @cached_property
    def model(self) -> ConformalEffects:
        return ConformalEffects(self._method, ADDITIVE, random_state=self._seed).fit(self.trial, lazy=True)

    @property
    def is_centred(self) -> bool:
        """Whether an interval from the inputs alone is widened to be symmetric about the expected effect."""
        return self._portable(CONTROL, outcome_known=False).swaps_training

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

    def effect(self, values: Values) -> Difference:
        """The difference in the expected outcome, which for an event is its chance."""
        return self._difference(values, self.forecast(values).expected, self.outlook.effect_margin)

    def gain(self, values: Values) -> Difference | None:
        """The difference in the chance of a good result. None without one, or if its baseline is unknown."""
        chances = self.forecast(values).chances
        return chances and self._difference(values, chances, self.outlook.gain_margin)

    def _difference(self, values: Values, pair: tuple[float, float], margin: GainMargin) -> Difference:
        if math.isinf(margin.base):
            return Difference(*pair, -math.inf, math.inf)
        covariates = self._covariates(values)
        sums = np.array([each(covariates) for each in self.outlook.expected.functions])
        _, lower, upper = margin.interval(sums, np.array(pair)[:, None], covariates)[:, 0].tolist()
        return Difference(*pair, lower, upper)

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
        """One arm's interval as sums and cutoffs.

        A cutoff is some patient's error. Where few lie beyond it, only its rough size is given away.
        """
        found, sample = self._portable(arm, outcome_known, rule).at(alpha), self.trial.sample
        exact = ArmModel(found.centre[0], found.below, found.above, found.centre[1:], found.slack)
        widest, own = max(exact.below, exact.above), sample.arm == arm
        if not 0 < widest < math.inf:
            return exact
        bounds, seen = exact.bounds(sample.covariates[own]), sample.outcome[own]
        if ((seen < bounds.lower) | (seen > bounds.upper)).sum() >= FEWEST_PATIENTS:
            return exact
        marks = _COARSE * 10.0 ** math.floor(math.log10(widest))
        coarse = tidy(marks[np.searchsorted(marks, widest * (1 - 1e-12))])
        return replace(exact, below=coarse, above=coarse)

    def _portable(self, arm: int, outcome_known: bool, rule: str | None = None) -> PortableArm:
        if (key := (arm, outcome_known, rule)) not in self._arms:
            self._arms[key] = PortableArm(self.model, arm, rule, direct=not outcome_known)
        return self._arms[key]

    def as_row(self, values: Values) -> pd.DataFrame:
        """The values as a file would have them: a category's code is only its place in a list."""
        cells: dict[str, object] = dict(values)
        for each in self.trial.coding:
            if each.categories is not None:
                code = values[each.column]
                cells[each.column] = list(each.categories)[int(code)] if code >= 0 else None
        return pd.DataFrame(cells, index=[0])

    def _covariates(self, values: Values) -> np.ndarray:
        return np.array([[values[each.column] for each in self.trial.coding]], dtype=float)
