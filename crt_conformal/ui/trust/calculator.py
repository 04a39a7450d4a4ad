"""The card that hands out the calculator. The page itself is only made on the click."""

from functools import partial
from html import escape

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.errors import InputError
from crt_conformal.present.calculator import words
from crt_conformal.present.calculator.export import export
from crt_conformal.present.calculator.page import calculator_page
from crt_conformal.ui.widgets import controls, messages, views

_MOST_NAME, _MOST_ABOUT = 120, 600  # characters, which leave the print on one page


def card(analysis: Analysis) -> None:
    """`analysis` is the workspace's own, since the card changes its words."""
    with st.container(border=True, key="calculator"):
        st.header("A calculator for clinicians")
        try:
            contents, warnings = words.aggregates(analysis), words.warnings(analysis)
        except InputError as error:
            messages.inform(error)
            return
        messages.say("The new-patient screen as one file, which opens in a browser with nothing to install.")
        asked, held = st.columns([2, 3], gap="medium")
        with asked:
            _fields(analysis)
        with held:
            items = "".join(f"<li>{escape(each)}</li>" for each in contents)
            st.html(f"<b>What the file contains</b><ul>{items}</ul>")
            messages.say(words.AGGREGATE, *words.for_everybody(analysis))
        if warnings:
            messages.warn("The calculator will show these warnings to its users.", *warnings)
        make = partial(_page, analysis.copy(), analysis)
        views.download("Calculator (HTML)", "calculator", "html", make, primary=True)


def _page(shown: Analysis, current: Analysis) -> bytes:
    """Text that was typed just before the click only arrives while the models are being fitted."""
    export(shown)
    latest = current.settings.display
    shown.change("display", trial_name=latest.trial_name, about=latest.about)
    return calculator_page(shown)


def _fields(analysis: Analysis) -> None:
    display = analysis.settings.display
    controls.setting(
        st.text_input,
        "The trial's name",
        analysis,
        "display.trial_name",
        placeholder=analysis.name,
        max_chars=max(_MOST_NAME, len(display.trial_name)),
    )
    controls.setting(
        st.text_area,
        "Who was in the trial, and when",
        analysis,
        "display.about",
        placeholder="Such as: adults with long-term pain in primary care, 2014 to 2016",
        max_chars=max(_MOST_ABOUT, len(display.about)),
    )
