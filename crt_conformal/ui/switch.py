"""The choice of the comparison, and of the period, whose intervals are shown."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import comparisons, periods
from crt_conformal.present.verdict.average_words import as_heading, period_name
from crt_conformal.present.verdict.outcomes import labels
from crt_conformal.ui.screens import TITLE_ROW
from crt_conformal.ui.widgets import controls
from crt_conformal.ui.workspace import workspace


def draw(whole: Analysis) -> None:
    """Draw the menus beside the title: once in a run, and only where there is something to choose."""
    names, usable = labels(whole), periods.usable(comparisons.shown(whole))
    if st.session_state.get("switch drawn") or max(len(names), len(usable)) < 2:
        return
    st.session_state["switch drawn"] = True
    with st.session_state[TITLE_ROW]:
        if len(names) > 1:
            _comparison(whole, names)
        if len(usable) > 1:
            _period(whole, usable)


def _comparison(whole: Analysis, names: dict[int, str]) -> None:
    wanted = whole.settings.display.comparison
    words = names | {0: f"{names[0]} (primary)"}
    _menu(
        "Comparison",
        words,
        wanted if wanted in names else 0,
        lambda new: whole.change("display", comparison=new),
    )


def _period(whole: Analysis, usable: list[Analysis]) -> None:
    def choose(period: str) -> None:
        before = whole.settings
        whole.change("mapping", follow_up=period)
        if whole.problem:  # a further outcome can have a period that the primary lacks
            workspace().notices.append(whole.problem)
            whole.settings = before
        workspace().confirm()

    counts = {str(each.period): each.trial.clusters_by_arm for each in usable}
    words = {
        period: f"{as_heading(period_name(period))}: {treated} treated, {control} control"
        for period, (control, treated) in counts.items()
    }
    _menu("Period", words, comparisons.shown(whole).period, choose)


def _menu(label: str, words: dict[Any, str], value: Any, store: Callable[[Any], object]) -> None:
    # On another screen it is another widget, which would open at its first option.
    st.session_state[label.lower()] = value
    controls.bound(
        st.selectbox,
        label,
        label.lower(),
        value,
        store,
        width=330,
        label_visibility="collapsed",
        **controls.worded(words),
    )
