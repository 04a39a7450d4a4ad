"""The outcomes on the Columns screen: a row for the primary, and one like it for each further outcome.

`which` is the column of a further outcome, or None for the primary.
"""

from functools import partial
from typing import Any

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics.offers import offers
from crt_conformal.analysis.setup import edits, first_guess, outcome_settings
from crt_conformal.data.cells import fold
from crt_conformal.data.dropout import DROPOUT
from crt_conformal.data.guess.censoring import CENSORING
from crt_conformal.data.notes import as_note
from crt_conformal.data.outcome import TWO_VALUES
from crt_conformal.ui.setup import covariate_table, memory, outcome, roles
from crt_conformal.ui.widgets import controls, messages, remedies
from crt_conformal.ui.workspace import workspace

_NO_BASELINE = ""
_WIDTHS, _TWO_WIDTHS = (1, 2, 1), (1, 3)  # in line with four equal menus above


def show(analysis: Analysis) -> str | None:
    """Draw the rows, and a menu that adds one. Returns what the user must still say, if anything."""
    parts = outcome_settings.first_comparisons(analysis)
    with st.container(gap="xsmall", key="outcomes"):
        unanswered = [_row(analysis, None, None if analysis.problem else analysis)]
        present = first_guess.present_columns(analysis.prepared, _further_columns(analysis))
        for which in _further_columns(analysis):
            if fold(which) in map(fold, present):  # of the others, `comparisons.left_out` warns
                unanswered.append(_row(analysis, which, parts.get(which)))
        if analysis.settings.mapping.outcome:
            with st.columns(_WIDTHS)[0]:
                _further_menu(analysis, None)
    return next(filter(None, unanswered), None)


def free_columns(analysis: Analysis) -> list[str]:
    """The columns that could be added as outcomes."""
    taken = set(map(fold, [*analysis.settings.mapping.role_columns, *_further_columns(analysis)]))
    return [name for name in analysis.prepared.columns if fold(name) not in taken]


def replace_further(analysis: Analysis, old: str | None, new: str | None) -> None:
    """Put one further outcome in the place of another. None for `old` adds one, and for `new` removes one."""
    columns: list[str | None] = [*_further_columns(analysis), None]
    columns[columns.index(old)] = new
    ticks = covariate_table.ticks(analysis)
    edits.choose_further(analysis, memory.history(), [each for each in columns if each])
    first_guess.apply_ticks(analysis, ticks)


def _further_columns(analysis: Analysis) -> list[str]:
    return [each.outcome for each in outcome_settings.further(analysis)]


def _row(analysis: Analysis, which: str | None, part: Analysis | None) -> str | None:
    """Ask about one outcome, whose comparison is `part`. Returns what the user must still say."""
    column = outcome_settings.settings_of(analysis, which).outcome
    if column and outcome.asks_for_event(analysis, which):
        # The event comes first, because the direction is about it.
        menu, event = st.columns(_TWO_WIDTHS)
        _menu(menu, analysis, which)
        with event:
            has_event = outcome.event(analysis, which)
        horizon, direction = st.columns(_TWO_WIDTHS)
        details = direction = direction.container(gap="xxsmall")
        if has_event and part and part.trial.is_censored:
            with horizon.container(gap="xxsmall"):
                outcome.horizon(analysis, which, part)
        visibility = "visible"
    else:
        menu, direction, details = st.columns(_WIDTHS, vertical_alignment="bottom")
        _menu(menu, analysis, which)
        if not column:
            return None
        if notes := outcome.value_notes(analysis, column):
            outcome.questions(analysis, notes)
            return f"how to count {messages.literal(column)}"
        has_event, visibility = True, "collapsed" if which else "visible"

    with direction:
        has_direction = has_event and outcome.direction(analysis, which, label_visibility=visibility)
    with details:
        is_open = _details_button(analysis, which)
    if is_open:
        with st.container(border=True):
            _details(analysis, which, part)
    if which is None:
        _offer_denominators(analysis)
    elif part:
        remedies.fold(*_own_warnings(analysis, part), key=f"further {which}")

    of_it = f" of {messages.literal(which)}" if which else ""
    if not has_event:
        return f"which value{of_it} is the event"
    return None if has_direction else f"which direction{of_it} is better"


