"""How badly the lost would have had to do for the average effect to be no longer shown, in words."""

import math

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.outlook.averages.tipping_point import Tipping
from crt_conformal.present.verdict import average_words
from crt_conformal.present.verdict.average_terms import verdict_terms

_FAR_FETCHED = 2  # standard deviations, by which all the lost would have to differ on average


def tipping_sentence(analysis: Analysis) -> str:
    """The tipping point in a sentence.

    Empty where nobody was lost, no effect was shown, or the verdict is no parallel trial's.
    """
    terms = verdict_terms(analysis)
    tipping = None if terms.observational else effects.tipping(analysis)
    if tipping is None or math.isnan(tipping.point) or not any(tipping.lost):
        return ""
    claim = average_words.in_a_word(verdict(analysis))
    stayed = f"similar {'patients who' if analysis.trial.has_patient_rows else 'clusters that'} stayed"
    lost = f"the {tipping.lost[tipping.arm]:,} lost from {terms.arms[tipping.arm]}"
    if tipping.point == 0:
        return f"The {claim} is no longer shown if those who were lost are taken to be like {stayed}."
    if not tipping.is_possible:
        return f"The {claim} would still be shown whatever had happened to {lost}."
    if is_about_a_share(analysis):
        return f"The {claim} would no longer be shown if {_as_share(terms, tipping, lost)} among {stayed}."
    size = terms.with_unit(cautious(tipping.point * terms.factor))
    if not terms.unit:
        size += " units"
    if terms.is_ratio and not terms.is_percent:
        how = f"had a rate {'higher' if tipping.direction > 0 else 'lower'} by {size}"
    else:
        how = f"{'done' if terms.better else 'been'} {size} {way(terms, tipping)}"
    deviations = tipping.point / analysis.trial.sample.outcome.std()
    if deviations >= _FAR_FETCHED and not terms.is_ratio:
        return (
            f"Dropout could hardly explain the {claim}: {lost} would have to have {how} than {stayed}, which "
            f"is over {math.floor(deviations):,} times the outcome's standard deviation."
        )
    return f"The {claim} would no longer be shown if {lost} had {how} than {stayed}."


def is_about_a_share(analysis: Analysis) -> bool:
    """Whether the tipping point is a share of the lost: for yes/no, or for an event by the horizon."""
    return analysis.trial.scale.traits.is_chance or verdict(analysis).horizon is not None


def way(terms: Terms, tipping: Tipping) -> str:
    """The direction in which the lost are moved: "better", "worse", "higher" or "lower"."""
    if terms.better is None:
        return "higher" if tipping.direction > 0 else "lower"
    return "better" if (tipping.direction < 0) == (terms.better == "lower") else "worse"


def cautious(point: float) -> str:
    """A tipping point to two digits, rounded up so that the effect is no longer shown at that figure."""
    digits = 1 - math.floor(math.log10(point))
    return f"{math.ceil(point * 10.0**digits - 1e-9) / 10.0**digits:,.{max(0, digits)}f}"


def _as_share(terms: Terms, tipping: Tipping, lost: str) -> str:
    away = math.ceil if tipping.direction > 0 else math.floor
    digits = max(0, -math.floor(math.log10(tipping.point * 100)))
    tipped = away(tipping.tipped * 10 ** (digits + 2)) / 10**digits
    expected = tipping.expected * 100
    answer = terms.answers[1] if terms.answers else "yes"
    return f"{tipped:.{digits}f}% of {lost} had the outcome “{answer}”, against {expected:.{digits}f}%"
