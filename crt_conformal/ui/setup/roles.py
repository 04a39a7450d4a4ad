"""The Columns screen's questions: which column plays which role."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from crt_conformal.analysis import first_guess
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.arms import distinct_values, find_value
from crt_conformal.data.cells import as_number, as_text
from crt_conformal.data.columns import find_column, value_labels, variable_label
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.outcome import BINARY, CONTINUOUS, COUNT, Outcome
from crt_conformal.data.prepare.visits import visit_values
from crt_conformal.present.charts.spec import shorten
from crt_conformal.ui.setup import covariate_table
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_MOST_VALUES = 200
_MEASURED = ""  # no value of an outcome is empty
_DIRECTIONS = {"lower": "Lower is better", "higher": "Higher is better", "neither": "Neither"}


def column_menu(frame: pd.DataFrame, columns: list[str] | None = None) -> dict[str, Any]:
    """Each column with the file's own label for it."""
    labels = {name: variable_label(frame, name) for name in (frame.columns if columns is None else columns)}
    return controls.worded(
        {
            name: f"{name}: {shorten(label, 50)}" if label not in ("", name) else name
            for name, label in labels.items()
        }
    )


def role(analysis: Analysis, label: str, name: str, **options: Any) -> None:
    frame, chosen = analysis.prepared, getattr(analysis.settings.mapping, name)
    value = chosen and find_column(frame.columns, chosen)
    options = {"placeholder": "Choose a column", "index": None} | column_menu(frame) | options
    controls.bound(st.selectbox, label, name, value, partial(set_role, analysis, name), **options)


def visits(analysis: Analysis) -> None:
    mapping, frame, layout = analysis.settings.mapping, analysis.prepared, first_guess.layout(analysis)
    if layout and mapping.time:
        messages.small(
            "This file has several rows for each patient. Covariates come from the baseline visit, and the "
            "outcome from the follow-up visit."
        )
    elif layout:
        messages.warn(
            f"This file seems to have a row for each visit. Choose {quote(layout.time)} below, or every row "
            "counts as a patient."
        )
    time, baseline, follow_up = st.columns(3)
    with time:
        role(analysis, "Visit column", "time", placeholder="None: one row for each patient")
    if mapping.time:
        labels = value_labels(frame, mapping.time)
        words = {
            as_text(each): labels.get(each, as_text(each))
            for each in visit_values(frame, mapping.time)[:_MOST_VALUES]
        }
        for place, name, label in (
            (baseline, "baseline", "Baseline visit"),
            (follow_up, "follow_up", "Follow-up visit"),
        ):
            chosen = getattr(mapping, name)
            with place:
                role_words = words if chosen in (None, *words) else words | {chosen: chosen}
                controls.bound(
                    st.selectbox,
                    label,
                    name,
                    chosen,
                    partial(set_role, analysis, name),
                    index=None,
                    **controls.worded(role_words),
                )


def set_role(analysis: Analysis, name: str, value: Any) -> None:
    set_roles(analysis, **{name: value})


def set_roles(analysis: Analysis, **roles: Any) -> None:
    ticks = covariate_table.ticks(analysis)
    first_guess.change_roles(analysis, True, **roles)
    first_guess.apply_ticks(analysis, ticks)
    if "outcome" in roles:
        workspace().choices.pop("no better direction", None)


def arm(analysis: Analysis, label: str, name: str) -> None:
    mapping, frame = analysis.settings.mapping, analysis.prepared
    names = distinct_values(frame, find_column(frame.columns, mapping.arm)) if mapping.arm else {}
    _value_menu(analysis, label, name, names)


def _value_menu(
    analysis: Analysis, label: str, name: str, names: dict[str, str], placeholder: str = "Choose one"
) -> None:
    chosen = getattr(analysis.settings.mapping, name)
    value = None if chosen is None else names.get(find_value(names, chosen) or "")
    options = list(dict.fromkeys([*list(names.values())[:_MOST_VALUES], *([value] if value else [])]))
    controls.bound(
        st.selectbox,
        label,
        name,
        value,
        lambda new: analysis.remap(**{name: new}),
        options=options,
        index=None,
        placeholder=placeholder,
    )


