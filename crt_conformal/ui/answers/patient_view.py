"""One patient's answer, with all that qualifies it folded away."""

from dataclasses import asdict
from html import escape

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.notes import as_note
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.patient import patient_words
from crt_conformal.present.patient.overall import UNASKED
from crt_conformal.present.patient.patient_card import Card
from crt_conformal.present.patient.patient_html import HOLDER, component_script, style
from crt_conformal.ui import sidebar
from crt_conformal.ui.widgets import messages, views
from crt_conformal.ui.workspace import workspace


def show(
    analysis: Analysis, result: Answer, key: str, with_inputs: bool = True, with_warnings: bool = True
) -> None:
    card, warnings = Card.of(result), list(result.cautions)
    if with_warnings and card.has_guarantee:
        warnings += result.own.warnings
    if warnings:
        with st.container():
            messages.fold(*warnings)
            offer_inputs(warnings, key)
    _draw(card, key)
    if with_warnings and not card.has_guarantee:
        sidebar.promise(0)
    folds, downloads = st.columns([7, 2])
    with folds.expander(patient_words.HOW_SURE, key=f"how sure {key}", type="compact"):
        messages.say(*card.how_sure, *card.about_alpha)
    if with_inputs and result.inputs:
        with folds.expander("This patient's values", type="compact"):
            pairs = (
                f"<li>{escape(name)}: <b>{escape(value)}</b></li>" for name, value in result.inputs.items()
            )
            st.html(f'<div class="crt-inputs"><ul>{"".join(pairs)}</ul></div>')
    with downloads:
        views.answer_downloads(analysis, result, key)


def _draw(card: Card, key: str) -> None:
    """Draw a card with the calculator's own script and style."""
    component = st.components.v2.component(
        "patient_card", html=HOLDER, css=style(), js=component_script(), isolate_styles=False
    )
    component(key=f"card-{key}".replace("_", "-"), data=asdict(card))  # a component's key cannot hold "__"


def offer_inputs(warnings: list[str], key: str) -> None:
    """A button that adds to the form what the effect varies with, if the form leaves that out."""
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
