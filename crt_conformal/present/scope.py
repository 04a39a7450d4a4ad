"""Whom the tool is for, and what it assumes."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the Start screen must not wait for the engine's libraries
    from crt_conformal.analysis.analysis import Analysis

RESEARCH_AID = (
    "This is a research aid, not an approved medical device. It must not be the sole basis for "
    "the care of any patient."
)
WHOM_IT_IS_FOR = (
    "For a finished cluster randomized trial: the average effect, and the plausible range for each cluster "
    "and patient."
)
ASSUMPTIONS = (
    "Whole clusters were randomized, and do not affect one another.",
    "The cluster or patient that you ask about is like those in the trial.",
    "Covariates were measured before randomization.",
    "Whether an outcome is missing has nothing to do with what it would have been. Losing as many from each "
    "arm does not ensure this. The results speak for patients like those who had an outcome.",
)
WITH_THE_LOST_FILLED_IN = (
    "That holds for the conformal intervals. The average effects count the lost too, and assume only that "
    "leaving depended on what was recorded."
)
OTHER_DESIGNS = (
    "Pair-matched and stratified trials, once their pairs or strata are named.",
    "Stepped wedges and crossovers. A cluster's or a patient's interval is for one period.",
    "A time to an event, given as the event with its follow-up time. A patient gets the chance of the event "
    "by a chosen time, and no interval.",
)


def scale(analysis: "Analysis") -> str:
    """What the outcome's numbers mean."""
    terms, outcome = analysis.terms("individual"), analysis.trial.scale
    if terms.is_yes_no or terms.is_ratio:
        return ""
    bounded = math.isfinite(outcome.high - outcome.low)
    parts = []
    if bounded:
        parts.append(f"runs from {outcome.low:g} to {terms.with_unit(f'{outcome.high:g}')}")
    elif terms.unit:
        parts.append(f"is measured in {terms.unit}")
    if outcome.better:
        parts.append(f"is better when {outcome.better}")
    return f"The scale: {terms.outcome} {', and '.join(parts)}." if parts else ""
