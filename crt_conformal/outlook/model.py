"""`Outlook`: whether the treatment works on average, for whom, and what a new patient can expect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.conformal.estimator import Estimator
from crt_conformal.conformal.request import members, parsed
from crt_conformal.data.columns import find_column
from crt_conformal.data.covariates import Covariate, imputation_notes
from crt_conformal.data.errors import InputError, quote, require_choice
from crt_conformal.data.lineage import refuse_barred
from crt_conformal.data.notes import issue_threats
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL, LEVELS
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial, require_table
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.outlook.averages.contrast import DIFFERENCE, Averages
from crt_conformal.outlook.averages.tipping_point import Tipping
from crt_conformal.outlook.design import FILL, LEAVE_OUT, LEVEL_OF, LOST_CHOICES, MIXED, PATIENTS, WEIGHTINGS
from crt_conformal.outlook.fitted import FittedOutlook, chance_notes
from crt_conformal.outlook.forecasts.chances import ChanceTable
from crt_conformal.outlook.forecasts.gain_margin import GainMargin
from crt_conformal.outlook.forecasts.good_result import GoodResult
from crt_conformal.outlook.forecasts.variation import Cutoffs, Variation
from crt_conformal.outlook.survival.horizon import leaving_notes, require_followed, require_time
from crt_conformal.outlook.verdict import COLUMNS


@dataclass(eq=False, repr=False)
class Outlook(Estimator):
    """Estimates and forecasts from a randomized trial. The conformal guarantee does not apply to them.

    There is no seed, and each answer is worked out when it is first asked for. Tables have their warnings in
    `attrs["notes"]`. Bad input raises `InputError`.

    Args:
        good: Which outcomes are a good result, such as "<= 4" or "<= 0.7 * pain_0". A yes/no outcome with a
            direction needs none.
        horizon: For an event with its follow-up time as `per`. Forecasts are then of the event by this time,
            as for a yes/no outcome; without it they are rates. `average` always compares rates.
        weighting: The average that the expected effects agree with, and that the thirds and the tipping
            point are about. "patients" or "clusters" count equally, or "mixed" is the mixed model's.
        lost: Those without an outcome are left out of the averages ("leave-out"), or filled in from their
            covariates and earlier visits ("fill").
    """

    good: str | GoodResult | None = None
    horizon: float | None = None
    weighting: str = PATIENTS
    lost: str = LEAVE_OUT

    def __post_init__(self) -> None:
        self._fitted: FittedOutlook | None = None
        self._checked()

    def fit(
        self, trial: Trial, inputs: Sequence[str] | None = None, earlier: Sequence[str] | pd.DataFrame = ()
    ) -> Self:
        """Check the trial against the options, and return this outlook.

        With `inputs`, forecasts need only those columns. Averages are still adjusted for all the trial's
        covariates, and the expected effects still agree with them.

        `earlier` names the columns that hold the outcome at earlier visits, in order, or is a table of them
        with the index of the trial's table. They fill in the lost, and never become covariates.
        """
        if not isinstance(trial, Trial):
            raise InputError(f"Expected a Trial, not {type(trial).__name__}. See Trial.from_frame.")
        if trial.design == OBSERVATIONAL:
            raise InputError(
                "Average effects, their variation and a patient's chances are for randomized trials only: in "
                "an observational study they would mix the treatment's effect with the reasons for giving "
                "it. Use the conformal intervals, which weigh the clusters for that."
            )
        rule = self._checked()
        if self.horizon is not None:
            require_followed(trial, self.horizon)
        if trial.is_screened:
            issue_threats(leaving_notes(trial))
        columns = None if inputs is None else _input_columns(trial, inputs)
        visits = earlier if isinstance(earlier, pd.DataFrame) else _earlier_visits(trial, earlier)
        level = LEVEL_OF[self.weighting]
        self._fitted = FittedOutlook(trial, rule, self.horizon, level, columns, self.lost == FILL, visits)
        return self

    def average(
        self,
        subgroup: Subgroup | str | None = None,
        level: str = INDIVIDUAL,
        adjusted: bool = True,
        scale: str = DIFFERENCE,
    ) -> pd.DataFrame:
        """The average effect: rows "cluster" and "individual", with `estimate`, `lower` and `upper` (95%).

        Clusters count equally in the first row, and patients in the second. With fewer than two clusters in
        an arm the ends are infinite, and with none the estimate is NaN. If `weighting` is "mixed", a third
        row of that name has the mixed model's effect.

        `attrs["beside"][row]` has the `p_value`, `df`, and the `control` and `treated` means. `attrs` also
        has `adjusted_for`, `adjustment`, `stratum`, and the `patients` and `clusters` of each arm.

        Args:
            subgroup: A rule such as "age >= 70".
            level: Whether that rule picks patients ("individual") or whole clusters ("cluster").
            adjusted: Whether to adjust for the covariates. Strata and matched sets are always allowed for.
            scale: "difference", or "ratio" of the treated arm's risk, count or rate to the control's.
        """
        contrast = self.averages.contrast(self.inside(subgroup, level), adjusted)
        return contrast.table(scale, self.weighting == MIXED)

    def responders(self, adjusted: bool = True, scale: str = DIFFERENCE) -> pd.DataFrame:
        """As `average`, for the share of the trial's patients who had a good result."""
        averages = self._state().responders
        return averages.contrast(averages.everybody, adjusted).table(scale, self.weighting == MIXED)

    def variation(self) -> Variation:
        """One test of whether the effect differs with any covariate, and its average in thirds of benefit."""
        variation = self._state().variation
        return replace(variation, thirds=variation.thirds.copy())

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each row's expected outcome under `control` and `treated`, and their difference, `effect`.

        With a good result there are also `control_chance` and `treated_chance`, which are NaN where its
        baseline is unknown. Only the columns in `coding` are read, and the index is kept.
        """
        covariates, notes = self._read(new)
        control, treated = expected = self.expected.at(covariates)
        table = pd.DataFrame(
            {"control": control, "treated": treated, "effect": treated - control}, index=new.index
        )
        if (rule := self.rule) and (chances := self.chances):
            thresholds = rule.thresholds(new)
            for arm, name in zip(ARMS, ("control_chance", "treated_chance"), strict=True):
                table[name] = chances.chance(arm, expected[arm], thresholds)
            notes += chance_notes(expected, thresholds, rule, chances)
        table.attrs["notes"] = [*self.notes, *notes]
        return table

    def gain(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each row's treated chance less its control chance: `estimate`, `lower` and `upper` (95%).

        The interval is for the net gain among patients like that row, not for one patient's own effect. With
        no good result this is `effect`.
        """
        if self.rule is None:
            return self.effect(new)
        return self._difference(new, ["control_chance", "treated_chance"], self.gain_margin)

    def effect(self, new: pd.DataFrame) -> pd.DataFrame:
        """As `gain`, for the treated arm's expected outcome less the control's."""
        return self._difference(new, ["control", "treated"], self.effect_margin)

    def third(self, new: pd.DataFrame) -> pd.Series:
        """Each row's third of expected benefit, by `cutoffs`: 1 gains least. 2 if all effects are equal."""
        control, treated = self.expected.at(self._read(new)[0])
        return pd.Series(self.cutoffs.third(treated - control), index=new.index, name="third")

    def calibration(self) -> pd.DataFrame:
        """Bins of each arm's held-out chances: `forecast`, and `observed` with `lower` and `upper` (95%).

        `attrs["agrees"]` is false if a bin is further out than chance allows, by `attrs["p_value"]`.
        """
        return self._state().calibration.copy()

    def tipping_point(self) -> float:
        """How much worse than similar patients the treated arm's lost must have done to undo the verdict.

        It is in the outcome's unit: for yes/no, a share of those lost. Where the treatment was shown to harm,
        it is how much better. NaN if no effect was shown, and infinite if nobody was lost. See `tipping`.
        """
        return self._state().tipping.point

    def tipping(self) -> Tipping:
        """The tipping point with what lies behind it: who was lost, and the average effect at each shift."""
        tipping = self._state().tipping
        return replace(tipping, curve=tipping.curve.copy())

    def inside(self, subgroup: Subgroup | str | None, level: str = INDIVIDUAL) -> np.ndarray:
        """A mask of the patients in a subgroup, in the order of the sample behind `averages`."""
        require_choice("level", level, LEVELS)
        if not (chosen := parsed(subgroup)):
            return self.averages.everybody
        counted = self.averages.trial
        inside = members(counted, chosen, level)
        return inside[counted.sample.cluster] if level == CLUSTER else inside

    @property
    def trial(self) -> Trial:
        """The trial that was fitted."""
        return self._state().trial

    @property
    def averages(self) -> Averages:
        """What `average` is worked out by, with each cluster's contribution."""
        return self._state().averages

    def forecast_averages(self, fills_lost: bool) -> Averages:
        """As `averages`, but of the event by the horizon if there is one, and with or without the lost."""
        return self._state().filled if fills_lost else self._state().observed

    def forecast_tipping(self) -> Tipping:
        """As `tipping`, but for the chance of the event by the horizon if there is one."""
        return self._state().forecast_tipping

    @property
    def rule(self) -> GoodResult | None:
        """The good result in force, whether it was given or follows from a yes/no outcome's direction."""
        return self._state().rule

    @property
    def coding(self) -> tuple[Covariate, ...]:
        """The columns of `expected`, in its order: the inputs, and the good result's baseline."""
        return self._state().held_out.trial.coding

    @property
    def expected(self) -> ExpectedOutcomes:
        """The expected outcome under each arm, as plain data: a sum of look-ups, and a link."""
        return self._state().held_out.whole

    @property
    def chances(self) -> ChanceTable | None:
        """The table from an expected outcome to the chance of a good result. None without a rule."""
        return self._state().tabulation.whole if self.rule else None

    @property
    def gain_margin(self) -> GainMargin:
        """The interval of `gain`, as plain data."""
        return self._state().gain_margin

    @property
    def effect_margin(self) -> GainMargin:
        """The interval of `effect`, as plain data."""
        return self._state().effect_margin

    @property
    def cutoffs(self) -> Cutoffs:
        """The expected effects that part the thirds."""
        return self._state().cutoffs

    @property
    def notes(self) -> list[str]:
        """What holds for every new patient."""
        return list(self._state().notes)

    def __repr__(self) -> str:
        return self.as_call() + (f" fitted to {self.trial!r}" if self._fitted else "")

    def _checked(self) -> GoodResult | None:
        require_time(self.horizon)
        require_choice("weighting", self.weighting, WEIGHTINGS)
        require_choice("choice for the lost", self.lost, LOST_CHOICES)
        if self.good is None or isinstance(self.good, GoodResult):
            return self.good
        return GoodResult.parse(self.good)

    def _state(self) -> FittedOutlook:
        if self._fitted is None:
            raise self._not_fitted("This outlook is not fitted yet. Call fit(trial) first.")
        return self._fitted

    def _read(self, new: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
        require_table(new)
        covariates, notes = np.empty((len(new), len(self.coding))), []
        for place, covariate in enumerate(self.coding):
            covariates[:, place] = covariate.read(new, find_column(new.columns, covariate.column))
            notes += covariate.novelty_notes(new, covariates[:, place])
        return covariates, notes + imputation_notes(self.coding, covariates, self.trial.has_patient_rows)

    def _difference(self, new: pd.DataFrame, columns: list[str], margin: GainMargin) -> pd.DataFrame:
        predicted, covariates = self.predict(new), self._read(new)[0]
        sums = np.array([function(covariates) for function in self.expected.functions])
        ends = margin.interval(sums, predicted[columns].to_numpy().T, covariates)
        table = pd.DataFrame(ends.T, index=new.index, columns=COLUMNS)
        table.attrs = predicted.attrs
        return table


def _input_columns(trial: Trial, inputs: Sequence[str]) -> tuple[str, ...]:
    names = [inputs] if isinstance(inputs, str) else inputs
    columns = tuple(dict.fromkeys(find_column(trial.frame.columns, name) for name in names))
    for column in columns:
        if column in (trial.arm, trial.outcome):
            raise InputError(
                f"{quote(column)} cannot be an input. Choose columns that were known before randomization."
            )
    refuse_barred(trial.frame, columns, trial.arm, trial.outcome)
    return columns


def _earlier_visits(trial: Trial, earlier: Sequence[str]) -> pd.DataFrame | None:
    """The named columns as numbers, for those who were analysed and those who were lost."""
    names = [earlier] if isinstance(earlier, str) else list(earlier)
    if not names or trial.lost is None:
        return None
    columns = [find_column(trial.frame.columns, name) for name in names]
    if trial.outcome in columns:
        raise InputError(f"{quote(trial.outcome)} is the outcome itself. Name only its earlier visits.")
    everybody = pd.concat([trial.frame[columns], trial.lost[columns]])
    if not everybody.index.is_unique:
        raise InputError("Earlier visits need a table whose index tells the rows apart. Call reset_index().")
    scale = trial.ratio.events if trial.ratio else trial.scale
    return pd.DataFrame({name: scale.read(everybody, name) for name in columns}, index=everybody.index)
