"""The controls for the rows to keep and the table to join."""

from contextlib import suppress
from functools import partial

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.setup import steps as preparation
from crt_conformal.analysis.setup.preparing import joined_name
from crt_conformal.data.arms import distinct_values
from crt_conformal.data.cells import fold
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.files import AmbiguousFile, Table
from crt_conformal.data.identifiers import in_natural_order
from crt_conformal.data.prepare.keys import key_columns
from crt_conformal.data.prepare.rows import chosen_values, rule_for
from crt_conformal.ui.setup import reading, steps
from crt_conformal.ui.setup.upload import take_upload
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_MOST_VALUES = 500


def panel(analysis: Analysis) -> bool:
    """Ask, in a fold, for the rows to keep and a second table. Returns whether those steps are in force."""
    draft = steps.drafted(analysis)
    error = preparation.problem(draft)
    needs_attention = bool(error) or workspace().choices.get(steps.PANEL_IS_OPEN, False)
    with st.expander("Keep only some rows, or add a second table", expanded=needs_attention):
        # Once it has opened itself it stays open, or it would close under the user's hands.
        workspace().choices[steps.PANEL_IS_OPEN] = needs_attention
        rows, join = st.columns(2, gap="large")
        with rows:
            _rows(draft)
        with join:
            needs_key = _join(draft)
        with st.container():
            if error and needs_key:
                messages.inform("Choose the column that tells which rows of the two tables belong together.")
            elif error:
                messages.error(error if draft is analysis else f"Not applied yet. {error}")
            if isinstance(error, AmbiguousFile) and (value := reading.ask_once(error)) is not None:
                steps.answer(error, value)
                st.rerun()
    return error is None


def _rows(draft: Analysis) -> None:
    rule, frame = draft.settings.steps.rows, preparation.all_rows(draft)
    ruled, values = chosen_values(frame, rule)
    if ruled and workspace().choices.get("rows rule") != rule:
        workspace().choices |= {"rows column": ruled, "rows rule": rule}
    left, right = st.columns(2)
    column = controls.choice(
        left.selectbox, "Keep rows where", "rows column", options=list(frame.columns), index=None,
        placeholder="Choose a column",
    )  # fmt: skip
    listed = column is not None and frame[column].nunique() <= _MOST_VALUES
    controls.bound(
        right.multiselect,
        "is one of",
        "rows values",
        values if listed and column == ruled else [],
        lambda chosen: steps.change(rows=rule_for(frame, column, chosen) if chosen else None),
        options=in_natural_order(distinct_values(frame, column).values()) if listed else [],
        disabled=not listed,
        placeholder="Too many: write a rule" if column and not listed else "Choose values",
    )
    controls.bound(
        st.text_input,
        "Or write a rule",
        "rows text",
        rule or "",
        lambda text: steps.change(rows=text.strip() or None),
        placeholder="Such as: year == 2021 and age >= 18",
        help="Other rows take no part at all. Choose only by what the treatment cannot change.",
    )
    if rule:
        st.button("Keep all rows", on_click=partial(steps.change, rows=None))


def _join(draft: Analysis) -> bool:
    """Ask for the second table. Returns whether its key is still to be chosen."""
    chosen, second, needs_key = draft.settings.steps, None, False
    with suppress(InputError):
        second = draft.joined
    if chosen.join and second:
        sheets = list(second.sheets) if len(second.sheets) > 1 else []
        sheet = second.options.sheet
    elif chosen.join:
        sheets, sheet = [], None
    else:
        sheets = [each for each in draft.table.sheets if each != draft.table.options.sheet]
        sheet = chosen.join_sheet
    if sheets:
        controls.bound(
            st.selectbox,
            "Add the columns of the sheet",
            "join sheet",
            sheet if sheet in sheets else None,
            lambda name: steps.change(join_sheet=name, on=()),
            options=sheets,
            index=None,
            placeholder="Choose a sheet",
        )
    if second:
        needs_key = not _keys(draft.table.frame, second, chosen.on, joined_name(chosen))
    else:
        label = (
            "Or of a second file" if sheets else "Add the columns of a second file, such as each clinic's arm"
        )
        if file := take_upload(label, "join upload"):
            name, content = file
            is_awaited = chosen.join and draft.source.joined is None  # by a settings file, with its keys
            changes = {"join": name} if is_awaited else steps.NO_JOIN | {"join": name}
            steps.change(Source(name, content), **changes)
            st.rerun()
    if chosen.joins:
        st.button("Remove the second table", on_click=partial(steps.change, **steps.NO_JOIN))
    return needs_key


def _keys(first: pd.DataFrame, second: Table, on: tuple[str, ...], name: str) -> bool:
    """Ask for the key, and for its counterpart if the second table calls it otherwise.

    Returns whether the key is complete.
    """
    pairs: dict[str, str | None] = {}
    for key in on:
        try:
            pairs.update([key_columns(first, second.frame, key, name)])
        except InputError:
            if key in first:
                pairs[key] = None

    def store(new: dict[str, str | None]) -> None:
        keys = (
            own if not other or fold(own) == fold(other) else f"{own}={other}" for own, other in new.items()
        )
        steps.change(on=tuple(keys))

    controls.bound(
        st.multiselect,
        "Match rows on",
        "join keys",
        list(pairs),
        lambda columns: store({column: pairs.get(column) for column in columns}),
        options=list(first.columns),
        placeholder="The column that both tables share",
    )
    for own, other in pairs.items():
        if other is None or fold(own) != fold(other):
            controls.bound(
                st.selectbox,
                f"In the second table, {messages.literal(own)} is called",
                f"join key {own}",
                other,
                partial(lambda own, new: store(pairs | {own: new}), own),
                options=list(second.frame.columns),
                index=None,
                placeholder="Choose a column",
            )
    messages.small(f"{quote(name)} has {len(second.frame):,} rows.")
    return bool(pairs) and all(pairs.values())
