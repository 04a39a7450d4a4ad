"""Average effects among everybody who was randomized, with the lost filled in from their earlier visits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crt_conformal.data.cells import is_missing, to_numbers
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL, Sample
from crt_conformal.data.trial import Trial
from crt_conformal.outlook import design
from crt_conformal.outlook.averages.arm_means import ArmEstimates, tallies_of
from crt_conformal.outlook.averages.contrast import Adjustment, Averages, Units
from crt_conformal.outlook.averages.estimate import Estimate
from crt_conformal.outlook.averages.regression import DesignRows, Regression
from crt_conformal.outlook.held_out import HeldOut

_RIDGE = 1e-9  # settles collinear predictors
_PATIENTS_A_TERM = 5
_LARGE, _GROUPS_IF_LARGE = 20_000, 50


@dataclass(frozen=True, eq=False)
class Filling:
    """Everybody's outcome, observed or filled in.

    `changes` has a column for each group of units: how much that group moves each outcome.
    """

    outcome: np.ndarray
    changes: np.ndarray


class FilledAverages(Averages):
    """The averages of a trial that lost somebody. `trial` holds everybody, with NaN for a lost outcome.

    Going through the visits in order, a missing outcome is filled in from a regression, within the arm, on
    the covariates and all earlier visits. A unit's contribution to an average has two parts: CR2's, with
    the filled-in outcomes taken as they are, and how far those move when they are filled in without it.

    `earlier` has a column of numbers for each earlier visit, in order, and the index of the trial's table.
    """

    def __init__(self, held_out: HeldOut, earlier: pd.DataFrame | None = None) -> None:
        observed, lost = held_out.trial, lost_rows(held_out.trial)
        sample = _with_lost(observed, lost, observed.arms.code(lost[observed.arm]))
        frame = pd.concat(
            [observed.frame.iloc[observed.sample.row], lost.reindex(columns=observed.frame.columns)]
        )
        frame.attrs = observed.frame.attrs
        everybody = replace(observed, frame=frame, sample=sample, patient_ids=None, lost=None, competing=None)
        super().__init__(held_out, everybody)
        self._is_lost = np.isnan(sample.outcome)
        self._earlier = pd.DataFrame(index=frame.index) if earlier is None else earlier.reindex(frame.index)
        self._fillings: dict[str, Filling] = {}

    @cached_property
    def visits_used(self) -> list[str]:
        """The earlier visits that enough patients of each arm attended; of too many, the latest."""
        sample, seen = self._sample, self._earlier.notna().to_numpy()[self._sample.row]
        terms = self._predictors.shape[1] + 1
        attended = np.min([seen[sample.arm == arm].sum(axis=0) for arm in ARMS], axis=0)
        stayed = min(int((~self._is_lost & (sample.arm == arm)).sum()) for arm in ARMS)
        varies = self._earlier.nunique().to_numpy() > 1
        usable = self._earlier.columns[varies & (attended >= 2 * terms + _PATIENTS_A_TERM)].tolist()
        room = max(stayed // _PATIENTS_A_TERM - 1, 0)
        return usable[max(len(usable) - room, 0) :]

    def mean_of_lost(self, level: str, arm: int) -> float:
        """The mean outcome with which an arm's lost are filled in."""
        lost = self._is_lost & (self._sample.arm == arm)
        weight = DesignRows.of(self._sample, self.everybody, level).weight
        return float(np.average(self._filling(level).outcome[lost], weights=weight[lost]))

    def effect_of_shift(self, level: str, arm: int) -> Estimate:
        """How the average effect changes if the outcomes of an arm's lost are all raised by 1."""
        fit = self._regression(level, self.everybody, self.adjustment(self.everybody))
        return fit.slope(1.0 * (self._is_lost & (self._sample.arm == arm))).in_groups(self._group)

    def events_after_shift(self, level: str, arm: int, shift: float) -> ArmEstimates:
        """The means with everybody's events in their tallies, once an arm's lost are moved by `shift`."""
        rows, scale = DesignRows.of(self._sample, self.everybody, level), self.trial.scale
        moved = self._filling(level).outcome + shift * (rows.arm == arm)
        outcome = np.where(self._is_lost, moved.clip(max(scale.low, 0), scale.high), self._sample.outcome)
        return replace(
            self.overall.means[level], tallies=tallies_of(rows.take(rows.opposed), outcome[rows.opposed])
        )

    @cached_property
    def _score(self) -> np.ndarray:
        score = self.held_out.whole.at(self._sample.covariates).mean(axis=0)
        score[~self._is_lost] = self.held_out.levelled.mean(axis=0)[self._sample.row[~self._is_lost]]
        return score

    @cached_property
    def _predictors(self) -> np.ndarray:
        """The covariates as the average is adjusted for them: one by one, or as their score."""
        how = self.adjustment(self.everybody)
        return how.lines if how.score is None else _standardized(how.score[:, None])

    @cached_property
    def _group(self) -> np.ndarray:
        """For each unit, the group that the jackknife leaves it out with. Mostly each is its own."""
        sample, unit = self._sample, design.units(self._sample)
        most = design.MOST_UNITS if len(sample.outcome) <= _LARGE else _GROUPS_IF_LARGE
        treated = np.bincount(unit, sample.cluster_arm) / np.bincount(unit)
        return np.argsort(np.argsort(treated, kind="stable")) % most

    def _filling(self, level: str) -> Filling:
        level = CLUSTER if level == CLUSTER else INDIVIDUAL
        if level not in self._fillings:
            rows = DesignRows.of(self._sample, self.everybody, level)
            earlier = _standardized(self._earlier[self.visits_used].to_numpy(float)[self._sample.row])
            fill = _Imputer(rows, self._predictors, np.column_stack([earlier, self._sample.outcome]))
            outcome, group = fill(self.everybody), self._group[rows.unit]
            changes = [outcome - fill(group != each) for each in range(group.max() + 1)]
            self._fillings[level] = Filling(outcome, np.column_stack(changes))
        return self._fillings[level]

    def _regression(self, level: str, inside: np.ndarray, how: Adjustment) -> Regression:
        rows, outcome = DesignRows.of(self._sample, inside, level), self._filling(level).outcome[inside]
        target = outcome if how.score is None else outcome - how.score
        return Regression(rows, np.column_stack([rows.arm, how.lines]), target)

    def _means(self, level: str, inside: np.ndarray, how: Adjustment, units: Units | None) -> ArmEstimates:
        stayed = DesignRows.of(self._sample, inside & ~self._is_lost, level)
        if not stayed.opposed.any():
            return ArmEstimates.unknown(self._group.max() + 1)
        fit, filling = self._regression(level, inside, how), self._filling(level)
        outcome, changes = filling.outcome[inside], filling.changes[inside]
        means = ArmEstimates.of_regression(
            fit, outcome, np.zeros(len(outcome)) if how.score is None else how.score
        )
        weight = fit.rows.weight * fit.rows.opposed
        weight /= weight.sum()
        of_effect = fit.slope_for(changes)
        of_control = weight @ changes - (weight @ fit.rows.arm) * of_effect
        effect = self._with_refits(means.effect, of_effect)
        # A filled-in outcome is no event, and shows no noise: those who stayed must tell of both.
        has_stayed = ~self._is_lost[inside]
        target = outcome if how.score is None else outcome - how.score
        theirs = Regression(stayed, fit.columns[has_stayed], target[has_stayed]).slope()
        effect = effect.with_df_at_most(theirs.df) if np.isfinite(theirs.error) else effect.without_interval()
        seen = outcome[has_stayed][stayed.opposed]
        stayed = stayed.take(stayed.opposed)
        return ArmEstimates.checked(self._with_refits(means.control, of_control), effect, stayed, seen)

    def _with_refits(self, estimate: Estimate, changes: np.ndarray) -> Estimate:
        grouped = estimate.in_groups(self._group)
        # As in any jackknife, whose changes are otherwise a little too large.
        shrunk = changes * np.sqrt(1 - 1 / len(changes))
        return replace(grouped, contributions=grouped.contributions + shrunk)


