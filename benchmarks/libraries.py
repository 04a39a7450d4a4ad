"""MAPIE's and crepes' split conformal beside ours, with the same learner. They ignore clusters."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor

from crt_conformal import ConformalEffects
from crt_conformal.evaluate import simulate_clusters
from crt_conformal.evaluate.designs import as_trial, covariates_of

ALPHA = 0.1
CASES = [("paper", 30), ("paper", 100), ("high-icc", 30), ("informative-size", 100)]


def _learner() -> Any:
    return LGBMRegressor(n_estimators=50, num_leaves=8, n_jobs=1, verbosity=-1)


def _ours(frame: pd.DataFrame, test: pd.DataFrame, design: str) -> np.ndarray:
    model = ConformalEffects(learner=_learner()).fit(as_trial(frame, design), lazy=True)
    return model.outcome_interval(test, 0, ALPHA)[["lower", "upper"]].to_numpy()


def _by_rows(frame: pd.DataFrame, test: pd.DataFrame, design: str) -> tuple[Any, Any, Any]:
    """As a user of those libraries would: half of the control patients, drawn at random, calibrate."""
    features = [*covariates_of(design), "A"]
    held = frame[frame["A"] == 0].sample(frac=0.5, random_state=0)
    training = frame.drop(held.index)
    fitting, calibrating = ((part[features].to_numpy(), part["Y"].to_numpy()) for part in (training, held))
    return fitting, calibrating, test.assign(A=0)[features].to_numpy()


def _mapie(frame: pd.DataFrame, test: pd.DataFrame, design: str) -> np.ndarray:
    from mapie.regression import SplitConformalRegressor

    training, held, new = _by_rows(frame, test, design)
    model = SplitConformalRegressor(_learner(), confidence_level=1 - ALPHA, prefit=False)
    return model.fit(*training).conformalize(*held).predict_interval(new)[1][:, :, 0]


def _crepes(frame: pd.DataFrame, test: pd.DataFrame, design: str) -> np.ndarray:
    from crepes import WrapRegressor

    training, held, new = _by_rows(frame, test, design)
    model = WrapRegressor(_learner())
    model.fit(*training)
    model.calibrate(*held)
    return model.predict_int(new, confidence=1 - ALPHA)


def compare(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """The outcome under control, for patients of new clusters. An effect's interval is as long."""
    records = []
    for design, m in CASES:
        for replicate in range(replicates):
            random = np.random.default_rng([11, replicate])
            frame, test = (
                simulate_clusters(design, m, random),
                simulate_clusters(design, 100, random, test=True),
            )
            for name, method in {"crt-conformal": _ours, "MAPIE": _mapie, "crepes": _crepes}.items():
                start = time.perf_counter()
                lower, upper = method(frame, test, design).T
                seconds = time.perf_counter() - start
                coverage = test["Y0"].between(lower, upper).groupby(test["cluster"]).mean().mean()
                records.append((design, m, name, seconds, (upper - lower).mean(), coverage))
    table = pd.DataFrame(records, columns=["design", "m", "library", "seconds", "length", "coverage"])
    return (
        table.groupby(["design", "m", "library"], sort=False)
        .agg(
            seconds=("seconds", "median"),
            length=("length", "mean"),
            coverage=("coverage", "mean"),
            error=("coverage", "sem"),
        )
        .reset_index()
    )
