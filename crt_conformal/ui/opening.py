"""Opening files. One that cannot be opened never costs the analysis that was open."""

from dataclasses import replace
from pathlib import Path

import streamlit as st

from crt_conformal.data.cautions import looks_like_no_trial
from crt_conformal.data.errors import InputError, quote
from crt_conformal.present import first_guess, saved
from crt_conformal.present.analysis import Analysis, Source
from crt_conformal.present.settings import Settings
from crt_conformal.ui import screens
from crt_conformal.ui.workspace import workspace


class NoTrial(InputError):
    """The file was read, but seems to be the wrong one."""


def open_path(path: Path) -> None:
    open_file(Source(path.name, path.read_bytes()))


def open_file(source: Source) -> None:
    current = workspace()
    if saved.is_saved(source.name, source.content):
        _open_saved(saved.load(source.content))
    else:
        offer(Analysis(source, current.template or Settings()))
        current.destination = screens.DATA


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
    earlier, choices = current.analysis, current.choices
    if not first_guess.fits(candidate.settings, candidate.table.frame):
        if current.template:
            current.notices.append(
                "The saved settings name columns that this file lacks, so they were not used."
            )
        if earlier and _inherits(candidate, earlier):
            current.notices.append(
                f"The settings were kept from {quote(earlier.source.name)}, which has the same columns."
            )
        else:
            first_guess.guess(candidate)
    current.replace_analysis(candidate)
    current.template = None
    if earlier and earlier.settings.mapping == candidate.settings.mapping:
        current.choices = {
            key: choices[key] for key in ("no better direction", "own covariates") if key in choices
        }


def _inherits(candidate: Analysis, earlier: Analysis) -> bool:
    """A corrected copy of a file should not have to be set up again."""
    if list(candidate.table.frame.columns) != list(earlier.table.frame.columns):
        return False
    declared = earlier.settings.reading
    reading = replace(candidate.settings.reading, missing=declared.missing, categories=declared.categories)
    candidate.settings = replace(earlier.settings, reading=reading)
    return True


def _open_saved(opened: saved.Saved) -> None:
    current = workspace()
    if opened.analysis:
        with st.spinner("Fitting the saved analysis"):
            notes = opened.drift_notes()
        _adopt_confirmed(opened.analysis)
        current.notices += notes
    elif current.analysis and first_guess.fits(opened.settings, current.analysis.table.frame):
        offer(Analysis(current.analysis.source, opened.settings))
        current.destination = screens.DATA if current.unread else screens.COLUMNS
    else:
        current.template, current.destination = opened.settings, screens.DATA


def _adopt_confirmed(analysis: Analysis) -> None:
    current = workspace()
    current.replace_analysis(analysis)
    current.confirm()
    current.choices |= {"no better direction": True, "own covariates": True}
    current.destination = screens.RESULTS
