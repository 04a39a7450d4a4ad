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
from crt_conformal.data.prepare.visits import visit_values
from crt_conformal.former_names import retired
from crt_conformal.present.charts.spec import shorten
from crt_conformal.ui.setup import covariate_table
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_MOST_VALUES = 200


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
    mapping, layout = analysis.settings.mapping, first_guess.layout(analysis)
    has_periods = is_rollout = False
    with suppress(InputError):  # the screen reports it below
        has_periods, is_rollout = analysis.has_periods, analysis.rollout is not None
    if has_periods and mapping.baseline and not is_rollout:
        messages.small(
            "Each period has other people. The outcome comes from the follow-up period, and each cluster's "
            "mean in the baseline period is a covariate."
        )
    elif layout and mapping.time and not has_periods:
        messages.small(
            "This file has several rows for each patient. Covariates come from the baseline visit, and the "
            "outcome from the follow-up visit."
        )
    elif layout and not mapping.time:
        messages.warn(
            f"This file seems to have a row for each visit. Choose {quote(layout.time)} below, or every row "
            "counts as a patient."
        )
    time, baseline, follow_up = st.columns(3)
    noun = "period" if has_periods else "visit"
    with time:
        role(analysis, f"{noun.capitalize()} column", "time", placeholder="None: one row for each patient")
    if not mapping.time:
        return
    words = visit_words(analysis)
    _visit_menu(baseline, analysis, f"Baseline {noun}", "baseline", words, placeholder="None")
    if not (rollout := is_rollout and analysis.rollout):
        _visit_menu(follow_up, analysis, f"Follow-up {noun}", "follow_up", words)
        return
    _visit_menu(
        follow_up,
        analysis,
        "Period for the intervals",
        "follow_up",
        {period: words.get(period, period) for period in rollout.compared},
        placeholder="The one with the most even arms",
        help="The average uses every period with both arms. A cluster's or a patient's interval uses one.",
    )


def visit_words(analysis: Analysis) -> dict[str, str]:
    """Each visit or period, earliest first, with its label."""
    frame = analysis.prepared
    time = find_column(frame.columns, analysis.settings.mapping.time)
    labels = value_labels(frame, time)
    return {
        as_text(each): labels.get(each, as_text(each)) for each in visit_values(frame, time)[:_MOST_VALUES]
    }


def _visit_menu(
    place: Any, analysis: Analysis, label: str, name: str, words: dict[str, str], **options: Any
) -> None:
    chosen = getattr(analysis.settings.mapping, name)
    options |= controls.worded(words if chosen in (None, *words) else words | {chosen: chosen})
    controls.bound(
        place.selectbox, label, name, chosen, partial(set_role, analysis, name), index=None, **options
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
    chosen = getattr(analysis.settings.mapping, name)
    value = None if chosen is None else names.get(find_value(names, chosen) or "")
    options = list(dict.fromkeys([*list(names.values())[:_MOST_VALUES], *([value] if value else [])]))
    controls.bound(
        st.selectbox,
        label,
        name,
        value,
        partial(set_role, analysis, name),
        options=options,
        index=None,
        placeholder="Choose one",
    )


def covariates(analysis: Analysis) -> None:
    covariate_table.show(analysis)


__getattr__ = retired(__name__, "outcome_questions", "direction outcome_details event")
