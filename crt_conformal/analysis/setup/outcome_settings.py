"""Reading and changing an outcome's settings, alike for the primary and the further ones.

`which` is an outcome's column. None also stands for the primary.
"""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.settings import OutcomeSettings
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.guess.scales import Scale, evident_scale
from crt_conformal.data.guess.totals import own_denominator


def further(analysis: Analysis) -> list[OutcomeSettings]:
    """The outcomes other than the primary."""
    return list(analysis.settings.outcomes[1:])


def settings_of(analysis: Analysis, which: str | None) -> OutcomeSettings:
    """The settings of one outcome."""
    return analysis.settings.outcomes[position(analysis, which)]


def position(analysis: Analysis, which: str | None) -> int:
    """The outcome's place in `Settings.outcomes`, which is 0 for the primary."""
    if which is None:
        return 0
    return [fold(each.outcome) for each in analysis.settings.outcomes].index(fold(which))


def change(analysis: Analysis, which: str | None, **changes: Any) -> None:
    """Change some fields of one outcome, and forget whatever described their old values."""
    put(analysis, position(analysis, which), settings_of(analysis, which).changed(**changes))


def put(analysis: Analysis, place: int, outcome: OutcomeSettings) -> None:
    """Replace the outcome at one place of `Settings.outcomes`."""
    outcomes = list(analysis.settings.outcomes)
    outcomes[place] = outcome
    analysis.settings = analysis.settings.with_outcomes(*outcomes)


def choose_further(analysis: Analysis, columns: Iterable[str]) -> None:
    """Make these columns the further outcomes. Those already there keep their settings."""
    known = {fold(each.outcome): each for each in analysis.settings.further.outcomes}
    outcomes = [known.get(fold(column)) or proposed(analysis.prepared, column) for column in columns]
    analysis.change("further", outcomes=tuple(outcomes))
    analysis.change("display", comparison=0)


def proposed(frame: pd.DataFrame, column: str) -> OutcomeSettings:
    """The settings with which a new outcome starts."""
    return OutcomeSettings(column, **proposals(frame, column))


def proposals(frame: pd.DataFrame, outcome: str, **given: Any) -> dict[str, Any]:
    """The denominator, kind and limits that are evident for an outcome, unless they are `given`."""
    column = find_column(frame.columns, outcome)
    per = given["per"] if "per" in given else own_denominator(frame, column)
    if given.keys() & {"outcome_type", "outcome_range", "event"}:
        scale = Scale()
    else:
        scale = evident_scale(frame, column, find_column(frame.columns, per) if per else None)
    return {"per": per, "outcome_type": scale.kind, "outcome_range": scale.limits} | given


def why_proposed(analysis: Analysis, which: str | None) -> str:
    """The reason for the outcome's kind and limits. It is empty unless they are the proposed ones."""
    frame, own = analysis.prepared, settings_of(analysis, which)
    column = find_column(frame.columns, own.outcome)
    per = find_column(frame.columns, own.per) if own.per else None
    key = analysis.prepared_key, column, per
    scale = analysis.remember(f"scale of {which}", key, lambda: evident_scale(frame, column, per))
    is_as_proposed = (scale.kind, scale.limits) == (own.outcome_type, own.outcome_range)
    return scale.reason if is_as_proposed else ""


def first_comparisons(analysis: Analysis) -> dict[str, Analysis]:
    """For each further outcome that can be analysed, its comparison at the primary visit and arm."""
    if not further(analysis) or analysis.problem:
        return {}
    found: dict[str, Analysis] = {}
    for comparison in comparisons(analysis)[1:]:
        found.setdefault(comparison.outcome, comparison.analysis)
    return found
