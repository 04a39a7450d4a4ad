"""Asking about a patient or a clinic from outside the trial."""

from typing import Any

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis, Question
from crt_conformal.conformal.allocation import is_unequal
from crt_conformal.conformal.guarantee import CAN_NEST, DIRECT, NESTED, OBSERVED, UNKNOWN
from crt_conformal.data.sample import CLUSTER, CONTROL, TREATED
from crt_conformal.present.conformal import guidance
from crt_conformal.present.patient.fields import Field
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_NEITHER = -1


def ask(analysis: Analysis, key: str) -> tuple[Question, int | None]:
    """Ask what is known. Returns that, and the current arm if it is known."""
    terms, (left, right) = analysis.terms(CLUSTER), st.columns(2)
    arms = _possible_arms(analysis)
    situations = {arm: f"Now on {messages.literal(terms.arms[arm])}, with the outcome known" for arm in arms}
    situations[_NEITHER] = "The treatment or the outcome is not known"
    arm = controls.choice(
        left.radio, "What is known?", f"{key} known", arms[0], **controls.worded(situations)
    )
    if arm != _NEITHER:
        if terms.observational:
            return Question(), arm
        assignment = controls.choice(
            right.radio,
            guidance.HOW_CHOSEN,
            f"{key} assignment",
            UNKNOWN,
            help=guidance.WHY_ASSIGNMENT_MATTERS,
            **controls.worded(guidance.ASSIGNMENTS),
        )
        return Question(OBSERVED, assignment), arm
    with right:
        messages.small(guidance.WHY_IT_DOUBLES)
        trial = analysis.trial
        can_nest = analysis.settings.model.method in CAN_NEST and not (
            terms.observational or trial.pair or is_unequal(trial.sample)
        )
        return _approach(analysis, key) if can_nest else Question(DIRECT), None


def known_arm(analysis: Analysis, key: str) -> int | None:
    """The current arm as `ask` would return it, without asking."""
    arms, chosen = _possible_arms(analysis), workspace().choices.get(f"{key} known")
    if chosen == _NEITHER:
        return None
    return chosen if chosen in arms else arms[0]


def _possible_arms(analysis: Analysis) -> tuple[int, ...]:
    return (TREATED,) if analysis.terms(CLUSTER).observational else (CONTROL, TREATED)


def _approach(analysis: Analysis, key: str) -> Question:
    with st.expander("Advanced"):
        approaches = controls.worded({DIRECT: "Direct", NESTED: "Nested"})
        approach = controls.choice(
            st.radio,
            "Approach",
            f"{key} approach",
            DIRECT,
            horizontal=True,
            help=guidance.APPROACHES,
            **approaches,
        )
        if approach == DIRECT:
            return Question(DIRECT)
        start = min(0.5, max(0.01, analysis.alpha))
        return Question(
            NESTED,
            gamma=controls.choice(
                st.slider, "Gamma", f"{key} gamma", start, min_value=0.01, max_value=0.5, step=0.01
            ),
        )


def enter(field: Field, label: str, placeholder: str = "Unknown") -> Any:
    """Ask for one value. Returns None until it is given."""
    key = f"{'menu' if field.options else 'number'} for {field.column}"
    options = {"placeholder": placeholder, "help": messages.literal(field.description) or None}
    if field.options:
        return controls.choice(
            st.selectbox, label, key, index=None, **controls.worded(field.options), **options
        )
    return controls.choice(controls.optional_number(), label, key, step=1.0, **options)


def _column(field: Field) -> Any:
    label, about = field.label or field.column, messages.literal(field.description) or None
    if field.options:
        return st.column_config.SelectboxColumn(label, help=about, options=list(field.options.values()))
    kind = st.column_config.TextColumn if field.is_category else st.column_config.NumberColumn
    return kind(label, help=about)


def editor(fields: list[Field]) -> pd.DataFrame:
    """An editable table, kept when the user leaves the screen. Rows left empty are no patients."""
    choices, columns = workspace().choices, [field.column for field in fields]
    key = f"clinic editor {columns}"
    if key not in st.session_state or "clinic start" not in choices:
        kept = choices.get("clinic rows", pd.DataFrame(index=range(5))).reset_index(drop=True)
        start = kept.reindex(columns=columns).astype(object)
        numbers = [field.column for field in fields if not (field.options or field.is_category)]
        start[numbers] = start[numbers].apply(pd.to_numeric, errors="coerce").astype(float)
        choices |= {"clinic start": start, "clinic hidden": kept.drop(columns=columns, errors="ignore")}
    config = {field.column: _column(field) for field in fields}
    edited = st.data_editor(
        choices["clinic start"],
        key=key,
        num_rows="dynamic",
        hide_index=True,
        placeholder="",
        column_config=config,
        alt="The clinic's patients",
    )
    choices["clinic rows"] = edited.join(choices["clinic hidden"])  # such as outcomes, while not asked for
    rows = edited.set_axis(range(1, len(edited) + 1)).dropna(how="all")
    for field in fields:
        if field.options:
            rows[field.column] = rows[field.column].map(
                {word: value for value, word in field.options.items()}
            )
    return rows
