"""Finding one cluster or patient among many."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from crt_conformal.analysis.analysis import LARGEST_ALPHA, Analysis
from crt_conformal.conformal.notes import UNBOUNDED
from crt_conformal.data.notes import as_note
from crt_conformal.present.charts.spec import IntervalFigure
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.interval_figure import ClusterView, steady_reach
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.ui.widgets import controls, messages, plots, remedies, views
from crt_conformal.ui.workspace import workspace

_MOST_IN_A_MENU = 3000


def menu(label: str, found: Intervals, key: str) -> int:
    """Draw a menu of clusters or patients, and return the position of the chosen one."""
    return found.names.index(_menu(label, found, key, found.names[0]))


def _menu(label: str, found: Intervals, key: str, default: str, **options: Any) -> str:
    """A very long menu is cut, and the table and the figure reach the rest."""
    labels = dict(zip(found.names, found.labels, strict=True))
    offered = found.names[:_MOST_IN_A_MENU]
    for name in (default, workspace().choices.get(key)):
        if name in labels and name not in offered:
            offered.append(name)
    words = controls.worded({name: labels[name] for name in offered})
    return controls.choice(st.selectbox, label, key, default, **words, **options)


def warn(analysis: Analysis, *notes: str) -> None:
    """Show the intervals' own warnings. Where alpha is too small for the trial, one click raises it."""
    merged = guidance.one_shortage(analysis, list(notes))
    shortages = [each for each in merged if as_note(each).kind == UNBOUNDED]
    remedies.fold(*(each for each in merged if each not in shortages), key="intervals")
    messages.warn(*shortages)
    if shortages and analysis.alpha < (works := guidance.working_alpha(analysis)) <= LARGEST_ALPHA:
        whole = workspace().analysis or analysis
        st.button(
            "Use that alpha", icon=":material/build:", on_click=lambda: whole.change("display", alpha=works)
        )


def chooser(found: Intervals, key: str) -> views.Pick:
    """A function that chooses the cluster or patient at a position."""
    names, choices = found.names, workspace().choices
    return lambda position: choices.update({key: names[position]})


def table(found: Intervals, key: str) -> None:
    """Draw a table to search, filter and sort. A click chooses the row."""
    rows = found.rounded()
    search, *filters = st.columns(3)
    text = controls.choice(search.text_input, "Search", f"{key} search", "", placeholder="Part of an ID")
    ids = rows[rows.columns.intersection(["Patient", "Cluster"])]
    shown = ids.apply(lambda cells: cells.str.contains(text.strip(), case=False, regex=False)).any(axis=1)
    for place, column in zip(filters, rows.columns.intersection(["Arm", "Interval"]), strict=False):
        wanted = controls.choice(
            place.selectbox,
            column,
            f"{key} {column}",
            options=sorted(rows[column].unique()),
            index=None,
            placeholder="All",
        )
        if wanted:
            shown &= rows[column] == wanted
    listed = found.where(shown)
    choose = chooser(listed, key)

    def clicked() -> None:
        for row, _ in st.session_state[f"{key} table"]["selection"]["cells"]:
            choose(row)

    st.dataframe(
        rows[shown],
        key=f"{key} table",
        hide_index=True,
        height=280,
        on_select=clicked,
        selection_mode="single-cell",
        alt=f"The intervals of {len(listed)} {found.terms.noun}s",
    )
    st.caption(f"{len(listed):,} of {len(found):,} shown. Click a row to open it, or a heading to sort.")


def clusters(
    analysis: Analysis,
    found: Intervals,
    patients: Intervals | None,
    key: str,
    open_patient: Callable[[str], object],
    notes: Sequence[str] = (),
) -> None:
    """Draw every cluster's interval beside the chosen cluster's patients. `notes` join its explanation."""
    if found.is_unbounded:  # the screen's warning says why
        return
    choices = workspace().choices
    view = ClusterView(found, patients, choices.get(key), steady_reach(analysis))
    result = Answer.for_cluster(found, found.names.index(view.name), view.members)

    if len(found) == 1:
        members = result.patients.names if result.patients else []
        views.answer(analysis, result, key, lambda row: open_patient(members[row]))
        return

    def pick_cluster(row: int) -> None:
        choices[key] = view.cluster_at(row)

    def pick_patient(row: int) -> None:
        if name := view.patient_at(row):
            open_patient(name)

    _menu("Cluster", view.choices, key, view.name, label_visibility="collapsed", width=330)
    if choices.get(f"{key} as table"):
        _numbers(analysis, view, result, key)
    else:
        description = "Every cluster's interval, and beside them the chosen cluster with its patients"
        plots.draw(_with_hint(view.figure), f"{key} intervals", description, [pick_cluster, pick_patient])
    with st.container(key="under-figure", horizontal=True, vertical_alignment="center"):
        st.text(view.summary(analysis), width="stretch")
        with st.popover("How to read this", type="tertiary"):
            example = [] if view.subgroup_patients else [" ".join([result.sentence, *result.explanation])]
            messages.say("\n\n".join([*example, *view.explanation(analysis), " ".join(notes)]).strip())
        controls.choice(st.toggle, "Table", f"{key} as table", False)


def _with_hint(figure: IntervalFigure) -> IntervalFigure:
    if figure.patients is None:
        return figure
    return replace(
        figure, patients=replace(figure.patients, row_title=f"{figure.patients.row_title}: click one")
    )


def _numbers(analysis: Analysis, view: ClusterView, result: Answer, key: str) -> None:
    """In the figure's place and order: every cluster's numbers, and beside them the chosen one's."""
    every, one = st.container(key="numbers").columns([8, 5], gap="medium")
    with every:
        table(view.choices, key)
    with one:
        st.container(key=f"about-{key}").text(result.sentence)
        views.answer_numbers(analysis, result, key)
