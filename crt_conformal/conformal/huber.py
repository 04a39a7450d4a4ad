"""Where a Huber location can lie, when one of its values is still unknown."""

import numpy as np

_FLAT = 1e-9  # a sum that equals its target on paper, but for rounding


def location(values: np.ndarray, k: float) -> float:
    """The root t of the sum of clip(value - t, -k, k), or the middle of a stretch of roots."""
    return (_last_root(values, k, 0) - _last_root(-values, k, 0)) / 2


def location_range(values: np.ndarray, k: float, give: np.ndarray | float = 0.0) -> tuple[float, float]:
    """The least and the greatest location of `values`, each within `give`, and any one value more.

    It takes two values.
    """
    return -_last_root(give - values, k, 1), _last_root(values + give, k, 1)


def _last_root(values: np.ndarray, k: float, pushed: int) -> float:
    """With `pushed` more values far above. At k = 0 the location is the median."""
    ordered = np.sort(values)
    if k <= _FLAT * np.abs(ordered).max():
        return float(ordered[(len(ordered) + pushed) // 2])
    middle = ordered[len(ordered) // 2]
    scaled = (ordered - middle) / k
    # The sum falls along straight lines between these corners.
    corners = np.sort(np.concatenate([scaled - 1, scaled + 1]))
    below, within = np.searchsorted(scaled, corners - 1), np.searchsorted(scaled, corners + 1)
    totals = np.concatenate([[0.0], np.cumsum(scaled)])
    sums = totals[within] - totals[below] - (within - below) * corners
    sums += len(scaled) - within - below + pushed
    last = np.flatnonzero(sums >= -_FLAT * (1 + np.abs(scaled).sum()))[-1]
    if last == len(corners) - 1:
        return float(middle + k * corners[last])
    share = max(sums[last], 0) / (max(sums[last], 0) - sums[last + 1])
    return float(middle + k * (corners[last] + share * (corners[last + 1] - corners[last])))
