"""A command's words, quoted for POSIX shells or the Windows Command Prompt: for both at once, if possible."""

import os
import re
import shlex
from collections.abc import Iterable

POSIX, WINDOWS = SHELLS = ("macOS and Linux", "Windows Command Prompt")
OWN_SHELL = WINDOWS if os.name == "nt" else POSIX
_PLAIN = re.compile(r"[\w./+-][\w./:+=-]*", re.ASCII)
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`\\%\r\n]|!(?!=)')


def command_line(words: Iterable[str], shell: str) -> str:
    return " ".join(_quoted(word, shell) for word in words)


def _quoted(word: str, shell: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if not _LIVE_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if shell == POSIX:
        return shlex.quote(word)
    # The Command Prompt expands %NAME% even between quotes, and has no way to write a line break.
    return "^%".join(map(_windows_piece, re.sub(r"[\r\n]+", " ", word).split("%")))


def _windows_piece(text: str) -> str:
    """A quote is doubled, since the prompt would take \\" for the end. Backslashes before one double too."""
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""')
    return f'"{escaped}"' if text else ""
