"""Least squares repeated exactly without each unit, which gave the averages' intervals before CR2."""

import numpy as np

from crt_conformal.outlook.cr2 import sums_by
from crt_conformal.outlook.regression import Rows

_RIDGE = 1e-9  # settles collinear covariates, and leaves to the arm whatever they share with it
_NO_VARIANCE = 1e-12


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
