"""The questions about an outcome: its kind, its limits and its better direction.

`which` is the column of a further outcome, or None for the primary.
"""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from crt_conformal.analysis import first_guess, obstacles, outcomes, remedies
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.arms import distinct_values, find_value
from crt_conformal.data.cells import as_number
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import as_note
from crt_conformal.data.outcome import BINARY, CONTINUOUS, COUNT, Outcome
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.widgets import remedies as remedy_widgets
from crt_conformal.ui.workspace import workspace

_MEASURED = ""  # no value of an outcome is empty
_KINDS = {CONTINUOUS: "A measurement", BINARY: "Yes or no", COUNT: "A count"}
_DIRECTIONS = {"lower": "Lower is better", "higher": "Higher is better", "neither": "Neither"}


def key_of(name: str, which: str | None) -> str:
    return name if which is None else f"{name} of further {which}"


def direction(analysis: Analysis, which: str | None = None) -> bool:
    """Whether the user has answered. A guess would risk calling a harm a benefit."""
    own, choices, words = outcomes.said(analysis, which), workspace().choices, _DIRECTIONS
    evident, neither = _evident_answers(analysis, which), key_of("no better direction", which)
    if own.event is not None:  # "lower" must not be read as the lower of two codes
        notes = [f"{amount} with {messages.literal(own.event)}" for amount in ("fewer", "more")]
    elif evident and not own.per and own.outcome_type in (None, BINARY):
        notes = [messages.literal(name) for name in evident]
    else:
        notes = ["fewer", "more"] if own.per else []
    words = words | {name: f"{words[name]} ({note})" for name, note in zip(words, notes, strict=False)}

    def store(answer: str) -> None:
        choices[neither] = answer == "neither"
        outcomes.change(analysis, which, better=None if answer == "neither" else answer)

    value = own.better or ("neither" if choices.get(neither) else None)
    label = f"Which direction of {messages.literal(which) if which else 'the outcome'} is better?"
    options = {"horizontal": True, "index": None} | controls.worded(words)
    return controls.bound(st.radio, label, key_of("better", which), value, store, **options) is not None


def summary(analysis: Analysis, which: str | None) -> str:
    """The kind and the limits, in a few words."""
    own, has_two = outcomes.said(analysis, which), bool(_two_values(analysis, which))
    if own.per:
        return "A share" if own.outcome_range == (0, 1) else "An event over time" if has_two else "A rate"
    if has_two and own.outcome_type in (None, BINARY) and own.outcome_range is None:
        return _KINDS[BINARY]
    low, high = own.outcome_range or (None, None)
    ends = (f"{word} {end:g}" for word, end in (("from", low), ("to", high)) if end is not None)
    return " ".join([_KINDS[own.outcome_type or CONTINUOUS], *ends])


def details(analysis: Analysis, which: str | None = None) -> None:
    own, names = outcomes.said(analysis, which), _two_values(analysis, which)
    evident = _evident_answers(analysis, which)
    if own.per and names:
        messages.small(f"Kind of outcome: {summary(analysis, which).lower()}.")
        return
    is_yes_no = bool(names) and own.outcome_type in (None, BINARY) and own.outcome_range is None
    if is_yes_no and not evident:
        return  # `event` asks all that there is to ask
    kind, low, high = st.columns(3)
    controls.bound(
        kind.selectbox,
        "Kind of outcome",
        key_of("mapping.outcome_type", which),
        None if own.per else own.outcome_type or (BINARY if is_yes_no else CONTINUOUS),
        lambda new: outcomes.change(analysis, which, outcome_type=new),
        index=None if own.per else 0,
        placeholder=summary(analysis, which),
        disabled=bool(own.per),
        **controls.worded(_KINDS),
    )
    if is_yes_no:
        # The file's first value is no, and its second yes, unless the user turns them round.
        chosen = names.get(find_value(names, "1" if own.event is None else own.event) or "")
        controls.bound(
            low.selectbox,
            "Counts as yes",
            key_of("event", which),
            chosen or (evident or ("", ""))[1],
            lambda new: outcomes.change(analysis, which, event=new),
            options=list(dict.fromkeys(names.values())),
        )
        return
    _limits(analysis, which, (low, high))
    if reason := outcomes.why_proposed(analysis, which):
        messages.small(f"Proposed because {reason}. Check that this is true of your outcome.")


def event(analysis: Analysis, which: str | None = None) -> bool:
    """Asks about an outcome of two values that are not evidently no and yes. False until it is answered."""
    own, names = outcomes.said(analysis, which), _two_values(analysis, which)
    if not names or _evident_answers(analysis, which):
        return True
    words = {name: messages.literal(name) for name in names.values()}
    if all(np.isfinite(as_number(key)) for key in names):
        words[_MEASURED] = "Neither: they are measurements"
    value = None if own.event is None else names.get(find_value(names, own.event) or "")
    if value is None and (own.outcome_type not in (None, BINARY) or (own.outcome_range and not own.per)):
        value = _MEASURED if _MEASURED in words else None

    def store(answer: str) -> None:
        if answer == _MEASURED:
            outcomes.change(analysis, which, outcome_type=CONTINUOUS, event=None)
        else:
            limits = own.outcome_range if own.per else None
            outcomes.change(analysis, which, outcome_type=None, outcome_range=limits, event=answer)

    label = f"{messages.literal(which) if which else 'The outcome'} has two values. Which one is the event?"
    options = {"horizontal": True, "index": None} | controls.worded(words)
    return controls.bound(st.radio, label, key_of("which event", which), value, store, **options) is not None


def questions(analysis: Analysis, notes: list[str]) -> None:
    """Obstacles, with their remedies. An outcome of several words also asks which of them are the event."""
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
    own = outcomes.said(analysis, which)
    ends = own.outcome_range or (None, None)

    def store(end: int, new: float | None) -> None:
        limits = (new, ends[1]) if end == 0 else (ends[0], new)
        outcomes.change(analysis, which, outcome_range=None if limits == (None, None) else limits)

    for end, name in enumerate(("lowest", "highest")):
        controls.bound(
            controls.optional_number(places[end]),
            f"{name.capitalize()} possible",
            key_of(name, which),
            ends[end],
            partial(store, end),
            placeholder="0" if (own.outcome_type, end) == (COUNT, 0) else "No limit",
            step=1.0,
            help="The scale's own limit, not the most extreme value seen. No answer goes beyond it.",
        )


def _two_values(analysis: Analysis, which: str | None) -> dict[str, str]:
    frame = analysis.prepared if which else first_guess.best_frame(analysis)
    outcome = outcomes.said(analysis, which).outcome
    column = outcome and find_column(frame.columns, outcome)
    names = distinct_values(frame, column) if column and frame[column].nunique() <= 20 else {}
    return names if len(names) == 2 else {}


def _evident_answers(analysis: Analysis, which: str | None) -> tuple[str, str] | None:
    """The outcome's no and yes, if its values leave no doubt of them."""
    frame = analysis.prepared if which else first_guess.best_frame(analysis)
    try:
        column = find_column(frame.columns, outcomes.said(analysis, which).outcome)
        names = Outcome.describe(frame, column, None, None, None, None).names
    except InputError:
        return None
    return names and (("no", "yes") if np.isfinite(as_number(names[0])) else names)
