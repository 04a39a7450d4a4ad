"""Text on its way from and to a terminal."""

import os
import re
from typing import Any

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def as_typed(value: Any) -> Any:
    """Text that the locale could not decode, read as UTF-8 or else as Western. Paths stay as they are."""
    if isinstance(value, list):
        return list(map(as_typed, value))
    if not isinstance(value, str) or not any("\udc80" <= each <= "\udcff" for each in value):
        return value
    raw = value.encode(errors="surrogateescape") if os.name != "nt" else value.encode(errors="replace")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that a file's labels cannot steer a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)
