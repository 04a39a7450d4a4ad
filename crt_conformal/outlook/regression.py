"""Weighted least squares with a level for each stratum, repeated exactly without each unit."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.outlook import design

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


def sums_by(group: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    """Groups by columns."""
    return np.column_stack([np.bincount(group, column, count) for column in values.T]).astype(float)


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
