"""The questions about the primary outcome, under the names that `ui.setup.roles` gave them."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.ui.setup import outcome


def direction(analysis: Analysis) -> bool:
    return outcome.direction(analysis)


def outcome_details(analysis: Analysis) -> None:
    outcome.details(analysis)


def event(analysis: Analysis) -> bool:
    return outcome.event(analysis)
