"""The table in which covariates are ticked, with the reason for each suggestion."""

from functools import partial

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics import remedies
from crt_conformal.analysis.setup import first_guess
from crt_conformal.data.cells import fold, is_missing
from crt_conformal.data.columns import variable_label
from crt_conformal.data.errors import counted, quote, some
from crt_conformal.data.guess.selection import Suitability
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_ROW_HEIGHT, _MOST_ROWS, _MOST_NAMED = 30, 8, 6
_MOST_AT_ONCE = 30  # more than these should be looked through first
_FIRST_THE_ROLES = "First settle the roles above, so that these can be checked."
_ALL, _TICKED, _OPEN, _LEFT_OUT = _VIEWS = ("All", "Ticked", "To judge", "Left out")


def ticks(analysis: Analysis) -> dict[str, bool]:
    """The user's own ticks and unticks. Settings that came from elsewhere count as the user's."""
    choices = workspace().choices
    if "ticks" not in choices:
        choices["ticks"] = first_guess.own_ticks(analysis)
    return dict(choices["ticks"])


def show(analysis: Analysis) -> None:
    """Name the covariates on one line, which unfolds to the table in which they are ticked."""
    table = _table(analysis)
    if table.empty:
        return
    undecided = table.index[table["view"] == _OPEN].tolist()
    ticked = table.index[table["Use"]].tolist()
    line = f"Covariates: {messages.literal(some(ticked, _MOST_NAMED)) if ticked else 'none'}"
    if undecided:
        line += f". {counted(len(undecided), 'column')} left for you to judge"
    with st.expander(line, key="covariates", type="compact"):
        _introduction(analysis, table, undecided)
        with st.container():
            _report_held_back(analysis, table)
            shown = _searched(analysis, table) if len(table) > _MOST_ROWS else table
        if shown.empty:
            messages.small("No column matches.")
        else:
            _editor(analysis, shown.drop(columns=["view"] if any(table["Label"]) else ["view", "Label"]))


