"""Users' text in print: the characters that cannot be drawn, and the fonts that hold the others."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import matplotlib
import typst
from matplotlib.ft2font import FT2Font

FAMILY = "DejaVu Sans"
_BUNDLED = Path(matplotlib.get_data_path(), "fonts", "ttf")
_CONTROL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(value: Any) -> Any:
    """The same text, or nest of texts, with a visible mark for each control character. SVG forbids them."""
    if isinstance(value, str):
        return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", value)
    if isinstance(value, dict):
        return {printable(key): printable(each) for key, each in value.items()}
    return type(value)(map(printable, value)) if isinstance(value, list | tuple) else value


def installed_fonts() -> typst.Fonts:
    return typst.Fonts(include_embedded_fonts=False, font_paths=[_BUNDLED])


@dataclass(frozen=True)
class Lettering:
    """The font files that a text needs, by family, and the letters that no font on this computer holds."""

    files: dict[str, str]
    missing: tuple[str, ...]
    borrowed: dict[str, str]  # each letter that the usual font lacks, and the family that has it

    @classmethod
    def of(cls, text: str) -> Self:
        files = {FAMILY: str(_BUNDLED / "DejaVuSans.ttf")}
        letters = {each for each in set(text) if not each.isspace() and unicodedata.category(each) != "Cf"}
        missing = letters - _held(files[FAMILY], letters)
        borrowed: dict[str, str] = {}
        fonts = installed_fonts().fonts() if missing else []
        for font in sorted(fonts, key=lambda font: (font.style != "normal", abs(font.weight - 400))):
            # A last-resort font claims every letter, and draws a box for each.
            is_usable = font.family not in files and not re.search("(?i)last ?resort", font.family)
            if missing and is_usable and font.path and (found := _held(font.path, missing)):
                files[font.family] = font.path
                borrowed |= dict.fromkeys(found, font.family)
                missing -= found
        return cls(files, tuple(sorted(missing)), borrowed)


def _held(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
