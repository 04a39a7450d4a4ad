"""How large a model's error tends to be for a given patient: the scale of the locally scaled score."""

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.learners.base import Learner, Predictor, TrainingRows, cross_fit
from crt_conformal.learners.stack import stack

_FOLDS = 3
_NARROWEST, _WIDEST = 0.3, 3.0  # times the typical error; a poor scale then costs little


class Spread:
    """A model of the size of a learner's errors.

    It is trained on errors in held-out training clusters, as a flexible model's own residuals flatter it.
    """

    def __init__(self, learner: Learner, predict: Predictor, rows: TrainingRows) -> None:
        folds = rows.folds(_FOLDS)
        centre = cross_fit(learner, rows, folds)[0] if folds else predict(rows.features)
        errors = rows.target - centre
        self._mean, self._deviation = centre.mean(), centre.std() or 1.0
        relative = np.abs(errors) / (np.abs(errors).mean() or 1.0)
        self._predict = stack(
            TrainingRows(self._design(rows.features, centre), relative, rows.cluster, rows.seed)
        )
        self._correlation = _error_correlation(errors, rows.cluster)

    def _design(self, features: np.ndarray, centre: np.ndarray) -> np.ndarray:
        return np.column_stack([(centre - self._mean) / self._deviation, features])

    def of_rows(self, features: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """The scale of each row's error, as a multiple of the typical one."""
        return np.clip(self._predict(self._design(features, centre)), _NARROWEST, _WIDEST)

    def of_means(self, patient_scales: np.ndarray, sample: Sample) -> np.ndarray:
        """The scale of the error in each cluster's mean.

        A cluster's mean is surer the more patients it has, down to the error that they share.
        """
        own = sample.means(patient_scales**2) / sample.sizes
        return np.sqrt(self._correlation + (1 - self._correlation) * own)


def _error_correlation(errors: np.ndarray, cluster: np.ndarray) -> float:
    sizes, squares = np.bincount(cluster), errors @ errors
    pairs = sizes @ (sizes - 1)
    if not pairs or not squares:
        return 0.5
    shared = ((np.bincount(cluster, errors) ** 2).sum() - squares) / pairs
    return float(np.clip(shared / (squares / len(errors)), 0.05, 1))
