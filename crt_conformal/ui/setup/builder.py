"""Building a subgroup's rule from menus."""

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.rules import write_column, write_value
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.views.fields import Field, baseline_columns
from crt_conformal.ui.setup import roles
from crt_conformal.ui.widgets import controls, messages


def rule(analysis: Analysis, level: str) -> str:
    trial = analysis.trial
    left, right = st.columns([3, 2])
    menu = roles.column_menu(trial.frame, baseline_columns(trial))
    columns = controls.choice(
        left.multiselect,
        "Columns that define it",
        "builder columns",
        [],
        placeholder="Choose one or more",
        **menu,
    )
    joiners = controls.worded({" and ": "All of the conditions", " or ": "Any of them"})
    joiner = controls.choice(
        right.radio,
        "A member meets",
        "builder joiner",
        " and ",
        horizontal=True,
        disabled=len(columns) < 2,
        **joiners,
    )
    conditions = [text for column in columns if (text := _condition(Field.of(trial, column), level))]
    bracketed = [
        f"({text})" if " and " in text and joiner == " or " and len(conditions) > 1 else text
        for text in conditions
    ]
    return joiner.join(bracketed)


def _condition(field: Field, level: str) -> str:
    name, label, key = write_column(field.column), messages.literal(field.column), f"builder {field.column}"
    # A cluster's mean of a 0/1 column is a share, which takes a range.
    if field.options and (field.is_category or level != CLUSTER):
        wanted = controls.choice(
            st.multiselect,
            f"{label} is one of",
            f"{key} values",
            [],
            placeholder="Choose categories",
            **controls.worded(field.options),
        )
        values = ", ".join(map(write_value, wanted))
        return values and (f"{name} in ({values})" if len(wanted) > 1 else f"{name} == {values}")
    subject = f"Mean {label}" if level == CLUSTER else label
    parts = []
    for place, words, sign, seen in zip(
        st.columns(2),
        ("at least", "less than"),
        (">=", "<"),
        (f"Lowest seen: {field.low:g}", f"Highest seen: {field.high:g}"),
        strict=True,
    ):
        limit = controls.choice(
            controls.optional_number(place),
            f"{subject} is {words}",
            f"{key} {words}",
            placeholder=seen,
            step=1.0,
        )
        parts += [] if limit is None else [f"{name} {sign} {write_value(limit)}"]
    return " and ".join(parts)
