"""The linear mixed model's covariance, fitted by restricted maximum likelihood (REML).

A cluster has a random level. With periods, so has each cell: one cluster in one period. A row's own noise has
a variance in inverse proportion to its total or time, if it has one.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from crt_conformal.outlook.cr2 import independent_columns, sums_by, without_strata

_NEARLY_ALL = 1 - 1e-7


@dataclass(frozen=True, eq=False)
class RandomLevels:
    """Variances are multiples of the noise of a row whose `exposure` is 1."""

    exposure: np.ndarray  # of each row
    cell: np.ndarray  # each row's, numbered from 0 without gaps
    cluster: np.ndarray  # each cell's, numbered likewise
    cluster_variance: float = 0.0
    cell_variance: float = 0.0

    @classmethod
    def fit(
        cls,
        columns: np.ndarray,
        outcome: np.ndarray,
        exposure: np.ndarray,
        cell: np.ndarray,
        cluster: np.ndarray,
        stratum: np.ndarray,
    ) -> Self:
        """All arguments have a row for each row of the data. Each stratum has a fixed level."""
        from scipy.optimize import minimize

        _, first, cell = np.unique(cell, return_index=True, return_inverse=True)
        start = cls(exposure, cell, np.unique(cluster[first], return_inverse=True)[1])
        deviance = _Deviance(start, columns, outcome, stratum[first])
        if not deviance.has_residuals:
            return start
        has_periods, typical = len(first) > start.cluster.max() + 1, exposure.sum() / len(first)

        def at(shares: np.ndarray) -> Self:
            # Shares of a typical cell mean's variance, which stay finite where the rows' own noise is nil.
            between, within = shares[0], shares[1] if has_periods else 0.0
            noise = (1 - within) * typical
            return replace(
                start, cluster_variance=between / (1 - between) / noise, cell_variance=within / noise
            )

        # On the scale of log(1 - share), the likelihood is smooth up to a correlation of nearly 1.
        count, limit = 2 if has_periods else 1, -np.log1p(-_NEARLY_ALL)
        found = minimize(
            lambda steps: deviance(at(-np.expm1(-steps))),
            np.full(count, 0.7),
            method="L-BFGS-B",
            bounds=[(0, limit)] * count,
            options={"eps": 1e-6, "ftol": 1e-13},
        )
        return at(-np.expm1(-found.x))

    @property
    def cell_sizes(self) -> np.ndarray:
        return np.bincount(self.cell, self.exposure)

    @property
    def weights(self) -> np.ndarray:
        """Each row's weight in the model's mean: between its exposure and an equal part of its cluster."""
        sizes = self.cell_sizes
        precision, shrinkage = self.precisions(sizes)
        return self.exposure * (precision / sizes / shrinkage[self.cluster])[self.cell]

    def precisions(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each cell's mean, given its cluster's level; and by what that level divides their sum."""
        precision = 1 / (1 / sizes + self.cell_variance)
        return precision, 1 + self.cluster_variance * np.bincount(self.cluster, precision)

    def cell_means(self, values: np.ndarray) -> np.ndarray:
        return sums_by(self.cell, values * self.exposure[:, None]) / self.cell_sizes[:, None]

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Columns transformed so that their rows are independent, with equal variance."""
        sizes, means = self.cell_sizes, self.cell_means(values)
        between = self.whiten_means(means, sizes) / np.sqrt(sizes)[:, None]
        return np.sqrt(self.exposure)[:, None] * (values + (between - means)[self.cell])

    def whiten_means(self, means: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The same for the cells' means."""
        precision, shrinkage = self.precisions(sizes)
        totals = np.bincount(self.cluster, precision)
        cluster_means = sums_by(self.cluster, means * precision[:, None]) / totals[:, None]
        removed = (1 - shrinkage**-0.5)[:, None] * cluster_means
        return np.sqrt(precision)[:, None] * (means - removed[self.cluster])


class _Deviance:
    """Minus twice the restricted log-likelihood, from the cells' means and the products within cells."""

    def __init__(
        self, levels: RandomLevels, columns: np.ndarray, outcome: np.ndarray, stratum: np.ndarray
    ) -> None:
        data = np.column_stack([columns, outcome - outcome.mean()])
        self._sizes, self._stratum = levels.cell_sizes, np.unique(stratum, return_inverse=True)[1]
        means = levels.cell_means(data)
        within = (data - means[levels.cell]) * np.sqrt(levels.exposure)[:, None]
        self._means, self._within = np.column_stack([np.ones(len(means)), means]), within.T @ within
        kept = independent_columns(self._products(levels)[0], levels.exposure @ data**2)
        self._means, self._within = self._means[:, np.append(True, kept)], self._within[np.ix_(kept, kept)]
        self._df = len(outcome) - (self._stratum.max() + 1) - kept[:-1].sum()
        self.has_residuals = bool(kept[-1] and self._df > 0)

    def _products(self, levels: RandomLevels) -> tuple[np.ndarray, np.ndarray]:
        """The whitened cross products within strata, and each stratum's whitened size."""
        whitened = levels.whiten_means(self._means, self._sizes)
        between = without_strata(whitened[:, 1:], whitened[:, 0], self._stratum)
        return self._within + between.T @ between, np.bincount(self._stratum, whitened[:, 0] ** 2)

    def __call__(self, levels: RandomLevels) -> float:
        products, stratum_sizes = self._products(levels)
        precision, shrinkage = levels.precisions(self._sizes)
        of_covariance = np.log(self._sizes / precision).sum() + np.log(shrinkage).sum()
        of_slopes = np.linalg.slogdet(products[:-1, :-1])[1]
        of_residuals = np.linalg.slogdet(products)[1] - of_slopes
        return float(of_covariance + np.log(stratum_sizes).sum() + of_slopes + self._df * of_residuals)
