"""Words for a column, from its label or its name: what is measured, when, and what its codes mean."""

import re
from dataclasses import dataclass
from typing import Self

import pandas as pd

from crt_conformal.data.columns import variable_label

_LONGEST = 60
_CODE = r"(?<![\w.<>=-])(-?\d+)\s*=\s*"
_UNITS = {"m": "month", "w": "week", "y": "year", "d": "day"}
_UNIT = r"(m|mo|mos|mths?|months?|w|wks?|weeks?|y|yrs?|years?|d|days?)"
_TIME_IN_NAME = re.compile(
    rf"[_ .](?:(\d{{1,3}})[_ ]?{_UNIT}|(m|mo|month|wk|week|day)[_ ]?(\d{{1,3}}))$", re.IGNORECASE
)
_TIME_IN_LABEL = re.compile(
    r",?\s+(?:at|after)\s+(\d+ (?:month|week|year|day)s?|follow[- ]?up|end ?line)$", re.IGNORECASE
)
_MEASURED_IN = re.compile(
    r"\s*\((?:in )?(points|%|kg|g|cm|mm ?Hg|mmol/L|mg/dL|days|years|USD|kg/m2)\)", re.IGNORECASE
)
_COMMON = {
    "age": "Age",
    "agemn": "Age (months)",
    "agegp": "Age group",
    "bmi": "Body mass index",
    "sex": "Sex",
    "female": "Female",
    "male": "Male",
}


@dataclass(frozen=True)
class Named:
    name: str
    time: str = ""
    unit: str = ""

    @classmethod
    def outcome(cls, frame: pd.DataFrame, column: str) -> Self:
        """A label such as "Pain (points) at 12 months", or a name such as "pain_12m", taken apart."""
        name, time, unit = plain_label(frame, column), "", ""
        if found := _MEASURED_IN.search(name):
            name, unit = name.replace(found[0], ""), found[1]
        if found := _TIME_IN_LABEL.search(name):
            name, time = name[: found.start()], found[1].lower()
        if found := _TIME_IN_NAME.search(column):
            time = time or span(int(found[1] or found[4]), found[2] or found[3])
        is_a_word = name[1:2].islower() and name[1:] == name[1:].lower()
        return cls(
            (name[0].lower() + name[1:] if is_a_word else name)
            or (column[: found.start()] if found else column)
            or column,
            time,
            unit,
        )


def span(number: float, unit: str) -> str:
    """A length of time in words, such as "12 months"."""
    noun = _UNITS[unit[0].lower()]
    return f"1 {noun}" if number == 1 else f"{number:g} {noun}s"


def plain_label(frame: pd.DataFrame, column: str) -> str:
    """The file's label without any list of codes; empty if it has none that is short enough to use."""
    label = re.split(_CODE, variable_label(frame, column))[0]
    label = re.sub(r":\s*\d+\s*-\s*\d+$", "", label).strip(" ,.:;(")
    return label if len(label) <= _LONGEST and label != column else ""


def input_label(frame: pd.DataFrame, column: str) -> str:
    label = (
        plain_label(frame, column)
        or _COMMON.get(column.lower())
        or column.replace("_", " ").strip()
        or column
    )
    return label[0].upper() + label[1:]


def codes_in(text: str) -> dict[str, str]:
    """The words for each code in a text such as "1=Female, 0=Male"."""
    parts = re.split(_CODE, text)
    named = {code: words.strip(" ,.;'\"") for code, words in zip(parts[1::2], parts[2::2], strict=True)}
    return {code: words for code, words in named.items() if words}
