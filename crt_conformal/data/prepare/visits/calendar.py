"""Reading the time from a label: a date, a month, a quarter or a numeral."""

import re
from collections.abc import Sequence
from typing import Any

from crt_conformal.data.cells import as_text
from crt_conformal.data.columns import name_words

# How the months begin in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|f[eé]v",
    "mar|mär|mrz|maa|mrt",
    "apr|a[vb]r",
    "ma[iyg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|ao[uû]",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[eéi][cz]",
)
_SEASONS = {"winter": 1, "spring": 3, "summer": 6, "autumn": 9, "fall": 9}
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_QUARTER_OF_SHORT_YEAR = re.compile(r"[qt] (?P<quarter>[1-4]) (?:fy )?(?P<year>\d\d)")
_ROMAN = re.compile(r"(?=.)(?P<tens>x{0,3})(?P<units>ix|iv|v?i{0,3})")
_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_NUMBER_WORDS = (
    "zero|one first|two second|three third|four fourth|five fifth|six sixth|seven seventh|eight eighth"
    "|nine ninth|ten tenth|eleven eleventh|twelve twelfth"
)
_NUMBERS = {word: number for number, words in enumerate(_NUMBER_WORDS.split("|")) for word in words.split()}


def month_of(label: Any) -> int | None:
    """The number of the month that a label names. A season counts as its first month."""
    for word in name_words(label).split():
        for number, beginnings in enumerate(_MONTHS, 1):
            if re.match(beginnings, word):
                return number
        if word in _SEASONS:
            return _SEASONS[word]
    return None


def calendar_places(labels: Sequence[Any]) -> list[tuple[int, ...]] | None:
    """A sort key for each of labels such as "Q3 2019", "2019-07" or "Sep-15". None unless all give a year."""
    texts = [as_text(label) for label in labels]
    if all(_YEAR.search(text) for text in texts):
        return [_with_full_year(text) for text in texts]
    quarters = [match for text in texts if (match := _QUARTER_OF_SHORT_YEAR.fullmatch(name_words(text)))]
    if len(quarters) == len(texts):
        return [(int(match["year"]), int(match["quarter"])) for match in quarters]
    places = []
    for text in texts:
        month, numbers = month_of(text), numbers_in(text)
        if month is None or len(numbers) not in (1, 2):
            return None
        places.append((numbers[-1], month, numbers[0]))
    # The 15 of "Sep-15" is a year if such numbers run without a gap, and otherwise a day.
    years = {place[0] for place in places}
    return list(places) if max(years) - min(years) < len(years) else None


def numbers_in(label: Any) -> tuple[int, ...]:
    """The numbers in a label, whether in digits, Roman numerals or English words."""
    words = name_words(label).split()
    if digits := [int(word) for word in words if word.isdecimal()]:
        return tuple(digits)
    numbers = []
    for word in words:
        if word in _NUMBERS:
            numbers.append(_NUMBERS[word])
        elif roman := _ROMAN.fullmatch(word):
            numbers.append(10 * len(roman["tens"]) + _ROMAN_UNITS.index(roman["units"]))
    return tuple(numbers)


def _with_full_year(text: str) -> tuple[int, ...]:
    year = _YEAR.findall(text)[0]
    return int(year), month_of(text) or 0, *numbers_in(text.replace(year, " ", 1))
