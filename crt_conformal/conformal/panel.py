"""Fitting outcome models to some clusters and scoring them on others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import Sample
from crt_conformal.learners.outcome_model import Forecast, OutcomeModel, Recipe


@dataclass(frozen=True, eq=False)
class Turn:
    """One fit, as masks of clusters."""

    teachers: np.ndarray
    scored: np.ndarray


@dataclass(frozen=True, eq=False)
class Scores:
    """Calibration scores from the largest down, with the trial unit, cluster and turn of each."""

    values: np.ndarray
    unit: np.ndarray
    cluster: np.ndarray
    turn: np.ndarray

    def within(self, inside: np.ndarray | None) -> "Scores":
        if inside is None:
            return self
        kept = inside[self.unit]
        return Scores(self.values[kept], self.unit[kept], self.cluster[kept], self.turn[kept])


@dataclass(frozen=True, eq=False)
class Result:
    """What a turn leaves behind, by level: its errors, and its model or else its forecast for the members."""

    errors: dict[str, np.ndarray]  # signed, and divided by the scale
    model: OutcomeModel | None
    forecast: dict[str, Forecast]


class Workshop:
    """Runs turns on one trial. Models for new data are kept and shared; others are used once and let go."""

    def __init__(self, sample: Sample, recipe: Recipe) -> None:
        self.sample, self.recipe = sample, recipe
        self._kept: dict[bytes, OutcomeModel] = {}

    def model(self, teachers: np.ndarray, keep: bool = True) -> OutcomeModel:
        if not teachers.any():
            raise InputError("No cluster is left to train the model. Keep fewer clusters for calibration.")
        model = self._kept.get(teachers.tobytes()) or OutcomeModel(self.recipe, self.sample.take(teachers))
        if keep:
            self._kept[teachers.tobytes()] = model
        return model

    def run(self, turn: Turn, arm: int, members: Sample | None) -> Result:
        model = self.model(turn.teachers, keep=members is None)
        errors = {level: np.empty(0) for level in self.recipe.levels}
        if turn.scored.any():
            scored = self.sample.take(turn.scored)
            for level, forecast in model.forecast(scored, arm).items():
                errors[level] = (scored.unit_outcome(level) - forecast.centre) / forecast.scale
        return (
            Result(errors, model, {})
            if members is None
            else Result(errors, None, model.forecast(members, arm))
        )


class Panel:
    """The fits behind intervals for the outcome under one arm: one for split, many for jackknife+."""

    def __init__(
        self, workshop: Workshop, arm: int, turns: Sequence[Turn], results: Sequence[Result]
    ) -> None:
        self._arm, self._results = arm, results
        self.scores: dict[str, Scores] = {}
        self.residuals: dict[str, np.ndarray] = {}
        for level in workshop.recipe.levels if turns else ():
            self.residuals[level] = np.concatenate([result.errors[level] for result in results])
            values = np.abs(self.residuals[level])
            units = [workshop.sample.units_of(turn.scored, level) for turn in turns]
            order = np.argsort(-values, kind="stable")
            unit = np.concatenate(units)[order]
            turn = np.repeat(np.arange(len(turns)), [len(each) for each in units])[order]
            self.scores[level] = Scores(values[order], unit, workshop.sample.unit_cluster(level)[unit], turn)

    def forecast(self, sample: Sample, level: str) -> Forecast:
        """A row for each turn. A panel made for trial members answers for those members only."""
        forecasts = [
            (result.model.forecast(sample, self._arm) if result.model else result.forecast)[level]
            for result in self._results
        ]
        return Forecast(
            np.array([each.centre for each in forecasts]), np.array([each.scale for each in forecasts])
        )
