"""The words that the answers use, what counts as a good result, and the inputs of the new-patient form."""

import math
from dataclasses import replace

import streamlit as st

from crt_conformal.analysis import answers
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import InputWords
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.outlook.good import GoodResult
from crt_conformal.present.views import forecast
from crt_conformal.present.wording import guidance
from crt_conformal.ui.widgets import controls, messages

_NONE, _ANY, _PERCENT, _AMOUNT, _FIXED, _TYPED = "none", "any", "percent", "amount", "fixed", "typed"


def show(analysis: Analysis) -> None:
    st.header("Words for the answers")
    terms, places = analysis.terms(INDIVIDUAL), st.columns(5)
    _text(places[0], analysis, "Outcome's name", "outcome_name")
    _text(places[1], analysis, "Time point", "time_point", "Such as 12 months")
    _text(places[2], analysis, "Unit", "unit", "Such as points")
    _text(places[3], analysis, "Treated arm's name", "treated_name", value=terms.arms[1])
    _text(places[4], analysis, "Control arm's name", "control_name", value=terms.arms[0])
    if terms.observational or INDIVIDUAL not in analysis.levels:
        return
    try:
        with st.container():
            _good_result(analysis)
        _inputs(analysis)
    except InputError as error:
        messages.error(error)


def _text(
    place: st.delta_generator.DeltaGenerator,
    analysis: Analysis,
    label: str,
    name: str,
    hint: str = "",
    value: str | None = None,
) -> None:
    def store(new: str) -> None:
        # A suggested time point would otherwise go when the outcome is named.
        kept = {"time_point": analysis.display.time_point} if name == "outcome_name" else {}
        analysis.change("display", **kept | {name: new.strip()})

    shown = getattr(analysis.display, name) if value is None else value
    controls.bound(
        place.text_input,
        label,
        f"display.{name}",
        shown,
        store,
        placeholder=hint,
        max_chars=max(80, len(shown)),
    )


def _good_result(analysis: Analysis) -> None:
    terms, baseline, text = analysis.terms(INDIVIDUAL), analysis.baseline_outcome, analysis.display.good
    if terms.answers is None and (terms.better or text):
        lower = terms.better == "lower"
        kind, size = _kind_of(text, baseline, lower)
        kinds = (
            {
                _ANY: "Any improvement",
                _PERCENT: "An improvement in per cent",
                _AMOUNT: "An improvement of a set size",
            }
            if baseline
            else {}
        )
        kinds |= {
            _FIXED: f"A set value or {'less' if lower else 'more'}",
            _TYPED: "Another rule",
            _NONE: "Not defined: show no chances",
        }
        menu, amount, _ = st.columns([2, 1, 2])

        def store(kind: str, size: float | None) -> None:
            usual = {_PERCENT: 30.0, _AMOUNT: 1.0}.get(kind, 0.0)
            analysis.change("display", good=_rule(kind, usual if size is None else size, baseline, lower))

        controls.bound(
            menu.selectbox,
            "A good result is",
            "good kind",
            kind,
            lambda new: store(new, None),
            **controls.worded(kinds),
        )
        if kind == _TYPED:
            _text(amount, analysis, "Rule", "good", "<= 0.7 * pain_0")
        elif size is not None:
            label = {_PERCENT: "Per cent, at least", _AMOUNT: "Size, at least", _FIXED: "Value"}[kind]
            controls.bound(
                controls.optional_number(amount),
                label,
                "good size",
                size,
                lambda new: store(kind, new),
                step=1.0,
            )
    messages.small(*filter(None, [forecast.good_definition(analysis)]))
    messages.warn(*at_least(Severity.WARNING, answers.form(analysis).outlook.notes))


def _rule(kind: str, size: float, baseline: str | None, lower: bool) -> str:
    sign, towards = (-1, "<") if lower else (1, ">")
    rules = {
        _ANY: GoodResult(towards, 1, baseline, 0),
        _PERCENT: GoodResult(f"{towards}=", round(1 + sign * size / 100, 12), baseline, 0),
        _AMOUNT: GoodResult(f"{towards}=", 1, baseline, sign * size),
        _FIXED: GoodResult(f"{towards}=", 0, None, size),
        _TYPED: GoodResult(towards, 0, None, 0),
    }
    return str(rules[kind]) if kind in rules else ""


def _kind_of(text: str | None, baseline: str | None, lower: bool) -> tuple[str, float | None]:
    """The choice in the menu, and the number beside it, that would write this rule."""
    if not text:
        return _NONE, None
    try:
        rule, sign = GoodResult.parse(text), -1 if lower else 1
    except InputError:
        return _TYPED, None
    sizes = {
        _FIXED: rule.offset,
        _ANY: 0.0,
        _PERCENT: round(100 * sign * (rule.factor - 1), 9),
        _AMOUNT: sign * rule.offset,
    }
    for kind in sizes if baseline else [_FIXED]:
        if _rule(kind, sizes[kind], baseline, lower) == str(rule):
            return kind, None if kind == _ANY else sizes[kind] + 0.0
    return _TYPED, None


def _inputs(analysis: Analysis) -> None:
    chosen = list(analysis.display.inputs or ())
    controls.bound(
        st.multiselect,
        "Ask a clinician for these about a new patient",
        "inputs",
        chosen,
        lambda new: analysis.change("display", inputs=tuple(new)),
        options=list(dict.fromkeys([*chosen, *analysis.trial.covariates])),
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
    if set(analysis.trial.covariates) - set(chosen):
        short, whole = answers.cost_of_short_list(analysis)
        if math.isfinite(short + whole):
            messages.small(guidance.cost_of_short_list(short, whole, len(analysis.trial.covariates)))


def _input_words(analysis: Analysis, column: str, name: str, label: str, value: str) -> None:
    def store(new: str) -> None:
        words = {each.column: each for each in analysis.settings.display.input_words}
        words[column] = replace(words.get(column, InputWords(column)), **{name: new.strip()})
        analysis.change("display", input_words=tuple(words.values()))

    controls.bound(st.text_input, label, f"{name} of {column}", value, store)