def _introduction(analysis: Analysis, table: pd.DataFrame, undecided: list[str]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        messages.say(
            f"Tick only what was known before randomization. {table['Use'].sum():,} of {len(table):,} ticked."
        )
        if 1 < len(undecided) <= _MOST_AT_ONCE:
            st.button(
                f"Tick those {len(undecided):,} left to judge",
                on_click=partial(_tick, analysis, undecided, True),
                disabled=bool(analysis.problem),
                help=_FIRST_THE_ROLES if analysis.problem else "Any that would raise a warning is left out.",
            )


def _report_held_back(analysis: Analysis, table: pd.DataFrame) -> None:
    held = [name for name in _held_back(analysis) if name in table.index and not table.at[name, "Use"]]
    if held:
        messages.inform(
            f"Not ticked, because {'each' if len(held) > 1 else 'it'} would raise a warning, or repeats a "
            f"column that would: {some(map(quote, held), 12)}. Tick one yourself only if it was known before "
            "randomization."
        )


def _table(analysis: Analysis) -> pd.DataFrame:
    judged, frame, own = first_guess.judgements(analysis), first_guess.best_frame(analysis), ticks(analysis)
    chosen = set(first_guess.present_columns(frame, analysis.settings.mapping.covariates))
    missing = analysis.remember(
        "missing",
        analysis.frame_key,
        lambda: {name: is_missing(cells).mean() for name, cells in frame.items()},
    )
    # Sorted by the suggestion and not by the tick, so that no row moves from under the pointer.
    names = sorted(
        judged, key=lambda name: (judged[name].verdict, name != frame.attrs.get("baseline_outcome"))
    )

    def view(name: str) -> str:
        is_open = judged[name].verdict == Suitability.OPEN and name not in (*own, *_held_back(analysis))
        if name in chosen:
            return _TICKED
        return _OPEN if is_open else _LEFT_OUT

    def why(name: str) -> str:
        reason, is_suggested = judged[name].reason, judged[name].verdict == Suitability.BEFORE
        if name in _held_back(analysis) and name not in chosen:
            return "Doubtful, so not ticked with the others"
        return reason if (name in chosen) == is_suggested else f"Your choice. {reason}"

    columns = {
        "Use": [name in chosen for name in names],
        "Column": names,
        "Label": [variable_label(frame, name) for name in names],
        "Missing": [_share(missing[name]) for name in names],
        "Why": list(map(why, names)),
        "view": list(map(view, names)),
    }
    return pd.DataFrame(columns, index=names)


def _share(share: float) -> str:
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _searched(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    hidden = {"label_visibility": "collapsed"}
    with st.container(horizontal=True, vertical_alignment="center"):
        search = controls.choice(
            st.text_input,
            "Search the columns",
            "covariate search",
            "",
            placeholder="Search names and labels",
            **hidden,
        )
        view = controls.choice(
            st.segmented_control, "Show", "covariate view", _ALL, options=_VIEWS, required=True, **hidden
        )
        texts = (table["Column"] + " " + table["Label"]).map(fold)
        table = table[
            texts.str.contains(fold(search), regex=False) & ((table["view"] == view) | (view == _ALL))
        ]
        names, use = table.index.tolist(), table["Use"]
        # Ticking a whole file at once would take in its IDs and later outcomes.
        is_narrowed = bool(search.strip()) or view == _OPEN
        must_wait = len(names) > 1 and bool(analysis.problem)
        advice = None if is_narrowed else "First search, or show those to judge."
        st.button(
            "Tick shown",
            on_click=partial(_tick, analysis, names, True),
            disabled=bool(use.all()) or not is_narrowed or must_wait,
            help=_FIRST_THE_ROLES if must_wait else advice,
        )
        st.button("Untick shown", on_click=partial(_tick, analysis, names, False), disabled=not use.any())
    return table


def _editor(analysis: Analysis, shown: pd.DataFrame) -> None:
    names, use = shown.index.tolist(), shown["Use"].tolist()
    # The editor lays its own edits over the table. It keeps them, and its scroll position, while they agree.
    state = st.session_state.setdefault("covariate editor", {"version": 0})
    edits = st.session_state.get(f"covariates {state['version']}", {}).get("edited_rows", {})
    if state.get("names") != names or any(use[int(row)] != edit["Use"] for row, edit in edits.items()):
        state.update(version=state["version"] + 1, names=names)
    key = f"covariates {state['version']}"

    def store() -> None:
        edited = st.session_state[key]["edited_rows"]
        _store(analysis, {names[int(row)]: bool(edit["Use"]) for row, edit in edited.items()})

    st.data_editor(
        shown.reset_index(drop=True),
        key=key,
        on_change=store,
        hide_index=True,
        disabled=[name for name in shown.columns if name != "Use"],
        row_height=_ROW_HEIGHT,
        height=36 + int(_ROW_HEIGHT * min(len(shown), _MOST_ROWS + 0.5)),
        column_config={
            "Use": st.column_config.CheckboxColumn(width=65, pinned=True),
            "Column": st.column_config.TextColumn(width=150),
            "Label": st.column_config.TextColumn(width=340),
            "Missing": st.column_config.TextColumn(width=65),
            "Why": st.column_config.TextColumn(width=310),
        },
    )


def _tick(analysis: Analysis, names: list[str], value: bool) -> None:
    """Tick or untick some columns. Of several, none is ticked that would raise a warning."""
    held: list[str] = []
    if value and len(names) > 1:
        judged, chosen = first_guess.judgements(analysis), analysis.settings.mapping.covariates
        new = [name for name in names if name not in chosen]
        held = [name for name in new if judged[name].verdict >= Suitability.LATER]
        held += remedies.doubtful(analysis, [name for name in new if name not in held])
        workspace().choices["held back"] = (
            analysis.settings.mapping.role_columns,
            [*_held_back(analysis), *held],
        )
    _store(analysis, {name: value for name in names if name not in held})


def _held_back(analysis: Analysis) -> list[str]:
    """The columns that a bulk tick left out under the present roles."""
    roles, names = workspace().choices.get("held back", ((), []))
    return list(dict.fromkeys(names)) if roles == analysis.settings.mapping.role_columns else []


def _store(analysis: Analysis, changes: dict[str, bool]) -> None:
    workspace().choices["ticks"] = ticks(analysis) | first_guess.own_ticks(analysis) | changes
    first_guess.apply_ticks(analysis, ticks(analysis))
