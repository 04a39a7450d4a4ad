"""The Columns screen's questions: which column plays which role."""

from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.setup import edits, first_guess, preparing
from crt_conformal.data.arms import distinct_values, find_value
from crt_conformal.data.cells import as_text
from crt_conformal.data.columns import find_column, value_labels, variable_label
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.prepare.visits import visit_values
from crt_conformal.present.charts.spec import shorten
from crt_conformal.ui.setup import covariate_table, memory
from crt_conformal.ui.widgets import controls, messages

MENUS_IN_A_ROW = 4
_MOST_VALUES = 200


def column_menu(frame: pd.DataFrame, columns: list[str] | None = None) -> dict[str, Any]:
    """The options of a menu of columns, each with the file's own label for it."""
    words = {}
    for name in frame.columns if columns is None else columns:
        label = variable_label(frame, name)
        words[name] = name if label in ("", name) else f"{name}: {shorten(label, 50)}"
    return controls.worded(words)


def role(analysis: Analysis, label: str, name: str, **options: Any) -> None:
    """Ask for the column that has the role `name`."""
    frame, chosen = analysis.prepared, getattr(analysis.settings.mapping, name)
    value = chosen and find_column(frame.columns, chosen)
    options = {"placeholder": "Choose a column", "index": None} | column_menu(frame) | options
    controls.bound(st.selectbox, label, name, value, partial(set_role, analysis, name), **options)


def visits(analysis: Analysis) -> None:
    """Ask for the column of visits or periods, and for those of them that are used."""
    mapping, layout = analysis.settings.mapping, first_guess.layout(analysis)
    has_periods, rollout, sums_up_visits = False, None, False
    with suppress(InputError):  # the screen reports it below
        has_periods, rollout = analysis.has_periods, analysis.rollout
        sums_up_visits = bool(preparing.summary_of_visits(analysis.prepared, mapping))
    if layout and not mapping.time and not sums_up_visits:
        messages.warn(
            f"This file seems to have a row for each visit. Choose {quote(layout.time)} below, or every row "
            "counts as a patient."
        )
    time, baseline, follow_up, also = st.columns(MENUS_IN_A_ROW)
    noun = "period" if has_periods else "visit"
    with time:
        role(analysis, f"{noun.capitalize()} column", "time", placeholder="None")
    if not mapping.time:
        return
    words = visit_words(analysis)
    about = "Covariates come from this visit."
    if has_periods:
        about = "Each cluster's mean in this period is a covariate."
    _visit_menu(baseline, analysis, f"Baseline {noun}", "baseline", words, placeholder="None", help=about)
    if sums_up_visits:  # the outcome is then of no one visit
        return
    if rollout:
        _visit_menu(
            follow_up,
            analysis,
            "Period for the intervals",
            "follow_up",
            {period: words.get(period, period) for period in rollout.compared},
            placeholder="The most even one",
            help="The average effect uses all the periods. A cluster's or a patient's interval uses one.",
        )
        return
    _visit_menu(follow_up, analysis, f"Follow-up {noun}", "follow_up", words, placeholder="Choose one")
    if others := _other_visits(analysis, words):
        with also:
            choose_several(analysis, f"Also at these {noun}s", "visits", others)


def _other_visits(analysis: Analysis, words: dict[str, str]) -> dict[str, str]:
    """The visits after the baseline, but for the primary one."""
    if analysis.problem:
        return {}
    order, baseline = list(words), analysis.settings.mapping.baseline
    later = order[order.index(baseline) + 1 :] if baseline in words else order
    return {visit: words[visit] for visit in later if visit != analysis.period}


def choose_several(analysis: Analysis, label: str, name: str, choices: dict[str, str]) -> None:
    """Ask for the further "visits" or "arms"."""

    def store(chosen: list[str]) -> None:
        analysis.change("further", **{name: tuple(each for each in choices if each in chosen)})
        analysis.change("display", comparison=0)

    chosen = [each for each in getattr(analysis.settings.further, name) if each in choices]
    options = {"placeholder": "None"} | controls.worded(choices)
    controls.bound(st.multiselect, label, f"further {name}", chosen, store, **options)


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
    edits.change_roles(analysis, memory.history(), covariate_table.ticks(analysis), **roles)


def arm(analysis: Analysis, label: str, name: str) -> None:
    """Ask for the "treated" or the "control" arm."""
    mapping, frame = analysis.settings.mapping, analysis.prepared
    names = distinct_values(frame, find_column(frame.columns, mapping.arm)) if mapping.arm else {}
    chosen = getattr(analysis.settings.mapping, name)
    value = None if chosen is None else names.get(find_value(names, chosen) or "")
    options = list(dict.fromkeys(names.values()))[:_MOST_VALUES]
    if value and value not in options:
        options.append(value)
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
