"""A download that is made on the click. Streamlit hides why one failed, so the reason is shown from here."""

from collections.abc import Callable
from functools import partial
from time import monotonic, sleep

import streamlit as st

from crt_conformal.data.errors import InputError
from crt_conformal.ui.widgets import messages

_FAILED = "Something went wrong. The details are in the window from which the app was started."
_TO_BEGIN, _STEP = 3.0, 0.05  # seconds
Make = Callable[[], bytes | str]


class _Attempts:
    """Carries the end of each attempt from the download's thread to the screen's."""

    def __init__(self) -> None:
        self.running: list[Make] = []
        self.ended: list[str | None] = []  # the problem of each, if it had one

    def run(self, make: Make) -> bytes | str:
        self.running.append(make)
        problem = None
        try:
            return make()
        except Exception as error:
            problem = str(error) if isinstance(error, InputError) else _FAILED
            raise
        finally:
            self.ended.append(problem)
            self.running.remove(make)

    def last_problem(self) -> str | None:
        """The browser sends the click and the request for the file apart, in either order."""
        deadline = monotonic() + _TO_BEGIN
        sleep(_STEP)
        while self.running or (not self.ended and monotonic() < deadline):
            st.session_state.get("workspace")  # here Streamlit can break off, if the user has moved on
            sleep(_STEP)
        ended, self.ended = self.ended, []
        return ended[-1] if ended else None


def button(label: str, make: Make, name: str, key: str, primary: bool) -> None:
    with st.container(width="content"):
        _button(label, make, name, key, primary)


@st.fragment
def _button(label: str, make: Make, name: str, key: str, primary: bool) -> None:
    """A fragment, so that the click runs nothing but this."""
    # They outlive a run, because text typed just before the click draws the screen again.
    attempts = st.session_state.setdefault(f"{key} attempts", _Attempts())
    clicked = st.download_button(
        label,
        partial(attempts.run, make),
        name,
        key=key,
        type="primary" if primary else "secondary",
        icon=":material/download:",
    )
    if clicked and (problem := attempts.last_problem()):
        _explain(problem)


@st.dialog("The file was not made")
def _explain(problem: str) -> None:
    messages.error(problem)
