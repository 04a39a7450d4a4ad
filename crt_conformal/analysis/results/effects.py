"""An analysis's average effects, and what a trial's paper reports beside them.

They follow the chosen plan (`plan.py`), except that an event with its follow-up time is compared by its rate.
The chance by the horizon is in `verdict.py`. Where clusters change arm, all are over the periods.
"""

from dataclasses import dataclass, replace

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts, periods
from crt_conformal.analysis.results.comparisons import Comparison, comparisons
from crt_conformal.analysis.results.contrasts import outlook as outlook
from crt_conformal.analysis.results.earlier_visits import earlier_visits
from crt_conformal.analysis.results.effect_modifiers import subgroups_by
from crt_conformal.analysis.results.plan import (
    AnalysisPlan,
    chosen_plan,
    spans_periods,
    suggested_horizon,
    unused_choices,
    uses_history,
)
from crt_conformal.analysis.results.plan import available_analyses as available_analyses
from crt_conformal.analysis.results.verdict import Verdict, verdict, verdicts
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.notes import warning
from crt_conformal.data.sample import CONTROL, TREATED
from crt_conformal.outlook.averages import summaries
from crt_conformal.outlook.averages.contrast import DIFFERENCE, has_ratio
from crt_conformal.outlook.averages.stepped_wedge import TimeOnTreatment
from crt_conformal.outlook.averages.summaries import ArmSummary
from crt_conformal.outlook.averages.tipping_point import Tipping
from crt_conformal.outlook.design import MIXED
from crt_conformal.outlook.forecasts.variation import Variation
from crt_conformal.outlook.model import Outlook
from crt_conformal.outlook.verdict import Average as Average

_MOST_MODIFIERS = 2
_NO_EARLIER_VISIT = (
    "No earlier visit was found beside the covariates, so the lost are filled in from those alone. Earlier "
    "visits come from a file with a row for each visit, or from columns such as pain_6m beside pain_12m."
)


@dataclass(frozen=True)
class SubgroupContrast:
    """The average effect in a subgroup and in everybody else. `difference` is the first less the second."""

    inside: Average
    outside: Average
    difference: Average  # its `p_value` is the test that the two are the same
    patients: tuple[int, int]  # inside, outside


@dataclass(frozen=True, eq=False)
class ComparisonResult:
    """One comparison's result. With a horizon, `average` is the rate, which stands beside the verdict."""

    comparison: Comparison
    average: Average
    arms: tuple[ArmSummary, ArmSummary]
    verdict: Verdict

    @property
    def p_value(self) -> float:
        """The p-value, allowing for the number of further comparisons as `shown` does."""
        return self.verdict.p_value

    @property
    def shown(self) -> bool:
        return self.verdict.shown


def form_outlook(analysis: Analysis) -> Outlook:
    """The outlook that asks only for the form's inputs. Its expected effects average to the verdict's."""
    display, plan = analysis.display, chosen_plan(analysis)
    by = horizon(analysis)
    good = None if by else display.good or None  # by a horizon, the direction says what is good

    def make() -> Outlook:
        unfitted = Outlook(good, by, plan.average, plan.lost)
        return unfitted.fit(analysis.trial, display.inputs or (), earlier_visits(analysis).outcomes)

    key = analysis.trial_key, display.inputs, good, by, plan.average, plan.lost
    return analysis.remember("form outlook", key, make)


def horizon(analysis: Analysis) -> float | None:
    """For an event with its follow-up time: the time by which it is counted, chosen or suggested."""
    usual = suggested_horizon(analysis)
    chosen = analysis.settings.display.horizon
    return usual if usual is None or chosen is None else chosen


def quoted_level(analysis: Analysis) -> str:
    """The row of `averages` that gives the verdict."""
    return chosen_plan(analysis).level


def averages(
    analysis: Analysis, subgroup: NamedSubgroup | None = None, adjusted: bool = True, scale: str = DIFFERENCE
) -> pd.DataFrame:
    """The table of `Outlook.average`. Its notes also name any choice that could not be followed."""
    plan = _without_horizon(analysis, adjusted)
    table = contrasts.contrast(analysis, plan, subgroup).table(scale, plan.average == MIXED)
    table.attrs["notes"] += plan_notes(analysis)
    return table


def plan_notes(analysis: Analysis) -> list[str]:
    """Warnings about the choices that the verdict cannot follow, and the visits that it cannot use."""
    notes = unused_choices(analysis)
    if not chosen_plan(analysis).fills_lost:
        return notes
    visits = earlier_visits(analysis)
    if visits.outcomes.columns.empty and not visits.notes:
        notes.append(warning("earlier visit", _NO_EARLIER_VISIT))
    return [*notes, *visits.notes]


