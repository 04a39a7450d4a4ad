"""Least squares, the random forest, and the wrapper for any scikit-learn regressor."""

from functools import partial
from typing import Any

import numpy as np

from crt_conformal.data.errors import InputError
from crt_conformal.learners.base import Learner, Predictor, TrainingRows


def least_squares(rows: TrainingRows) -> Predictor:
    centre, mean = rows.features.mean(axis=0), rows.target.mean()
    slopes = np.linalg.lstsq(rows.features - centre, rows.target - mean, rcond=1e-10)[0]
    return partial(_line, mean, centre, slopes)


def _line(mean: float, centre: np.ndarray, slopes: np.ndarray, features: np.ndarray) -> np.ndarray:
    return mean + (features - centre) @ slopes


def forest(rows: TrainingRows) -> Predictor:
    from sklearn.ensemble import RandomForestRegressor

    model = RandomForestRegressor(
        n_estimators=100,
        max_features=0.5,
        min_samples_leaf=min(5, 1 + len(rows.target) // 20),
        max_samples=20_000 if len(rows.target) > 20_000 else None,
        random_state=rows.seed,
    )
    return model.fit(rows.features, rows.target).predict


def from_regressor(regressor: Any) -> Learner:
    """A learner from a scikit-learn regressor.

    Each fit uses a clone, seeded wherever the user left `random_state` unset.
    """
    return partial(_fit_clone, regressor)


def _fit_clone(regressor: Any, rows: TrainingRows) -> Predictor:
    from sklearn.base import clone

    model = clone(regressor, safe=False)
    settings = model.get_params() if hasattr(model, "get_params") else {}
    for name, value in settings.items():
        if name.split("__")[-1] == "random_state" and value is None:
            model.set_params(**{name: rows.seed})
    try:
        model.fit(rows.features, rows.target)
        model.predict(rows.features[:1])  # nearest neighbours only find out here that rows are too few
    except ValueError as error:
        raise InputError(
            f"The learner {type(regressor).__name__} could not be fitted to {len(rows.target)} rows "
            f"({error}). Choose another learner, or keep fewer clusters for calibration."
        ) from error
    return partial(_as_vector, model)


def _as_vector(model: Any, features: np.ndarray) -> np.ndarray:
    return np.asarray(model.predict(features), dtype=float).reshape(len(features))
