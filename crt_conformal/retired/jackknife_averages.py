"""The arms' means with the jackknife, which gave the averages' intervals before CR2."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from crt_conformal.data.sample import ARMS, Sample
from crt_conformal.outlook import design
from crt_conformal.outlook.averages.cr2 import sums_by
from crt_conformal.outlook.averages.few_events import (
    difference_from_exact_ratio,
    exact_ratio,
    opposite_tallies,
)
from crt_conformal.outlook.averages.jackknife import Jackknife, joint_load
from crt_conformal.outlook.verdict import CONFIDENCE, Average

_RIDGE = 1e-9  # settles collinear covariates, and leaves to the arm whatever they share with it
_NO_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one average, each with its place in the design. `unit` runs up to `n_units`."""

    arm: np.ndarray
    weight: np.ndarray
    exposure: np.ndarray
    cluster: np.ndarray
    stratum: np.ndarray
    unit: np.ndarray
    n_units: int

    @classmethod
    def of(
        cls, sample: Sample, inside: np.ndarray, level: str, units: tuple[np.ndarray, int] | None = None
    ) -> Self:
        """`units` gives each cluster's unit and their number, where several trials must share them."""
        if units is None:
            units = (own := design.units(sample)), int(own.max()) + 1
        cluster = sample.cluster[inside]
        exposure = np.ones(len(cluster)) if sample.exposure is None else sample.exposure[inside]
        weight = (
            design.counting_weights(cluster, exposure, level) * design.allocation_weights(sample)[cluster]
        )
        arm, stratum = sample.arm[inside].astype(int), design.strata(sample)[cluster]
        return cls(arm, weight, exposure, cluster, stratum, units[0][cluster], units[1])

    @property
    def opposed(self) -> np.ndarray:
        """A mask of the rows whose stratum holds both arms."""
        treated = np.bincount(self.stratum, self.arm)
        return ((treated > 0) & (treated < np.bincount(self.stratum)))[self.stratum]

    def take(self, kept: np.ndarray) -> Self:
        return type(self)(*(getattr(self, each.name)[kept] for each in fields(self)[:-1]), self.n_units)  # type: ignore[call-arg]

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Column sums: of all rows, and then without each unit."""
        own = sums_by(self.unit, values, self.n_units)
        return own.sum(axis=0) - np.vstack([np.zeros(own.shape[1]), own])

    def means(self, values: np.ndarray) -> np.ndarray:
        """Weighted column means, likewise."""
        totals = self.totals(np.column_stack([self.weight, values * self.weight[:, None]]))
        return totals[:, 1:] / np.where(totals[:, :1] > 0, totals[:, :1], np.nan)

    def within_strata(self, values: np.ndarray) -> np.ndarray:
        sums = sums_by(self.stratum, np.column_stack([self.weight, values * self.weight[:, None]]))
        return values - (sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], 1))[self.stratum]


def regress(
    rows: Rows, columns: np.ndarray, targets: np.ndarray, has_focus: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes, as the jackknife's values by columns by targets; and the first column's load.

    With `has_focus` that column is the one of interest. It takes whatever it shares with the others, and its
    slope is NaN where it does not vary within strata.
    """
    width, used = columns.shape[1], np.bincount(rows.unit, minlength=rows.n_units) > 0
    slopes = np.full((1 + rows.n_units, width, targets.shape[1]), np.nan)
    if not len(columns):
        return slopes, -np.ones(rows.n_units)
    weight = rows.weight / rows.weight.sum()
    centred = rows.within_strata(np.column_stack([columns, targets]))
    data = centred * np.sqrt(weight)[:, None]
    ridge = np.diag(np.where(np.arange(width) >= has_focus, _RIDGE, 0))
    whole = data[:, :width].T @ data
    whole[:, :width] += ridge

    def solved(products: np.ndarray) -> np.ndarray | float:
        if has_focus and products[0, 0] < _NO_VARIANCE:
            return np.nan
        return np.linalg.solve(products[:, :width], products[:, width:])

    slopes[:] = solved(whole)
    if np.isnan(slopes[0]).any():
        return slopes, used - 1.0
    moves, movers = _recentring(rows, centred, weight)
    data, unit = np.vstack([data, moves]), np.append(rows.unit, movers)
    order, ends = np.argsort(unit, kind="stable"), np.cumsum(np.bincount(unit))
    for place, members in enumerate(np.split(order, ends[:-1]), 1):
        if len(members):
            own = data[members]
            slopes[place] = solved(whole - own[:, :width].T @ own)
    influence = centred[:, :width] @ np.linalg.solve(whole[:, :width], np.eye(width, 1)[:, 0]) * weight
    clusters, first = np.unique(rows.cluster, return_index=True)
    load = np.bincount(rows.unit[first], np.bincount(rows.cluster, influence)[clusters] ** 2, rows.n_units)
    return slopes, np.where(used, load, -1.0)


def _recentring(rows: Rows, centred: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without a unit, its stratum's mean moves. That takes as much from the products as one more row."""
    _, first, cell = np.unique(
        rows.stratum * rows.n_units + rows.unit, return_index=True, return_inverse=True
    )
    stratum = rows.stratum[first]
    others = np.bincount(rows.stratum, weight)[stratum] - np.bincount(cell, weight)
    others = np.where(np.bincount(stratum)[stratum] > 1, others, np.inf)
    return sums_by(cell, centred * weight[:, None]) / np.sqrt(others)[:, None], rows.unit[first]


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
        tallies = opposite_tallies(self.tallies)
        return replace(self, control=1 - self.control, treated=1 - self.treated, tallies=tallies)

    def exact_difference(self) -> Average | None:
        """What the exact ratio allows, where an arm has too few events for the jackknife to see its noise."""
        if np.isnan(self.control[0]) or not self.has_few_events:
            return None
        return difference_from_exact_ratio(self.tallies)

    def ratio(self) -> Average:
        """The treated arm's mean over the control's, for outcomes that cannot be negative."""
        if np.isnan(self.control[0]):
            return Average(np.nan, 0.0, np.inf)
        if self.has_few_events:
            return exact_ratio(self.tallies)
        logs = np.log(self.treated / self.control)
        with np.errstate(over="ignore"):
            found = Jackknife(logs, self.load).interval(back=np.exp)
        found = found if self.telling else Average(found.estimate, 0.0, np.inf)
        return replace(found, control=float(self.control[0]), treated=float(self.treated[0]))
