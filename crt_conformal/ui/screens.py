"""The screens, in order, and the ways between them."""

from typing import NoReturn

import streamlit as st

from crt_conformal.locations import APP_ROOT

START, DATA, COLUMNS, SUBGROUPS, RESULTS, PATIENT, NEW_CLINIC, CHECKS, CALCULATOR, REPORT = SCREENS = (
    "Start", "Data", "Columns", "Subgroups", "Results", "Patient", "New clinic", "Checks", "Calculator",
    "Report",
)  # fmt: skip

MENU = {"Set up": SCREENS[:4], "Answers": SCREENS[4:7], "Trust and share": SCREENS[7:]}
TITLE_ROW = "title row"  # where the router keeps it, so that a screen can put its menus there


def page(title: str) -> st.Page:
    name = title.lower().replace(" ", "_")
    return st.Page(APP_ROOT / "pages" / f"{name}.py", title=title, url_path=name, default=title == START)


def go(title: str) -> NoReturn:
    st.switch_page(page(title))


def button_to(title: str, label: str, primary: bool = True) -> None:
    if st.button(label, type="primary" if primary else "secondary"):
        go(title)
