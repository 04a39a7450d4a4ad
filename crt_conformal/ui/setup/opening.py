"""Opening files. One that cannot be opened never costs the analysis that was open."""

from dataclasses import replace
from pathlib import Path
from weakref import ref

import streamlit as st

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import first_guess, saved, steps
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.guess import looks_like_no_trial
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.ui import screens
from crt_conformal.ui.setup import memory
from crt_conformal.ui.workspace import SetAside, workspace

_ABOUT_THE_MAPPING = (memory.HISTORY, memory.LEFT_EMPTY, "ticks", "reminder")


class NoTrial(InputError):
    """The file was read, but seems to be the wrong one."""


def open_path(path: Path) -> None:
    open_file(Source(path.name, path.read_bytes()), to_columns=True)


def open_file(source: Source, to_columns: bool = False) -> None:
    """Open a trial file or a saved analysis.

    A trial file leads to the Data screen. With `to_columns` it does so only if that has something to ask.
    """
    current = workspace()
    if saved.is_saved(source.name, source.content):
        _open_saved(saved.load(source.content))
    else:
        offer(Analysis(source, current.template or Settings()))
        skips_data = to_columns and not _needs_data_screen()
        current.destination = screens.COLUMNS if skips_data else screens.DATA


def _needs_data_screen() -> bool:
    """Whether the file was not read, or was read with a warning, or seems to need a step."""
    current = workspace()
    analysis = current.analysis
    if current.unread or analysis is None or steps.problem(analysis):
        return True
    if at_least(Severity.WARNING, analysis.prepared.attrs["notes"]):
        return True
    return bool(steps.sheet_to_join(analysis) or steps.rounds_to_choose(analysis))


def open_example() -> None:
    _adopt_confirmed(first_guess.example())


def offer(candidate: Analysis, insist: bool = False) -> None:
    """Make it the open analysis if its file can be read. Otherwise the Data screen asks what to do."""
    current = workspace()
    try:
        if (doubt := looks_like_no_trial(candidate.table.frame)) and not insist:
            raise NoTrial(doubt)
    except InputError as error:
        current.unread = candidate, error
        return
    earlier, choices, template = current.analysis, current.choices, current.template
    if earlier:
        current.set_aside[tuple(earlier.table.frame.columns)] = SetAside(
            earlier.source.name, ref(earlier.source), earlier.settings
        )
    reminder = f"The saved settings are applied to {quote(candidate.source.name)}." if template else None
    if not _fits(candidate, candidate.settings):
        reminder = _take_up_or_guess(candidate)
        if template:
            current.notices.append(
                "The saved settings name columns that this file lacks, so they were not used."
            )
    current.replace_analysis(candidate)
    is_same_file = earlier is not None and earlier.source is candidate.source
    if is_same_file and earlier and earlier.settings.mapping == candidate.settings.mapping:
        current.choices = {key: choices[key] for key in _ABOUT_THE_MAPPING if key in choices}
    if reminder:
        current.choices["reminder"] = reminder
        memory.take_as_complete(candidate.settings, "horizon")


def _fits(analysis: Analysis, settings: Settings) -> bool:
    """Whether this file has the columns that the settings name, once their rule and join are applied."""
    probe = analysis.copy()
    probe.settings = replace(analysis.settings, steps=settings.steps)
    try:
        return first_guess.fits(settings, probe.prepared)
    except InputError:
        # The Data screen will ask for the second file.
        own = first_guess.present_columns(analysis.table.frame, settings.mapping.role_columns)
        return bool(settings.steps.join and own)


def _guess(candidate: Analysis) -> None:
    try:
        first_guess.guess(candidate)
    except InputError as error:
        workspace().notices.append(f"The rules and any second table were set aside. {error}")
        candidate.settings = Settings(reading=candidate.settings.reading)
        first_guess.guess(candidate)


def _take_up_or_guess(candidate: Analysis) -> str | None:
    """Give the file the settings of an earlier one with its headings, or else a guess.

    Returns a reminder if settings were taken up, as for a corrected copy or a sheet that is returned to.
    """
    earlier = workspace().set_aside.get(tuple(candidate.table.frame.columns))
    if earlier is None or not _fits(candidate, earlier.settings):
        _guess(candidate)
        return None
    settings, declared = earlier.settings, earlier.settings.reading
    reading = replace(candidate.settings.reading, missing=declared.missing, categories=declared.categories)
    candidate.settings = replace(settings, reading=reading)
    if earlier.source() is candidate.source:
        return "Your earlier settings for these columns are back."
    # The same heading may now mean something else, and these two would turn the conclusions round.
    unsure = [replace(each, better=None, important=None) for each in candidate.settings.outcomes]
    candidate.settings = candidate.settings.with_outcomes(*unsure)
    return (
        f"The rows, columns, range, names, units, method and subgroups were kept from {quote(earlier.name)}, "
        "which has the same headings. Check that they still apply."
    )


def _open_saved(opened: saved.Saved) -> None:
    current = workspace()
    if opened.analysis:
        with st.spinner("Fitting the saved analysis"):
            notes = opened.drift_notes()
        _adopt_confirmed(opened.analysis)
        current.notices += notes
    elif current.analysis and _fits(current.analysis, opened.settings):
        current.template = opened.settings
        offer(Analysis(current.analysis.source, opened.settings))
        current.destination = screens.DATA if current.unread else screens.COLUMNS
    else:
        current.template, current.destination = opened.settings, screens.DATA


def _adopt_confirmed(analysis: Analysis) -> None:
    current = workspace()
    current.replace_analysis(analysis)
    current.confirm()
    memory.take_as_complete(analysis.settings, "better", "horizon")
    current.destination = screens.RESULTS
