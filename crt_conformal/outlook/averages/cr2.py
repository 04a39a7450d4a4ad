"""Least squares with the bias-reduced cluster-robust variance, CR2 (Bell and McCaffrey 2002).

A cluster pulls the fit towards itself, so its residuals are too small. CR2 multiplies them by
(I - H)^(-1/2), where H is the cluster's block of the hat matrix. The degrees of freedom are Satterthwaite's,
under a covariance that the caller estimates (Imbens and Kolesár 2016).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from crt_conformal.outlook.averages.estimate import Estimate

Covariance = Callable[[np.ndarray], np.ndarray]  # multiplies columns by the rows' working covariance matrix

_COLLINEAR = 1e-9  # the share of a column's sum of squares that earlier columns must leave
_EXACT_FIT = 1e-8  # a leverage this near to 1 leaves no residual
_FEW_COLUMNS = 24  # beyond this many, one sparse product sums them faster
_MOST_FOR_EXACT_DF = 2000  # units; the exact formula needs a matrix of units by units


def sums_by(group: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    """Column sums within groups, as groups by columns."""
    count = max(count, int(group.max(initial=-1)) + 1)
    if values.shape[1] > _FEW_COLUMNS:
        from scipy.sparse import csc_array

        places = np.arange(len(group) + 1)
        membership = csc_array((np.ones(len(group)), group, places), (count, len(group)))
        return membership @ values.astype(float, copy=False)
    sums = [np.bincount(group, column, count) for column in values.T]
    return np.array(sums, dtype=float).reshape(values.shape[1], count).T


def without_strata(values: np.ndarray, ones: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """What is left of scaled columns after a level for each stratum. `ones` is the scaled constant."""
    squares = np.bincount(stratum, ones**2)
    levels = sums_by(stratum, values * ones[:, None]) / np.where(squares > 0, squares, 1)[:, None]
    return values - ones[:, None] * levels[stratum]


def independent_columns(products: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A mask of the columns that earlier ones do not explain, from their cross products.

    `sizes` are the columns' sums of squares before anything was taken out of them.
    """
    left, kept = products.copy(), np.zeros(len(products), bool)
    for place in range(len(left)):
        kept[place] = left[place, place] > _COLLINEAR * sizes[place]
        if kept[place]:
            left[place:, place:] -= np.outer(left[place:, place], left[place, place:]) / left[place, place]
    return kept


