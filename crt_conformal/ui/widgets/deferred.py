"""A download that is made on the click. Streamlit hides why one failed, so the reason is shown from here."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from time import monotonic

import streamlit as st

from crt_conformal.data.errors import InputError
from crt_conformal.ui.widgets import messages

_FAILED = "Something went wrong. The details are in the window from which the app was started."
_LONGEST_WAIT, _STEP = 600, 0.1  # seconds


class Attempts:
    """Carries the end of each attempt from the download's thread to the screen's."""

    def __init__(self, make: Callable[[], bytes | str]) -> None:
        self._make = make
        self.problems: SimpleQueue[str | None] = SimpleQueue()

    def make(self) -> bytes | str:
        try:
            content = self._make()
        except Exception as error:
            self.problems.put(str(error) if isinstance(error, InputError) else _FAILED)
            raise
        self.problems.put(None)
        return content


def button(label: str, make: Callable[[], bytes | str], name: str, key: str, primary: bool) -> None:
    with st.container(width="content"):
        _button(label, Attempts(make), name, key, primary)


@st.fragment
def _button(label: str, attempts: Attempts, name: str, key: str, primary: bool) -> None:
    """A fragment, so that the click runs nothing but this."""
    kind = "primary" if primary else "secondary"
    clicked = st.download_button(label, attempts.make, name, key=key, type=kind, icon=":material/download:")
    if clicked and (problem := _awaited(attempts)):
        _explain(problem)


def _awaited(attempts: Attempts) -> str | None:
    deadline = monotonic() + _LONGEST_WAIT
    while monotonic() < deadline:
        try:
            return attempts.problems.get(timeout=_STEP)
        except Empty:
            st.session_state.get("workspace")  # here Streamlit can break off, if the user has moved on
    return None


@st.dialog("The file was not made")
def _explain(problem: str) -> None:
    messages.error(problem)
