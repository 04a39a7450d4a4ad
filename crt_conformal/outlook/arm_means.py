"""Both arms' means with their jackknife, and what follows: a difference, a ratio, a mean over periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crt_conformal.data.sample import ARMS
from crt_conformal.outlook.jackknife import CONFIDENCE, Average, Jackknife, joint_load
from crt_conformal.outlook.regression import Rows, regress, sums_by

_ROUNDING = 1e-6  # of the standard deviation: what is left of an outcome that the covariates give exactly
_FEWEST_WITH_EVENTS = 3  # units of an arm; with fewer, the logarithm of a ratio is far from normal


@dataclass(frozen=True, eq=False)
class ArmMeans:
    """`control`, `treated` and `size` are laid out as `Jackknife.values`.

    An arm's mean is what the regression expects if all the rows had been in that arm.
    """

    control: np.ndarray
    treated: np.ndarray
    load: np.ndarray
    size: np.ndarray  # the patients, or their total or time
    telling: bool  # false where outcomes are all alike in each arm, and so show nothing of their noise
    tallies: np.ndarray  # arms by units by: share of the arm's weight, of its mean, of its Poisson variance

    @classmethod
    def of(cls, rows: Rows, outcome: np.ndarray, lines: np.ndarray, score: np.ndarray | None = None) -> Self:
        """Adjusted for `lines`, and for a `score` that is subtracted as it is."""
        target = outcome if score is None else outcome - score
        slopes, load = regress(rows, np.column_stack([rows.arm, lines]), target[:, None])
        if (opposed := rows.opposed).any():  # a stratum in one arm must not set the level of both
            rows, outcome = rows.take(opposed), outcome[opposed]
        effect, (level, share) = slopes[:, 0, 0], rows.means(np.column_stack([outcome, rows.arm])).T
        if len(outcome):
            spread = (outcome * rows.exposure).std() / rows.exposure.mean()
            effect = np.where(np.abs(effect) < _ROUNDING * spread, 0, effect)
        own = [rows.arm == arm for arm in ARMS]
        weight = rows.weight / np.bincount(rows.arm, rows.weight)[rows.arm]
        parts = np.column_stack([weight, weight * outcome, weight**2 / rows.exposure])
        return cls(
            level - share * effect,
            level + (1 - share) * effect,
            load,
            rows.totals(rows.exposure[:, None])[:, 0],
            any(each.any() and np.ptp(outcome[each]) > 0 for each in own),
            np.array([sums_by(rows.unit[each], parts[each], rows.n_units) for each in own]),
        )

    @classmethod
    def pooled(cls, periods: Sequence["ArmMeans"], by_size: bool) -> "ArmMeans":
        """The mean over periods that share their units.

        A period that has one cluster in an arm cannot be compared without it. The mean without that cluster
        is then over the other periods, so that its change takes in all that the lone cluster brought.
        """
        control, treated, sizes = (
            np.array([getattr(each, name) for each in periods]) for name in ("control", "treated", "size")
        )
        weights = np.where(np.isnan(control), 0, sizes if by_size else 1)
        weights = weights / np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        shares = np.nan_to_num(weights[:, 0])
        return cls(
            (weights * np.nan_to_num(control)).sum(axis=0),
            (weights * np.nan_to_num(treated)).sum(axis=0),
            joint_load(
                np.array(
                    [np.where(p.load < 0, -1, s**2 * p.load) for p, s in zip(periods, shares, strict=True)]
                )
            ),
            sizes.sum(axis=0),
            any(each.telling for each in periods),
            np.sum([p.tallies * [s, s, s**2] for p, s in zip(periods, shares, strict=True)], axis=0),
        )

    @property
    def effect(self) -> Jackknife:
        """The treated arm's mean less the control's."""
        values = self.treated - self.control
        return Jackknife(values if self.telling else np.append(values[0], values[1:] * np.nan), self.load)

    def difference(self, widest: float = np.inf, confidence: float = CONFIDENCE) -> Average:
        """Finite figures are kept within `widest`, the outcome's range, on either side of zero."""
        found = self.effect.interval(confidence)
        ends = np.array([found.estimate, found.lower, found.upper])
        estimate, lower, upper = np.where(np.isfinite(ends), ends.clip(-widest, widest), ends).tolist()
        return Average(estimate, lower, upper, found.p_value, float(self.control[0]), float(self.treated[0]))

    @property
    def has_few_events(self) -> bool:
        fewest = (self.tallies[:, :, 1] > 0).sum(axis=1).min()
        return bool(fewest < _FEWEST_WITH_EVENTS or (np.minimum(self.control, self.treated) <= 0).any())

    @property
    def opposite(self) -> "ArmMeans":
        """Of a yes/no outcome's other answer."""
        tallies = self.tallies.copy()
        others = tallies[:, :, 0] - tallies[:, :, 1]
        tallies[:, :, 1] = np.where(others > 1e-9 * tallies[:, :, 0], others, 0)
        return replace(self, control=1 - self.control, treated=1 - self.treated, tallies=tallies)

    def exact_difference(self) -> Average | None:
        """What the exact ratio allows, where an arm has too few events for the jackknife to see its noise."""
        if np.isnan(self.control[0]) or not self.has_few_events:
            return None
        if np.isnan((ratio := self._exact_ratio()).p_value):
            return None
        variances = self.tallies[:, :, 2].sum(axis=1)
        even = variances[0] / variances.sum()
        overall = even * ratio.treated + (1 - even) * ratio.control
        lower, upper = (
            overall * ((end - 1) / (even * end + 1 - even) if np.isfinite(end) else 1 / even)
            for end in (ratio.lower, ratio.upper)
        )
        return Average(ratio.treated - ratio.control, float(lower), float(upper), ratio.p_value)

    def ratio(self) -> Average:
        """The treated arm's mean over the control's, for outcomes that cannot be negative."""
        if np.isnan(self.control[0]):
            return Average(np.nan, 0.0, np.inf)
        if self.has_few_events:
            return self._exact_ratio()
        logs = np.log(self.treated / self.control)
        with np.errstate(over="ignore"):
            found = Jackknife(logs, self.load).interval(back=np.exp)
        found = found if self.telling else Average(found.estimate, 0.0, np.inf)
        return replace(found, control=float(self.control[0]), treated=float(self.treated[0]))

    def _exact_ratio(self) -> Average:
        """Given the events in all, the treated arm's are binomial. Events that cluster count for less."""
        from scipy.special import betainc, betaincinv

        weight, part, _ = self.tallies.transpose(2, 0, 1)
        _, means, variances = self.tallies.sum(axis=1).T
        control, treated = means.tolist()
        counts = (weight > 0).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            estimate = float(means[1] / means[0])
            if counts.min() < 2 or not means.any():
                return Average(estimate, 0.0, np.inf, np.nan, control, treated)
            scatter = ((part - means[:, None] * weight) ** 2).sum(axis=1) * counts / (counts - 1)
            dispersion = max(np.nanmax(scatter / (means * variances)), 1)
        (others, own), tail = means / variances / dispersion, (1 - CONFIDENCE) / 2
        even = variances[0] / variances.sum()  # the treated arm's share of the events, with no effect
        low, as_many = (betaincinv(own, others + 1, tail), betainc(own, others + 1, even)) if own else (0, 1)
        high, as_few = (
            (betaincinv(others, own + 1, tail), betainc(others, own + 1, 1 - even)) if others else (0, 1)
        )
        odds = even / (1 - even)
        lower, upper = low / (1 - low) / odds, (1 - high) / high / odds if high else np.inf
        return Average(
            estimate, float(lower), float(upper), float(min(1, 2 * min(as_many, as_few))), control, treated
        )
