"""The verdict under each other reasonable analysis, to show how far it rests on the one that was chosen."""

from dataclasses import dataclass, replace

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts, effects
from crt_conformal.analysis.results.plan import AnalysisPlan, available_analyses, chosen_plan, uses_history
from crt_conformal.analysis.results.verdict import Verdict, verdict
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.outlook.design import CLUSTERS, MIXED, PATIENTS

HEADLINE, UNADJUSTED = "headline", "unadjusted"
PATIENT_AVERAGE, CLUSTER_AVERAGE, MIXED_MODEL = "patient average", "cluster average", "mixed model"
WITHIN_PERIODS, BY_TIME_ON_TREATMENT = "within periods", "by time on treatment"
LOST_FILLED_IN, LOST_LEFT_OUT = "lost filled in", "lost left out"
RATE, BY_THE_HORIZON = "rate", "by the horizon"
TIPPING_POINT = "tipping point"


@dataclass(frozen=True)
class Alternative:
    """One row of the sensitivity table. `name` says what it does differently from the headline."""

    name: str
    plan: AnalysisPlan
    verdict: Verdict


def sensitivity(analysis: Analysis) -> list[Alternative]:
    """The headline, and then each alternative that applies. Empty for an observational study."""
    if analysis.trial.design == OBSERVATIONAL:
        return []
    return [Alternative(name, plan, verdict(analysis, plan)) for name, plan in _plans(analysis).items()]


def dissenting(found: list[Alternative]) -> list[Alternative]:
    """The alternatives that would change the verdict. One without an interval changes nothing."""
    return [
        each
        for each in found[1:]
        if each.verdict.average.is_bounded and each.verdict.direction != found[0].verdict.direction
    ]


def _plans(analysis: Analysis) -> dict[str, AnalysisPlan]:
    chosen, available = chosen_plan(analysis), available_analyses(analysis)
    plans = {HEADLINE: chosen}
    if contrasts.contrast(analysis, chosen).facts["adjusted_for"]:
        plans[UNADJUSTED] = replace(chosen, adjusted=False)
    if available.within_periods:
        plans |= _other_periods(analysis, chosen)
    else:
        plans |= _other_averages(analysis, chosen)
    if available.fill:
        name = LOST_LEFT_OUT if chosen.fills_lost else LOST_FILLED_IN
        plans[name] = replace(chosen, fills_lost=not chosen.fills_lost)
    if chosen.horizon is not None:
        plans[RATE] = replace(chosen, horizon=None)
    elif analysis.trial.is_censored and analysis.settings.display.horizon is None:
        plans[BY_THE_HORIZON] = replace(chosen, horizon=effects.horizon(analysis))
    return plans


def _other_averages(analysis: Analysis, chosen: AnalysisPlan) -> dict[str, AnalysisPlan]:
    """The plans that average in another way.

    With clusters of one size, the patient average is the cluster average.
    """
    available = available_analyses(analysis)
    applies = {
        PATIENT_AVERAGE: (PATIENTS, available.clusters or chosen.average == MIXED),
        CLUSTER_AVERAGE: (CLUSTERS, available.clusters),
        MIXED_MODEL: (MIXED, available.mixed),
    }
    return {
        name: replace(chosen, average=average)
        for name, (average, is_useful) in applies.items()
        if is_useful and average != chosen.average
    }


def _other_periods(analysis: Analysis, chosen: AnalysisPlan) -> dict[str, AnalysisPlan]:
    """The plans that use the periods in another way.

    A crossover has one model of all its periods. A stepped wedge has two.
    """
    is_crossover = analysis.rollout is not None and analysis.rollout.is_crossover
    weighting = CLUSTERS if chosen.average == CLUSTERS else PATIENTS
    plans = {}
    has_one_effect = not chosen.within_periods and (is_crossover or chosen.average == MIXED)
    if not has_one_effect:
        name, other = (PATIENT_AVERAGE, PATIENTS) if weighting == CLUSTERS else (CLUSTER_AVERAGE, CLUSTERS)
        # The mixed model has its own weights, so only a comparison within periods can weigh otherwise.
        plans[name] = replace(chosen, average=other, within_periods=True)
        plans[MIXED_MODEL] = replace(chosen, average=MIXED, within_periods=False)
    if not is_crossover and (chosen.within_periods or chosen.average == MIXED):
        plans[BY_TIME_ON_TREATMENT] = replace(chosen, average=weighting, within_periods=False)
    if uses_history(analysis, chosen):
        plans[WITHIN_PERIODS] = replace(chosen, average=weighting, within_periods=True)
    return plans
