"""What an outcome's name, labels and values show of its scale: a count, and its limits.

A limit is a fact about the scale. The smallest and largest values alone never give one.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_number, to_numbers
from crt_conformal.data.columns import value_labels, variable_label
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.guess.timing import Timing
from crt_conformal.data.guess.totals import is_share
from crt_conformal.data.outcome import COUNT

Limits = tuple[float | None, float | None]

_EPISODES = re.compile(
    r"(episodes|visits|admissions|attacks|infections|exacerbations|seizures|consultations|prescriptions"
    r"|hospitali[sz]ations|referrals|absences|injuries|contacts|deaths|drinks|partners)\b"
    r"|\b(falls|cases|events)\b"
)
_COUNTED = re.compile(
    rf"{_EPISODES.pattern}|\b(counts?|number of|no of|times)\b|^(n|num|nb|nr|no) [a-z]{{3}}"
)
_RESCALED = re.compile(
    r"\b(change[ds]?|chg|delta|diff\w*|gain|reduction|improve\w*|z|std|standardi[sz]ed|log|ln|cent\w*red)\b"
)
_SCORED = re.compile(r"\b(score|scale|rating|index|nrs|vas|pain|satisf\w*|quality|qol)\b")
_STATED = re.compile(r"(?<![\w.-])(-?\d+(?:\.\d+)?)\s*(?:-|\N{EN DASH}|to)\s*(\d+(?:\.\d+)?)(?!\s*\w|\.\d)")
_KNOWN: dict[str, tuple[float, float]] = {
    "phq 9": (0, 27),
    "phq 8": (0, 24),
    "gad 7": (0, 21),
    "epds": (0, 30),
    "bdi": (0, 63),
    "ces ?d": (0, 60),
    "mmse|moca": (0, 30),
    "rmdq|roland morris": (0, 24),
    "sf 36|kccq|sgrq|eq ?(5 d )?vas|odi|oswestry": (0, 100),
    "pegs?|bpi|nrs|pain(?! (days|count|sites|free|duration))": (0, 10),
}
_PERCENT = re.compile(r"\b(percent|percentage|pct)\b")
_PROPORTION = re.compile(r"\b(proportion|prop|share|fraction)\b")


@dataclass(frozen=True)
class Scale:
    """The kind and the limits that are proposed for an outcome."""

    kind: str | None = None
    limits: Limits | None = None
    reason: str = ""  # completes "Proposed because ..."


def evident_scale(frame: pd.DataFrame, outcome: str, per: str | None = None) -> Scale:
    """The outcome's kind and limits, as far as neither it nor its baseline contradicts them."""
    column, (numbers, words) = Column.of(frame, outcome), to_numbers(frame[outcome])
    numbers = numbers[np.isfinite(numbers)]
    if per is not None:
        if (numbers < 0).any():
            return Scale()
        if is_share(frame, outcome, per):
            return Scale(None, (0.0, 1.0), "a share lies between 0 and 1")
        return Scale(None, (0.0, None), "a rate cannot be negative")
    if column.levels < 3 or words.any() or frame[outcome].dtype.kind in "Mm" or column.says(_RESCALED):
        return Scale()
    is_whole = not (numbers % 1).any()
    if is_whole and numbers.min() >= 0 and _is_named_count(column):
        return Scale(COUNT, None, "it is named like a count, and holds whole numbers")
    seen = np.concatenate([numbers, *_at_baseline(frame, outcome)])
    for (low, high), reason in _candidates(frame, column, numbers, is_whole):
        if not ((seen < low) | (seen > high)).any():
            return Scale(None, (float(low), float(high) if np.isfinite(high) else None), reason)
    return Scale()


def _is_named_count(column: Column) -> bool:
    """Whether a column is named like a count of things that happen, such as episodes or visits."""
    return bool(column.says(_COUNTED)) and not column.says(_SCORED)


def counts_events(column: Column) -> bool:
    """Whether the name says what is counted, which "number of" or "n" alone does not."""
    return bool(column.says(_EPISODES))


def _at_baseline(frame: pd.DataFrame, outcome: str) -> list[np.ndarray]:
    return [to_numbers(frame[name])[0] for name in Timing(frame).baseline_twins(outcome)]


def _candidates(
    frame: pd.DataFrame, column: Column, numbers: np.ndarray, is_whole: bool
) -> Iterator[tuple[tuple[float, float], str]]:
    """Possible limits with their reasons, the best evidence first."""
    label, largest = variable_label(frame, column.name), numbers.max()
    for low, high in (map(float, each) for each in _STATED.findall(label)):
        if np.ptp(numbers) >= (high - low) / 3:
            yield (low, high), "its label says so"
    codes = np.array([as_number(code) for code in value_labels(frame, column.name)])
    if len(codes) > 2 and np.isin(numbers, codes).all() and np.ptp(codes) == len(codes) - 1:
        yield (codes.min(), codes.max()), "the file labels each step of the scale"
    for name, (low, high) in _KNOWN.items():
        # A short form or a mean of the items may bear the same name.
        if column.says(re.compile(rf"\b({name})\b")) and largest > high / 2:
            yield (low, high), f"scores of this name run from {low} to {high}"
    if (column.says(_PERCENT) or "(%)" in label) and largest > 30:
        yield (0, 100), "it is a percentage"
    if column.says(_PROPORTION):
        yield (0, 1), "it is a proportion"
    zeros = np.sum(numbers == 0)
    for top in (1, 10, 100):
        # Whole numbers tie anywhere, so their ties at a round number prove nothing without a name.
        if min(zeros, np.sum(numbers == top)) >= 3 and (column.says(_SCORED) if is_whole else top == 1):
            yield (0, top), f"it stops at exactly 0 and {top}, with several values on each"
    if zeros >= max(10, 0.1 * len(numbers)):
        yield (0, np.inf), "many values are exactly 0, and none is below"
