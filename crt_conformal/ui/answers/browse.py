"""Finding one cluster or patient among many."""

from collections.abc import Callable

import streamlit as st

from crt_conformal.analysis.analysis import LARGEST_ALPHA, Analysis
from crt_conformal.conformal.notes import UNBOUNDED
from crt_conformal.data.notes import as_note
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.intervals import Intervals
from crt_conformal.present.wording import guidance
from crt_conformal.ui.widgets import controls, messages, remedies, views
from crt_conformal.ui.workspace import workspace

_MOST_IN_A_MENU = 3000


def menu(label: str, found: Intervals, key: str) -> int:
    """The position of the chosen one. A very long menu is cut, and the table reaches the rest."""
    names = found.names
    remembered = workspace().choices.get(key)
    options = names[:_MOST_IN_A_MENU] + [remembered] * (remembered in names[_MOST_IN_A_MENU:])
    return names.index(controls.choice(st.selectbox, label, key, names[0], options=options, width=360))


def warn(analysis: Analysis, *notes: str) -> None:
    """The intervals' own warnings. Where alpha is too small for the trial, one click raises it."""
    with st.container(gap="xsmall"):
        remedies.warn(*guidance.one_shortage(analysis, list(notes)), key="intervals")
        is_short = any(as_note(each).kind == UNBOUNDED for each in notes)
        if is_short and analysis.alpha < (works := guidance.working_alpha(analysis)) <= LARGEST_ALPHA:
            whole = workspace().analysis or analysis
            st.button(
                "Use that alpha",
                icon=":material/build:",
                on_click=lambda: whole.change("display", alpha=works),
            )


def chooser(found: Intervals, key: str) -> views.Pick:
    names, choices = found.names, workspace().choices
    return lambda position: choices.update({key: names[position]})


def table(found: Intervals, key: str) -> None:
    """Search, filter and sort; a click opens the row."""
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
        shown &= rows[column] == wanted if wanted else True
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
) -> None:
    """Every cluster's interval, and the chosen cluster's above those of its patients."""
    position = 0
    if found.is_unbounded:  # the screen's warning says why
        return
    if len(found) > 1:
        overview = st.container()
        position = menu("Cluster: click one above, or type its name", found, key)
        with overview:
            _overview(found, found.names[position], key)
    result = Answer.for_cluster(found, position, None if patients and patients.is_unbounded else patients)
    members = result.patients.names if result.patients else []
    views.answer(analysis, result, key, lambda row: open_patient(members[row]), leads=len(found) == 1)
    if analysis.trial.is_censored:
        messages.small(guidance.NO_PATIENT_INTERVAL)


def _overview(found: Intervals, chosen: str, key: str) -> None:
    plot, rows = st.tabs(["Plot", "Table"], key=f"{key} view", on_change="rerun")
    if rows.open:
        with rows:
            table(found, key)
    else:
        with plot:
            description = "Every cluster's interval. The arrow keys move along them, and Enter opens one."
            views.chart(
                found.overview(chosen), f"{key} overview", description, chooser(found.by_estimate(), key)
            )
    messages.small(f"{guidance.ONE_IS_LESS_SURE} {found.tally}")
