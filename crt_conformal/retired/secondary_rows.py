"""Version 0.3's names for a report's secondary analyses."""

from crt_conformal.analysis import effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.effects import Average
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.views.averages import mean_terms
from crt_conformal.present.views.paper import secondary
from crt_conformal.present.wording import plans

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
    return plans.horizon_time(analysis, mean_terms(analysis), horizon)
