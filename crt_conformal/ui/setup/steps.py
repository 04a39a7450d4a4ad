"""Keeping some rows and joining a second table. A step that does not work yet is only a draft."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Steps
from crt_conformal.analysis.setup import steps as preparation
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.files import AmbiguousFile, ReadOptions
from crt_conformal.data.prepare.rows import rule_for
from crt_conformal.ui.setup import reading
from crt_conformal.ui.setup.opening import NoTrial, offer
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.workspace import workspace

_DRAFT, PANEL_IS_OPEN = "steps draft", "steps open"
NO_JOIN: dict[str, Any] = {"join": None, "join_sheet": None, "on": (), "join_reading": ReadOptions()}


def drafted(analysis: Analysis) -> Analysis:
    """The analysis with the steps that the user is entering."""
    return workspace().choices.get(_DRAFT, analysis)


def change(joined: Source | None = None, **changes: Any) -> None:
    """Take up the changed steps if they work, so that a mistake costs nothing."""
    current = workspace()
    if (analysis := current.analysis) is None:
        return
    draft = drafted(analysis)
    steps: Steps = replace(draft.settings.steps, **changes)
    changed = preparation.with_steps(analysis, steps, joined or draft.source.joined)
    preparation.settle_key(changed)
    if preparation.problem(changed):
        current.choices[_DRAFT] = changed
        return
    preparation.carry_roles(analysis, changed)
    current.choices.pop(_DRAFT, None)
    current.analysis = changed


def answer(error: AmbiguousFile, value: Any) -> None:
    if error.option == "sheet":
        change(join_sheet=value, on=())
    elif analysis := workspace().analysis:
        change(join_reading=replace(drafted(analysis).settings.steps.join_reading, **{error.option: value}))


def unread_file(candidate: Analysis, error: InputError) -> None:
    """Ask about a file that did not open. Two sheets that belong together are offered as one table."""
    if isinstance(error, NoTrial) and candidate.settings.steps.joins:  # the arm is in the second table
        offer(candidate, insist=True)
        st.rerun()
    joined = preparation.sheets_to_join(candidate, error)
    if joined is None:
        reading.unread_file(candidate, error)
        if isinstance(error, NoTrial):
            st.button("The arm is in a second file", on_click=_open_for_joining, args=(candidate,))
        return
    chosen, sheet = joined.settings.steps, quote(joined.settings.reading.sheet)
    with st.container(border=True):
        messages.say(
            f"{quote(candidate.source.name)} has two sheets that belong together: {sheet} has "
            f"{counted(len(joined.table.frame), 'row')}, and {quote(chosen.join_sheet)} has more columns for "
            f"each {quote(chosen.on[0])}."
        )
        st.button("Open them together", type="primary", on_click=offer, args=(joined, True))
    with st.expander("Open one sheet alone, or go back" if workspace().analysis else "Open one sheet alone"):
        reading.unread_file(candidate, error)


def _open_for_joining(candidate: Analysis) -> None:
    offer(candidate, insist=True)
    workspace().choices[PANEL_IS_OPEN] = True


def offers(analysis: Analysis) -> None:
    """Offer the steps that this file seems to need, each with a button."""
    rule = analysis.settings.steps.rows
    if join := preparation.sheet_to_join(analysis):
        with st.container(border=True):
            messages.say(
                f"The sheet {quote(join.join_sheet)} has more columns for each {quote(join.on[0])}. "
                "They are not used unless you add them."
            )
            st.button(
                "Add its columns",
                icon=":material/add:",
                on_click=partial(change, join=None, join_sheet=join.join_sheet, on=join.on),
            )
    if rounds := preparation.rounds_to_choose(analysis):
        with st.container(border=True):
            messages.say(
                f"{quote(rounds.column)} seems to hold several rounds: {some(rounds.values, 12)}. Keep the "
                "one in which the outcome was measured, or they are all pooled."
            )
            buttons = st.container(horizontal=True)
            for value in rounds.values:
                own = rule_for(analysis.prepared, rounds.column, [value])
                buttons.button(
                    f"Keep {messages.literal(value)}",
                    key=f"round {value}",
                    on_click=partial(change, rows=f"({rule}) and {own}" if rule else own),
                )
