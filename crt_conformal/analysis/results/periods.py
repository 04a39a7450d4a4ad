"""Where clusters change arm, each period with both arms is a parallel trial of its own."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.plan import spans_periods
from crt_conformal.data.errors import quote, some


def usable(analysis: Analysis) -> list[Analysis]:
    """An analysis for each period that can be compared, earliest first. None of them has a `rollout`."""
    return [each for each in analysis.each_period() if each.problem is None]


def unusable(analysis: Analysis) -> dict[str, str]:
    """Why each of the other periods cannot be compared."""
    if (rollout := analysis.rollout) is None:
        return {}
    failed = {str(each.settings.mapping.follow_up): each.problem for each in analysis.each_period()}
    reasons = {
        period: failed[period] if period in failed else rollout.why_not_compared(period)
        for period in rollout.counts.index
    }
    return {period: reason for period, reason in reasons.items() if reason}


def no_forecast(analysis: Analysis) -> str | None:
    """Why there is no answer for a new patient, and no calculator; None if there can be."""
    if not (analysis.rollout and spans_periods(analysis)):
        return None
    names = analysis.rollout.compared
    return (
        f"The verdict of this {analysis.rollout.name} is a mean over {len(names)} periods "
        f"({some(map(quote, names))}). A patient's chances could come from one period only, and might "
        "contradict it, so none are given."
    )
