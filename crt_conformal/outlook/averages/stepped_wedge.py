"""Average effects where clusters change arm, from a mixed model that uses each cluster's own history."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.outlook import design
from crt_conformal.outlook.averages.arm_means import ArmEstimates
from crt_conformal.outlook.averages.contrast import Adjustment, Averages, Units
from crt_conformal.outlook.averages.estimate import Estimate
from crt_conformal.outlook.averages.regression import DesignRows, Regression
from crt_conformal.outlook.averages.summaries import ArmSummary
from crt_conformal.outlook.held_out import HeldOut
from crt_conformal.outlook.verdict import Average

_SMALL_STRATUM = 4  # clusters, on average; smaller strata cannot each have a course over time of their own
# The longest time on treatment is often seen in one cluster, whose error then leaves no residual.
_MOST_UNSEEN = 0.25


@dataclass(frozen=True, eq=False)
class Cells:
    """A trial whose clusters are cells, a cell being one cluster in one period, and where each belongs."""

    trial: Trial
    cluster: np.ndarray  # of each cell, numbered from 0
    period: np.ndarray  # its place in time
    time_on_treatment: np.ndarray  # in periods: 1 in the first treated one, and 0 under control

    @cached_property
    def compared_periods(self) -> np.ndarray:
        """The periods that have outcomes from both arms."""
        arm = self.trial.sample.cluster_arm.astype(bool)
        return np.intersect1d(self.period[arm], self.period[~arm])


@dataclass(frozen=True)
class TimeOnTreatment:
    """The effect after some periods of treatment, the clusters that show it, and its part in the mean."""

    periods: int
    effect: Average
    clusters: int
    share: float


@dataclass(frozen=True, eq=False)
class _PeriodModel:
    """A fitted model. It has an effect for each of `times`, and `time` is each row's, or 0 under control."""

    regression: Regression
    outcome: np.ndarray
    period: np.ndarray
    block: np.ndarray  # the period, or the period within a stratum: the rows that are compared
    time: np.ndarray
    times: np.ndarray

    def weights(self, level: str) -> np.ndarray:
        """Each row's weight in the mean over the periods with both arms. Each arm's weights sum to 1.

        The cluster average counts periods and their clusters equally. The others go by size.
        """
        rows = self.regression.rows
        assert rows.cell is not None
        is_compared = replace(rows, stratum=self.block).opposed
        own = design.counting_weights(rows.cell, rows.exposure, level)
        if level == CLUSTER:
            own = own / np.bincount(self.period, own)[self.period]
        in_block = np.bincount(self.block, own * is_compared)
        side = 2 * self.block + rows.arm  # numbers each arm of each block
        return own / np.bincount(side, own)[side] * in_block[self.block] / in_block.sum()

    def shares(self, level: str) -> np.ndarray:
        """Each effect's weight in their mean."""
        return np.bincount(self.time, self.weights(level))[self.times]

    def sum_of_effects(self, shares: np.ndarray, most_unseen: float = _MOST_UNSEEN) -> Estimate:
        weights = np.zeros(len(self.regression.slopes))
        weights[self._places] = shares
        return self.regression.sum_of_slopes(weights, most_unseen=most_unseen)

    def means(self, level: str) -> ArmEstimates:
        """The arms' means over the periods that have both."""
        rows, weight = self.regression.rows, self.weights(level)
        effect = self.sum_of_effects(self.shares(level))
        # The control arm's mean is everybody's outcome, less the effect that the model gives the treated.
        by_time = np.bincount(self.times, self.regression.slopes[self._places])
        untreated = self.outcome - by_time[self.time]
        apart = replace(rows, stratum=self.block, weight=weight).within_strata(untreated[:, None])[:, 0]
        control = replace(
            effect,
            value=float(weight @ untreated) / 2,
            contributions=np.bincount(rows.unit, weight * apart / 2, rows.n_units) - effect.contributions / 2,
        )
        compared = replace(rows, weight=weight).take(weight > 0)
        return ArmEstimates.checked(control, effect, compared, self.outcome[weight > 0])

    @property
    def _places(self) -> slice:
        """The effects' columns, which follow one for each block."""
        first = int(self.block.max()) + 1
        return slice(first, first + len(self.times))


