"""Defining a column by a rule. The menus write the rule, which can then be edited."""

from functools import partial

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.setup import steps as preparation
from crt_conformal.analysis.setup.steps import PatientVisits
from crt_conformal.data.arms import distinct_values
from crt_conformal.data.covariates import holds_categories
from crt_conformal.data.definitions import write_across_visits, write_definition, write_pooled, write_score
from crt_conformal.data.errors import InputError
from crt_conformal.data.identifiers import free_name, in_natural_order
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.prepare.define import levels_in_order
from crt_conformal.data.prepare.rows import rule_for
from crt_conformal.data.rules import write_column, write_value
from crt_conformal.ui.setup import steps
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_KEY = "define"  # begins the keys of the choices made here
_YES_NO, _POOLED, _SCORE = "yes", "pooled", "score"
_KINDS = {_YES_NO: "Yes or no", _POOLED: "Pool some values", _SCORE: "Scores 1, 2, 3…"}
_USES = {"outcome": "Add as the outcome", "arm": "Add as the arm", None: "Add for another use"}
_EACH_VISIT = "each"
_WHEN = {
    _EACH_VISIT: "At each visit separately",
    "any": "At any of several visits",
    "all": "At all of several visits",
    "count": "Count the visits",
}
_WHEN_IN_NAME = {"any": "at any visit", "all": "at every visit", "count": "visits"}
_SIGNS = {">=": "at least", ">": "more than", "<=": "at most", "<": "less than"}
_MOST_VALUES, _MOST_NUMBERS, _LONGEST_NAME = 200, 12, 70


def panel(analysis: Analysis) -> None:
    draft = steps.drafted(analysis)
    box = st.expander(
        "Define a new column, such as a yes/no outcome or pooled arms", key="definitions", on_change="rerun"
    )
    if not box.open:
        return
    with box:
        _existing(draft)
        if not preparation.problem(draft):
            _new(draft)


def _existing(draft: Analysis) -> None:
    chosen = draft.settings.steps
    for place, text in enumerate(chosen.define):
        is_needed = preparation.is_built_on(chosen, place)
        with st.container(horizontal=True, vertical_alignment="center"):
            messages.say(text)
            st.button(
                "Remove",
                key=f"remove definition {place}",
                icon=":material/close:",
                type="tertiary",
                disabled=is_needed,
                help="Another rule uses this column." if is_needed else None,
                on_click=partial(steps.change, define=chosen.define[:place] + chosen.define[place + 1 :]),
            )


def _new(draft: Analysis) -> None:
    built, proposed = _from_menus(draft)
    choices = workspace().choices
    if choices.get(f"{_KEY} built") != built:
        choices |= {f"{_KEY} built": built, f"{_KEY} rule": built}
    left, right = st.columns([1, 2])
    name = controls.choice(left.text_input, "Name", f"{_KEY} name", "", placeholder=proposed, max_chars=80)
    rule = controls.choice(
        right.text_input,
        "Rule",
        f"{_KEY} rule",
        "",
        placeholder="Use the menus, or write one such as: pain <= 4 and opioids == 'No'",
        help="A row whose cells cannot decide the rule gets a missing value.",
    )
    if not rule.strip():
        return
    text = write_definition(name.strip() or proposed, rule.strip())
    try:
        notes = preparation.try_definition(draft, text)
    except InputError as error:
        messages.error(error)
        return
    warnings = at_least(Severity.WARNING, notes)
    messages.small("Not added yet.", *(note for note in notes if note not in warnings))
    messages.warn(*warnings)
    with st.container(horizontal=True):
        for role, label in _USES.items():
            st.button(label, icon=":material/add:", on_click=_add, args=(draft, text, role))


def _add(draft: Analysis, text: str, role: str | None) -> None:
    if role:
        preparation.define(draft, text, role)
    else:
        steps.change(define=(*draft.settings.steps.define, text))
    current = workspace()
    current.choices = {key: value for key, value in current.choices.items() if not key.startswith(_KEY)}