class LeastSquares:
    """Ordinary least squares, with a level for each stratum, on rows that are already scaled by weight.

    A column that earlier ones explain gets no slope, so the first takes whatever it shares with the others.
    Each unit lies within one stratum. `ones` is the constant column, scaled as the rest.
    """

    def __init__(
        self, columns: np.ndarray, ones: np.ndarray, stratum: np.ndarray, unit: np.ndarray, n_units: int
    ) -> None:
        self._ones, self._unit, self._n_units = ones, unit, n_units
        self._stratum = np.unique(stratum, return_inverse=True)[1]
        self._stratum_size = np.bincount(self._stratum, ones**2)
        self._unit_stratum = np.zeros(n_units, int)
        self._unit_stratum[unit] = self._stratum
        centred = without_strata(columns, ones, self._stratum)
        products = centred.T @ centred
        self.kept = independent_columns(products, (columns**2).sum(axis=0))
        self._inverse_root = np.linalg.inv(np.linalg.cholesky(products[np.ix_(self.kept, self.kept)]))
        # An orthonormal basis of the fit. The first column stands for each row's own stratum.
        own_level = ones / np.sqrt(self._stratum_size)[self._stratum]
        self._basis = np.column_stack([own_level, centred[:, self.kept] @ self._inverse_root.T])

    def slopes(self, outcome: np.ndarray) -> np.ndarray:
        """A slope for each column, and 0 for those that were not kept."""
        slopes = np.zeros(len(self.kept))
        slopes[self.kept] = self._inverse_root.T @ (self._basis[:, 1:].T @ outcome)
        return slopes

    def residuals(self, outcome: np.ndarray) -> np.ndarray:
        centred, basis = without_strata(outcome[:, None], self._ones, self._stratum)[:, 0], self._basis[:, 1:]
        return centred - basis @ (basis.T @ centred)

    def of_slopes(self, contrast: np.ndarray) -> np.ndarray:
        """The target that is a weighted sum of the slopes. A target has its coordinates for each unit."""
        return np.tile(np.append(0, self._inverse_root @ contrast[self.kept]), (self._n_units, 1))

    def of_mean(self, rows: np.ndarray) -> np.ndarray:
        """The target that is the weighted mean outcome in a mask of rows, which holds whole strata."""
        size = self._stratum_size * (np.bincount(self._stratum, rows) > 0)
        target = np.zeros((self._n_units, self._basis.shape[1]))
        target[:, 0] = (np.sqrt(size) / size.sum())[self._unit_stratum]
        return target

    def influence(self, target: np.ndarray) -> np.ndarray:
        """Each row's weight in a target: the target's value is this times the outcomes."""
        return np.einsum("ij,ij->i", self._basis, target[self._unit])

    def estimate(
        self, target: np.ndarray, outcome: np.ndarray, covariance: Covariance, most_unseen: float = 0.0
    ) -> Estimate:
        """A target's value, with CR2's contributions and degrees of freedom.

        Where one unit alone settles a part of the target, that part's error leaves no residual. If such
        parts make up no more than `most_unseen` of the variance, the other units' errors are scaled up to
        stand for them. Otherwise there is no interval.
        """
        leverage, directions = self._leverages
        along = np.einsum("upk,up->uk", directions, target)
        is_exact = leverage > 1 - _EXACT_FIT
        inflated = np.where(is_exact, 0, along / np.sqrt(np.where(is_exact, 1, 1 - leverage)))
        weights = self.influence(np.einsum("upk,uk->up", directions, inflated))
        contributions = sums_by(self._unit, (weights * self.residuals(outcome))[:, None], self._n_units)[:, 0]
        unseen = (along**2 * is_exact).sum(axis=1) / (along**2 * leverage).sum()
        if unseen.sum() > most_unseen + _EXACT_FIT:
            contributions[unseen > _EXACT_FIT / self._n_units] = np.nan
        else:
            contributions /= np.sqrt(1 - unseen.sum())
        value = float(self.influence(target) @ outcome)
        return Estimate(value, contributions, *self._moments(weights, covariance))

    @cached_property
    def _leverages(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues of each unit's block of the hat matrix, and their directions in the basis."""
        order, ends = np.argsort(self._unit), np.cumsum(np.bincount(self._unit, minlength=self._n_units))
        blocks = np.array([rows.T @ rows for rows in np.split(self._basis[order], ends[:-1])])
        return np.linalg.eigh(blocks)

    def _moments(self, weights: np.ndarray, covariance: Covariance) -> tuple[float, np.ndarray]:
        """The `expected_variance` and `load` of the contributions that give the residuals these weights."""
        unit, count, basis = self._unit, self._n_units, self._basis
        spread_weights = covariance(weights[:, None])[:, 0]
        raw = np.bincount(unit, weights * spread_weights, count)  # the variances, had nothing been fitted
        if count > _MOST_FOR_EXACT_DF:
            used = len(np.unique(unit))
            return float(raw.sum()), raw * np.sqrt(used / max(used - len(self._stratum_size) - 1, 1))
        # The contributions' covariance is diag(raw), less what the fit absorbs. The strata's part of the
        # basis is in column 0, and links only units of one stratum.
        plain, spread = (sums_by(unit, basis * each[:, None], count) for each in (weights, spread_weights))
        spread_basis = covariance(basis)
        of_stratum = sums_by(self._stratum, basis[:, :1] * spread_basis)[self._unit_stratum]
        of_slopes = basis[:, 1:].T @ spread_basis[:, 1:]
        level, slopes = plain[:, 0], plain[:, 1:]
        absorbed = slopes @ (spread[:, 1:] - level[:, None] * of_stratum[:, 1:] - slopes @ of_slopes / 2).T
        same_stratum = self._unit_stratum[:, None] == self._unit_stratum
        absorbed += same_stratum * np.outer(level, spread[:, 0] - level * of_stratum[:, 0] / 2)
        matrix = np.diag(raw) - absorbed - absorbed.T
        return float(np.trace(matrix)), np.linalg.norm(matrix, axis=1)
