"""The words that the answers use, and the inputs of the new-patient form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.results import periods
from crt_conformal.analysis.settings import InputWords
from crt_conformal.analysis.setup import outcome_settings
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.conformal import guidance
from crt_conformal.ui.setup import good_result
from crt_conformal.ui.setup.outcome import key_of
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_OUTCOME_WORDS = {
    "outcome_name": ("The outcome, in a patient's words", "Such as knee pain"),
    "time_point": ("When", "Such as 12 months"),
    "unit": ("Unit", "Such as points"),
}
_OUTCOME_WIDTHS = (2, 1, 1)
_MOST_NAME, _MOST_ABOUT = 120, 600  # characters, which leave the calculator's print on one page


def show(analysis: Analysis) -> None:
    """All the words, in one place."""
    essentials(analysis)
    details(analysis)


def essentials(analysis: Analysis) -> None:
    """What a reader must be told: the trial, its people, its arms, its outcome and a good result."""
    given, (control, treated) = analysis.settings.display, analysis.terms(INDIVIDUAL).arms

    def ask(place: Any, label: str, field: str, shown: str, hint: str, most: int = _MOST_NAME) -> None:
        _text(place, label, f"display.{field}", shown, partial(_store, analysis, field), hint, most)

    ask(st, "The trial's name", "trial_name", given.trial_name, "Such as The knee pain trial")
    hint = "Such as adults with long-term pain in primary care, 2014 to 2016"
    ask(st, "Who was in the trial, and when", "about", given.about, hint, _MOST_ABOUT)
    first, second = st.columns(2)
    ask(first, "What the treated arm received", "treated_name", treated, "Such as group exercise")
    ask(second, "What the control arm received", "control_name", control, "Such as usual care")
    _outcome(analysis, None, analysis)


def details(analysis: Analysis) -> None:
    """What is optional, folded away: the form's inputs and the further outcomes."""
    is_randomized = not analysis.terms(INDIVIDUAL).observational
    if analysis.trial.has_patient_rows and is_randomized and not periods.no_forecast(analysis):
        with st.expander("What the form asks", key="form's inputs", type="compact"):
            try:
                _inputs(analysis)
            except InputError as error:
                messages.error(error)
    parts = outcome_settings.first_comparisons(analysis)
    for which in (each.outcome for each in outcome_settings.further(analysis) if each.outcome in parts):
        with st.expander(f"Words for {messages.literal(which)}", key=f"words for {which}", type="compact"):
            _outcome(analysis, which, parts[which])


def outcome_words(whole: Analysis, which: str | None, part: Analysis, places: Sequence[Any]) -> None:
    """An outcome's name, time and unit. `part` is the comparison of `which`: for the primary, `whole`."""

    def store(name: str, new: str) -> None:
        outcome_settings.change(whole, which, **{name: new})

    for place, (name, (label, hint)) in zip(places, _OUTCOME_WORDS.items(), strict=False):
        shown = getattr(part.display, name) or ""
        _text(place, label, key_of(f"display.{name}", which), shown, partial(store, name), hint)


def _outcome(whole: Analysis, which: str | None, part: Analysis) -> None:
    outcome_words(whole, which, part, st.columns(_OUTCOME_WIDTHS, vertical_alignment="bottom"))
    try:
        good_result.show(whole, which, part)
    except InputError as error:
        messages.error(error)


def _store(analysis: Analysis, field: str, new: str) -> None:
    analysis.change("display", **{field: new})


def _text(
    place: Any, label: str, key: str, shown: str, store: Callable[[str], None], hint: str = "", most: int = 80
) -> None:
    options = {"placeholder": hint, "max_chars": max(most, len(shown))}
    controls.bound(place.text_input, label, key, shown, lambda new: store(new.strip()), **options)


def _ask_for(analysis: Analysis, inputs: list[str]) -> None:
    """Choose the form's inputs. The stratum is a covariate for as long as it is one of them."""
    current, mapping = workspace(), analysis.settings.mapping
    was_ready = current.is_ready
    covariates = [name for name in mapping.covariates if name != mapping.stratum]
    if mapping.stratum in inputs:
        covariates.append(str(mapping.stratum))
    analysis.change("mapping", covariates=tuple(covariates))
    analysis.change("display", inputs=tuple(inputs))
    if was_ready:  # the user has just made this change, and need not be sent back to confirm it
        current.confirm()


def _inputs(analysis: Analysis) -> None:
    trial, chosen = analysis.trial, list(analysis.display.inputs or ())
    offered = dict.fromkeys([*chosen, *trial.covariates, trial.stratum])
    controls.bound(
        st.multiselect,
        "Ask a clinician for these about a new patient",
        "inputs",
        chosen,
        partial(_ask_for, analysis),
        options=[each for each in offered if each],
        placeholder="Nothing: one answer for everybody",
    )
    for asked in answers.inputs(analysis):
        first, second = st.columns(2)
        name = messages.literal(asked.column)
        _input_words(first, analysis, asked.column, "label", f"Label for {name}", asked.label)
        if codes := answers.codes_to_name(analysis, asked):
            _input_words(second, analysis, asked.column, "choices", f"Choices for {name}", codes)
    if set(trial.covariates) - set(chosen) and not trial.is_censored:
        short, whole = answers.cost_of_short_list(analysis)
        if math.isfinite(short + whole):
            messages.small(guidance.cost_of_short_list(short, whole, len(trial.covariates)))


def _input_words(place: Any, analysis: Analysis, column: str, name: str, label: str, value: str) -> None:
    def store(new: str) -> None:
        words = {each.column: each for each in analysis.settings.display.input_words}
        words[column] = replace(words.get(column, InputWords(column)), **{name: new.strip()})
        analysis.change("display", input_words=tuple(words.values()))

    controls.bound(place.text_input, label, f"{name} of {column}", value, store)
