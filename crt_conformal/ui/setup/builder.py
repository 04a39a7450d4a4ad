"""Making a subgroup from menus: with one button for the usual ones, or from a rule of several columns."""

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import subgroups
from crt_conformal.analysis.setup.usual_subgroups import usual_subgroups
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.rules import write_column, write_value
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.patient.fields import Field, baseline_columns
from crt_conformal.ui.setup import roles
from crt_conformal.ui.widgets import controls, messages


def shortcuts(analysis: Analysis) -> NamedSubgroup | None:
    """Ask for a column, and offer its usual subgroups. Returns the one whose button was just pressed."""
    trial = analysis.trial
    with st.container(horizontal=True, vertical_alignment="bottom"):
        column = controls.choice(
            st.selectbox,
            "New subgroup by",
            "builder shortcut",
            index=None,
            placeholder="Choose a column",
            width=280,
            **roles.column_menu(trial.frame, baseline_columns(trial)),
        )
        offered = usual_subgroups(analysis, column) if column else []
        pressed = [
            each for each in offered if st.button(messages.literal(each.name), key=f"builder {each.rule}")
        ]
    if offered:
        messages.warn(*at_least(Severity.WARNING, subgroups.cautions(analysis, offered[0])))
    elif column:
        messages.small("This column has too many categories, or only one value. Write a rule instead.")
    return pressed[0] if pressed else None


def rule(analysis: Analysis, level: str) -> str:
    """Ask for a condition on each of some columns. Returns their rule, which is empty until there is one."""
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
    if joiner == " or " and len(conditions) > 1:
        conditions = [f"({text})" if " and " in text else text for text in conditions]
    return joiner.join(conditions)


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
        if not wanted:
            return ""
        return f"{name} in ({values})" if len(wanted) > 1 else f"{name} == {values}"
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
        if limit is not None:
            parts.append(f"{name} {sign} {write_value(limit)}")
    return " and ".join(parts)
