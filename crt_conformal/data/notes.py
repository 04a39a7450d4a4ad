"""A note for the user: a string that also knows what it is about, and how much it matters."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Self


class Severity(IntEnum):
    REMARK = 0  # a record of what was done
    WARNING = 1  # calls for a second look
    THREAT = 2  # could void the guarantee, so it follows the result wherever that goes


class Note(str):
    kind: str
    severity: Severity
    columns: tuple[str, ...]  # those that it is about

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


def as_note(text: str) -> Note:
    """A plain string, such as a file reader's account, is a remark."""
    return text if isinstance(text, Note) else Note(text)


def at_least(severity: Severity, notes: Iterable[str]) -> list[str]:
    return [note for note in dict.fromkeys(notes) if as_note(note).severity >= severity]
