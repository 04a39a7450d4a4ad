"""How closely one column follows another."""

from itertools import pairwise

import numpy as np
import pandas as pd

from crt_conformal.data.cells import to_numbers, value_codes

CLOSELY = 0.75  # a correlation


def quantities(column: pd.Series) -> np.ndarray:
    """A column as numbers, if it holds numbers or just two words."""
    if column.dtype.kind == "M":
        return np.full(len(column), np.nan)
    numbers, words = to_numbers(column)
    if words.any() and (codes := value_codes(column)).max() == 1:
        return np.where(codes >= 0, codes, np.nan)
    return np.where(np.abs(numbers) < 1e100, numbers, np.nan)


def _correlations(*columns: np.ndarray) -> np.ndarray | None:
    known = np.logical_and.reduce([np.isfinite(each) for each in columns])
    complete = np.array([each[known] for each in columns])
    return np.corrcoef(complete) if known.sum() >= 20 and (complete.std(axis=1) > 1e-12).all() else None


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    matrix = _correlations(first, second)
    return 0.0 if matrix is None else float(matrix[0, 1])


def explained_together(outcome: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    matrix = _correlations(outcome, first, second)
    if matrix is None or abs(matrix[1, 2]) > 0.999:
        return 0.0
    return float(matrix[0, 1:] @ np.linalg.solve(matrix[1:, 1:], matrix[0, 1:]))


def cuts(groups: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether a few groups are bands of the numbers, as "stunted" is of a height."""
    known = (groups >= 0) & np.isfinite(numbers)
    if not 1 <= groups.max(initial=0) < 6 or known.sum() < 20:
        return False
    bands = [numbers[known & (groups == group)] for group in range(groups.max() + 1)]
    edges = sorted(tuple(np.quantile(band, [0.01, 0.99])) for band in bands if len(band) >= 5)
    # Bands may touch where a rounded value fell on the cut, but a band of one value shares nothing.
    return len(edges) > 1 and all(
        below[1] < above[0]
        or (below[1] == above[0] and len(np.unique(numbers[known])) > 20 and below[0] < below[1] < above[1])
        for below, above in pairwise(edges)
    )


def follows_any(frame: pd.DataFrame, name: str, others: list[str]) -> bool:
    """Whether a column is a cut of one of the others, or correlates closely with it."""
    codes, numbers = value_codes(frame[name]), quantities(frame[name])
    return any(
        cuts(codes, other) or abs(correlation(numbers, other)) > CLOSELY
        for other in (quantities(frame[each]) for each in others)
    )
