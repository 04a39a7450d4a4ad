"""One patient's answer, with all that qualifies it folded away."""

from html import escape

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.notes import as_note
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.overall import UNASKED
from crt_conformal.present.views.patient_card import Card
from crt_conformal.present.views.patient_html import card_html, style
from crt_conformal.present.wording import patient
from crt_conformal.ui import sidebar
from crt_conformal.ui.widgets import messages, views
from crt_conformal.ui.workspace import workspace


def show(
    analysis: Analysis, result: Answer, key: str, with_inputs: bool = True, with_warnings: bool = True
) -> None:
    card = Card.of(result)
    warnings = [*result.cautions, *result.own.warnings * (with_warnings and card.has_guarantee)]
    st.html(f"<style>{style()}</style>")
    with st.container():
        messages.warn(*warnings)
        offer_inputs(warnings, key)
    st.html(card_html(card))
    with st.expander(patient.HOW_SURE, key=f"how sure {key}"):
        messages.say(*card.how_sure, *card.about_alpha)
    if with_warnings and not card.has_guarantee:
        sidebar.promise(0)
    if with_inputs and result.inputs:
        with st.expander("This patient's values"):
            pairs = (
                f"<li>{escape(name)}: <b>{escape(value)}</b></li>" for name, value in result.inputs.items()
            )
            st.html(f'<div class="crt-inputs"><ul>{"".join(pairs)}</ul></div>')
    views.answer_downloads(analysis, result, key)


def offer_inputs(warnings: list[str], key: str) -> None:
    """Where the effect varies with something that the form leaves out, one click puts it in."""
    whole = workspace().analysis
    wanted = [column for each in map(as_note, warnings) if each.kind == UNASKED for column in each.columns]
    if whole and (columns := [each for each in wanted if each in whole.trial.covariates]):
        inputs = (*(whole.display.inputs or ()), *columns)
        st.button(
            "Ask for that too",
            key=f"ask too {key}",
            icon=":material/build:",
            on_click=lambda: whole.change("display", inputs=inputs),
        )
