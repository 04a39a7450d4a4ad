"""What is said about an outcome, alike for the primary and the further ones.

`which` is the column of a further outcome, or None for the primary.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import comparisons
from crt_conformal.analysis.settings import OF_DISPLAY, OF_MAPPING, FurtherOutcome, Settings
from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.guess.scales import Scale, evident_scale
from crt_conformal.data.guess.totals import own_denominator


def further(analysis: Analysis) -> list[FurtherOutcome]:
    """One that has since been made the primary is no longer among them."""
    primary = fold(analysis.settings.mapping.outcome)
    return [each for each in analysis.settings.further.outcomes if fold(each.outcome) != primary]


def said(analysis: Analysis, which: str | None) -> FurtherOutcome:
    if which is None:
        return _read(analysis.settings)
    return next(each for each in analysis.settings.further.outcomes if each.outcome == which)


def change(analysis: Analysis, which: str | None, **changes: Any) -> None:
    """As `Settings.remapped` does, this forgets what was said about a thing that changes."""
    if which is None:
        analysis.settings = _changed(analysis.settings, changes)
        return
    old = said(analysis, which)
    new = _read(_changed(_changed(Settings(), vars(old)), changes))
    kept = old.baseline_column if new.outcome == old.outcome else None
    new = replace(new, baseline_column=changes.get("baseline_column", kept))
    outcomes = tuple(new if each is old else each for each in analysis.settings.further.outcomes)
    analysis.change("further", outcomes=outcomes)


def choose_further(analysis: Analysis, columns: Iterable[str]) -> None:
    """Those that were there keep what was said about them. New ones get the proposals."""
    known = {fold(each.outcome): each for each in analysis.settings.further.outcomes}
    outcomes = tuple(
        known.get(fold(name)) or FurtherOutcome(name, **proposals(analysis.prepared, outcome=name))
        for name in columns
    )
    analysis.change("further", outcomes=outcomes)
    analysis.change("display", comparison=0)


def proposals(frame: pd.DataFrame, outcome: str, **given: Any) -> dict[str, Any]:
    """The denominator, kind and limits that are evident for an outcome, unless they are `given`."""
    column = find_column(frame.columns, outcome)
    per = given.get("per", own_denominator(frame, column))
    is_declared = given.keys() & {"outcome_type", "outcome_range", "event"}
    scale = Scale() if is_declared else evident_scale(frame, column, per and find_column(frame.columns, per))
    return {"per": per, "outcome_type": scale.kind, "outcome_range": scale.limits} | given


def why_proposed(analysis: Analysis, which: str | None) -> str:
    """Empty if nothing is proposed, or the user has said otherwise."""
    frame, own = analysis.prepared, said(analysis, which)
    outcome, per = find_column(frame.columns, own.outcome), own.per and find_column(frame.columns, own.per)
    key = analysis.prepared_key, outcome, per
    scale = analysis.remember(f"scale of {which}", key, lambda: evident_scale(frame, outcome, per))
    return scale.reason if (scale.kind, scale.limits) == (own.outcome_type, own.outcome_range) else ""


def first_comparisons(analysis: Analysis) -> dict[str, Analysis]:
    """For each further outcome that can be analysed, its comparison at the primary visit and arm."""
    found = reversed(comparisons(analysis)[1:]) if further(analysis) and not analysis.problem else ()
    return {each.outcome: each.analysis for each in found}


def _read(settings: Settings) -> FurtherOutcome:
    parts = (settings.mapping, OF_MAPPING), (settings.display, OF_DISPLAY)
    return FurtherOutcome(**{name: getattr(part, name) for part, names in parts for name in names})


def _changed(settings: Settings, changes: dict[str, Any]) -> Settings:
    settings = settings.remapped(**{name: changes[name] for name in changes.keys() & OF_MAPPING})
    shown = {name: changes[name] for name in changes.keys() & OF_DISPLAY}
    return replace(settings, display=replace(settings.display, **shown))
