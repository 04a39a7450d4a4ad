"""Letting go of data that Streamlit would hold until the tab closes. It has no public way to do this."""

import gc
import logging
from threading import Timer
from typing import Any

import streamlit
from streamlit.runtime.scriptrunner import get_script_run_ctx

from crt_conformal.ui.privacy import REMEDY
from crt_conformal.ui.workspace import workspace

_UNTIL_THE_RUN_ENDS = 3.0  # seconds
_SIGNS_OF_A_MOVE = (AttributeError, KeyError, TypeError)


def release_upload(file_id: str) -> None:
    """Remove Streamlit's own copy of an uploaded file, or warn that it stays."""
    context: Any = get_script_run_ctx()
    try:
        files = context.uploaded_file_mgr
        files.remove_file(context.session_id, file_id)
        is_released = not files.get_files(context.session_id, [file_id])
    except _SIGNS_OF_A_MOVE:
        is_released = False
    if not is_released:
        _warn_that_it_stays("an uploaded file")


def release_earlier_screens() -> None:
    """Forget the widgets that are no longer drawn, or warn that they stay.

    Streamlit keeps the callbacks of every widget ever drawn, and through them the analysis that they showed.
    """
    context: Any = get_script_run_ctx()
    try:
        kept = context.session_state._state._new_widget_state.widget_metadata
        for widget in kept.keys() - context.shared.widget_ids_this_run.snapshot():
            del kept[widget]
    except _SIGNS_OF_A_MOVE:
        _warn_that_it_stays("a closed analysis")
    # A page's functions and variables refer to each other, so only the collector can free them.
    collection = Timer(_UNTIL_THE_RUN_ENDS, gc.collect)
    collection.daemon = True
    collection.start()


def _warn_that_it_stays(what: str) -> None:
    """Warn the user on the screen, and in the log whoever runs the app."""
    message = (
        f"Streamlit {streamlit.__version__} has changed, so the patient data of {what} stay in this "
        f"computer's memory until the tab is closed. {REMEDY}"
    )
    logging.getLogger("crt_conformal").warning("warning: %s", message)
    workspace().notices.append(message)
