"""What a browser tab remembers about the set-up, beyond the settings themselves."""

from crt_conformal.analysis.settings import OutcomeSettings, Settings
from crt_conformal.analysis.setup.edits import History
from crt_conformal.data.cells import fold
from crt_conformal.ui.workspace import workspace

HISTORY, LEFT_EMPTY = "history", "left empty"


def history() -> History:
    """The earlier settings, from which an edit brings back what belonged to an earlier choice."""
    return workspace().choices.setdefault(HISTORY, [])


def note(settings: Settings) -> None:
    """Add these settings to the history, since a remedy or a step may replace them without an edit."""
    last = history()[-1] if history() else Settings()
    if (last.mapping, last.outcomes, last.further) != (settings.mapping, settings.outcomes, settings.further):
        history().append(settings)


def is_left_empty(field: str, outcome: OutcomeSettings) -> bool:
    """Whether the user answered with none, which the settings cannot tell from no answer."""
    return _question(field, outcome) in workspace().choices.get(LEFT_EMPTY, ())


def leave_empty(field: str, outcome: OutcomeSettings, is_empty: bool) -> None:
    """Note whether the user's answer for this field of an outcome is none."""
    questions = workspace().choices.setdefault(LEFT_EMPTY, set())
    if is_empty:
        questions.add(_question(field, outcome))
    else:
        questions.discard(_question(field, outcome))


def take_as_complete(settings: Settings, *fields: str) -> None:
    """Take these fields as answered even where they are empty, as they are in settings that were saved."""
    for outcome in settings.outcomes:
        for field in fields:
            leave_empty(field, outcome, getattr(outcome, field) is None)


def _question(field: str, outcome: OutcomeSettings) -> tuple[str, str, str]:
    return field, fold(outcome.outcome), fold(outcome.per)
