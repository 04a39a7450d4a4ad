"""What every method ends in: a weighted order statistic with the test cluster at infinity."""

import math

import numpy as np

# Sums of weights such as 1/3 are rounded; this keeps a rank that is exact on paper from moving.
_ROUNDING = 1 + 1e-12


def allowance(alpha: float, total_weight: float, test_weight: np.ndarray | float = 1.0) -> np.ndarray | float:
    """How much calibration weight may lie above the cutoff. Negative when no finite cutoff will do."""
    return alpha * (total_weight + test_weight) * _ROUNDING - test_weight


def member_weights(cluster: np.ndarray) -> tuple[np.ndarray, int]:
    """Weights that add up to 1 in each cluster, and the number of clusters."""
    sizes = np.bincount(cluster)
    return 1 / sizes[cluster], int(np.count_nonzero(sizes))


def block_weights(cluster: np.ndarray, cluster_block: np.ndarray) -> tuple[np.ndarray, int]:
    """Like `member_weights`, but the clusters of a matched set share its weight and count as one."""
    sizes = np.bincount(cluster, minlength=len(cluster_block))
    sharing = np.bincount(cluster_block, sizes > 0)
    return 1 / (sizes[cluster] * sharing[cluster_block[cluster]]), int(np.count_nonzero(sharing))


class Ranking:
    """Scores sorted once, so that each alpha is a look-up. Every row of a matrix has a cutoff of its own."""

    def __init__(self, scores: np.ndarray, weights: np.ndarray, n_clusters: float) -> None:
        """`n_clusters` is the sum of the weights."""
        scores = np.atleast_2d(scores)
        order = np.argsort(-scores, axis=1)
        self._n_clusters, self._rows = n_clusters, np.arange(len(order))
        self._values = np.full((len(order), len(weights) + 1), np.inf)
        self._values[:, 1:] = scores[self._rows[:, None], order]
        self._above = np.zeros(order.shape)
        self._above[:, 1:] = np.cumsum(weights[order[:, :-1]], axis=1)

    def cutoff(self, alpha: float, test_weight: np.ndarray | float = 1.0) -> np.ndarray:
        """There is a `test_weight` for each row or, if there is one row, for each cutoff wanted from it."""
        allowed = np.atleast_1d(allowance(alpha, self._n_clusters, test_weight))
        if len(self._rows) == 1:
            return self._values[0, np.searchsorted(self._above[0], allowed, side="right")]
        return self._values[self._rows, (self._above <= allowed[:, None]).sum(axis=1)]


def cutoff(descending: np.ndarray, weights: np.ndarray, allowed: np.ndarray | float) -> np.ndarray:
    """The smallest score with at most `allowed` weight above it, for scores sorted from the largest.

    With n clusters of weight 1 it is infinite exactly when alpha < 1 / (n + 1).
    """
    above = np.concatenate([[0.0], np.cumsum(weights)])[: len(weights)]
    return np.concatenate([[np.inf], descending])[np.searchsorted(above, allowed, side="right")]


def cluster_cutoff(scores: np.ndarray, cluster: np.ndarray, alpha: float) -> float:
    """The cutoff of unsorted scores, each cluster weighing 1."""
    order = np.argsort(-scores, kind="stable")
    weights, n_clusters = member_weights(cluster[order])
    return float(cutoff(scores[order], weights, allowance(alpha, n_clusters)))


def row_cutoffs(scores: np.ndarray, weights: np.ndarray, allowed: np.ndarray | float) -> np.ndarray:
    """The cutoff of each row of a matrix of unsorted scores, whose columns have the given weights."""
    order = np.argsort(-scores, axis=1)
    rank = (np.cumsum(weights[order[:, :-1]], axis=1) <= np.reshape(allowed, (-1, 1))).sum(axis=1)
    rows = np.arange(len(scores))
    return np.where(np.less(allowed, 0), np.inf, scores[rows, order[rows, rank]])


def clusters_needed(alpha: float) -> int:
    """The fewest calibration clusters that give a finite cutoff."""
    return max(1, math.ceil(1 / (alpha * _ROUNDING)) - 1)


def smallest_alpha(n_clusters: float) -> float:
    return 1 / (n_clusters + 1)
