"""The choice of the comparison, and of the period, whose intervals are shown."""

import streamlit as st

from crt_conformal.analysis import comparisons, periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.present.views.outcomes import labels
from crt_conformal.ui.widgets import controls
from crt_conformal.ui.workspace import workspace


def draw(whole: Analysis) -> None:
    """Once in a run, and only where there is something to choose."""
    names, usable = labels(whole), periods.usable(comparisons.shown(whole))
    if st.session_state.get("switch drawn") or max(len(names), len(usable)) < 2:
        return
    st.session_state["switch drawn"] = True
    with st.container(horizontal=True):
        if len(names) > 1:
            _comparison(whole, names)
        if len(usable) > 1:
            _period(whole, usable)


def _comparison(whole: Analysis, names: dict[int, str]) -> None:
    wanted = whole.settings.display.comparison
    controls.bound(
        st.selectbox,
        "Comparison",
        "comparison",
        wanted if wanted in names else 0,
        lambda number: whole.change("display", comparison=number),
        width=460,
        **controls.worded(names | {0: f"{names[0]} (primary)"}),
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
        period: f"{period}: {treated} treated and {control} control clusters"
        for period, (control, treated) in counts.items()
    }
    now = comparisons.shown(whole).period
    controls.bound(st.selectbox, "Period", "period", now, choose, width=400, **controls.worded(words))
