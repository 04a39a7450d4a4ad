"""How badly the lost would have had to do for the average effect to be no longer shown, in words."""

import math

from crt_conformal.analysis import effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.outcome import BINARY
from crt_conformal.outlook.dropout import Tipping
from crt_conformal.present.views.averages import mean_terms


def tipping_sentence(analysis: Analysis) -> str:
    """Empty where nobody was lost, no effect was shown, or the verdict is no parallel trial's."""
    terms = mean_terms(analysis)
    tipping = None if terms.observational else effects.tipping(analysis)
    if tipping is None or math.isnan(tipping.point) or not any(tipping.lost):
        return ""
    lower = effects.average(analysis).estimate < 0
    claim = (
        "difference" if terms.better is None else "benefit" if lower == (terms.better == "lower") else "harm"
    )
    stayed = f"similar {'patients who' if analysis.trial.has_patient_rows else 'clusters that'} stayed"
    lost = f"the {tipping.lost[tipping.arm]:,} lost from {terms.arms[tipping.arm]}"
    if tipping.point == 0:
        return f"The {claim} is no longer shown if those who were lost are taken to be like {stayed}."
    if not tipping.is_possible:
        return f"The {claim} would still be shown whatever had happened to {lost}."
    if analysis.trial.scale.kind == BINARY:
        return f"The {claim} would no longer be shown if {_as_share(terms, tipping, lost)} among {stayed}."
    size = terms.with_unit(cautious(tipping.point * terms.factor))
    size += " units" * (not terms.unit)
    if terms.is_ratio and not terms.is_percent:
        how = f"had a rate {'higher' if tipping.direction > 0 else 'lower'} by {size}"
    else:
        how = f"{'done' if terms.better else 'been'} {size} {way(terms, tipping)}"
    return f"The {claim} would no longer be shown if {lost} had {how} than {stayed}."


def way(terms: Terms, tipping: Tipping) -> str:
    """In which the lost are moved."""
    if terms.better is None:
        return "higher" if tipping.direction > 0 else "lower"
    return "better" if (tipping.direction < 0) == (terms.better == "lower") else "worse"


def cautious(point: float) -> str:
    """Two digits, rounded up: at the figure that is printed, the effect is indeed no longer shown."""
    digits = 1 - math.floor(math.log10(point))
    return f"{math.ceil(point * 10.0**digits - 1e-9) / 10.0**digits:,.{max(0, digits)}f}"


def _as_share(terms: Terms, tipping: Tipping, lost: str) -> str:
    away = math.ceil if tipping.direction > 0 else math.floor
    digits = max(0, -math.floor(math.log10(tipping.point * 100)))
    tipped, expected = away(tipping.tipped * 10 ** (digits + 2)) / 10**digits, tipping.expected * 100
    answer = terms.answers[1] if terms.answers else "yes"
    return f"{tipped:.{digits}f}% of {lost} had the outcome “{answer}”, against {expected:.{digits}f}%"
