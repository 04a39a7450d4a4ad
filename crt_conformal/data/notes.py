"""A note for the user: a string that also knows what it is about, and how much it matters."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable
from enum import IntEnum
from pathlib import Path
from typing import Self

from crt_conformal.data.errors import without_hints


class Severity(IntEnum):
    REMARK = 0  # a record of what was done
    WARNING = 1  # calls for a second look
    THREAT = 2  # could void the guarantee, so it follows the result wherever that goes


class ThreatWarning(UserWarning):
    """Something about the data or the chosen columns could void the guarantee."""


class Note(str):
    kind: str
    severity: Severity
    columns: tuple[str, ...]  # those that it is about
    reword: Callable[[tuple[str, str]], str] | None = (
        None  # its text, given the control and treated arms' names
    )

    def __new__(
        cls,
        text: str,
        kind: str = "general",
        severity: Severity = Severity.REMARK,
        columns: tuple[str, ...] = (),
    ) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.severity, note.columns = kind, severity, columns
        return note

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas copies `attrs` deeply at every step


def remark(kind: str, text: str, *columns: str) -> Note:
    return Note(text, kind, Severity.REMARK, columns)


def warning(kind: str, text: str, *columns: str) -> Note:
    return Note(text, kind, Severity.WARNING, columns)


def threat(kind: str, text: str, *columns: str) -> Note:
    return Note(text, kind, Severity.THREAT, columns)


def about_arms(
    kind: str, severity: Severity, write: Callable[[tuple[str, str]], str], names: tuple[str, str]
) -> Note:
    """A note that names the arms. `write` holds its facts, so that it can be said again in other words."""
    note = Note(write(names), kind, severity)
    note.reword = write
    return note


def in_arm_words(notes: Iterable[str], names: tuple[str, str]) -> list[str]:
    """The notes, with the arms called by the user's words instead of the file's codes."""
    return [
        about_arms(note.kind, note.severity, note.reword, names)
        if isinstance(note, Note) and note.reword
        else note
        for note in notes
    ]


def as_note(text: str) -> Note:
    """A plain string, such as a file reader's account, is a remark."""
    return text if isinstance(text, Note) else Note(text)


def issue_threats(notes: Iterable[str]) -> None:
    """Issue each threat among the notes once, as a `ThreatWarning` at the line of the caller's program."""
    package, frame, level = str(Path(__file__).parents[1]) + os.sep, inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for note in at_least(Severity.THREAT, notes):
        warnings.warn(without_hints(note), ThreatWarning, stacklevel=level)


def at_least(severity: Severity, notes: Iterable[str]) -> list[str]:
    return [note for note in dict.fromkeys(notes) if as_note(note).severity >= severity]
