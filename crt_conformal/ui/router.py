"""Runs on every interaction: the frame round each screen."""

import logging
import os
from pathlib import Path

import streamlit as st

from crt_conformal.data.errors import InputError
from crt_conformal.locations import ASSETS, OPEN_VARIABLE
from crt_conformal.ui import screens
from crt_conformal.ui.restore import keep_through_refresh
from crt_conformal.ui.sidebar import sidebar
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.workspace import workspace

QUESTION = "What might the treatment do for this clinic, or this patient?"

st.set_page_config("crt-conformal", str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=260)
st.logo(str(ASSETS / "icon.svg"), size="large")
sheets = [(ASSETS / name).read_text(encoding="utf-8") for name in ("style.css", "results.css", "charts.css")]
st.html(f"<style>{''.join(sheets)}</style>")
screen = st.navigation(
    {group: list(map(screens.page, titles)) for group, titles in screens.MENU.items()}, expanded=True
)

try:
    if "workspace" not in st.session_state and OPEN_VARIABLE in os.environ:
        from crt_conformal.ui.setup.opening import open_path

        open_path(Path(os.environ[OPEN_VARIABLE]))
    current = workspace()
    if destination := current.destination:
        current.destination = None
        screens.go(destination)
    with st.sidebar:
        sidebar()
        keep_through_refresh()
    title_row = st.container(key="title-row", horizontal=True, vertical_alignment="center")
    title_row.title(QUESTION if screen.title == screens.START else screen.title)
    st.session_state[screens.TITLE_ROW] = title_row
    with st.container():
        messages.warn(*current.notices)
    current.notices.clear()
    screen.run()
except InputError as error:
    messages.error(error)
except Exception:
    logging.getLogger("crt_conformal").exception("Unexpected error")
    messages.error(
        "Something went wrong that should not have. Your analysis is kept: undo the last change, or save "
        "it on the Report screen. The details are in the window from which the app was started."
    )
