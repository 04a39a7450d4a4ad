"""The one error that users see, and the phrases its messages share."""

from collections.abc import Collection, Iterable
from typing import Any


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


def quote(value: Any) -> str:
    """Mark users' text in a message. The app shows whatever lies between these marks literally."""
    text = " ".join(str(value).replace("“", '"').replace("”", '"').split())
    return f"“{text if len(text) <= 80 else text[:77] + '...'}”"


def some(items: Iterable[Any], most: int = 5) -> str:
    """List the first few items and count the rest: "3, 8, 9 and 12 more"."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        return f"{', '.join(texts[:most])} and {len(texts) - most:,} more"
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def require_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"The {name} cannot be {quote(value)}. Choose one of: {', '.join(choices)}.")
