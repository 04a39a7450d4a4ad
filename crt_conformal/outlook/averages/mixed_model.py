"""The linear mixed model: its variances by restricted maximum likelihood (REML), and its rows whitened.

A cluster has a random level. With periods, so has each cell: one cluster in one period. A row's own noise has
a variance in inverse proportion to its `precision`, such as its total or time.
"""

import numpy as np

from crt_conformal.outlook.averages.cr2 import independent_columns, sums_by, without_strata

_NEARLY_ALL = 1 - 1e-7


class RandomLevels:
    """A fitted model, which transforms its data so that ordinary least squares gives the model's slopes.

    The transformed data are short: a row for each cell's mean, and a few for each cluster that hold all that
    `columns` show within its cells. Both keep within a cluster, so CR2 is the same as for the full data.

    `cell` numbers the rows' cells from 0, without gaps. `cell_columns`, `cluster` and `stratum` have a row
    for each cell. Each stratum has a fixed level. Variances are multiples of a row's noise at precision 1.
    """

    def __init__(
        self,
        outcome: np.ndarray,
        columns: np.ndarray,
        precision: np.ndarray,
        cell: np.ndarray,
        cell_columns: np.ndarray,
        cluster: np.ndarray,
        stratum: np.ndarray,
    ) -> None:
        self._precision, self._cell, self._sizes = precision, cell, np.bincount(cell, precision)
        self._cluster, self._stratum = (
            np.unique(each, return_inverse=True)[1] for each in (cluster, stratum)
        )
        self._directions = self._directions_within(columns)
        self.cluster_variance = self.cell_variance = 0.0
        self.noise = self._fit(outcome, columns, cell_columns)

    @property
    def cell_of_whitened(self) -> np.ndarray:
        """For each whitened row, a cell of the cluster that it comes from."""
        first_cells = np.unique(self._cluster, return_index=True)[1]
        return np.append(np.arange(len(self._sizes)), np.tile(first_cells, self._directions.shape[1]))

    @property
    def weights(self) -> np.ndarray:
        """Each row's weight in the model's mean: between its precision and an equal part of its cluster."""
        of_cells, shrinkage = self._cell_precisions()
        return self._precision * (of_cells / self._sizes / shrinkage[self._cluster])[self._cell]

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Columns of the data, transformed so that their errors are independent and of equal variance."""
        means, within = self._split(values)
        cluster = self._cluster[self._cell]
        inner = [sums_by(cluster, within * direction[:, None]) for direction in self._directions.T]
        return np.vstack([self._whiten_means(means), *inner])

    def whiten_cells(self, values: np.ndarray) -> np.ndarray:
        """The same for columns with a row for each cell."""
        inner = np.zeros((len(self.cell_of_whitened) - len(values), values.shape[1]))
        return np.vstack([self._whiten_means(values), inner])

    def _split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells' means, and each row's distance from its cell's, scaled to equal variance."""
        means = sums_by(self._cell, values * self._precision[:, None]) / self._sizes[:, None]
        return means, (values - means[self._cell]) * np.sqrt(self._precision)[:, None]

    def _directions_within(self, columns: np.ndarray) -> np.ndarray:
        """For each cluster's rows, an orthonormal basis of what the columns do within cells."""
        within, cluster = self._split(columns)[1], self._cluster[self._cell]
        directions = np.zeros(within.shape)
        if not within.size:
            return directions
        ends = np.cumsum(np.bincount(cluster))
        for rows in np.split(np.argsort(cluster), ends[:-1]):
            basis = np.linalg.qr(within[rows])[0]
            directions[rows, : basis.shape[1]] = basis
        return directions

    def _cell_precisions(self) -> tuple[np.ndarray, np.ndarray]:
        """The precision of each cell's mean, given its cluster's level; and what that level divides it by."""
        of_cells = 1 / (1 / self._sizes + self.cell_variance)
        return of_cells, 1 + self.cluster_variance * np.bincount(self._cluster, of_cells)

    def _whiten_means(self, means: np.ndarray) -> np.ndarray:
        of_cells, shrinkage = self._cell_precisions()
        totals = np.bincount(self._cluster, of_cells)
        cluster_means = sums_by(self._cluster, means * of_cells[:, None]) / totals[:, None]
        removed = (1 - shrinkage**-0.5)[:, None] * cluster_means
        return np.sqrt(of_cells)[:, None] * (means - removed[self._cluster])

    def _fit(self, outcome: np.ndarray, columns: np.ndarray, cell_columns: np.ndarray) -> float:
        """Set the two variances to where the restricted likelihood is highest, and return the noise."""
        from scipy.optimize import minimize

        means, within = self._split(np.column_stack([columns, outcome - outcome.mean()]))
        means = np.column_stack([cell_columns, means])
        inner = np.pad(within.T @ within, (cell_columns.shape[1], 0))
        kept = independent_columns(self._products(means, inner)[0], self._sizes @ means**2 + inner.diagonal())
        means, inner = means[:, kept], inner[np.ix_(kept, kept)]
        df = len(outcome) - (self._stratum.max() + 1) - kept[:-1].sum()
        if not (kept[-1] and df > 0):  # the columns leave nothing of the outcome
            return 0.0

        def deviance(steps: np.ndarray) -> tuple[float, float]:
            """Minus twice the restricted log-likelihood, and the noise."""
            self._set_variances(-np.expm1(-steps))
            products, stratum_sizes = self._products(means, inner)
            of_cells, shrinkage = self._cell_precisions()
            of_covariance = np.log(self._sizes / of_cells).sum() + np.log(shrinkage).sum()
            of_slopes = np.linalg.slogdet(products[:-1, :-1])[1]
            of_residuals = np.linalg.slogdet(products)[1] - of_slopes
            total = of_covariance + np.log(stratum_sizes).sum() + of_slopes + df * of_residuals
            return float(total), float(np.exp(of_residuals) / df)

        # On the scale of log(1 - share), the likelihood is smooth up to a correlation of nearly 1.
        count = 2 if np.bincount(self._cluster).max() > 1 else 1
        best = minimize(
            lambda steps: deviance(steps)[0],
            np.full(count, 0.7),
            method="L-BFGS-B",
            bounds=[(0, -np.log1p(-_NEARLY_ALL))] * count,
            options={"eps": 1e-6, "ftol": 1e-12},
        )
        return deviance(best.x)[1]

    def _set_variances(self, shares: np.ndarray) -> None:
        """Set both variances from their shares, cluster then cell, of that of a typical cell's mean."""
        of_cluster = shares[0]
        of_cell = shares[1] if len(shares) > 1 else 0.0
        noise = (1 - of_cell) * self._sizes.mean()
        self.cluster_variance = of_cluster / (1 - of_cluster) / noise
        self.cell_variance = of_cell / noise

    def _products(self, means: np.ndarray, inner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whitened cross products within strata, and each stratum's whitened size."""
        whitened = self._whiten_means(np.column_stack([np.ones(len(means)), means]))
        between = without_strata(whitened[:, 1:], whitened[:, 0], self._stratum)
        return inner + between.T @ between, np.bincount(self._stratum, whitened[:, 0] ** 2)
