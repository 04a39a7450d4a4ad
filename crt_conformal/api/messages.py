"""Messages are written with the command line's flags. In Python they name the keywords instead."""

import json
import re

from crt_conformal.api.choices import CHOICES
from crt_conformal.data.notes import Note, as_note

_OPEN, _CLOSE = "\u2039", "\u203a"  # as `errors.hint` marks flags
_FLAG = r"(?<![\w-])--(?P<flag>[a-z]+(?:-[a-z]+)*)"
_QUOTED = r'"[^"]*"|“[^“”]*”'
_PROSE = r"(?:and|or|for|with|if|to|as|on|in)\b"
_CHOICE = "|".join(sorted({"auto"}.union(*CHOICES.values())))

# In a hint a flag's values run up to the next flag or linking word. Elsewhere only a known word is a value.
_VALUE = rf'(?!--|{_PROSE})(?:[^\s,"“]|{_QUOTED}|,(?=\S))+'
_FLAG_IN_HINT = re.compile(rf"{_FLAG}(?P<values>(?: {_VALUE})*)(?P<next> (?=--))?")
_PARTS = re.compile(
    rf"“[^“”]*”|{_OPEN}command line: (?P<hint>[^{_CLOSE}]*){_CLOSE}|{_FLAG}(?P<values> (?:{_CHOICE})\b)?"
)
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_PLACEHOLDER = re.compile(r"(COLUMN|VALUE|CODE|RULE|TEXT|NAME|FILE|[A-Z])(=[A-Z]+)?|.*\.\.\.")


def in_keywords(message: str) -> Note:
    """The message with `--follow-up 12` written as `follow_up=12`. Users' own text is left alone."""
    note = as_note(message)
    return Note(_PARTS.sub(_part, note), note.kind, note.severity, note.columns)


def _part(found: re.Match[str]) -> str:
    if found["hint"] is not None:
        return f"({_FLAG_IN_HINT.sub(_keyword, found['hint'])})"
    return _keyword(found) if found["flag"] else found[0]


def _keyword(found: re.Match[str]) -> str:
    words = re.findall(_VALUE, found["values"] or "")
    values = [_literal(word) for word in words if not _PLACEHOLDER.fullmatch(word)]
    written = f"[{', '.join(values)}]" if len(values) > 1 else "".join(values)
    comma = ", " if found.groupdict().get("next") else ""
    return f"{found['flag'].replace('-', '_')}={written}{comma}"


def _literal(word: str) -> str:
    if _NUMBER.fullmatch(word):
        return word
    if word == "none":
        return "None"
    return json.dumps(word.strip('"“”'), ensure_ascii=False)