def _from_menus(draft: Analysis) -> tuple[str, str]:
    """The rule so far, and a name for it."""
    frame = draft.prepared
    left, right = st.columns([1, 2])
    usable = [name for name, cells in frame.items() if cells.dtype.kind not in "Mm"]
    column = controls.choice(
        left.selectbox,
        "From the column",
        f"{_KEY} column",
        options=usable,
        index=None,
        placeholder="Choose a column",
    )
    if column is None:
        return "", free_name(frame.columns, "new column")
    key, values = f"{_KEY} {column}", _values(frame, column)
    kind = _YES_NO
    if len(values) > 2:
        kind = controls.choice(
            right.radio, "Make", f"{key} kind", kind, horizontal=True, **controls.worded(_KINDS)
        )
    if not values:
        rule, words = ("", "") if holds_categories(frame[column]) else _threshold(column, key)
    elif kind == _SCORE:
        rule, words = _score(frame, column, values, key), "score"
    else:
        rule, words = _listed(frame, column, values, kind, key)
    if rule and kind == _YES_NO and (visits := preparation.patient_visits(draft)):
        rule, when = _over_visits(frame, rule, visits, key)
        words += when
    return rule, free_name(frame.columns, f"{column} {words or 'new'}"[:_LONGEST_NAME].strip())


def _over_visits(frame: pd.DataFrame, rule: str, visits: PatientVisits, key: str) -> tuple[str, str]:
    """The rule at one visit or across several, and the words that this adds to the column's name."""
    left, right = st.columns([1, 2])
    summary = controls.choice(left.selectbox, "When", f"{key} when", _EACH_VISIT, **controls.worded(_WHEN))
    if summary == _EACH_VISIT:
        return rule, ""
    chosen = controls.choice(
        right.multiselect,
        "Visits that count",
        f"{key} visits",
        list(visits.later),
        options=list(visits.names),
        placeholder="Choose visits",
    )
    if not chosen:
        return "", ""
    where = rule_for(frame, visits.time, chosen)
    return write_across_visits(summary, rule, visits.ids, where), f" {_WHEN_IN_NAME[summary]}"


def _values(frame: pd.DataFrame, column: str) -> list[str]:
    """The values that a menu can list. Empty for a measurement, which has too many."""
    if frame[column].nunique() > (_MOST_VALUES if holds_categories(frame[column]) else _MOST_NUMBERS):
        return []
    ordered = dict.fromkeys(levels_in_order(frame, column).values())
    return list(ordered or in_natural_order(set(distinct_values(frame, column).values())))


def _threshold(column: str, key: str) -> tuple[str, str]:
    left, right = st.columns([1, 2])
    sign = controls.choice(left.selectbox, "Yes when it is", f"{key} sign", ">=", **controls.worded(_SIGNS))
    limit = controls.choice(
        controls.optional_number(right), "This value", f"{key} limit", step=1.0, width=200
    )
    if limit is None:
        return "", ""
    return f"{write_column(column)} {sign} {write_value(limit)}", f"{_SIGNS[sign]} {write_value(limit)}"


def _listed(frame: pd.DataFrame, column: str, values: list[str], kind: str, key: str) -> tuple[str, str]:
    label = (
        "Yes when it is one of" if kind == _YES_NO else "Values that become one (the others stay as they are)"
    )
    chosen = controls.choice(
        st.multiselect, label, f"{key} values", [], options=values, placeholder="Choose values"
    )
    if not chosen:
        return "", ""
    rule, words = rule_for(frame, column, chosen), " or ".join(chosen)
    return (write_pooled(column, rule, words), "pooled") if kind == _POOLED else (rule, words)


def _score(frame: pd.DataFrame, column: str, values: list[str], key: str) -> str:
    known = values if levels_in_order(frame, column) else []
    chosen = controls.choice(
        st.multiselect,
        "Every level, the lowest first",
        f"{key} levels",
        known,
        options=values,
        placeholder="Choose them in order",
    )
    if len(chosen) < len(values):
        return ""
    return write_score(column, () if chosen == known else chosen)
