"""The names, units and digits in which an analysis's averages are written."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.vocabulary import PERCENTAGE_POINTS, Terms
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.patient import outcome_names
from crt_conformal.present.verdict import plan_words

EFFECT = "Difference (95% confidence interval)"


def mean_terms(analysis: Analysis) -> Terms:
    """The terms of the outcome's mean, or of its rate."""
    return Terms.of(analysis.trial, replace(analysis.display, summary="mean"), CLUSTER)


def terms_for(analysis: Analysis, horizon: float | None) -> Terms:
    """The terms of an average: of the outcome's mean or rate, or of the chance of the event by a horizon."""
    terms = mean_terms(analysis)
    if horizon is None:
        return terms
    event = outcome_names.mention(terms.outcome.removesuffix(f" at {analysis.display.time_point}"))
    outcome = f"the chance of {event} by {plan_words.horizon_time(analysis, terms, horizon)}"
    return replace(terms, outcome=outcome, factor=100, unit=PERCENTAGE_POINTS, digits=0, important=None)


def verdict_terms(analysis: Analysis) -> Terms:
    """The terms that write `verdict(analysis).average`."""
    return terms_for(analysis, chosen_plan(analysis).horizon)


def scaled_terms(analysis: Analysis) -> Terms:
    """The terms of a mean, with the outcome's scale: half a point means little until that is known."""
    terms, scale = mean_terms(analysis), analysis.trial.scale
    if terms.is_yes_no or terms.is_ratio or np.isinf(scale.high - scale.low):
        return terms
    return replace(terms, outcome=f"{terms.outcome} (scale {scale.low:g} to {scale.high:g})")


def key_of(analysis: Analysis) -> Hashable:
    """A cache key of all that an average or its words depend on.

    They do not depend on alpha, the comparison on screen or the conformal method.
    """
    settings = analysis.settings
    display = replace(settings.display, alpha=None, comparison=0)
    return analysis.trial_key, settings.further, settings.subgroups, display
