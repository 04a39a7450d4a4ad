"""The calculator on the screen: its preview, what it contains, and the button that hands it out."""

from functools import partial
from html import escape

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import handover
from crt_conformal.data.errors import InputError
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.page import calculator_page
from crt_conformal.ui.widgets import messages, views

_DOWNLOAD = "Calculator (HTML)"
_PREVIEW_HEIGHT = 610  # pixels, which fit a laptop's screen


def preview(analysis: Analysis) -> bool:
    """Draw the very page that would be handed out, or say why there can be none. True if there can."""
    key = analysis.trial_key, analysis.settings
    try:
        page = analysis.remember("calculator preview", key, lambda: calculator_page(analysis, preview=True))
    except InputError as error:
        messages.inform(error, "The words beside this are still used on every screen and in the report.")
        return False
    st.caption("Preview, with a made-up patient")
    with st.container(border=True, key="calculator-preview"):
        # The page escapes users' text, and its policy lets no script run but its own.
        st.iframe(page.decode(), height=_PREVIEW_HEIGHT - 30)
    return True


def export_button(analysis: Analysis) -> None:
    """The download, once every word is given or confirmed. Until then, what is still needed."""
    missing = handover.missing(analysis)
    with st.container(horizontal=True, vertical_alignment="center"):
        if not missing:
            make = partial(_page, analysis.copy(), analysis)
            views.download(_DOWNLOAD, "calculator", "html", make, primary=True)
            st.caption("One file, which opens in any browser.")
        elif to_type := [each for each in missing if each in handover.MUST_BE_TYPED]:
            st.button(_DOWNLOAD, icon=":material/download:", disabled=True)
            st.caption(f"First give {words.needed(to_type)}.")
        else:
            st.button("Confirm these words", type="primary", on_click=handover.confirm, args=(analysis,))
            st.button(_DOWNLOAD, icon=":material/download:", disabled=True)
            st.caption(f"Still as suggested: {words.needed(missing)}.", width="stretch")


def contents(analysis: Analysis) -> None:
    """What the file gives away, and the warnings that its users can meet."""
    messages.small(*words.unnamed_codes(analysis))
    with st.expander("What the file contains", key="calculator contents", type="compact"):
        items = "".join(f"<li>{escape(each)}</li>" for each in words.aggregates(analysis))
        st.html(f"<ul>{items}</ul>")
        messages.say(words.AGGREGATE, *words.for_everybody(analysis))
    if warnings := words.warnings(analysis):
        st.caption("The calculator will show these warnings to its users.")
        messages.fold(*warnings)


def _page(shown: Analysis, current: Analysis) -> bytes:
    """The file, with any text that was typed just before the click and so arrives after it."""
    page = calculator_page(shown)
    if current.trial_key == shown.trial_key and current.settings != shown.settings:
        shown.settings = current.settings
        page = calculator_page(shown)
    return page