def with_lost_filled(observed: Averages, earlier: pd.DataFrame | None = None) -> Averages:
    """The averages among everybody who was randomized: `observed` itself, if nobody was lost."""
    return FilledAverages(observed.held_out, earlier) if len(lost_rows(observed.trial)) else observed


class _Imputer:
    """Fills in visit after visit. Each arm has its own slopes, and each stratum one level for both arms."""

    def __init__(self, rows: DesignRows, predictors: np.ndarray, visits: np.ndarray) -> None:
        from scipy.sparse import csr_array

        self._rows, self._visits = rows, visits
        self._columns = np.column_stack([rows.arm, self._by_arm(predictors)])
        count = len(rows.stratum)
        self._in_stratum = csr_array((np.ones(count), (rows.stratum, np.arange(count))))

    def __call__(self, training: np.ndarray) -> np.ndarray:
        """The last visit's outcomes, with the gaps filled by regressions on a mask of the rows."""
        columns = self._columns
        for values in self._visits.T:
            missing, filled = np.isnan(values), values.copy()
            if missing.any():
                weight = self._rows.weight * (training & ~missing)
                filled[missing] = self._predicted(columns, np.nan_to_num(values), weight, missing)
            columns = np.column_stack([columns, self._by_arm(filled[:, None])])
        return filled

    def _by_arm(self, values: np.ndarray) -> np.ndarray:
        treated = self._rows.arm[:, None]
        return np.hstack([values * (1 - treated), values * treated])

    def _predicted(
        self, columns: np.ndarray, outcome: np.ndarray, weight: np.ndarray, wanted: np.ndarray
    ) -> np.ndarray:
        if not weight.any():  # every outcome is in the unit that was left out
            return np.full(wanted.sum(), np.nan)
        weight = weight / weight.sum()
        data = np.column_stack([columns, outcome])
        sums, sizes = self._in_stratum @ (data * weight[:, None]), (self._in_stratum @ weight)[:, None]
        # A stratum in which nobody stayed is at the average.
        means = np.where(sizes > 0, sums / np.where(sizes > 0, sizes, 1), sums.sum(axis=0))
        data -= means[self._rows.stratum]
        products = data.T @ (data * weight[:, None])
        slopes = np.linalg.solve(products[:-1, :-1] + _RIDGE * np.eye(len(products) - 1), products[:-1, -1])
        return means[self._rows.stratum[wanted], -1] + data[wanted, :-1] @ slopes


