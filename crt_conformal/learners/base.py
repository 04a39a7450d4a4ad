"""What every learner is: a function from training rows to a predictor."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

Predictor = Callable[[np.ndarray], np.ndarray]  # never a closure, so that a fitted model can be pickled


@dataclass(frozen=True, eq=False)
class TrainingRows:
    """Training rows, sorted by cluster. Features are standardised and complete; the last is the arm."""

    features: np.ndarray
    target: np.ndarray
    cluster: np.ndarray
    seed: int

    def take(self, kept: np.ndarray) -> "TrainingRows":
        return TrainingRows(self.features[kept], self.target[kept], self.cluster[kept], self.seed)

    def thinned(self, most: int) -> "TrainingRows":
        """About `most` of the rows, at random."""
        share = most / len(self.target)
        if share >= 1:
            return self
        return self.take(np.random.default_rng(self.seed).random(len(self.target)) < share)

    def folds(self, most: int) -> list[np.ndarray]:
        """Masks of held-out rows: whole clusters, dealt out arm by arm. Empty for a single cluster."""
        _, first, cluster = np.unique(self.cluster, return_index=True, return_inverse=True)
        count = min(most, len(first))
        assigned = np.argsort(np.argsort(self.features[first, -1], kind="stable")) % count
        return [assigned[cluster] == fold for fold in range(count)] if count > 1 else []


Learner = Callable[[TrainingRows], Predictor]


def constant(value: float) -> Predictor:
    """A predictor that always gives `value`."""
    return partial(_constant, value)


def _constant(value: float, features: np.ndarray) -> np.ndarray:
    return np.full(len(features), value)


@dataclass(frozen=True, eq=False)
class Rescaled:
    """A predictor of a standardised target from some `columns`, in the target's own unit."""

    predict: Predictor
    mean: float
    spread: float
    columns: np.ndarray | None = None

    def __call__(self, features: np.ndarray) -> np.ndarray:
        used = features if self.columns is None else features[:, self.columns]
        return self.mean + self.spread * self.predict(used)


def blend(predictors: list[Predictor], weights: np.ndarray | list[float]) -> Predictor:
    """The weighted sum of some predictors."""
    used = [(weight, predict) for weight, predict in zip(weights, predictors, strict=True) if weight > 0]
    return partial(_weighted_sum, used)


def _weighted_sum(used: list[tuple[float, Predictor]], features: np.ndarray) -> np.ndarray:
    return np.sum([weight * predict(features) for weight, predict in used], axis=0)


def cross_fit(
    learner: Learner, rows: TrainingRows, folds: list[np.ndarray]
) -> tuple[np.ndarray, list[Predictor]]:
    """Each row's prediction by a fit without its fold, and those fits."""
    held_out = np.empty(len(rows.target))
    predictors = [learner(rows.take(~fold)) for fold in folds]
    for fold, predict in zip(folds, predictors, strict=True):
        held_out[fold] = predict(rows.features[fold])
    return held_out, predictors
