"""`Outlook`: whether the treatment works on average, for whom, and what a new patient can expect."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.conformal.request import members, parsed
from crt_conformal.data.columns import find_column
from crt_conformal.data.covariates import Covariate, imputation_notes
from crt_conformal.data.errors import InputError, counted, quote, require_choice
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL, LEVELS
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial, require_table
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.outlook.average import Averages
from crt_conformal.outlook.calibration import calibration_of
from crt_conformal.outlook.chances import ChanceTable
from crt_conformal.outlook.good import GoodResult
from crt_conformal.outlook.held_out import HeldOut
from crt_conformal.outlook.tabulation import Tabulation
from crt_conformal.outlook.variation import Cutoffs, Variation, cutoffs_of, variation_in

_FEW_CLUSTERS = 5


@dataclass(eq=False)
class Outlook:
    """Estimates and forecasts from a randomized trial. The conformal guarantee does not apply to them.

    `good` says which outcomes are a good result, such as "<= 4" or "<= 0.7 * pain_0". There is no seed, and
    each answer is worked out when it is first asked for. Tables have their warnings in `attrs["notes"]`.
    """

    good: str | GoodResult | None = None

    def __post_init__(self) -> None:
        self._fitted: _Fitted | None = None
        self._parsed()

    def fit(self, trial: Trial) -> Self:
        if not isinstance(trial, Trial):
            raise InputError(f"Expected a Trial, not {type(trial).__name__}. See Trial.from_frame.")
        if trial.design == OBSERVATIONAL:
            raise InputError(
                "Average effects, their variation and a patient's chances are for randomized trials only: in "
                "an observational study they would mix the treatment's effect with the reasons for giving "
                "it. Use the conformal intervals, which weigh the clusters for that."
            )
        rule = self._parsed() or GoodResult.implied_by(trial)
        self._fitted = _Fitted(trial, rule and rule.checked(trial))
        return self

    def average(
        self, subgroup: Subgroup | str | None = None, level: str = INDIVIDUAL, adjusted: bool = True
    ) -> pd.DataFrame:
        """Rows "cluster" and "individual", each with `estimate`, `lower` and `upper` (95%).

        `level` says whether the subgroup picks patients or whole clusters. With fewer than two clusters in an
        arm the ends are infinite, and with none the estimate is NaN. `attrs` also has `adjusted_for`,
        `adjustment`, and the `patients` and `clusters` of each arm.
        """
        require_choice("level", level, LEVELS)
        trial, inside = self.trial, np.ones(self.trial.n_patients, bool)
        if chosen := parsed(subgroup):
            inside = members(trial, chosen, level)
            inside = inside[trial.sample.cluster] if level == CLUSTER else inside
        return self._state().averages.table(inside, adjusted)

    def variation(self) -> Variation:
        """One test of whether the effect differs with any covariate, and its average in thirds of benefit."""
        variation = self._state().variation
        return replace(variation, thirds=variation.thirds.copy())

    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each row's expected outcome under `control` and `treated`, and their difference, `effect`.

        With a good result there are also `control_chance` and `treated_chance`, which are NaN where its
        baseline is unknown. Only the columns in `coding` are read.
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
            notes += _chance_notes(expected, thresholds, rule, chances)
        table.attrs["notes"] = [*self.notes, *notes]
        return table

    def third(self, new: pd.DataFrame) -> pd.Series:
        """Each row's third of expected benefit, by `cutoffs`: 1 gains least. 2 if all effects are equal."""
        control, treated = self.expected.at(self._read(new)[0])
        return pd.Series(self.cutoffs.third(treated - control), index=new.index, name="third")

    def calibration(self) -> pd.DataFrame:
        """Bins of each arm's held-out chances: `forecast`, and `observed` with `lower` and `upper` (95%).

        `attrs["agrees"]` is false if a bin is further out than chance allows, by `attrs["p_value"]`.
        """
        return self._state().calibration.copy()

    @property
    def trial(self) -> Trial:
        return self._state().trial

    @property
    def rule(self) -> GoodResult | None:
        """The good result in force, whether it was given or follows from a yes/no outcome's direction."""
        return self._state().rule

    @property
    def coding(self) -> tuple[Covariate, ...]:
        """The columns of `expected`, in its order: the covariates, and the good result's baseline."""
        return self._state().held_out.trial.coding

    @property
    def expected(self) -> ExpectedOutcomes:
        return self._state().held_out.whole

    @property
    def chances(self) -> ChanceTable | None:
        return self._state().tabulation.whole if self.rule else None

    @property
    def cutoffs(self) -> Cutoffs:
        return self._state().cutoffs

    @property
    def notes(self) -> list[str]:
        """What holds for every new patient."""
        return list(self._state().notes)

    def _parsed(self) -> GoodResult | None:
        return (
            self.good
            if self.good is None or isinstance(self.good, GoodResult)
            else GoodResult.parse(self.good)
        )

    def _state(self) -> "_Fitted":
        if self._fitted is None:
            raise InputError("This outlook is not fitted yet. Call fit(trial) first.")
        return self._fitted

    def _read(self, new: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
        require_table(new)
        covariates, notes = np.empty((len(new), len(self.coding))), []
        for place, covariate in enumerate(self.coding):
            covariates[:, place] = covariate.read(new, find_column(new.columns, covariate.column))
            notes += covariate.novelty_notes(new, covariates[:, place])
        return covariates, notes + imputation_notes(self.coding, covariates, self.trial.has_patient_rows)


class _Fitted:
    def __init__(self, trial: Trial, rule: GoodResult | None) -> None:
        self.trial, self.rule = trial, rule
        self._added = rule.column if rule and rule.column not in trial.covariates else None

    @cached_property
    def held_out(self) -> HeldOut:
        if self._added is None:
            return HeldOut(self.trial)
        # A chance that ignored the baseline would be wrong.
        return HeldOut(self.trial.with_covariates((*self.trial.covariates, self._added)))

    @cached_property
    def averages(self) -> Averages:
        return Averages(self.held_out if self._added is None else HeldOut(self.trial))

    @cached_property
    def cutoffs(self) -> Cutoffs:
        return cutoffs_of(
            self.held_out, (self.trial.scale.better or (self.rule and self.rule.better)) == "lower"
        )

    @cached_property
    def variation(self) -> Variation:
        averages = self.averages if self._added is None else Averages(self.held_out)
        return variation_in(self.held_out, averages, self.cutoffs)

    @cached_property
    def tabulation(self) -> Tabulation:
        if self.rule is None:
            raise InputError(
                'There are no chances without a good result. Give a rule such as "<= 4" or, for a '
                "yes/no outcome, say which direction is better."
            )
        return Tabulation(self.held_out, self.rule)

    @cached_property
    def calibration(self) -> pd.DataFrame:
        checks = calibration_of(self.tabulation)
        checks.attrs["notes"] = self.notes
        return checks

    @cached_property
    def notes(self) -> list[str]:
        trial, rule, notes = self.trial, self.rule, list[str]()
        if (fewest := min(trial.clusters_by_arm)) < _FEW_CLUSTERS:
            notes.append(
                warning(
                    "few clusters",
                    f"One arm has only {counted(fewest, 'cluster')}, so expected outcomes and chances are "
                    "rough.",
                )
            )
        if self._added is not None:
            notes.append(
                remark(
                    "baseline added",
                    f"A good result depends on {quote(self._added)}, so the expected outcomes use it as well "
                    "as the covariates.",
                )
            )
        if rule is None:
            return notes
        if trial.scale.better not in (None, rule.better):
            notes.append(
                warning(
                    "good result",
                    f"The good result {quote(rule)} counts {rule.better} outcomes as good, but "
                    f"{trial.scale.better} ones are said to be better. Check the rule.",
                )
            )
        met = rule.met(trial.sample.outcome, self.tabulation.thresholds)
        if np.nanmin(met) == np.nanmax(met):
            notes.append(
                warning(
                    "good result",
                    f"{'Everybody' if np.nanmin(met) else 'Nobody'} in the trial had the good result "
                    f"{quote(rule)}, so its chances say little. Check the rule.",
                )
            )
        if not trial.has_patient_rows:
            notes.append(
                remark(
                    "good result",
                    "Each row of the trial is a cluster, so the chances are a cluster's, not a patient's.",
                )
            )
        return notes


def _chance_notes(
    expected: np.ndarray, thresholds: np.ndarray, rule: GoodResult, chances: ChanceTable
) -> list[str]:
    notes: list[str] = []
    if unknown := int(np.isnan(thresholds).sum()):
        notes.append(
            warning(
                "no baseline",
                f"There are no chances for {counted(unknown, 'row')} without {quote(rule.column)}, which "
                "defines a good result. Fill it in.",
            )
        )
    if chances.against(expected, thresholds, by=0.005).any():
        notes.append(
            remark(
                "spread",
                "Outcomes are spread differently in the two arms, so the arm with the better expected "
                "outcome does not always have the better chance of a good result.",
            )
        )
    return notes
