"""The names of the analyses that can give the verdict."""

import re

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import all_periods, periods
from crt_conformal.analysis.results.plan import AnalysisPlan, chosen_plan, spans_periods, uses_history
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import counted
from crt_conformal.outlook.design import CLUSTERS, MIXED
from crt_conformal.present.verdict import average_words

_SPAN = re.compile(r"\b(year|month|week|day|night|hour)s?$")


def name(analysis: Analysis, plan: AnalysisPlan | None = None) -> str:
    """A phrase for the chosen analysis or another, such as "patients counting equally"."""
    plan = plan or chosen_plan(analysis)
    if uses_history(analysis, plan):
        return "mixed model with one effect" if has_one_effect(analysis, plan) else "by time on treatment"
    parts = [weighting(analysis, plan)]
    if plan.within_periods:
        parts.insert(0, "within periods")
    if plan.fills_lost:
        parts.append("the lost filled in")
    return ", ".join(parts)


def weighting(analysis: Analysis, plan: AnalysisPlan) -> str:
    """Who counts equally, or else "mixed model"."""
    if plan.average == MIXED:
        return "mixed model"
    if plan.average == CLUSTERS or not (analysis.trial.has_patient_rows or analysis.trial.ratio):
        return "clusters counting equally"
    is_of_totals = analysis.trial.ratio and plan.horizon is None
    return "clusters counting by size" if is_of_totals else "patients counting equally"


def has_one_effect(analysis: Analysis, plan: AnalysisPlan) -> bool:
    """Whether a model of all the periods has the same effect in each."""
    return plan.average == MIXED or (analysis.rollout is not None and analysis.rollout.is_crossover)


def over_periods(analysis: Analysis) -> str:
    """Which periods the verdict is about. Empty unless clusters change arm."""
    plan, rollout, cells = chosen_plan(analysis), analysis.rollout, all_periods.cells(analysis)
    if rollout is None:
        return ""
    if cells is None or plan.within_periods:
        used = periods.usable(analysis) if spans_periods(analysis) else [analysis]
        return average_words.over_periods(
            rollout.name, [str(each.period) for each in used], plan.average == CLUSTERS
        )
    if has_one_effect(analysis, plan):
        return f"This is a mixed model of the whole {rollout.name}, with one effect for all periods."
    return (
        f"This is the mean over the {counted(len(cells.compared_periods), 'period')} of the {rollout.name} "
        "that had both arms, and uses each cluster's own history."
    )


def horizon_time(analysis: Analysis, terms: Terms, horizon: float) -> str:
    """The horizon in words: "180 days", or "futime 180" if the unit is not known.

    `terms` are those of the rate.
    """
    if span := _SPAN.search(terms.unit):
        return f"{horizon:,g} {span[1]}" if horizon == 1 else f"{horizon:,g} {span[1]}s"
    return f"{analysis.settings.mapping.per} {horizon:,g}"
