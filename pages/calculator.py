import streamlit as st

from crt_conformal.ui import gates
from crt_conformal.ui.reporting import calculator
from crt_conformal.ui.setup import words

analysis = gates.confirmed()
asked, shown = st.container(key="form").columns([4, 3], gap="medium")
with asked:
    words.essentials(analysis)
    handing_over = st.container()
    words.details(analysis)
    contents = st.container()
with shown:
    is_possible = calculator.preview(analysis)
if is_possible:
    with handing_over:
        calculator.export_button(analysis)
    with contents:
        calculator.contents(analysis)
