"""Small pieces of SVG, for pictures that are the same on the screen and in print."""

import unicodedata
from html import escape

WIDTH = 680
INK, MUTED, ACCENT, PALE = "#1B2730", "#55606B", "#1F6F8B", "#EAF3F6"
_LETTER = 0.6  # of the font's size: DejaVu Sans, which is wider than most


def svg(height: float, parts: list[str]) -> str:
    """A picture of these parts. It is on white, so that it can be read on a dark page."""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height:.0f}" width="{WIDTH}" '
        f'height="{height:.0f}" font-family="DejaVu Sans, Arial, sans-serif" fill="{INK}">'
        f'<rect width="{WIDTH}" height="{height:.0f}" fill="#fff"/>{"".join(parts)}</svg>'
    )


def text(x: float, y: float, words: str, size: float = 11, anchor: str = "middle", style: str = "") -> str:
    printable = escape("".join(each if each.isprintable() else "\N{REPLACEMENT CHARACTER}" for each in words))
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size}" text-anchor="{anchor}" {style}>{printable}</text>'
    )


def line(*points: tuple[float, float], colour: str = MUTED, style: str = "") -> str:
    return f'<polyline points="{_listed(points)}" fill="none" stroke="{colour}" {style}/>'


def polygon(*points: tuple[float, float], colour: str = MUTED) -> str:
    return f'<polygon points="{_listed(points)}" fill="{colour}"/>'


def letters(words: str) -> float:
    """The width of some words, in ordinary letters."""
    return sum(map(_width, words))


def _width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MWm@%":
        return 1.65
    if letter in "<>=+\N{MINUS SIGN}w":
        return 1.35
    if letter.isupper():
        return 1.2
    return 0.6 if letter in " .,il()/" else 1.02


def wrapped(words: str, width: float, size: float) -> list[str]:
    """The words on lines of this width. A word that is too long for a line is broken."""
    room, lines = width / (_LETTER * size), [""]
    for word in words.split():
        if lines[-1] and letters(f"{lines[-1]} {word}") > room:
            lines.append("")
        for letter in f" {word}" if lines[-1] else word:
            if letters(lines[-1] + letter) > room:
                lines.append("")
            lines[-1] += letter
    return lines


def _listed(points: tuple[tuple[float, float], ...]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
