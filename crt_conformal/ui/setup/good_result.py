"""An outcome's thresholds: what counts as a good result, and the smallest difference that matters."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers, handover
from crt_conformal.analysis.results import periods
from crt_conformal.analysis.setup import outcome_settings
from crt_conformal.analysis.vocabulary import shown_factor
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.outlook.forecasts.good_result import GoodResult
from crt_conformal.present.patient import forecast
from crt_conformal.ui.setup.outcome import key_of
from crt_conformal.ui.widgets import controls, messages

_NONE, _ANY, _PERCENT, _AMOUNT, _FIXED, _TYPED = "none", "any", "percent", "amount", "fixed", "typed"
_Change = Callable[..., None]


def show(whole: Analysis, which: str | None, part: Analysis) -> None:
    """An outcome's thresholds. `part` is the comparison of `which`: for the primary, `whole` itself."""
    change, terms = partial(outcome_settings.change, whole, which), part.terms(INDIVIDUAL)
    has_chances = part.trial.has_patient_rows and not (terms.observational or periods.no_forecast(part))
    is_event = part.trial.is_censored or part.trial.scale.traits.is_chance
    if has_chances and not is_event and (terms.better or part.display.good):
        _good_result(st.columns(2, vertical_alignment="bottom"), part, which, change)
        if handover.is_suggested(part):
            st.caption(f"{forecast.threshold_note(part)} Use the protocol's, if it has one.")
    first, second = st.columns(2, vertical_alignment="bottom")
    if has_chances and (part.display.good or (is_event and terms.better)):
        _good_name(first, part, which, change)
    else:
        second = first
    _important(second, part, which, change)
    if has_chances and which is None:
        messages.warn(*at_least(Severity.WARNING, answers.form(part).outlook.notes))


def _good_name(place: Any, part: Analysis, which: str | None, change: _Change) -> None:
    controls.bound(
        place.text_input,
        "With a good result, people have…",
        key_of("display.good_name", which),
        part.display.good_name,
        lambda new: change(good_name=new.strip()),
        placeholder="Optional, such as much less pain",
        max_chars=max(80, len(part.display.good_name)),
    )


def _important(place: Any, part: Analysis, which: str | None, change: _Change) -> None:
    factor, important, unit = shown_factor(part.trial), part.display.important, part.terms(CLUSTER).unit
    about = "Take it from the protocol. The results then say whether the effect is large enough to matter."
    if unit:
        about += f" Its unit: {messages.literal(unit)}."
    controls.bound(
        controls.optional_number(place),
        "Smallest difference that matters",
        key_of("important", which),
        important and round(important * factor, 9),
        lambda new: change(important=new / factor if new else None),
        min_value=0.0,
        step=0.5,
        placeholder=f"Optional ({unit})" if unit else "Optional",
        help=about,
    )


def _good_result(places: Sequence[Any], part: Analysis, which: str | None, change: _Change) -> None:
    baseline, text, lower = part.baseline_outcome, part.display.good, part.trial.scale.better == "lower"
    kind, size = _kind_of(text, baseline, lower)
    kinds: dict[str, str] = {}
    if baseline:
        kinds |= {_AMOUNT: "An improvement of a set size", _PERCENT: "An improvement in per cent"}
    if kind == _ANY:
        kinds[_ANY] = "Any improvement"
    kinds |= {
        _FIXED: f"A set value or {'less' if lower else 'more'}",
        _TYPED: "Another rule",
        _NONE: "Not defined: show no chances",
    }

    def store(kind: str, size: float | None) -> None:
        usual = {_PERCENT: 30.0, _AMOUNT: part.display.important or 1.0}.get(kind, 0.0)
        change(good=_rule(kind, usual if size is None else size, baseline, lower))

    controls.bound(
        places[0].selectbox,
        "A good result is",
        key_of("good kind", which),
        kind,
        lambda new: store(new, None),
        **controls.worded(kinds),
    )
    if kind == _TYPED:
        controls.bound(
            places[1].text_input,
            "Rule",
            key_of("display.good", which),
            text,
            lambda new: change(good=new.strip()),
            placeholder="<= 0.7 * pain_0",
            max_chars=max(200, len(text or "")),
        )
    elif size is not None:
        controls.bound(
            controls.optional_number(places[1]),
            {_PERCENT: "Per cent, at least", _AMOUNT: "Size, at least", _FIXED: "Value"}[kind],
            key_of("good size", which),
            size,
            lambda new: store(kind, new),
            step=1.0,
        )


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
