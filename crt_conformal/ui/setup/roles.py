"""The Columns screen's questions: which column plays which role."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from crt_conformal.analysis import first_guess
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.arms import distinct_values, find_value
from crt_conformal.data.cells import as_text
from crt_conformal.data.columns import find_column, value_labels, variable_label
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.outcome import BINARY, COUNT
from crt_conformal.data.prepare.visits import visit_values
from crt_conformal.present.charts.spec import shorten
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_MOST_VALUES = 200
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
    frame, chosen = analysis.table.frame, getattr(analysis.settings.mapping, name)
    value = chosen and find_column(frame.columns, chosen)
    options = {"placeholder": "Choose a column", "index": None} | column_menu(frame) | options
    controls.bound(st.selectbox, label, name, value, partial(_set_role, analysis, name), **options)


def visits(analysis: Analysis) -> None:
    mapping, frame, layout = analysis.settings.mapping, analysis.table.frame, first_guess.layout(analysis)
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
                    partial(_set_role, analysis, name),
                    index=None,
                    **controls.worded(role_words),
                )


def _set_role(analysis: Analysis, name: str, value: str | None) -> None:
    choices = workspace().choices
    first_guess.change_roles(analysis, not choices.get("own covariates"), **{name: value})
    if name == "outcome":
        choices.pop("no better direction", None)


def arm(analysis: Analysis, label: str, name: str) -> None:
    mapping, frame = analysis.settings.mapping, analysis.table.frame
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
    mapping, frame = analysis.settings.mapping, analysis.table.frame
    column = mapping.outcome and find_column(frame.columns, mapping.outcome)
    names = distinct_values(frame, column) if column and frame[column].nunique() <= 20 else {}
    kind, low, high = st.columns([2, 1, 1])
    with kind:
        kinds = controls.worded({"continuous": "A measurement", BINARY: "Yes or no", COUNT: "A count"})
        controls.setting(
            st.selectbox,
            "Kind of outcome",
            analysis,
            "mapping.outcome_type",
            index=None,
            placeholder="Detect",
            **kinds,
        )
    if len(names) == 2 and mapping.outcome_type in (None, BINARY) and mapping.outcome_range is None:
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


def covariates(analysis: Analysis) -> None:
    mapping, frame = analysis.settings.mapping, first_guess.best_frame(analysis)
    chosen = first_guess.present_columns(frame, mapping.covariates)

    def store(columns: list[str]) -> None:
        workspace().choices["own covariates"] = True
        analysis.change("mapping", covariates=tuple(columns))

    controls.bound(
        st.multiselect,
        "Covariates: only what was known before randomization",
        "covariates",
        chosen,
        store,
        options=[name for name in frame.columns if name in chosen or name not in mapping.role_columns],
        placeholder="None",
        wrap=True,
    )
