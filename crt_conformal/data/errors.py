"""The one error that users see, and the phrases its messages share."""

import re
from collections.abc import Collection, Iterable
from typing import Any

_OPEN, _CLOSE = "\u2039", "\u203a"  # single angle quotes
_QUOTED_OR_HINT = re.compile(f"(“[^“”]*”)| {_OPEN}[^{_OPEN}{_CLOSE}]*{_CLOSE}")


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


def quote(value: Any) -> str:
    """Mark users' text in a message. The app shows whatever lies between these marks literally."""
    text = " ".join(str(value).replace("“", '"').replace("”", '"').split())
    return f"“{text if len(text) <= 80 else text[:77] + '...'}”"


def hint(flags: str) -> str:
    """Mark how a remedy is given on the command line: f"Choose the sheet{hint('--sheet')}."

    The mark stays with the words when one message is built from another.
    """
    return f" {_OPEN}command line: {flags.replace(_OPEN, '<').replace(_CLOSE, '>')}{_CLOSE}"


def without_hints(message: object) -> str:
    """A message for a screen or a document, where flags mean nothing."""
    return _QUOTED_OR_HINT.sub(lambda found: found[1] or "", str(message))


def some(items: Iterable[Any], most: int = 5) -> str:
    """List the first few items and count the rest: "3, 8, 9 and 12 more"."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def counted(number: int, noun: str) -> str:
    """A number with its noun: "1 cluster", "1,200 patients"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def require_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Raise `InputError` unless the value is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"The {name} cannot be {quote(value)}. Choose one of: {', '.join(choices)}.")
