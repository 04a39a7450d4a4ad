"""Sentences that Results and the report no longer show."""

import math

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.conformal.guidance import GUARANTEE_IS_AN_AVERAGE, SUGGESTED_IS_A_LEAD
from crt_conformal.present.paper import findings
from crt_conformal.present.paper.manuscript import _paragraphs, interval_sentences, methods_paragraphs
from crt_conformal.present.verdict.average_words import arm_values

UNADJUSTED = "Unadjusted"
OVER_ALL_KINDS = f"{GUARANTEE_IS_AN_AVERAGE} {SUGGESTED_IS_A_LEAD}"


def in_each_arm(terms: Terms, average: Average) -> str:
    if math.isnan(average.control + average.treated):
        return ""
    control, treated = arm_values(terms, average)
    treated = treated if terms.is_percent else terms.with_unit(treated)
    return f"That is {treated} with {terms.arms[1]}, against {control}."


def methods_paragraph(analysis: Analysis) -> str:
    """The methods, run together."""
    return " ".join(methods_paragraphs(analysis))


def results_paragraphs(whole: Analysis) -> list[str]:
    """The results as plain paragraphs, without headings or blanks."""
    paragraphs = [findings.participant_sentences(whole)]
    if whole.trial.design != OBSERVATIONAL:
        paragraphs += [
            findings.primary_sentences(whole),
            findings.further_sentences(whole),
            findings.sensitivity_sentences(whole),
            [*findings.secondary_sentences(whole), *findings.variation_sentences(whole)],
        ]
    return _paragraphs(*paragraphs, interval_sentences(whole))
