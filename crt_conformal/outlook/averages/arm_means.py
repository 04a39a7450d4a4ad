"""Both arms' means, and what follows from them: a difference, a ratio, a mean over periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crt_conformal.data.sample import ARMS
from crt_conformal.outlook.averages.cr2 import sums_by
from crt_conformal.outlook.averages.estimate import Estimate
from crt_conformal.outlook.averages.few_events import (
    difference_from_exact_ratio,
    exact_ratio,
    opposite_tallies,
)
from crt_conformal.outlook.averages.regression import DesignRows, Regression
from crt_conformal.outlook.verdict import CONFIDENCE, Average

_ROUNDING = 1e-6  # of the standard deviation: what is left of an outcome that the covariates give exactly
_FEWEST_WITH_EVENTS = 3  # units of an arm; with fewer, the logarithm of a ratio is far from normal


@dataclass(frozen=True, eq=False)
class ArmEstimates:
    """The estimates of both arms' means.

    An arm's mean is what the regression expects if all the rows had been in that arm.
    """

    control: Estimate
    effect: Estimate  # the treated arm's mean less the control's
    size: float  # the patients, or their total or time
    tallies: np.ndarray  # arms by units by: share of the arm's weight, of its mean, of its Poisson variance
    varies: bool = True  # false where outcomes are all alike in each arm, and so show nothing of their noise

    @classmethod
    def unknown(cls, n_units: int) -> Self:
        """NaN throughout, for arms that cannot be compared at all."""
        nothing = Estimate.unknown(n_units)
        return cls(nothing, nothing, 0.0, np.zeros((len(ARMS), n_units, 3)))

    @classmethod
    def of(
        cls, rows: DesignRows, outcome: np.ndarray, lines: np.ndarray, score: np.ndarray | None = None
    ) -> Self:
        """The arms' means, adjusted for the columns `lines` and for a `score` that is subtracted."""
        if not rows.opposed.any():
            return cls.unknown(rows.n_units)
        offset = np.zeros(len(outcome)) if score is None else score
        fit = Regression(rows, np.column_stack([rows.arm, lines]), outcome - offset)
        return cls.of_regression(fit, outcome, offset)

    @classmethod
    def of_regression(cls, fit: Regression, outcome: np.ndarray, offset: np.ndarray) -> Self:
        """From the regression of `outcome - offset` on the arm, and then any covariates."""
        opposed = fit.rows.opposed  # a stratum in one arm must not set the level of both
        rows, outcome = fit.rows.take(opposed), outcome[opposed]
        weight = rows.weight / rows.weight.sum()
        # Other clusters would have brought other covariates, which moves both arms alike.
        prognosis = (offset + fit.columns[:, 1:] @ fit.slopes[1:])[opposed]
        of_covariates = np.bincount(
            rows.unit, weight * rows.within_strata(prognosis[:, None])[:, 0], rows.n_units
        )
        level = fit.mean()
        level = replace(
            level, value=float(weight @ outcome), contributions=level.contributions + of_covariates
        )
        effect = fit.slope()
        return cls.checked(level - effect * float(weight @ rows.arm), effect, rows, outcome)

    @classmethod
    def checked(cls, control: Estimate, effect: Estimate, rows: DesignRows, outcome: np.ndarray) -> Self:
        """The estimates with the arms' tallies of events, and no interval if the outcomes never vary."""
        spread = (outcome * rows.exposure).std() / rows.exposure.mean()
        if abs(effect.value) < _ROUNDING * spread:
            effect = replace(effect, value=0.0)
        in_arm = [rows.arm == arm for arm in ARMS]
        varies = any(np.ptp(outcome[each]) > 0 for each in in_arm)
        if not varies:
            effect = effect.without_interval()
        return cls(control, effect, float(rows.exposure.sum()), tallies_of(rows, outcome), varies)

    @classmethod
    def pooled(cls, periods: Sequence["ArmEstimates"], by_size: bool) -> "ArmEstimates":
        """The mean over periods that share their units."""
        compared = [each for each in periods if not np.isnan(each.effect.value)]
        if not compared:
            return periods[0]
        weights = np.array([each.size if by_size else 1.0 for each in compared])
        shares = weights / weights.sum()
        varies = any(each.varies for each in compared)
        # A period whose outcomes are all alike adds no noise, as long as another shows some.
        effects = [
            each.effect if each.varies else replace(each.effect, contributions=each.control.contributions * 0)
            for each in compared
        ]
        effect = _mean_over_periods(effects, shares)
        tallies = [
            each.tallies * [share, share, share**2] for each, share in zip(compared, shares, strict=True)
        ]
        return cls(
            _mean_over_periods([each.control for each in compared], shares),
            effect if varies else effect.without_interval(),
            sum(each.size for each in compared),
            np.sum(tallies, axis=0),
            varies,
        )

    @property
    def treated(self) -> Estimate:
        return self.control + self.effect

    @property
    def values(self) -> np.ndarray:
        """The control arm's mean and the treated arm's."""
        return np.array([self.control.value, self.treated.value])

    def difference(self, widest: float = np.inf, confidence: float = CONFIDENCE) -> Average:
        """The treated arm's mean less the control's, with its interval.

        Finite figures are kept within `widest`, the outcome's range, on either side of zero.
        """
        found = self.effect.interval(confidence)
        ends = np.array([found.estimate, found.lower, found.upper])
        estimate, lower, upper = np.where(np.isfinite(ends), ends.clip(-widest, widest), ends).tolist()
        control, treated = self.values.tolist()
        return Average(estimate, lower, upper, found.p_value, control, treated, found.df)

    @property
    def has_few_events(self) -> bool:
        """Whether an arm has events in very few units, or would have none without one of them."""
        fewest = (self.tallies[:, :, 1] > 0).sum(axis=1).min()
        lowest = [arm.value - np.nan_to_num(arm.contributions).max() for arm in (self.control, self.treated)]
        return bool(fewest < _FEWEST_WITH_EVENTS or min(*lowest, *self.values) <= 0)

    @property
    def opposite(self) -> "ArmEstimates":
        """The means of a yes/no outcome's other answer."""
        tallies = opposite_tallies(self.tallies)
        control = replace(self.control * -1, value=1 - self.control.value)
        return replace(self, control=control, effect=self.effect * -1, tallies=tallies)

    def exact_difference(self) -> Average | None:
        """The difference that follows from the exact ratio.

        None unless an arm has too few events for CR2 to see its noise.
        """
        if np.isnan(self.effect.value) or not self.has_few_events:
            return None
        return difference_from_exact_ratio(self.tallies)

    def ratio(self) -> Average:
        """The treated arm's mean over the control's, for outcomes that cannot be negative."""
        if np.isnan(self.effect.value):
            return Average(np.nan, 0.0, np.inf)
        if self.has_few_events:
            return exact_ratio(self.tallies)
        control, treated = self.values.tolist()
        log_ratio = replace(
            self.effect,
            value=float(np.log(treated / control)),
            contributions=self.treated.contributions / treated - self.control.contributions / control,
        )
        with np.errstate(over="ignore"):
            return replace(log_ratio.interval(back=np.exp), control=control, treated=treated)

    def exact_direction(self) -> int:
        """1 if the exact test shows more events with treatment, -1 if fewer, and otherwise 0."""
        ratio = exact_ratio(self.tallies)
        return int(ratio.lower > 1) - int(ratio.upper < 1)


def tallies_of(rows: DesignRows, outcome: np.ndarray) -> np.ndarray:
    """What the exact test needs to know of the arms' events: see `ArmEstimates.tallies`."""
    weight = rows.weight / np.bincount(rows.arm, rows.weight)[rows.arm]
    parts = np.column_stack([weight, weight * outcome, weight**2 / rows.exposure])
    return np.array(
        [sums_by(rows.unit[rows.arm == arm], parts[rows.arm == arm], rows.n_units) for arm in ARMS]
    )


def _mean_over_periods(periods: Sequence[Estimate], shares: np.ndarray) -> Estimate:
    """A weighted mean, in which the only cluster of an arm contributes as it would in a jackknife.

    Its period cannot be compared without it, so its contribution is how far the mean moves without that
    period. That takes in all that the lone cluster brought.
    """
    mean = sum(
        (each * share for each, share in zip(periods[1:], shares[1:], strict=True)), periods[0] * shares[0]
    )
    without_unit = np.array([each.value - each.contributions for each in periods])
    weights = np.where(np.isnan(without_unit), 0, shares[:, None])
    weights /= np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    return replace(mean, contributions=mean.value - (weights * np.nan_to_num(without_unit)).sum(axis=0))
