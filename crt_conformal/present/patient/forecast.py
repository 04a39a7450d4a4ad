"""A good result and its chances in a sentence each, for the set-up and the command line."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers, handover
from crt_conformal.analysis.results import periods
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.patient import measures, patient_words
from crt_conformal.present.patient.fact_box import Reading


def good_definition(analysis: Analysis) -> str:
    """What a good result is, and whether the software suggested it. Empty if none is defined."""
    words = measures.good_words(analysis, measures.when(analysis))
    return words and f"{patient_words.definition(words)} {threshold_note(analysis)}".strip()


def threshold_note(analysis: Analysis) -> str:
    """The sentence that goes wherever a suggested threshold is used. Empty if the user chose it."""
    return patient_words.SUGGESTED if handover.is_suggested(analysis) else ""


def typical_chances(analysis: Analysis) -> str:
    """The chances of a good result for the trial's own patients. Empty if none are given."""
    if periods.no_forecast(analysis) or answers.form(analysis).outlook.rule is None:
        return ""
    reading = Reading.of(measures.lead_measure(analysis), None)
    return f"{reading.sentence(analysis.terms(INDIVIDUAL).arms)} {reading.headline} {reading.range}"