def direction(analysis: Analysis) -> bool:
    """Whether the user has answered. A guess would risk calling a harm a benefit."""
    choices, words = workspace().choices, _DIRECTIONS
    with suppress(InputError):
        if answers := analysis.terms("individual").answers:
            no, yes = map(messages.literal, answers)
            if not _is_evidently_yes_no(analysis):  # "lower" must not be read as the lower of two codes
                counted_as_yes = messages.literal(analysis.settings.mapping.event)
                no, yes = f"fewer with {counted_as_yes}", f"more with {counted_as_yes}"
            words = words | {"lower": f"Lower is better ({no})", "higher": f"Higher is better ({yes})"}

    def store(answer: str) -> None:
        choices["no better direction"] = answer == "neither"
        analysis.change("mapping", better=None if answer == "neither" else answer)

    value = analysis.settings.mapping.better or ("neither" if choices.get("no better direction") else None)
    label = "Which direction of the outcome is better?"
    return (
        controls.bound(
            st.radio, label, "better", value, store, horizontal=True, index=None, **controls.worded(words)
        )
        is not None
    )


def outcome_details(analysis: Analysis) -> None:
    mapping, names = analysis.settings.mapping, _two_values(analysis)
    is_yes_no = names and mapping.outcome_type in (None, BINARY) and mapping.outcome_range is None
    if is_yes_no and not _is_evidently_yes_no(analysis):
        return  # `event` asks all that there is to ask
    kind, low, high = st.columns(3)
    with kind:
        kinds = controls.worded({CONTINUOUS: "A measurement", BINARY: "Yes or no", COUNT: "A count"})
        controls.setting(
            st.selectbox,
            "Kind of outcome",
            analysis,
            "mapping.outcome_type",
            index=None,
            placeholder="Detect",
            **kinds,
        )
    if is_yes_no:
        with low:
            _value_menu(analysis, "Counts as yes", "event", names, "Detect")
        return
    ends = mapping.outcome_range or (None, None)

    def store(low: float | None, high: float | None) -> None:
        analysis.change("mapping", outcome_range=None if low is high is None else (low, high))

    options = {
        "placeholder": "No limit",
        "step": 1.0,
        "help": "The scale's own limit, not the most extreme value seen. It shortens intervals.",
    }
    controls.bound(
        controls.optional_number(low),
        "Lowest possible",
        "lowest",
        ends[0],
        lambda new: store(new, ends[1]),
        **options,
    )
    controls.bound(
        controls.optional_number(high),
        "Highest possible",
        "highest",
        ends[1],
        lambda new: store(ends[0], new),
        **options,
    )


def event(analysis: Analysis) -> bool:
    """Asks about an outcome of two values that are not evidently no and yes. False until it is answered."""
    mapping, names = analysis.settings.mapping, _two_values(analysis)
    if not names or _is_evidently_yes_no(analysis):
        return True
    words = {name: messages.literal(name) for name in names.values()}
    if all(np.isfinite(as_number(key)) for key in names):
        words[_MEASURED] = "Neither: they are measurements"
    value = None if mapping.event is None else names.get(find_value(names, mapping.event) or "")
    if value is None and (mapping.outcome_type not in (None, BINARY) or mapping.outcome_range):
        value = _MEASURED if _MEASURED in words else None

    def store(answer: str) -> None:
        if answer == _MEASURED:
            analysis.remap(outcome_type=CONTINUOUS, event=None)
        else:
            analysis.remap(outcome_type=None, outcome_range=None, event=answer)

    label = "The outcome has two values. Which one is the event?"
    options = {"horizontal": True, "index": None} | controls.worded(words)
    return controls.bound(st.radio, label, "which event", value, store, **options) is not None


def _two_values(analysis: Analysis) -> dict[str, str]:
    mapping, frame = analysis.settings.mapping, first_guess.best_frame(analysis)
    column = mapping.outcome and find_column(frame.columns, mapping.outcome)
    names = distinct_values(frame, column) if column and frame[column].nunique() <= 20 else {}
    return names if len(names) == 2 and not mapping.per else {}


def _is_evidently_yes_no(analysis: Analysis) -> bool:
    frame = first_guess.best_frame(analysis)
    column = find_column(frame.columns, analysis.settings.mapping.outcome)
    with suppress(InputError):
        return Outcome.describe(frame, column, None, None, None, None).kind == BINARY
    return False


def covariates(analysis: Analysis) -> None:
    covariate_table.show(analysis)
