"""The parts of a fitted `Outlook`, each worked out when it is first needed."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.sample import ARMS, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.learners.additive import LOGIT
from crt_conformal.outlook.averages.contrast import Averages
from crt_conformal.outlook.averages.imputation import with_lost_filled
from crt_conformal.outlook.averages.tipping_point import Tipping, tipping_of
from crt_conformal.outlook.forecasts.calibration import calibration_of
from crt_conformal.outlook.forecasts.chances import ChanceTable
from crt_conformal.outlook.forecasts.gain_margin import GainMargin, margin_of
from crt_conformal.outlook.forecasts.good_result import GoodResult
from crt_conformal.outlook.forecasts.permutation import LEVEL, evidence_of_variation
from crt_conformal.outlook.forecasts.tabulation import Tabulation
from crt_conformal.outlook.forecasts.variation import Cutoffs, Variation, cutoffs_of, variation_in
from crt_conformal.outlook.held_out import HeldOut, Recentred, link_of
from crt_conformal.outlook.survival.horizon import as_yes_no, by_horizon, horizon_notes, known_by_horizon

_FEW_CLUSTERS = 5


class FittedOutlook:
    """The averages, models and tables behind one `Outlook`."""

    def __init__(
        self,
        trial: Trial,
        good: GoodResult | None,
        horizon: float | None,
        level: str,
        inputs: Sequence[str] | None,
        fills_lost: bool = False,
        earlier: pd.DataFrame | None = None,
    ) -> None:
        self.fills_lost, self._earlier = fills_lost, earlier
        self.trial, self.horizon, self.level = trial, horizon, level
        self._forecast = trial if horizon is None else by_horizon(trial, horizon)
        self.rule = rule = good.checked(trial) if good else GoodResult.implied_by(self._forecast)
        self._inputs = trial.covariates if inputs is None else tuple(inputs)
        # A chance that ignored the baseline would be wrong.
        self._added = rule.column if rule and rule.column not in self._inputs else None

    @cached_property
    def observed(self) -> Averages:
        """The averages of what is forecast, the outcome or the event by the horizon, without the lost."""
        return Averages(self._models_of(self.trial))

    @cached_property
    def filled(self) -> Averages:
        """The same with the lost filled in."""
        return with_lost_filled(self.observed, self._earlier)

    @property
    def _forecast_averages(self) -> Averages:
        return self.filled if self.fills_lost else self.observed

    @cached_property
    def _without_horizon(self) -> "FittedOutlook":
        return FittedOutlook(self.trial, None, None, self.level, None, self.fills_lost, self._earlier)

    @property
    def averages(self) -> Averages:
        """The averages of the outcome itself, which are rates whatever the horizon."""
        return self._forecast_averages if self.horizon is None else self._without_horizon.averages

    @cached_property
    def _uncentred(self) -> HeldOut:
        """The models of the inputs, before they are recentred on the average."""
        columns = self._inputs if self._added is None else (*self._inputs, self._added)
        if set(columns) == set(self.trial.covariates):
            return self.observed.held_out
        return self._models_of(self.trial.with_covariates(columns))

    def _models_of(self, trial: Trial) -> HeldOut:
        if self.horizon is None:
            return HeldOut(trial)
        return HeldOut(by_horizon(trial, self.horizon), known_by_horizon(trial, self.horizon))

    @cached_property
    def held_out(self) -> Recentred:
        """The models of the inputs, recentred on the arms' quoted means."""
        observed, quoted = (
            each.overall.means[self.level] for each in (self.observed, self._forecast_averages)
        )
        return Recentred(self._uncentred, observed, self.level, quoted)

    @cached_property
    def cutoffs(self) -> Cutoffs:
        better = self.trial.scale.better or (self.rule and self.rule.better)
        return cutoffs_of(self.held_out, better == "lower")

    @cached_property
    def variation(self) -> Variation:
        return variation_in(self._uncentred, Averages(self._uncentred), self.cutoffs, self.level)

    @cached_property
    def tipping(self) -> Tipping:
        """The tipping point of the outcome itself, whatever the horizon."""
        return self.forecast_tipping if self.horizon is None else self._without_horizon.tipping

    @cached_property
    def forecast_tipping(self) -> Tipping:
        return tipping_of(self._forecast_averages, self.level, self.filled)

    @property
    def _good(self) -> GoodResult:
        if self.rule is None:
            raise InputError(
                'There are no chances without a good result. Give a rule such as "<= 4" or, for a '
                "yes/no outcome, say which direction is better."
            )
        return self.rule

    @cached_property
    def tabulation(self) -> Tabulation:
        return Tabulation(self.held_out, self._good, self._responder_shares)

    def _responder_shares(self) -> tuple[float, float]:
        means = self.responders.overall.means[self.level]
        return means.control.value, means.treated.value

    @cached_property
    def responders(self) -> Averages:
        """The averages of the good result as a yes/no outcome, among those for whom it is known."""
        results = Tabulation(self.observed.held_out, self._good).good_results
        known = ~np.isnan(results)
        trial = as_yes_no(self._forecast, results, "higher")
        observed = Averages(HeldOut(trial if known.all() else trial.only(known, INDIVIDUAL)))
        return with_lost_filled(observed, self._earlier) if self.fills_lost else observed

    @cached_property
    def _modifiers(self) -> tuple[int, ...]:
        """The inputs along which the effect varies on the model's own scale."""
        evidence = evidence_of_variation(self._uncentred.training, link_of(self._uncentred.trial))
        return evidence.modifiers if evidence.p_value <= LEVEL else ()

    @cached_property
    def effect_margin(self) -> GainMargin:
        recentred = self.held_out
        average = self._forecast_averages.overall.means[self.level].effect
        sample, scale = recentred.trial.sample, recentred.trial.scale
        expected = recentred.whole.at(sample.covariates)
        return margin_of(
            recentred,
            sample.outcome,
            expected,
            recentred.whole.link.name,
            average,
            scale.high - scale.low,
            self._modifiers,
            self._forecast_averages.overall.average(self.level),
        )

    @cached_property
    def gain_margin(self) -> GainMargin:
        if self.rule is None or self._forecast.scale.traits.is_chance:
            return self.effect_margin
        recentred, tabulation = self.held_out, self.tabulation
        expected = recentred.whole.at(recentred.trial.sample.covariates)
        chances = np.array([tabulation.whole.chance(a, expected[a], tabulation.thresholds) for a in ARMS])
        overall, results = self.responders.overall, tabulation.good_results
        average, quoted = overall.means[self.level].effect, overall.average(self.level)
        steepness = self._steepness(expected)
        return margin_of(recentred, results, chances, LOGIT, average, 1.0, self._modifiers, quoted, steepness)

    def _steepness(self, expected: np.ndarray) -> float:
        """How fast the trial's patients' chance of a good result changes with their expected outcome."""
        table, thresholds = self.tabulation.whole, self.tabulation.thresholds
        step = float(self.held_out.trial.sample.outcome.std()) / 4
        changes = [
            table.chance(arm, expected[arm] + step, thresholds)
            - table.chance(arm, expected[arm] - step, thresholds)
            for arm in ARMS
        ]
        return float(np.nanmean(np.abs(changes)) / (2 * step))

    @cached_property
    def calibration(self) -> pd.DataFrame:
        checks = calibration_of(self.tabulation)
        checks.attrs["notes"] = self.notes
        return checks

    @cached_property
    def notes(self) -> list[str]:
        trial, rule = self.trial, self.rule
        notes = [] if self.horizon is None else horizon_notes(trial, self.horizon)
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
        met = self.tabulation.good_results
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


def chance_notes(
    expected: np.ndarray, thresholds: np.ndarray, rule: GoodResult, chances: ChanceTable
) -> list[str]:
    """Notes on new patients' chances: an unknown baseline, or chances that run against the means."""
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
