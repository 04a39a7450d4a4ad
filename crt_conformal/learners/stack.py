"""The default learner: a linear model, a smooth one and boosted trees, weighed on held-out clusters."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from crt_conformal.learners.base import Learner, Predictor, Rescaled, TrainingRows, blend, constant, cross_fit
from crt_conformal.learners.basis import Basis
from crt_conformal.learners.boosting import boosting
from crt_conformal.learners.mixed import MixedModel
from crt_conformal.learners.variances import ROUNDS

_FOLDS = 3
_MOST_FEATURES, _MOST_CURVED, _MOST_PAIRED = 150, 12, 5
_MOST_ROWS = 60_000  # past this, more patients from the same clusters add little
# With a few dozen clusters, weights left to the data alone did worse than these fixed ones.
_PRIOR_WEIGHTS = np.array([0.1, 0.45, 0.45])  # linear, smooth, trees
_PRIOR_CLUSTERS = 5.0
_ROWS_WORTH_WEIGHING = 1000
_FEW_ROUNDS = (1, 2)  # of the linear model and the smooth one
_FIXED_WEIGHTS = [0.1, 0.55, 0.35]  # one fit of the trees is noisier than the mean of three


def quick_stack(rows: TrainingRows) -> Predictor:
    """The stack for a method that fits once for each cluster, and must not depend on the seed.

    Small data say little about the weights, and fixed ones take one fit of the trees in place of three.
    """
    combine = _stack if len(rows.target) >= _ROWS_WORTH_WEIGHING else _fixed_blend
    return stack(rows, partial(combine, grow=partial(boosting, at_random=False)))


def light_stack(rows: TrainingRows) -> Predictor:
    """As `quick_stack`, but small data, which take a fit for each cluster, get fewer and larger steps."""
    if len(rows.target) >= _ROWS_WORTH_WEIGHING:
        return quick_stack(rows)
    trees = partial(boosting, at_random=False, coarse=True)
    return stack(rows, partial(_fixed_blend, grow=trees, rounds=_FEW_ROUNDS))


def stack(rows: TrainingRows, combine: Learner | None = None) -> Predictor:
    """Fit the default learner. `combine` may replace the way in which its three models are blended."""
    mean, spread = rows.target.mean(), rows.target.std()
    if spread == 0:
        return constant(mean)
    rows = replace(rows, target=(rows.target - mean) / spread).thinned(_MOST_ROWS)
    columns = _screened(rows)
    predict = (combine or _stack)(replace(rows, features=rows.features[:, columns]))
    return Rescaled(predict, mean, spread, columns)


def _screened(rows: TrainingRows) -> np.ndarray:
    """The features most correlated with the target, and the arm."""
    strength = np.append(np.abs(rows.target @ rows.features[:, :-1]), np.inf)
    return np.sort(np.argsort(-strength, kind="stable")[: _MOST_FEATURES + 1])


def _stack(rows: TrainingRows, grow: Learner = boosting) -> Predictor:
    linear, folds = MixedModel(Basis(rows.features), rows), rows.folds(_FOLDS)
    if not folds or rows.features.shape[1] == 1:
        return linear.predictor
    smooth = MixedModel(_smooth_basis(rows, linear), rows)
    # Trees learn a shift in a small arm badly, so they start from the smooth model's.
    shift, arm = smooth.arm_effect, rows.features[:, -1]
    boosted, boosters = cross_fit(grow, replace(rows, target=rows.target - shift * arm), folds)
    trees = blend(boosters, [1 / len(folds)] * len(folds))
    held_out = np.column_stack([linear.held_out(folds), smooth.held_out(folds), boosted + shift * arm])
    members: list[Predictor] = [linear.predictor, smooth.predictor, partial(_shifted, trees, shift)]
    return blend(members, _weights(held_out, rows))


def _fixed_blend(rows: TrainingRows, grow: Learner, rounds: tuple[int, int] = (ROUNDS, ROUNDS)) -> Predictor:
    linear = MixedModel(Basis(rows.features), rows, rounds[0])
    if rows.cluster[0] == rows.cluster[-1] or rows.features.shape[1] == 1:
        return linear.predictor
    smooth = MixedModel(_smooth_basis(rows, linear), rows, rounds[1])
    shift = smooth.arm_effect
    trees = grow(replace(rows, target=rows.target - shift * rows.features[:, -1]))
    of_linear, of_smooth, of_trees = _FIXED_WEIGHTS
    mixed = smooth.blended(of_smooth, linear, of_linear)
    return blend([mixed, partial(_shifted, trees, shift)], [1, of_trees])


def _shifted(predict: Predictor, shift: float, features: np.ndarray) -> np.ndarray:
    return predict(features) + shift * features[:, -1]


def _smooth_basis(rows: TrainingRows, linear: MixedModel) -> Basis:
    """Curves and interactions for the features that show most sign of mattering, as a line or as a bend."""
    covariates, residuals = rows.features[:, :-1], rows.target - linear.fitted
    continuous = (np.diff(np.sort(covariates, axis=0), axis=0) != 0).sum(axis=0) >= 4
    bends = np.abs(covariates) - np.abs(covariates).mean(axis=0)
    explained_by_bend = (residuals @ bends) ** 2 / (1e-9 + (bends**2).sum(axis=0)) / len(residuals)
    ranked = np.argsort(-(linear.line_slopes**2 + continuous * explained_by_bend), kind="stable")
    curved = [column for column in ranked if continuous[column]][:_MOST_CURVED]
    return Basis(rows.features, curved, list(combinations(ranked[:_MOST_PAIRED], 2)))


def _weights(held_out: np.ndarray, rows: TrainingRows) -> np.ndarray:
    """Non-negative weights that sum to 1 and minimise the held-out error, each cluster counting once."""
    from scipy.optimize import nnls

    _, cluster, sizes = np.unique(rows.cluster, return_inverse=True, return_counts=True)
    errors = (held_out - rows.target[:, None]) / np.sqrt(sizes[cluster] * len(sizes))[:, None]
    lean = np.sqrt(_PRIOR_CLUSTERS * (errors**2).sum(axis=0).min() / len(sizes))
    sum_to_one = np.full(len(_PRIOR_WEIGHTS), 100.0)
    system = np.vstack([errors, lean * np.eye(len(_PRIOR_WEIGHTS)), sum_to_one])
    weights = nnls(system, np.concatenate([np.zeros(len(errors)), lean * _PRIOR_WEIGHTS, sum_to_one[:1]]))[0]
    return weights / weights.sum()