def average(
    analysis: Analysis, subgroup: NamedSubgroup | None = None, adjusted: bool = True, scale: str = DIFFERENCE
) -> Average:
    """The average effect to quote: the row of `averages` that `Display.average` names."""
    plan = _without_horizon(analysis, adjusted)
    return contrasts.contrast(analysis, plan, subgroup).average(plan.level, scale)


def by_period(analysis: Analysis, adjusted: bool = True) -> dict[str, Average]:
    """Each period's own average, earliest first. Empty unless clusters change arm."""
    return {str(each.period): average(each, adjusted=adjusted) for each in periods.usable(analysis)}


def by_time_on_treatment(analysis: Analysis) -> list[TimeOnTreatment]:
    """A stepped wedge's effect after each number of treated periods. Empty unless it gives the verdict."""
    plan = chosen_plan(analysis)
    if not uses_history(analysis, plan) or plan.average == MIXED:
        return []
    return contrasts.history(analysis, plan.horizon).by_time_on_treatment(plan.level)


def ratio(analysis: Analysis, adjusted: bool = True) -> Average | None:
    """The ratio of the arms' risks, counts or rates. None for a measurement."""
    return average(analysis, None, adjusted, "ratio") if has_ratio(analysis.trial) else None


def number_needed(analysis: Analysis, adjusted: bool = True) -> Average | None:
    """The patients, or with `per` the total or time, to treat for one event more or fewer.

    None for a measurement, and where no effect is shown.
    """
    if not (has_ratio(analysis.trial) and verdict(analysis).shown):
        return None
    return summaries.number_needed(average(analysis, None, adjusted))


def arms(analysis: Analysis) -> tuple[ArmSummary, ArmSummary]:
    """The control arm and the treated, as observed. With periods, in those that have both arms."""
    if uses_history(analysis, chosen_plan(analysis)):
        return contrasts.history(analysis).observed()
    trials = [each.trial for each in periods.usable(analysis) or [analysis]]
    return ArmSummary.of(trials, CONTROL), ArmSummary.of(trials, TREATED)


def correlation(analysis: Analysis) -> Average:
    """The intracluster correlation; with periods, in `analysis.period`. NaN where each row is a cluster."""
    return summaries.correlation_of(analysis.trial)


def beside_complement(
    analysis: Analysis, subgroup: NamedSubgroup, by_horizon: bool = False
) -> SubgroupContrast:
    """A subgroup beside everybody else, which includes those for whom the rule cannot tell.

    With `by_horizon`, they are compared as the verdict is: by the chance of the event, if there is a horizon.
    """
    plan = chosen_plan(analysis) if by_horizon else _without_horizon(analysis)
    level = plan.level
    inside, outside = (contrasts.contrast(analysis, plan, subgroup, others) for others in (False, True))
    return SubgroupContrast(
        inside.average(level),
        outside.average(level),
        (inside.means[level].effect - outside.means[level].effect).interval(),
        (sum(inside.facts["patients"]), sum(outside.facts["patients"])),
    )


def responders(analysis: Analysis, adjusted: bool = True) -> Average | None:
    """The gain in the share of responders: the patients who had a good result.

    None if no good result is defined, and where no chances are given.
    """
    if periods.no_forecast(analysis) or form_outlook(analysis).rule is None:
        return None
    return Average.of(form_outlook(analysis).responders(adjusted).loc[quoted_level(analysis)])


def tipping(analysis: Analysis) -> Tipping | None:
    """The verdict's tipping point. None where the verdict is a mean over periods."""
    if spans_periods(analysis):
        return None
    return outlook(analysis, chosen_plan(analysis).horizon).forecast_tipping()


def findings(whole: Analysis) -> list[ComparisonResult]:
    """Every comparison with its verdict, the primary first."""
    made = comparisons(whole)
    return [
        ComparisonResult(each, average(each.analysis), arms(each.analysis), found)
        for each, found in zip(made, verdicts(made), strict=True)
    ]


def variation(analysis: Analysis) -> Variation:
    """The test for effect modification. With periods, in `analysis.period`."""
    return analysis.remember("variation", outlook(analysis), outlook(analysis).variation)


def modifier_subgroups(analysis: Analysis) -> list[NamedSubgroup]:
    """Where variation is found, the kinds of patient or cluster that show it. The clearest come first."""
    modifiers = variation(analysis).effect_modifiers[:_MOST_MODIFIERS]
    return [each for column in modifiers for each in subgroups_by(analysis.trial, column)]


def _without_horizon(analysis: Analysis, adjusted: bool = True) -> AnalysisPlan:
    return replace(chosen_plan(analysis), horizon=None, adjusted=adjusted)
