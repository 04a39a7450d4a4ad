"""The questions about an outcome: its kind, its limits, its better direction and its horizon.

`which` is the column of a further outcome, or None for the primary.
"""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics import obstacles, remedies
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.setup import edits, first_guess, outcome_settings
from crt_conformal.data.arms import distinct_values, find_value
from crt_conformal.data.cells import as_number
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.censoring import status_notes
from crt_conformal.data.notes import as_note
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.outcome_kinds import BINARY, CONTINUOUS, KINDS
from crt_conformal.ui.setup import covariate_table, memory, status
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.widgets import remedies as remedy_widgets

_MEASURED = ""  # no value of an outcome is empty
NEITHER = "neither"
_DIRECTIONS = {"lower": "Lower is better", "higher": "Higher is better", NEITHER: "Neither"}


def key_of(name: str, which: str | None) -> str:
    """The key of one outcome's widget."""
    return name if which is None else f"{name} of further {which}"


def change(analysis: Analysis, which: str | None, **changes: Any) -> None:
    """Change an outcome's settings. A new denominator is no longer a covariate."""
    ticks = covariate_table.ticks(analysis)
    edits.change_outcome(analysis, memory.history(), which, **changes)
    if "per" in changes:
        first_guess.apply_ticks(analysis, ticks)


def direction(analysis: Analysis, which: str | None = None, **options: Any) -> bool:
    """Ask which direction is better. Returns whether that is answered.

    Nothing is proposed, because a guess would risk calling a harm a benefit.
    """
    own = outcome_settings.settings_of(analysis, which)

    def store(answer: str) -> None:
        memory.leave_empty("better", own, answer == NEITHER)
        outcome_settings.change(analysis, which, better=None if answer == NEITHER else answer)

    value = own.better or (NEITHER if memory.is_left_empty("better", own) else None)
    label = (
        f"Which direction of {messages.literal(which)} is better?" if which else "Which direction is better?"
    )
    options |= {"horizontal": True, "index": None} | controls.worded(directions(analysis, which))
    return controls.bound(st.radio, label, key_of("better", which), value, store, **options) is not None


def directions(analysis: Analysis, which: str | None) -> dict[str, str]:
    """The words for each direction. They say what is lower, which must not be read as the lower code."""
    own, evident = outcome_settings.settings_of(analysis, which), _evident_answers(analysis, which)
    if status.applies(analysis, which):
        events = status.event_words(analysis, which)
        lower, higher = f"fewer {events}", f"more {events}"
    elif own.event is not None:
        lower, higher = (f"{amount} with {messages.literal(own.event)}" for amount in ("fewer", "more"))
    elif evident and not own.per and own.outcome_type in (None, BINARY):
        lower, higher = map(messages.literal, evident)
    else:
        return _DIRECTIONS
    return _DIRECTIONS | {"lower": f"Lower is better ({lower})", "higher": f"Higher is better ({higher})"}


def summary(analysis: Analysis, which: str | None) -> str:
    """The kind and the limits, in a few words."""
    own, has_two = outcome_settings.settings_of(analysis, which), bool(_two_values(analysis, which))
    if own.per and own.outcome_range == (0, 1):
        return "A share"
    if own.per:
        is_event = status.applies(analysis, which) and own.outcome_type in (None, BINARY)
        return "An event over time" if is_event else "A rate"
    if has_two and own.outcome_type in (None, BINARY) and own.outcome_range is None:
        return KINDS[BINARY].label
    low, high = own.outcome_range or (None, None)
    ends = [f"{word} {end:g}" for word, end in (("from", low), ("to", high)) if end is not None]
    return " ".join([KINDS[own.outcome_type or CONTINUOUS].label, *ends])


def suggest_horizons(analysis: Analysis) -> None:
    """Give each event with a follow-up time the suggested horizon, unless the user has cleared it."""
    if analysis.problem or not any(each.per for each in analysis.settings.outcomes):
        return
    parts = outcome_settings.first_comparisons(analysis) | {analysis.settings.primary.outcome: analysis}
    for own in analysis.settings.outcomes:
        if memory.is_left_empty("horizon", own) and own.per:
            outcome_settings.change(analysis, own.outcome, horizon=None)
        elif own.horizon is None and own.outcome in parts:
            outcome_settings.change(
                analysis, own.outcome, horizon=first_guess.suggested_horizon(parts[own.outcome])
            )


def horizon(analysis: Analysis, which: str | None, part: Analysis) -> None:
    """Ask for the time by which the chance of the event gives the verdict in the comparison `part`."""
    own = outcome_settings.settings_of(analysis, which)

    def store(new: float | None) -> None:
        memory.leave_empty("horizon", own, not new)
        outcome_settings.change(analysis, which, horizon=new or None)

    controls.bound(
        controls.optional_number(),
        f"Horizon, in {messages.literal(own.per)}",
        key_of("horizon", which),
        own.horizon,
        store,
        min_value=0.0,
        step=0.5,
        placeholder="None",
    )
    if own.horizon is None:
        st.caption("Without one, the rate gives the verdict.")
    elif chosen_plan(part).horizon is None:
        st.caption("That is beyond one arm's follow-up, so the rate gives the verdict.")
    else:
        st.caption("The chance of the event by then gives the verdict. Take it from the protocol.")


