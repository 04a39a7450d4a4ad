"""Questions about the primary outcome, under the names that `ui.setup.roles` and `options` gave them."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.ui.setup import outcome, words


def direction(analysis: Analysis) -> bool:
    return outcome.direction(analysis)


def outcome_details(analysis: Analysis) -> None:
    outcome.details(analysis)


def event(analysis: Analysis) -> bool:
    return outcome.event(analysis)


def names_and_units(analysis: Analysis) -> None:
    words.show(analysis)
