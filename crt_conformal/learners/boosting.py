"""Shallow boosted trees: LightGBM, or scikit-learn's where LightGBM cannot load."""

from functools import cache, partial
from types import ModuleType

import numpy as np

from crt_conformal.learners.base import Predictor, Rescaled, TrainingRows, constant

FALLBACK_NOTE = (
    "LightGBM could not be loaded, so scikit-learn's boosting is used. The guarantee is the same, but the "
    "intervals differ slightly from those on other computers. On macOS, `brew install libomp` mends this."
)
_COARSER = 3


@cache
def load_lightgbm() -> ModuleType | None:
    try:
        import lightgbm
    except (ImportError, OSError):  # OSError: the system has no OpenMP library
        return None
    return lightgbm


def boosting(rows: TrainingRows, at_random: bool = True, coarse: bool = False) -> Predictor:
    """Fit boosted trees to the rows.

    Splits drawn `at_random` overfit less. The best splits, in smaller steps, need no seed.

    `coarse` trees take fewer and larger steps, in half the time.
    """
    size = len(rows.target)
    leaf = int(np.clip(size // 10, 2, 10))
    rounds = int(np.clip(1.5 * np.sqrt(size), 20, 200))
    stride = _COARSER if coarse else 1
    leaves = 6 if size < 5_000 else 15
    mean, spread = rows.target.mean(), rows.target.std()
    if size < 2 * leaf or spread == 0:
        return constant(mean)
    # LightGBM holds targets in single precision, so they are standardised first.
    target = (rows.target - mean) / spread
    lightgbm = load_lightgbm()
    if lightgbm is None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        model = HistGradientBoostingRegressor(
            max_iter=rounds,
            max_leaf_nodes=leaves,
            min_samples_leaf=leaf,
            early_stopping=False,
            random_state=rows.seed,
        ).fit(rows.features, target)
        return Rescaled(model.predict, mean, spread)
    settings = {
        "learning_rate": stride * (0.15 if at_random else 0.08),
        "num_leaves": leaves,
        "min_data_in_leaf": leaf,
        "min_data_in_bin": 1,
        "max_bin": 63 // stride,
        "lambda_l2": 5.0,
        "extra_trees": at_random,
        "feature_pre_filter": False,
        "seed": rows.seed,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,
        "verbosity": -1,
    }
    booster = lightgbm.train(
        settings, lightgbm.Dataset(rows.features, target), rounds // stride, keep_training_booster=True
    )
    booster.free_dataset()
    return Rescaled(partial(booster.predict, num_threads=1), mean, spread)
