"""The words that the answers use, and the inputs of the new-patient form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from crt_conformal.analysis import answers, outcomes, periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import InputWords
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.wording import guidance
from crt_conformal.ui.setup import good_result
from crt_conformal.ui.setup.outcome import key_of
from crt_conformal.ui.widgets import controls, messages

_OUTCOME_WORDS = {
    "outcome_name": ("Outcome's name", ""),
    "time_point": ("Time point", "Such as 12 months"),
    "unit": ("Unit", "Such as points"),
}


def show(analysis: Analysis) -> None:
    st.header("Words for the answers")
    terms, places = analysis.terms(INDIVIDUAL), st.columns(5)
    outcome_words(analysis, None, analysis, places)
    for place, name, shown in zip(places[3:], ("treated", "control"), terms.arms[::-1], strict=True):
        field = f"{name}_name"
        store = partial(_name_arm, analysis, field)
        _text(place, f"{name.capitalize()} arm's name", f"display.{field}", shown, store)
    try:
        with st.container():
            good_result.show(analysis, None, analysis)
        if analysis.trial.has_patient_rows and not (terms.observational or periods.no_forecast(analysis)):
            _inputs(analysis)
    except InputError as error:
        messages.error(error)


def outcome_words(whole: Analysis, which: str | None, part: Analysis, places: Sequence[Any]) -> None:
    """`part` is the comparison of the outcome `which`: for the primary, `whole` itself."""

    def store(name: str, new: str) -> None:
        # A suggested time point would otherwise go when the outcome is named.
        kept = {"time_point": part.display.time_point} if name == "outcome_name" else {}
        outcomes.change(whole, which, **kept | {name: new})

    for place, (name, (label, hint)) in zip(places, _OUTCOME_WORDS.items(), strict=False):
        shown = getattr(part.display, name) or ""
        _text(place, label, key_of(f"display.{name}", which), shown, partial(store, name), hint)


def _name_arm(analysis: Analysis, field: str, new: str) -> None:
    analysis.change("display", **{field: new})


def _text(place: Any, label: str, key: str, shown: str, store: Callable[[str], None], hint: str = "") -> None:
    options = {"placeholder": hint, "max_chars": max(80, len(shown))}
    controls.bound(place.text_input, label, key, shown, lambda new: store(new.strip()), **options)


def _ask_for(analysis: Analysis, inputs: list[str]) -> None:
    """The stratum is a covariate for as long as it is an input."""
    m = analysis.settings.mapping
    others = [name for name in m.covariates if name != m.stratum]
    analysis.change("mapping", covariates=(*others, *(name for name in inputs if name == m.stratum)))
    analysis.change("display", inputs=tuple(inputs))


def _inputs(analysis: Analysis) -> None:
    chosen = list(analysis.display.inputs or ())
    controls.bound(
        st.multiselect,
        "Ask a clinician for these about a new patient",
        "inputs",
        chosen,
        partial(_ask_for, analysis),
        options=list(
            dict.fromkeys(filter(None, [*chosen, *analysis.trial.covariates, analysis.trial.stratum]))
        ),
        placeholder="Nothing: one answer for everybody",
    )
    inputs = answers.inputs(analysis)
    for start in range(0, len(inputs), 5):
        for place, asked in zip(st.columns(5), inputs[start : start + 5], strict=False):
            with place:
                _input_words(
                    analysis,
                    asked.column,
                    "label",
                    f"Label for {messages.literal(asked.column)}",
                    asked.label,
                )
                if codes := answers.codes_to_name(analysis, asked):
                    _input_words(
                        analysis,
                        asked.column,
                        "choices",
                        f"Choices for {messages.literal(asked.column)}",
                        codes,
                    )
    if set(analysis.trial.covariates) - set(chosen) and not analysis.trial.is_censored:
        short, whole = answers.cost_of_short_list(analysis)
        if math.isfinite(short + whole):
            messages.small(guidance.cost_of_short_list(short, whole, len(analysis.trial.covariates)))


def _input_words(analysis: Analysis, column: str, name: str, label: str, value: str) -> None:
    def store(new: str) -> None:
        words = {each.column: each for each in analysis.settings.display.input_words}
        words[column] = replace(words.get(column, InputWords(column)), **{name: new.strip()})
        analysis.change("display", input_words=tuple(words.values()))

    controls.bound(st.text_input, label, f"{name} of {column}", value, store)
