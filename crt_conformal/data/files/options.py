"""The choices that a user can make about reading a file, and the error that asks for one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.errors import InputError, quote, some

_MARKS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
_MARKS |= {"point": ".", "dot": ".", "period": "."}


class AmbiguousFile(InputError):
    """The file can be read in several ways. Set the `option` of ReadOptions to one of the `choices`."""

    def __init__(self, message: str, option: str, choices: Iterable[Any]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.choices)


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is None is detected."""

    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # One spelling for each choice, whether it came from Python, a flag or JSON.
        tidied = {
            "sheet": None if self.sheet is None else str(self.sheet),
            "separator": _separator(self.separator),
            "decimal": _decimal(self.decimal),
            "encoding": self.encoding or None,
            "header_row": _header_row(self.header_row),
            "missing": _texts(self.missing),
            "categories": _texts(self.categories),
        }
        for name, value in tidied.items():
            object.__setattr__(self, name, value)


def find_sheet(sheets: Sequence[str], wanted: str, noun: str) -> str:
    """The sheet or R object of that name, or else at that position, counting from 1."""
    matches = [each for each in sheets if each == wanted] or [s for s in sheets if fold(s) == fold(wanted)]
    if matches:
        return matches[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f"The file has no {noun} {quote(wanted)}. It has {some(map(quote, sheets), 12)}.")


def _separator(given: Any) -> str | None:
    if given is None:
        return None
    mark = _MARKS.get(fold(given), str(given))
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(
            f"The separator cannot be {quote(given)}. Give one sign, or comma, semicolon, tab, pipe or space."
        )
    return mark


def _decimal(given: Any) -> str | None:
    mark = None if given is None else _MARKS.get(fold(given), given)
    if mark not in (None, ".", ","):
        raise InputError(f"The decimal mark cannot be {quote(given)}. Choose point or comma.")
    return mark


def _header_row(given: Any) -> int | None:
    if given is None:
        return None
    if not isinstance(given, Integral) or int(given) < 1:
        raise InputError(f"The header row cannot be {quote(given)}. Give a row number, counting from 1.")
    return int(given)


def _texts(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(dict.fromkeys(map(as_text, given if several else [given])))
