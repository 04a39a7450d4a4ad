"""Leave-one-cluster-out jackknife+, in the hierarchical form of Lee, Barber and Willett."""

import numpy as np

from crt_conformal.conformal.allocation import Weights
from crt_conformal.conformal.fits import ArmFits, Fold, Scores
from crt_conformal.conformal.folds import PER_ARM, first, set_order
from crt_conformal.conformal.method import Bounds, Calibrator, Method
from crt_conformal.conformal.quantile import allowance, block_weights, cutoff, row_cutoffs
from crt_conformal.data.sample import Sample

# In a larger arm the other clusters always train, which bounds the work and leaves the floor as it is.
MOST_LEFT_OUT = 99
_MATCHED_GROUPS = 6
_CELLS_AT_ONCE = 500_000


def left_out_count(n_clusters: int) -> int:
    """How many of an arm's clusters get a fold. A lone one gets none: nothing else may be left to train."""
    return min(n_clusters, MOST_LEFT_OUT) if n_clusters > 1 else 0


class JackknifePlus(Method):
    """A fold for each cluster of the arm, or each matched set, which is scored by a model of the rest."""

    member_folds = 2  # each costs a fit for every cluster, and the arm's own clusters matter most

    def calibrating(self, arm: int) -> np.ndarray:
        block = self.sample.cluster_block
        own = np.isin(np.arange(block.max() + 1), block[self.in_arm(arm)])
        left_out = first(set_order(self.sample, self.order), own, left_out_count(int(own.sum())))
        return left_out[block] & self.in_arm(arm)

    def group_count(self, n_blocks: int) -> int:
        """The number of member groups. A withheld pair cannot calibrate, so matched groups are small."""
        return _MATCHED_GROUPS if self.is_matched else self.member_folds

    def borrowed(self, arm: int) -> np.ndarray:
        return self.in_arm(1 - arm) & (self.training != PER_ARM)

    def folds(self, arm: int, withheld: np.ndarray) -> list[Fold]:
        everybody, block = (self.in_arm(arm) | self.borrowed(arm)) & ~withheld, self.sample.cluster_block
        left_out = [block == each for each in np.unique(block[self.calibrating(arm) & ~withheld])]
        return [
            Fold(everybody & ~one, one & self.in_arm(arm), may_be_untrained=self.is_matched)
            for one in left_out or [np.zeros_like(everybody)]
        ]

    def calibrator(
        self,
        fits: ArmFits,
        arm: int,
        withheld: np.ndarray,
        sample: Sample,
        level: str,
        weights: Weights | None = None,
    ) -> Calibrator:
        forecast = fits.forecast(sample, level)
        estimate = np.median(forecast.centre, axis=0)

        def bounds(alpha: float, inside: np.ndarray | None) -> Bounds:
            scores = fits.scores[level].within(inside)
            lower = -upper_ends(-forecast.centre, forecast.scale, scores, alpha, self.sample.cluster_block)
            upper = upper_ends(forecast.centre, forecast.scale, scores, alpha, self.sample.cluster_block)
            # Past alpha 0.5 the two ends can cross; widening to the estimate costs no coverage.
            return Bounds(estimate, np.minimum(lower, estimate), np.maximum(upper, estimate))

        return bounds


def upper_ends(
    centre: np.ndarray,
    scale: np.ndarray,
    scores: Scores,
    alpha: float,
    cluster_block: np.ndarray | None = None,
) -> np.ndarray:
    """For each column (a test unit), the cutoff of {centre + scale * score} over the folds (rows).

    The fits agree closely, so only scores near the plain cutoff can decide. Those alone are sorted,
    for a few test units at a time, and no patients-by-patients matrix is ever built.
    """
    blocks = np.arange(scores.cluster.max(initial=0) + 1) if cluster_block is None else cluster_block
    weights, n_clusters = block_weights(scores.cluster, blocks)
    allowed = allowance(alpha, n_clusters)
    plain = float(cutoff(scores.values, weights, allowed))
    if np.isinf(plain):
        return np.full(centre.shape[1], np.inf)
    at_plain = centre + scale * plain
    reach = (np.ptp(at_plain, axis=0) + 1e-9 * np.abs(at_plain).max(axis=0)) / scale.min(axis=0)
    start = np.searchsorted(-scores.values, -(plain + reach), side="left")
    stop = np.searchsorted(-scores.values, -(plain - reach), side="right")
    above = np.concatenate([[0.0], np.cumsum(weights)])
    ends, waiting = np.empty(len(reach)), np.argsort(-reach)
    while len(waiting):
        near = slice(start[waiting[0]], stop[waiting[0]])  # the widest window, which holds the others
        units, waiting = np.split(waiting, [min(128, 1 + _CELLS_AT_ONCE // (near.stop - near.start))])
        fold = scores.fold[near]
        candidates = centre[:, units].T[:, fold] + scale[:, units].T[:, fold] * scores.values[near]
        ends[units] = row_cutoffs(candidates, weights[near], allowed - above[near.start])
    return ends
