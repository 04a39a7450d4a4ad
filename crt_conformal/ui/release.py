"""Letting go of data that Streamlit would hold until the tab closes. It has no public way to do this."""

import gc
from contextlib import suppress
from threading import Timer
from typing import Any

from streamlit.runtime.scriptrunner import get_script_run_ctx

_UNTIL_THE_RUN_ENDS = 3.0  # seconds


def release_upload(file_id: str) -> None:
    context: Any = get_script_run_ctx()
    with suppress(AttributeError):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def release_earlier_screens() -> None:
    """The callbacks of every widget ever drawn are kept, and through them the analysis that they showed."""
    context: Any = get_script_run_ctx()
    with suppress(AttributeError):
        kept = context.session_state._state._new_widget_state.widget_metadata
        for widget in kept.keys() - context.shared.widget_ids_this_run.snapshot():
            del kept[widget]
    # A page's functions and variables refer to each other, so only the collector can free them.
    collection = Timer(_UNTIL_THE_RUN_ENDS, gc.collect)
    collection.daemon = True
    collection.start()
