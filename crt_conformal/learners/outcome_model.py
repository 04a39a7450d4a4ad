"""A learner fitted to some clusters, predicting for patients and for clusters."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, LEVELS, Sample
from crt_conformal.learners.additive import Additive
from crt_conformal.learners.base import Learner, TrainingRows
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.learners.features import Features
from crt_conformal.learners.spread import Spread

Arm = int | np.ndarray  # one for everybody, or each patient's


@dataclass(frozen=True, eq=False)
class Prediction:
    """The predicted outcome of each unit, and the scale by which its error is divided."""

    centre: np.ndarray
    scale: np.ndarray

    def take(self, kept: np.ndarray) -> "Prediction":
        return Prediction(self.centre[kept], self.scale[kept])


@dataclass(frozen=True)
class Recipe:
    """How to fit an outcome model."""

    learner: Learner
    seed: int
    on_means: bool = False
    scaled: bool = False
    most_rows: int | None = None  # where there are many fits, each learns from a sample of the patients

    @property
    def levels(self) -> tuple[str, ...]:
        return (CLUSTER,) if self.on_means else LEVELS

    def fit(self, training: Sample) -> "Model":
        return OutcomeModel(self, training)


class AdditiveRecipe(Recipe):
    """A recipe that fits `ExpectedOutcomes` in place of the learner, so that a page can evaluate it."""

    def fit(self, training: Sample) -> "Model":
        return AdditiveModel(ExpectedOutcomes(training).functions)


class Model(Protocol):
    def forecast(self, sample: Sample, arm: Arm) -> dict[str, Prediction]:
        """The outcome under `arm`, at each level that this model serves."""


class Untrained:
    """A model that predicts zero, for when no cluster is left to train on."""

    def forecast(self, sample: Sample, arm: Arm) -> dict[str, Prediction]:
        return _unscaled({level: np.zeros(len(sample.unit_cluster(level))) for level in LEVELS})


@dataclass(frozen=True)
class AdditiveModel:
    functions: tuple[Additive, Additive]  # control, treated

    def forecast(self, sample: Sample, arm: Arm) -> dict[str, Prediction]:
        centre = np.choose(arm, [each(sample.covariates) for each in self.functions])
        return _unscaled({INDIVIDUAL: centre, CLUSTER: sample.means(centre)})


def _unscaled(centres: dict[str, np.ndarray]) -> dict[str, Prediction]:
    return {level: Prediction(centre, np.ones(len(centre))) for level, centre in centres.items()}


class OutcomeModel:
    """A learner with its features, fitted to a training sample.

    Sees nothing but `training`: every step that learns from data happens here.
    """

    def __init__(self, recipe: Recipe, training: Sample) -> None:
        self._recipe = recipe
        self._features = Features(training, recipe.on_means)
        level = CLUSTER if recipe.on_means else INDIVIDUAL
        design = np.column_stack([self._features(training), training.unit_arm(level)])
        rows = TrainingRows(design, training.unit_outcome(level), training.unit_cluster(level), recipe.seed)
        rows = rows.thinned(recipe.most_rows) if recipe.most_rows else rows
        self._predict = recipe.learner(rows)
        self._spread = Spread(recipe.learner, self._predict, rows) if recipe.scaled else None

    def forecast(self, sample: Sample, arm: Arm) -> dict[str, Prediction]:
        features = self._features(sample)
        arms = np.broadcast_to(arm, len(sample.arm))
        if self._recipe.on_means:
            arms = arms[sample.starts]
        design = np.column_stack([features, arms.astype(float)])
        centre = self._predict(design)
        if not np.isfinite(centre).all():
            raise InputError("The learner predicted missing or infinite values. Choose another learner.")
        own = Prediction(
            centre, self._spread.of_rows(design, centre) if self._spread else np.ones(len(centre))
        )
        if self._recipe.on_means:
            return {CLUSTER: own}
        scale = self._spread.of_means(own.scale, sample) if self._spread else np.ones(sample.n_clusters)
        return {INDIVIDUAL: own, CLUSTER: Prediction(sample.means(centre), scale)}
