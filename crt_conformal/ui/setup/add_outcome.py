"""Adding an outcome beside the results, without a visit to the Columns screen."""

from functools import partial

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import comparisons
from crt_conformal.analysis.setup import outcome_settings
from crt_conformal.ui import screens
from crt_conformal.ui.setup import further, memory, outcome, roles
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_KEY = "outcome to add"


def show(whole: Analysis) -> None:
    """Ask for a column and its better direction, which adds it. Other questions are left to Columns."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        column = controls.choice(
            st.selectbox,
            "Add an outcome",
            _KEY,
            index=None,
            placeholder="Add an outcome",
            label_visibility="collapsed",
            width=280,
            **roles.column_menu(whole.prepared, further.free_columns(whole)),
        )
        if column is None:
            return
        draft = whole.separate()
        outcome_settings.choose_further(
            draft, [*(each.outcome for each in outcome_settings.further(whole)), column]
        )
        if outcome.asks_for_event(draft, column) or outcome.value_notes(draft, column):
            st.button(
                "Add it, and say what its values mean", on_click=partial(_add_on_columns, whole, column)
            )
            return
        if problem := comparisons.too_many(draft) or _problem(whole, draft, column):
            messages.error(problem)
            return
        for better, words in outcome.directions(draft, column).items():
            st.button(words, key=f"add as {better}", on_click=partial(_add, whole, column, better))


def _problem(whole: Analysis, draft: Analysis, column: str) -> str | None:
    if column in outcome_settings.first_comparisons(draft):
        return None
    new = [note for note in comparisons.left_out(draft) if note not in comparisons.left_out(whole)]
    return new[0] if new else draft.problem


def _add(whole: Analysis, column: str, better: str) -> None:
    further.replace_further(whole, None, column)
    is_neither = better == outcome.NEITHER
    outcome_settings.change(whole, column, better=None if is_neither else better)
    memory.leave_empty("better", outcome_settings.settings_of(whole, column), is_neither)
    workspace().choices.pop(_KEY, None)
    workspace().confirm()


def _add_on_columns(whole: Analysis, column: str) -> None:
    further.replace_further(whole, None, column)
    current = workspace()
    current.choices.pop(_KEY, None)
    current.confirmed, current.destination = None, screens.COLUMNS
