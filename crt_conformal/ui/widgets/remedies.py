"""Warnings, each with the buttons that answer it."""

from collections.abc import Callable, Iterable

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.remedies import Remedy, applied, remedies
from crt_conformal.analysis.setup import first_guess
from crt_conformal.data.errors import InputError
from crt_conformal.ui import screens
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.workspace import workspace


def warn(*notes: str, key: str = "warning", show: Callable[..., None] = messages.warn) -> None:
    """Show warnings in full, each with its remedies. A remedy changes every comparison."""
    answered, plain = _by_remedy(notes)
    for texts, found in answered:
        with st.container(gap="xsmall"):
            show(*texts)
            buttons(found, key)
    show(*plain)


def fold(*notes: str, key: str = "warning") -> None:
    """Show each warning on one line, which unfolds to its text and its remedies."""
    answered, plain = _by_remedy(notes)
    for texts, found in answered:
        with messages.folded(*texts):
            buttons(found, key)
    messages.fold(*plain)


def _by_remedy(notes: Iterable[str]) -> tuple[list[tuple[list[str], list[Remedy]]], list[str]]:
    """The notes that have remedies, grouped by their first remedy; and those that have none."""
    whole, plain = workspace().analysis, []
    answered: dict[str, tuple[list[str], list[Remedy]]] = {}
    for note in dict.fromkeys(notes):
        if found := remedies(whole, note) if whole else []:
            answered.setdefault(found[0].label, ([], found))[0].append(note)
        else:
            plain.append(note)
    return list(answered.values()), plain


def changes_roles(note: str) -> bool:
    whole = workspace().analysis
    return whole is not None and any(each.roles for each in remedies(whole, note))


def buttons(found: Iterable[Remedy], key: str) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        for remedy in found:
            st.button(
                messages.literal(remedy.label),
                key=f"remedy {key} {remedy.label}",
                icon=":material/build:",
                on_click=take,
                args=(remedy,),
            )


def take(remedy: Remedy) -> None:
    """Apply a remedy. The result stays on screen, unless something is left to be asked on Columns."""
    current = workspace()
    if (whole := current.analysis) is None:
        return
    was_ready = current.is_ready
    try:
        ticks = current.choices.get("ticks", {}) | first_guess.own_ticks(whole)
        changed = applied(whole, remedy, ticks)
    except InputError as error:
        current.notices.append(str(error))
        return
    current.analysis = changed
    current.choices["ticks"] = ticks | dict.fromkeys(remedy.leave_out, False)
    if was_ready and _question(changed) == _question(whole) and not changed.problem:
        current.confirm()
    elif was_ready:
        current.destination = screens.COLUMNS


def _question(analysis: Analysis) -> tuple[str | None, ...]:
    m = analysis.settings.mapping
    return m.outcome, m.per, m.arm, m.better
