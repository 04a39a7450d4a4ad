"""The round unit in which an outcome per total or person-time is shown."""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from crt_conformal.data.columns import name_words, variable_label
from crt_conformal.data.ratio import ANY_TIME
from crt_conformal.data.trial import Trial

_SPANS = {
    "year": r"\w*(years?|yrs?)|py|pyar|pyo",
    "month": r"\w*(months?|mths?)|mos?",
    "week": r"\w*(weeks?|wks?)",
    "day": r"\w*days?",
    "night": r"\w*nights?",
    "hour": r"\w*(hours?|hrs?)",
}
_WHO = re.compile(r"\b(child|patient|wom[ae]n|resident|infant|bed|catheter|ventilator|device)")
_PER = re.compile(r"(?:^|\s)per\s+(?:\d[\d,.]*\s+)*|\s*/\s*(?:\d[\d,.]*\s+)*")
_MOST = 100_000


@dataclass(frozen=True)
class Rate:
    """The unit of a ratio: a percentage for a share, and otherwise "per 1,000 child-years" or the like."""

    factor: int
    is_share: bool
    unit: str = ""

    @classmethod
    def of(cls, trial: Trial, unit: str = "") -> Self | None:
        """The trial's unit, or None without `per`. The user's `unit` gives its words, never the factor."""
        exposure = trial.sample.exposure
        if trial.ratio is None or exposure is None:
            return None
        per, events = trial.ratio.per, (trial.sample.outcome * exposure).round(6)
        words = name_words(f"{variable_label(trial.frame, per)} {per}")
        are_counts = not (events % 1).any() and not (exposure % 1).any() and (events >= 0).all()
        if are_counts and (events <= exposure).all() and not (trial.is_censored or ANY_TIME.search(words)):
            return cls(100, True)
        factor = _round_factor(float(np.abs(events).sum() / exposure.sum()))
        counted, *below = _PER.split(unit.strip(), maxsplit=1)
        if not below and ANY_TIME.search(name_words(counted)):
            counted, below = "", [counted]
        if span := below[0] if below else _span_in(words):
            one = span.removesuffix("s")
            many = f"{one}s" if ANY_TIME.search(name_words(span)) and not one.endswith("time") else span
        else:
            one, many = f"unit of {per}", f"units of {per}"
        below_line = f"{factor:,} {many}" if factor > 1 else one
        return cls(factor, False, f"{counted} per {below_line}".strip())


def counted_name(name: str) -> str:
    """What is counted in a name such as "deaths per child-year": the unit says the rest."""
    return name.partition(" per ")[0]


def _round_factor(rate: float) -> int:
    """The power of ten that puts two digits before the point. Nobody counts per 10."""
    return 1 if not 0 < rate < 1 else min(_MOST, int(10 ** (1 - math.floor(math.log10(rate)))))


def _span_in(words: str) -> str:
    span = next((name for name, pattern in _SPANS.items() if re.search(rf"\b({pattern})\b", words)), "")
    who = _WHO.search(words)
    return span and f"{who[0].replace('women', 'woman') if who else 'person'}-{span}"
