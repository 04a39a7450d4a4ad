"""Widgets that show a value kept elsewhere, so that it outlives a page switch or a refresh."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st

from crt_conformal.ui.workspace import workspace

if TYPE_CHECKING:
    from crt_conformal.analysis.analysis import Analysis

Widget = Callable[..., Any]


def bound(
    widget: Widget, label: str, key: str, value: Any, store: Callable[[Any], object], **options: Any
) -> Any:
    """Draw `value`, and call `store` when the user changes it."""
    # The browser knows a choice by its label, so it must be told again when the labels change.
    labels = list(map(options.get("format_func", str), options.get("options", ())))
    is_relabelled = st.session_state.get(f"{key} labels", labels) != labels
    st.session_state[f"{key} labels"] = labels
    if is_relabelled or key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return widget(label, key=key, on_change=lambda: store(st.session_state[key]), **options)


def choice(widget: Widget, label: str, key: str, default: Any = None, **options: Any) -> Any:
    """Draw a screen's own choice, and return it. One that is no longer offered gives way to the default."""
    choices = workspace().choices
    value, allowed = choices.get(key, default), options.get("options")
    if allowed is not None and isinstance(value, list):
        value = [each for each in value if each in allowed]
    elif allowed is not None and value not in allowed:
        value = default
    return bound(widget, label, key, value, lambda new: choices.update({key: new}), **options)


def setting(widget: Widget, label: str, analysis: "Analysis", path: str, **options: Any) -> Any:
    """Draw one field of the analysis's settings, such as "model.learner"."""
    part, name = path.split(".")
    value = getattr(getattr(analysis.settings, part), name)
    change = analysis.remap if part == "mapping" else partial(analysis.change, part)
    return bound(widget, label, path, value, lambda new: change(**{name: new}), **options)


def worded(words: dict[Any, str]) -> dict[str, Any]:
    """The options of a menu, from each value to its words."""
    return {"options": list(words), "format_func": words.__getitem__}


def optional_number(place: Any = st) -> Widget:
    """A number box that can be left empty, or emptied again."""
    return partial(place.number_input, value=None, format="%g")
