"""Fitting outcome models to some clusters and scoring them on others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from crt_conformal.conformal.noise import Noise
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, Sample
from crt_conformal.learners.outcome_model import Model, Prediction, Recipe, Untrained


@dataclass(frozen=True, eq=False)
class Fold:
    """The clusters that train one model, and those on which it is scored, as masks."""

    train: np.ndarray
    scored: np.ndarray
    gauged: np.ndarray | None = None  # training clusters whose residuals show the size of an error
    may_be_untrained: bool = False  # the prediction is then zero


@dataclass(frozen=True, eq=False)
class Scores:
    """Calibration scores from the largest down, with the trial unit, cluster and fold of each."""

    values: np.ndarray
    unit: np.ndarray
    cluster: np.ndarray
    fold: np.ndarray

    def within(self, inside: np.ndarray | None) -> "Scores":
        if inside is None:
            return self
        kept = inside[self.unit]
        return Scores(self.values[kept], self.unit[kept], self.cluster[kept], self.fold[kept])


@dataclass(frozen=True, eq=False)
class FoldResult:
    """What a fold leaves behind, by level: its errors, and its model or else its forecast for the members."""

    errors: dict[str, np.ndarray]  # signed, and divided by the scale
    model: Model | None
    forecast: dict[str, Prediction]
    scales: dict[str, np.ndarray] = field(default_factory=dict)
    noise: Noise = field(default_factory=Noise)


class Trainer:
    """Fits one trial's folds. Models for new data are kept and shared; others are used once."""

    def __init__(self, sample: Sample, recipe: Recipe) -> None:
        self.sample, self.recipe = sample, recipe
        self._kept: dict[bytes, Model] = {}

    def model(self, train: np.ndarray, keep: bool = True) -> Model:
        if not train.any():
            raise InputError("No cluster is left to train the model. Keep fewer clusters for calibration.")
        model = self._kept.get(train.tobytes()) or self.recipe.fit(self.sample.take(train))
        if keep:
            self._kept[train.tobytes()] = model
        return model

    def run(self, fold: Fold, arm: int, members: Sample | None) -> FoldResult:
        is_untrained = fold.may_be_untrained and not fold.train.any()
        model = Untrained() if is_untrained else self.model(fold.train, keep=members is None)
        sample, asked = self.sample, np.zeros_like(fold.scored)
        if members is not None:
            asked[sample.cluster[np.isin(sample.row, members.row, kind="table")]] = True
        gauged = np.zeros_like(asked) if fold.gauged is None or is_untrained else fold.gauged
        wanted, empty = fold.scored | gauged | asked, Prediction(np.empty(0), np.empty(0))
        # One forecast serves all, as each has a fixed cost. A gauged cluster gets its own arm's.
        part, found = sample.take(wanted), dict.fromkeys(self.recipe.levels, empty)
        if wanted.any():
            found = model.forecast(part, np.where(gauged[wanted][part.cluster], part.arm, arm))
        errors, scales, for_members = {}, {}, {}
        for level, forecast in found.items():
            units = part.unit_cluster(level)
            scored = fold.scored[wanted][units]
            errors[level] = ((part.unit_outcome(level) - forecast.centre) / forecast.scale)[scored]
            scales[level], for_members[level] = forecast.scale[scored], forecast.take(asked[wanted][units])
        noise = _noise(part, found, gauged[wanted]) if gauged.any() else Noise()
        if members is None:
            return FoldResult(errors, model, {}, scales, noise)
        return FoldResult(errors, None, for_members, scales, noise)


def _noise(sample: Sample, found: dict[str, Prediction], clusters: np.ndarray) -> Noise:
    centre = found[INDIVIDUAL].centre if INDIVIDUAL in found else found[CLUSTER].centre[sample.cluster]
    return Noise.of(sample.take(clusters), (sample.outcome - centre)[clusters[sample.cluster]])


class ArmFits:
    """The fits behind intervals for the outcome under one arm: one for split, many for jackknife+."""

    def __init__(
        self, trainer: Trainer, arm: int, folds: Sequence[Fold], results: Sequence[FoldResult]
    ) -> None:
        self._sample, self._arm, self.folds, self._results = trainer.sample, arm, folds, results
        self.learned: dict[str, Any] = {}  # what a method has worked out from these fits, for any new data
        self.is_scaled = trainer.recipe.scaled
        levels = trainer.recipe.levels if folds else ()
        self.residuals = {level: np.concatenate([each.errors[level] for each in results]) for level in levels}
        self.scales = {level: np.concatenate([each.scales[level] for each in results]) for level in levels}

    @property
    def noise(self) -> Noise:
        return self._results[0].noise

    @property
    def training(self) -> Sample:
        """The training clusters of the first fold."""
        return self._sample.take(self.folds[0].train)

    @property
    def scored(self) -> Sample:
        """The calibration clusters of the first fold."""
        return self._sample.take(self.folds[0].scored)

    @property
    def models(self) -> list[Model | None]:
        return [each.model for each in self._results]

    def unscaled(self, level: str) -> np.ndarray:
        return self.residuals[level] * self.scales[level]

    @cached_property
    def scores(self) -> dict[str, Scores]:
        return {level: self._sorted(level) for level in self.residuals}

    def _sorted(self, level: str) -> Scores:
        values = np.abs(self.residuals[level])
        units = [self._sample.units_of(fold.scored, level) for fold in self.folds]
        order = np.argsort(-values, kind="stable")
        unit = np.concatenate(units)[order]
        fold = np.repeat(np.arange(len(units)), [len(each) for each in units])[order]
        return Scores(values[order], unit, self._sample.unit_cluster(level)[unit], fold)

    def forecast(self, sample: Sample, level: str) -> Prediction:
        """A row for each fold. Fits made for trial members answer for those members only."""
        forecasts = [
            (result.model.forecast(sample, self._arm) if result.model else result.forecast)[level]
            for result in self._results
        ]
        return Prediction(
            np.array([each.centre for each in forecasts]), np.array([each.scale for each in forecasts])
        )
