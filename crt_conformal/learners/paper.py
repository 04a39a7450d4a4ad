"""The published model: least squares and a random forest, stacked by non-negative least squares."""

from functools import partial
from typing import Any

import numpy as np

from crt_conformal.learners.base import Predictor, TrainingRows, blend, cross_fit
from crt_conformal.learners.simple import least_squares

_TREES = 500
_FOLDS = 10
_TREES_FOR_WEIGHTS = 30  # ten small forests settle one stacking weight as well as ten large ones


def _forest_as_in_r(rows: TrainingRows, trees: int) -> Predictor:
    """A random forest grown as in R.

    R's node size of 5 counts repeated draws and stops a node's split; scikit-learn's does neither.
    """
    from sklearn import config_context
    from sklearn.tree import DecisionTreeRegressor

    random = np.random.RandomState(rows.seed)
    features = rows.features.astype(np.float32)
    grown = []
    with config_context(skip_parameter_validation=True):
        for drawn in (random.randint(len(features), size=len(features)) for _ in range(trees)):
            tree = DecisionTreeRegressor(max_features=1 / 3, min_samples_split=6, random_state=random)
            grown.append(tree.fit(features[drawn], rows.target[drawn], check_input=False).tree_)
    return partial(_mean_of_trees, grown)


def _mean_of_trees(grown: list[Any], features: np.ndarray) -> np.ndarray:
    single = np.ascontiguousarray(features, dtype=np.float32)
    return np.asarray(sum(tree.predict(single)[:, 0] for tree in grown)) / len(grown)


def paper(rows: TrainingRows) -> Predictor:
    """Fit the published stack to the rows."""
    from scipy.optimize import nnls

    weights = np.zeros(2)
    if folds := rows.folds(_FOLDS):
        members = (least_squares, partial(_forest_as_in_r, trees=_TREES_FOR_WEIGHTS))
        weights = nnls(np.column_stack([cross_fit(each, rows, folds)[0] for each in members]), rows.target)[0]
    weights = weights / weights.sum() if weights.any() else np.array([0.5, 0.5])
    return blend([least_squares(rows), _forest_as_in_r(rows, _TREES)], weights)
