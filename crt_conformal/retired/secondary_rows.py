"""Version 0.3's names for a report's secondary analyses."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.effects import Average
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.paper import secondary
from crt_conformal.present.verdict import plan_words
from crt_conformal.present.verdict.averages import mean_terms

Sidelight = secondary.SecondaryResult
sidelights = secondary.secondary_analyses
good_results = secondary.responders


def other_weighting(analysis: Analysis) -> Sidelight | None:
    """The average that does not give the verdict. None where the two cannot differ."""
    if not effects.available_analyses(analysis).clusters:
        return None
    if effects.quoted_level(analysis) != CLUSTER:
        level, name = CLUSTER, "clusters counting equally"
    else:
        level, name = (
            INDIVIDUAL,
            "each arm's totals divided" if analysis.trial.ratio else "patients counting equally",
        )
    return Sidelight(f"With {name}", mean_terms(analysis), Average.of(effects.averages(analysis).loc[level]))


def good_rule(analysis: Analysis) -> str:
    return f"{analysis.trial.outcome} {effects.form_outlook(analysis).rule}"


def by_when(analysis: Analysis, horizon: float) -> str:
    return plan_words.horizon_time(analysis, mean_terms(analysis), horizon)