class HistoryAverages(Averages):
    """The averages of a stepped wedge or a crossover, over all its periods at once.

    The model has a fixed level for each period, and random ones for each cluster and each cell. For the
    patient average and the cluster average it has an effect for each time on treatment, and leaves out the
    periods in which everybody is treated. For "mixed", and in a crossover, it has one effect.
    """

    def __init__(self, cells: Cells, is_crossover: bool) -> None:
        super().__init__(HeldOut(cells.trial))
        self.cells, self._is_crossover = cells, is_crossover
        self._models: dict[tuple[bytes, str, bool], _PeriodModel | None] = {}

    def observed(self) -> tuple[ArmSummary, ArmSummary]:
        """The control arm and the treated, as observed in the periods that have both."""
        is_compared = np.isin(self.cells.period, self.cells.compared_periods)
        compared, arm = self.trial.only(is_compared, CLUSTER), self._sample.cluster_arm
        control, treated = (
            replace(
                ArmSummary.of([compared], each),
                clusters=len(np.unique(self.cells.cluster[is_compared & (arm == each)])),
            )
            for each in ARMS
        )
        return control, treated

    def by_time_on_treatment(self, level: str) -> list[TimeOnTreatment]:
        """The effects of which the average is a weighted mean. Empty for a crossover."""
        model = self._model(self.everybody, self.adjustment(self.everybody), one_effect=False)
        if model is None or self._is_crossover:
            return []
        cluster, shares = model.regression.rows.cluster, model.shares(level)
        return [
            TimeOnTreatment(
                int(time),
                model.sum_of_effects(1.0 * (model.times == time), most_unseen=0).interval(),
                len(np.unique(cluster[model.time == time])),
                float(shares[place]),
            )
            for place, time in enumerate(model.times)
        ]

    def cells_used(self, level: str) -> np.ndarray:
        """The numbers of the cells that the model for this level is fitted to."""
        one_effect = self._is_crossover or level == design.MIXED
        model = self._model(self.everybody, self.adjustment(self.everybody), one_effect)
        return np.zeros(0, int) if model is None else np.unique(np.asarray(model.regression.rows.cell))

    def _means(self, level: str, inside: np.ndarray, how: Adjustment, units: Units | None) -> ArmEstimates:
        one_effect = self._is_crossover or level == design.MIXED
        model = self._model(inside, how, one_effect)
        if model is None:
            return ArmEstimates.unknown(int(self.cells.cluster.max()) + 1)
        return model.means(INDIVIDUAL if one_effect else level)

    def _facts(self, inside: np.ndarray, how: Adjustment) -> dict[str, Any]:
        """`clusters` counts those ever in each arm, and `patients` a patient once in each period."""
        cluster, arm = self.cells.cluster[self._sample.cluster][inside], self._sample.arm[inside]
        clusters = tuple(len(np.unique(cluster[arm == each])) for each in ARMS)
        return super()._facts(inside, how) | {"clusters": clusters}

    def _model(self, inside: np.ndarray, how: Adjustment, one_effect: bool) -> _PeriodModel | None:
        key = inside.tobytes(), how.kind, one_effect
        if key not in self._models:
            self._models[key] = self._fitted(inside, how, one_effect)
        return self._models[key]

    def _fitted(self, inside: np.ndarray, how: Adjustment, one_effect: bool) -> _PeriodModel | None:
        """The mixed model among a mask of patients. None if no period holds both arms."""
        cells, rows = self.cells, DesignRows.of(self._sample, inside, design.MIXED)
        cell, n_clusters = rows.cluster, int(cells.cluster.max()) + 1
        rows = replace(rows, cluster=cells.cluster[cell], unit=cells.cluster[cell], n_units=n_clusters)
        if not self.trial.has_patient_rows:  # a cell's share or rate is one observation, as is usual
            rows = replace(rows, weight=np.ones(len(cell)))
        block = cells.period[cell]
        n_strata = int(design.strata(self._sample).max()) + 1
        if n_clusters >= _SMALL_STRATUM * n_strata:
            block = block * n_strata + rows.stratum
        if not replace(rows, stratum=block).opposed.any():
            return None
        has_control = np.bincount(block, 1 - rows.arm)[block] > 0
        kept = np.ones(len(block), bool) if one_effect else has_control
        time = (rows.arm if one_effect else cells.time_on_treatment[cell])[kept]
        times = np.unique(time[time > 0])
        block = np.unique(block[kept], return_inverse=True)[1]
        first = np.unique(cell[kept], return_index=True)[1]
        of_cells = 1.0 * np.hstack([block[first, None] == np.unique(block), time[first, None] == times])
        outcome = self._sample.outcome[inside][kept]
        target = outcome if how.score is None else outcome - how.score[kept]
        regression = Regression(rows.take(kept), how.lines[kept], target, of_cells)
        return _PeriodModel(regression, outcome, cells.period[cell][kept], block, time, times)
