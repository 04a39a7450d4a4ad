"""The regression behind an average: weighted least squares or a mixed model, with CR2's variance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.outlook import design
from crt_conformal.outlook.averages.cr2 import LeastSquares, sums_by
from crt_conformal.outlook.averages.estimate import Estimate
from crt_conformal.outlook.averages.mixed_model import RandomLevels


@dataclass(frozen=True, eq=False)
class DesignRows:
    """The rows of one average, each with its place in the design. `unit` runs up to `n_units`."""

    arm: np.ndarray
    weight: np.ndarray
    exposure: np.ndarray
    cluster: np.ndarray
    stratum: np.ndarray
    unit: np.ndarray
    n_units: int
    cell: np.ndarray | None = None  # for a mixed model: each row's cluster, or its cluster and period

    @classmethod
    def of(
        cls, sample: Sample, inside: np.ndarray, level: str, units: tuple[np.ndarray, int] | None = None
    ) -> Self:
        """The rows for a mask of patients, weighted for the average that `level` names.

        `units` gives each cluster's unit and their number, where several trials must share them.
        """
        if units is None:
            own = design.units(sample)
            units = own, int(own.max()) + 1
        cluster, arm = sample.cluster[inside], sample.arm[inside].astype(int)
        exposure = np.ones(len(cluster)) if sample.exposure is None else sample.exposure[inside]
        unit_of_cluster, n_units = units
        unit = unit_of_cluster[cluster]
        if level == design.MIXED:  # it has its own weights, so matched sets need levels as strata do
            stratum = design.drawn_within(sample)[cluster]
            return cls(arm, exposure, exposure, cluster, stratum, unit, n_units, cell=cluster)
        weight = (
            design.counting_weights(cluster, exposure, level) * design.allocation_weights(sample)[cluster]
        )
        return cls(arm, weight, exposure, cluster, design.strata(sample)[cluster], unit, n_units)

    @property
    def opposed(self) -> np.ndarray:
        """A mask of the rows whose stratum holds both arms."""
        treated = np.bincount(self.stratum, self.arm)
        return ((treated > 0) & (treated < np.bincount(self.stratum)))[self.stratum]

    def take(self, kept: np.ndarray) -> Self:
        columns = {name: value[kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **columns)

    def within_strata(self, values: np.ndarray) -> np.ndarray:
        """Columns less their stratum's weighted mean."""
        sums = sums_by(self.stratum, np.column_stack([self.weight, values * self.weight[:, None]]))
        return values - (sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], 1))[self.stratum]


class Regression:
    """An outcome on some columns, with a level for each stratum. It is a mixed model if `rows` has cells.

    The mixed model takes the given weights as the rows' precisions. Its `rows` then have the weights that
    it gives them in a mean. It may also have `cell_columns`, with a row for each cell in ascending order,
    whose slopes come first.
    """

    def __init__(
        self,
        rows: DesignRows,
        columns: np.ndarray,
        outcome: np.ndarray,
        cell_columns: np.ndarray | None = None,
    ) -> None:
        self.rows, self.columns = rows, columns
        self.random_levels: RandomLevels | None = None
        # For each scaled row, a given row of the same cluster.
        self._source = np.arange(len(outcome))
        if rows.cell is None:
            scaled = self._scaled(columns)
        else:
            _, first, cell = np.unique(rows.cell, return_index=True, return_inverse=True)
            cell_columns = np.empty((len(first), 0)) if cell_columns is None else cell_columns
            levels = self.random_levels = RandomLevels(
                outcome, columns, rows.weight, cell, cell_columns, rows.cluster[first], rows.stratum[first]
            )
            self.rows, self._source = replace(rows, weight=levels.weights), first[levels.cell_of_whitened]
            scaled = np.hstack([levels.whiten_cells(cell_columns), levels.whiten(columns)])
        ones, self._outcome = self._scaled(np.column_stack([np.ones(len(outcome)), outcome])).T
        self._fit = LeastSquares(
            scaled, ones, rows.stratum[self._source], rows.unit[self._source], rows.n_units
        )
        self.slopes = self._fit.slopes(self._outcome)

    def slope(self, outcome: np.ndarray | None = None) -> Estimate:
        """The first column's slope. With `outcome`, what the same weights give for that one."""
        return self.sum_of_slopes(np.eye(len(self.slopes))[0], outcome)

    def sum_of_slopes(
        self, weights: np.ndarray, outcome: np.ndarray | None = None, most_unseen: float = 0.0
    ) -> Estimate:
        """A weighted sum of the slopes; NaN if it needs a column that earlier ones explain."""
        if weights[~self._fit.kept].any():
            return Estimate.unknown(self.rows.n_units)
        scaled = self._outcome if outcome is None else self._scaled(outcome[:, None])[:, 0]
        return self._fit.estimate(self._fit.of_slopes(weights), scaled, self._covariance, most_unseen)

    def mean(self) -> Estimate:
        """The weighted mean outcome in the strata that hold both arms, with the columns held fixed."""
        return self._fit.estimate(
            self._fit.of_mean(self.rows.opposed[self._source]), self._outcome, self._covariance
        )

    def slope_for(self, outcomes: np.ndarray) -> np.ndarray:
        """The first column's slope for each of several other outcomes, which are given as columns."""
        target = self._fit.of_slopes(np.eye(len(self.slopes))[0])
        return self._fit.influence(target) @ self._scaled(outcomes)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        if self.random_levels is None:
            return values * np.sqrt(self.rows.weight)[:, None]
        return self.random_levels.whiten(values)

    @cached_property
    def _variances(self) -> tuple[float, float]:
        """The variances within and between clusters, from the residuals of weighted least squares."""
        residuals = self._fit.residuals(self._outcome) / np.sqrt(self.rows.weight)
        return variance_components(residuals, self.rows.exposure, self.rows.cluster)

    def _covariance(self, values: np.ndarray) -> np.ndarray:
        """Columns times the scaled rows' covariance, which sets the degrees of freedom and nothing else."""
        if self.random_levels is not None:
            return self.random_levels.noise * values
        rows = self.rows
        root = np.sqrt(rows.weight)[:, None]
        within, between = self._variances
        shared = root * sums_by(rows.cluster, root * values)[rows.cluster]
        return within * (rows.weight / rows.exposure)[:, None] * values + between * shared


def variance_components(
    residuals: np.ndarray, exposure: np.ndarray, cluster: np.ndarray
) -> tuple[float, float]:
    """The variance within clusters, for an exposure of 1, and between them, from products of residuals.

    With a row for each cluster the two cannot be told apart. All is then put between, which is cautious.
    """
    if np.bincount(cluster).max() == 1:
        return 0.0, float(np.mean(residuals**2))
    weighted = residuals * exposure
    products = (np.bincount(cluster, weighted) ** 2).sum() - weighted @ weighted
    pairs = (np.bincount(cluster, exposure) ** 2).sum() - exposure @ exposure
    between = max(float(products / pairs), 0.0)
    return max(float(np.mean(weighted * residuals) - between * exposure.mean()), 0.0), between