def _standardized(columns: np.ndarray) -> np.ndarray:
    if not columns.size:
        return columns
    spread = np.nanstd(columns, axis=0)
    return (columns - np.nanmean(columns, axis=0)) / np.where(spread > 0, spread, 1)


def lost_rows(trial: Trial) -> pd.DataFrame:
    """The rows of those without an outcome. A row with a total or time of zero had nothing to lose."""
    lost = trial.frame.head(0) if trial.lost is None else trial.lost
    return lost[to_numbers(lost[trial.ratio.per])[0] != 0] if trial.ratio and len(lost) else lost


def _with_lost(trial: Trial, lost: pd.DataFrame, arms: np.ndarray) -> Sample:
    """A sample of everybody, in which the lost have NaN as their outcome.

    `row` counts the trial's sample first, in its order, and then the rows of `lost`.
    """
    sample = trial.sample
    codes, ids = pd.factorize(np.append(sample.cluster_ids[sample.cluster], tidy_ids(lost[trial.cluster])))

    def sets(column: str | None) -> np.ndarray | None:
        if column is None:
            return None
        cells = pd.concat([trial.frame[column].iloc[sample.row], lost[column]], ignore_index=True)
        named = pd.Series(tidy_ids(cells).astype(object)).mask(is_missing(cells))
        numbers = pd.factorize(named.groupby(codes).transform("first"))[0]
        return np.where(numbers < 0, len(numbers) + codes, numbers)

    exposure = None
    if trial.ratio and sample.exposure is not None:
        own = to_numbers(lost[trial.ratio.per])[0]
        exposure = np.append(
            sample.exposure, np.where(np.isfinite(own) & (own > 0), own, sample.exposure.mean())
        )
    covariates = np.array([_read(each, lost) for each in trial.coding]).reshape(-1, len(lost)).T
    return Sample.sorted_from(
        np.vstack([sample.covariates, covariates]),
        sample.is_category,
        np.append(sample.outcome, np.full(len(lost), np.nan)),
        np.append(sample.arm, arms),
        np.ones(len(codes)),
        codes,
        np.asarray(ids),
        sets(trial.pair),
        sets(trial.stratum),
        exposure,
    )


def _read(covariate: Covariate, lost: pd.DataFrame) -> np.ndarray:
    """A covariate's values for the lost.

    These rows were never checked, so a cell that is no number counts as unknown.
    """
    if covariate.categories is not None:
        return covariate.read(lost, covariate.column)
    numbers = to_numbers(covariate.with_codes(lost[covariate.column]))[0]
    return np.where(np.isfinite(numbers), numbers, np.nan)