def _own_warnings(analysis: Analysis, part: Analysis) -> list[str]:
    """A further outcome's warnings. Where the primary has dropout too, its own waits for its results."""
    shared, threats = analysis.warnings, part.threats
    told = {TWO_VALUES} | ({DROPOUT} & {as_note(note).kind for note in shared})
    own = [note for note in part.warnings if note not in shared]
    return [note for note in own if note in threats or as_note(note).kind not in told]


def _menu(place: Any, analysis: Analysis, which: str | None) -> None:
    with place:
        if which is None:
            roles.role(
                analysis, "Primary outcome" if outcome_settings.further(analysis) else "Outcome", "outcome"
            )
        else:
            _further_menu(analysis, which)


def _further_menu(analysis: Analysis, which: str | None) -> None:
    """The menu of one further outcome, or with None the empty one that adds another."""
    own = first_guess.present_columns(analysis.prepared, [which]) if which else []
    controls.bound(
        st.selectbox,
        f"Further outcome {messages.literal(which)}" if which else "Add an outcome",
        f"further outcome {which}" if which else "add outcome",
        own[0] if own else None,
        partial(replace_further, analysis, which),
        index=None,
        placeholder="Add an outcome",
        label_visibility="collapsed",
        **roles.column_menu(analysis.prepared, [*own, *free_columns(analysis)]),
    )


def _details_button(analysis: Analysis, which: str | None) -> bool:
    """Name the outcome's kind on a button that unfolds its details. Returns whether they are open."""
    choices, key = workspace().choices, outcome.key_of("details", which)
    is_open, label = choices.get(key, False), outcome.summary(analysis, which)
    if per := outcome_settings.settings_of(analysis, which).per:
        label += f" ({messages.literal(per)})"
    st.button(
        label,
        key=key,
        type="tertiary",
        icon=":material/expand_more:" if is_open else ":material/chevron_right:",
        on_click=choices.update,
        args=({key: not is_open},),
    )
    return is_open


def _offer_denominators(analysis: Analysis) -> None:
    """Offer the totals that stand beside a count. A warning of censoring has its own button."""
    is_warned = not analysis.problem and any(as_note(note).kind == CENSORING for note in analysis.warnings)
    if analysis.settings.mapping.per or is_warned or not (totals := offers(analysis).per[:3]):
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.caption("For a share or a rate:", width="content")
        for total in totals:
            st.button(
                f"Divide by {messages.literal(total)}", on_click=partial(_divide, analysis, None, total)
            )


def _divide(analysis: Analysis, which: str | None, per: str | None) -> None:
    if which is None:
        roles.set_roles(analysis, per=per)
    else:
        outcome.change(analysis, which, per=per)


def _details(analysis: Analysis, which: str | None, part: Analysis | None) -> None:
    outcome.details(analysis, which)
    own, frame = outcome_settings.settings_of(analysis, which), analysis.prepared
    others = [name for name in frame.columns if fold(name) != fold(own.outcome)]
    chosen = first_guess.present_columns(frame, [own.per]) if own.per else []
    per, baseline, primary = st.columns(3, vertical_alignment="bottom")
    controls.bound(
        per.selectbox,
        "Divide by",
        outcome.key_of("per", which),
        chosen[0] if chosen else None,
        partial(_divide, analysis, which),
        index=None,
        placeholder="Nothing",
        help="A total, or each patient's follow-up time, to analyse a share, a rate or an event over time.",
        **roles.column_menu(frame, others),
    )
    if which is None:
        return
    if not analysis.settings.mapping.time:
        _baseline_menu(baseline, analysis, which, part, others)
    primary.button(
        "Make it the primary outcome",
        key=outcome.key_of("make primary", which),
        on_click=partial(roles.set_roles, analysis, outcome=which),
    )


def _baseline_menu(
    place: Any, analysis: Analysis, which: str, part: Analysis | None, others: list[str]
) -> None:
    taken = analysis.settings.mapping.role_columns
    choices = {_NO_BASELINE: "None"} | {name: name for name in others if name not in taken}
    chosen = outcome_settings.settings_of(analysis, which).baseline_column
    if chosen is None and part:
        chosen = part.baseline_outcome
    controls.bound(
        place.selectbox,
        "Its value at baseline",
        outcome.key_of("baseline", which),
        chosen if chosen in choices else _NO_BASELINE,
        lambda new: outcome_settings.change(analysis, which, baseline_column=new),
        **controls.worded(choices),
    )
