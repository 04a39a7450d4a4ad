"""The calculator as a card on another screen."""

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.ui.reporting import calculator
from crt_conformal.ui.setup import words


def card(analysis: Analysis) -> None:
    with st.container(border=True, key="calculator"):
        st.header("A calculator for clinicians")
        words.essentials(analysis)
        if calculator.preview(analysis):
            calculator.contents(analysis)
            calculator.export_button(analysis)