def details(analysis: Analysis, which: str | None = None) -> None:
    """Ask for the outcome's kind, and then for its limits or for the value that counts as yes."""
    own, names = outcome_settings.settings_of(analysis, which), _two_values(analysis, which)
    evident = _evident_answers(analysis, which)
    if status.applies(analysis, which):
        return  # `status.ask` asks all that there is to ask
    is_yes_no = bool(names) and own.outcome_type in (None, BINARY) and own.outcome_range is None
    if is_yes_no and not evident:
        return  # and here `event` does
    kind, low, high = st.columns(3)
    usual = BINARY if is_yes_no else CONTINUOUS
    controls.bound(
        kind.selectbox,
        "Kind of outcome",
        key_of("mapping.outcome_type", which),
        None if own.per else own.outcome_type or usual,
        lambda new: change(analysis, which, outcome_type=new),
        index=None if own.per else 0,
        placeholder=summary(analysis, which),
        disabled=bool(own.per),
        **controls.worded({name: each.label for name, each in KINDS.items()}),
    )
    if is_yes_no:
        # The file's first value is no, and its second yes, unless the user turns them round.
        chosen = names.get(find_value(names, "1" if own.event is None else own.event) or "")
        controls.bound(
            low.selectbox,
            "Counts as yes",
            key_of("event", which),
            chosen or (evident or ("", ""))[1],
            lambda new: change(analysis, which, event=new),
            options=list(dict.fromkeys(names.values())),
        )
        return
    _limits(analysis, which, (low, high))
    if reason := outcome_settings.why_proposed(analysis, which):
        messages.small(f"Proposed because {reason}. Check that this is true of your outcome.")


def event(analysis: Analysis, which: str | None = None) -> bool:
    """Ask which value is the event, where that is not evident. Returns whether it is known."""
    if status.applies(analysis, which):
        return status.ask(analysis, which)
    own, names = outcome_settings.settings_of(analysis, which), _two_values(analysis, which)
    if not asks_for_event(analysis, which):
        return True
    words = {name: messages.literal(name) for name in names.values()}
    if all(np.isfinite(as_number(key)) for key in names):
        words[_MEASURED] = "Neither: they are measurements"
    value = None if own.event is None else names.get(find_value(names, own.event) or "")
    if value is None and (own.outcome_type not in (None, BINARY) or (own.outcome_range and not own.per)):
        value = _MEASURED if _MEASURED in words else None

    def store(answer: str) -> None:
        if answer == _MEASURED:
            outcome_settings.change(analysis, which, outcome_type=CONTINUOUS, event=None)
        else:
            limits = own.outcome_range if own.per else None
            outcome_settings.change(analysis, which, outcome_type=None, outcome_range=limits, event=answer)

    label = f"{messages.literal(which) if which else 'The outcome'} has two values. Which one is the event?"
    options = {"horizontal": True, "index": None} | controls.worded(words)
    return controls.bound(st.radio, label, key_of("which event", which), value, store, **options) is not None


def asks_for_event(analysis: Analysis, which: str | None) -> bool:
    """Whether the outcome is a status, or has two values that are not evidently no and yes."""
    if status.applies(analysis, which):
        return True
    return bool(_two_values(analysis, which)) and not _evident_answers(analysis, which)


def value_notes(analysis: Analysis, column: str | None) -> list[str]:
    """The obstacles of an outcome whose values are words: a status without its time, or categories."""
    if not column or not (categories := obstacles.category_notes(analysis.prepared, column)):
        return []
    return status_notes(analysis.prepared, find_column(analysis.prepared.columns, column)) or categories


def questions(analysis: Analysis, notes: list[str]) -> None:
    """Show obstacles with their remedies. For an outcome of several words, ask which are the event."""
    for note in map(as_note, notes):
        remedy_widgets.warn(note, key=f"obstacle {note.columns}", show=messages.inform)
        if note.kind == obstacles.CATEGORIES:
            _events(analysis, note.columns[0])


def _events(analysis: Analysis, column: str) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        values = controls.choice(
            st.multiselect,
            "These count as the event",
            f"events of {column}",
            obstacles.likely_events(analysis.prepared, column),
            options=list(dict.fromkeys(distinct_values(analysis.prepared, column).values())),
            width=360,
        )
        if values:
            remedy_widgets.buttons([remedies.event_of(analysis, column, values)], f"events of {column}")


def _limits(analysis: Analysis, which: str | None, places: tuple[Any, Any]) -> None:
    own = outcome_settings.settings_of(analysis, which)
    ends, kind = own.outcome_range or (None, None), KINDS[own.outcome_type or CONTINUOUS]
    widest = kind.low, kind.high

    def store(end: int, new: float | None) -> None:
        limits = (new, ends[1]) if end == 0 else (ends[0], new)
        outcome_settings.change(analysis, which, outcome_range=None if limits == (None, None) else limits)

    for end, name in enumerate(("lowest", "highest")):
        controls.bound(
            controls.optional_number(places[end]),
            f"{name.capitalize()} possible",
            key_of(name, which),
            ends[end],
            partial(store, end),
            placeholder=f"{widest[end]:g}" if np.isfinite(widest[end]) else "No limit",
            step=1.0,
            help="The scale's own limit, not the most extreme value seen. No answer goes beyond it.",
        )


def _two_values(analysis: Analysis, which: str | None) -> dict[str, str]:
    frame = analysis.prepared if which else first_guess.best_frame(analysis)
    outcome = outcome_settings.settings_of(analysis, which).outcome
    column = outcome and find_column(frame.columns, outcome)
    names = distinct_values(frame, column) if column and frame[column].nunique() <= 20 else {}
    return names if len(names) == 2 else {}


def _evident_answers(analysis: Analysis, which: str | None) -> tuple[str, str] | None:
    """The outcome's no and yes, if its values leave no doubt of them."""
    frame = analysis.prepared if which else first_guess.best_frame(analysis)
    try:
        column = find_column(frame.columns, outcome_settings.settings_of(analysis, which).outcome)
        names = Outcome.describe(frame, column, None, None, None, None).names
    except InputError:
        return None
    return names and (("no", "yes") if np.isfinite(as_number(names[0])) else names)
