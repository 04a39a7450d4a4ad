"""The words that a calculator needs before it is handed over, and which of them nobody has given."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.sample import INDIVIDUAL

# Fields of `Display`. The file suggests nothing for the first two, so they cannot be merely confirmed.
MUST_BE_TYPED = ("trial_name", "about")
_NAMES = ("treated_name", "control_name", "outcome_name")


def missing(analysis: Analysis) -> list[str]:
    """The fields of `Display` that were neither given nor confirmed. With any, a calculator is a draft."""
    given = analysis.settings.display
    fields = [name for name in (*MUST_BE_TYPED, *_NAMES) if not getattr(given, name).strip()]
    if given.good is None and is_suggested(analysis):
        fields.append("good")
    return fields


def is_suggested(analysis: Analysis) -> bool:
    """Whether the good result's threshold came from the software. Confirming it does not change that."""
    display = analysis.display
    return bool(display.good) and display.good == display.suggested_good


def confirm(analysis: Analysis) -> None:
    """Accept the suggestions for the arms' names, the outcome's name and the good result."""
    display, (control, treated) = analysis.display, analysis.terms(INDIVIDUAL).arms
    analysis.change("display", treated_name=treated, control_name=control, outcome_name=display.outcome_name)
    if is_suggested(analysis):
        analysis.change("display", good=display.good, suggested_good=display.good)
