"""Fitting outcome models to some clusters and scoring them on others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from crt_conformal.conformal.noise import Noise
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, Sample
from crt_conformal.learners.outcome_model import Forecast, Model, Recipe, Untaught


@dataclass(frozen=True, eq=False)
class Turn:
    """One fit, as masks of clusters."""

    teachers: np.ndarray
    scored: np.ndarray
    gauged: np.ndarray | None = None  # teachers whose residuals are to show the size of an error
    may_lack_teachers: bool = False  # the prediction is then zero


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
    model: Model | None
    forecast: dict[str, Forecast]
    scales: dict[str, np.ndarray] = field(default_factory=dict)
    noise: Noise = field(default_factory=Noise)


class Workshop:
    """Runs turns on one trial. Models for new data are kept and shared; others are used once and let go."""

    def __init__(self, sample: Sample, recipe: Recipe) -> None:
        self.sample, self.recipe = sample, recipe
        self._kept: dict[bytes, Model] = {}

    def model(self, teachers: np.ndarray, keep: bool = True) -> Model:
        if not teachers.any():
            raise InputError("No cluster is left to train the model. Keep fewer clusters for calibration.")
        model = self._kept.get(teachers.tobytes()) or self.recipe.fit(self.sample.take(teachers))
        if keep:
            self._kept[teachers.tobytes()] = model
        return model

    def run(self, turn: Turn, arm: int, members: Sample | None) -> Result:
        is_untaught = turn.may_lack_teachers and not turn.teachers.any()
        model = Untaught() if is_untaught else self.model(turn.teachers, keep=members is None)
        sample, asked = self.sample, np.zeros_like(turn.scored)
        if members is not None:
            asked[sample.cluster[np.isin(sample.row, members.row, kind="table")]] = True
        gauged = np.zeros_like(asked) if turn.gauged is None or is_untaught else turn.gauged
        wanted, empty = turn.scored | gauged | asked, Forecast(np.empty(0), np.empty(0))
        # One forecast serves all, since each has a fixed cost. Teachers are gauged under their own arm.
        part, found = sample.take(wanted), dict.fromkeys(self.recipe.levels, empty)
        if wanted.any():
            found = model.forecast(part, np.where(gauged[wanted][part.cluster], part.arm, arm))
        errors, scales, for_members = {}, {}, {}
        for level, forecast in found.items():
            units = part.unit_cluster(level)
            scored = turn.scored[wanted][units]
            errors[level] = ((part.unit_outcome(level) - forecast.centre) / forecast.scale)[scored]
            scales[level], for_members[level] = forecast.scale[scored], forecast.take(asked[wanted][units])
        noise = _noise(part, found, gauged[wanted]) if gauged.any() else Noise()
        return (
            Result(errors, model, {}, scales, noise)
            if members is None
            else Result(errors, None, for_members, scales, noise)
        )


def _noise(sample: Sample, found: dict[str, Forecast], clusters: np.ndarray) -> Noise:
    centre = found[INDIVIDUAL].centre if INDIVIDUAL in found else found[CLUSTER].centre[sample.cluster]
    return Noise.of(sample.take(clusters), (sample.outcome - centre)[clusters[sample.cluster]])


class Panel:
    """The fits behind intervals for the outcome under one arm: one for split, many for jackknife+."""

    def __init__(
        self, workshop: Workshop, arm: int, turns: Sequence[Turn], results: Sequence[Result]
    ) -> None:
        self._sample, self._arm, self.turns, self._results = workshop.sample, arm, turns, results
        self.learned: dict[str, Any] = {}  # what a method has worked out from these fits, for any new data
        self.is_scaled = workshop.recipe.scaled
        levels = workshop.recipe.levels if turns else ()
        self.residuals = {level: np.concatenate([each.errors[level] for each in results]) for level in levels}
        self.scales = {level: np.concatenate([each.scales[level] for each in results]) for level in levels}

    @property
    def noise(self) -> Noise:
        return self._results[0].noise

    @property
    def teachers(self) -> Sample:
        """Of the first turn, as is `scored`."""
        return self._sample.take(self.turns[0].teachers)

    @property
    def scored(self) -> Sample:
        return self._sample.take(self.turns[0].scored)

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
        units = [self._sample.units_of(turn.scored, level) for turn in self.turns]
        order = np.argsort(-values, kind="stable")
        unit = np.concatenate(units)[order]
        turn = np.repeat(np.arange(len(units)), [len(each) for each in units])[order]
        return Scores(values[order], unit, self._sample.unit_cluster(level)[unit], turn)

    def forecast(self, sample: Sample, level: str) -> Forecast:
        """A row for each turn. A panel made for trial members answers for those members only."""
        forecasts = [
            (result.model.forecast(sample, self._arm) if result.model else result.forecast)[level]
            for result in self._results
        ]
        return Forecast(
            np.array([each.centre for each in forecasts]), np.array([each.scale for each in forecasts])
        )
