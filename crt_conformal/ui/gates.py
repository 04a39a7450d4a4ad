"""What a screen needs before it can show anything."""

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import comparisons
from crt_conformal.data.errors import InputError
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.intervals import interval_levels
from crt_conformal.ui import screens, switch
from crt_conformal.ui.setup import memory
from crt_conformal.ui.widgets import messages, remedies
from crt_conformal.ui.workspace import workspace


def opened() -> Analysis:
    """The open analysis. Without one, the screen says so and stops."""
    analysis = workspace().analysis
    if analysis is None:
        messages.inform("First open a trial file, or try the example.")
        screens.button_to(screens.START, "Go to Start")
        st.stop()
    memory.note(analysis.settings)
    return analysis


def confirmed() -> Analysis:
    """The open analysis, once its columns are confirmed. Until then, the screen says so and stops."""
    analysis = opened()
    if not workspace().is_ready:
        messages.inform(
            "First confirm the columns. This is asked again whenever the file or its columns change."
        )
        screens.button_to(screens.COLUMNS, "Go to Columns")
        st.stop()
    return analysis


def warn(analysis: Analysis, *own: str) -> None:
    """Show the warnings that follow a result to every screen, and the screen's `own`."""
    with st.container(gap="xxsmall"):
        remedies.fold(*guidance.standing_warnings(analysis), *own)


def shown() -> Analysis:
    """The chosen comparison, with nothing fitted. Its switch is drawn here, if there is a choice."""
    whole = confirmed()
    switch.draw(whole)
    return comparisons.shown(whole)


def fitted() -> Analysis:
    """The chosen comparison, with its conformal models. Change settings on `confirmed()`, never on this."""
    analysis, bar = shown(), st.empty()

    def show(done: int, total: int) -> None:
        bar.progress(done / total, f"Fitting the models: {done} of {total}")

    try:
        for level in interval_levels(analysis):
            analysis.model(level, analysis.subgroup_for(level), show)
    except InputError as error:
        bar.empty()
        messages.error(error)
        screens.button_to(screens.COLUMNS, "Change the settings")
        st.stop()
    bar.empty()
    return analysis
