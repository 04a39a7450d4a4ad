"""Noticing that a table has a row for each visit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within, value_codes
from crt_conformal.data.columns import (
    is_id_name,
    name_words,
    names_cluster,
    names_patient,
    value_labels,
    variable_label,
)
from crt_conformal.data.imputations import find_stacked
from crt_conformal.data.prepare.visits.reshape import repeating_rows
from crt_conformal.data.prepare.visits.times import BASELINE, rows_at, visit_values
from crt_conformal.data.role_names import ARM, TIME, names_group, names_matching

_MOST_VISITS = 60
_MOST_COLUMNS = 40

_Codes = Callable[[str], np.ndarray]


@dataclass(frozen=True)
class LongLayout:
    patient: str
    time: str
    baseline: Any
    follow_up: Any


def detect_long(frame: pd.DataFrame) -> LongLayout | None:
    """A guess at the layout if patients recur, once for each value of some time column."""
    whole = frame
    if (repeating := repeating_rows(frame)).any():
        frame = frame[~repeating]
    if len(frame) < 4 or not frame.columns.is_unique:
        return None
    if find_stacked(frame):
        return None
    codes = cache(lambda name: value_codes(frame[name]))
    named = [name for name in frame if TIME.search(name_words(f"{name} {variable_label(frame, name)}"))]
    named.sort(key=lambda name: not TIME.search(name_words(name)))
    others = [name for name in frame.columns[:_MOST_COLUMNS] if name not in named and not is_id_name(name)]
    # Two rows that differ in their arm are a matched pair or a crossover, and not two visits.
    others = [name for name in others if not _is_arm(frame, name)]
    times = [name for name in named + others if 1 <= codes(name).max() < _MOST_VISITS]
    for patient, people, is_sure in _patients(frame, codes):
        for time in times:
            clues = is_sure + (time in named)
            if time == patient or not clues or not _is_one_row_a_visit(people, codes(time)):
                continue
            if clues == 2 or _has_fixed_trait(frame, people, codes, (patient, time)):
                return _layout(whole, patient, time)
    return None


def _is_arm(frame: pd.DataFrame, name: str) -> bool:
    return bool(ARM.search(name_words(f"{name} {variable_label(frame, name)}")))


def _patients(frame: pd.DataFrame, codes: _Codes) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Columns that could identify patients, the likeliest first, with a number for each patient."""
    clusters = [name for name in frame if names_cluster(name) and not names_patient(name)]
    sets = [name for name in frame if names_matching(name) or names_group(name)]
    ids = [name for name in frame if is_id_name(name) and name not in clusters + sets]
    ids.sort(key=lambda name: not names_patient(name))
    for name in ids[:5]:
        yield name, codes(name), True
    for name in ids[:2]:
        for cluster in clusters[:3]:  # patients may be numbered afresh in each cluster
            yield name, pd.factorize(codes(cluster) * len(frame) + codes(name))[0], False
    for name in frame.columns[:3]:
        if name not in ids + clusters + sets:
            yield name, codes(name), False


def _is_one_row_a_visit(people: np.ndarray, visits: np.ndarray) -> bool:
    known = (people >= 0) & (visits >= 0)
    rows, patients = int(known.sum()), people.max() + 1
    if rows < 0.9 * len(people) or rows < 1.25 * patients or patients < 2:
        return False
    # A few duplicated visits are errors to report later, and no reason to miss the layout.
    duplicates = rows - len(pd.unique(people[known] * _MOST_VISITS + visits[known]))
    return duplicates <= 0.1 * (rows - patients)


def _has_fixed_trait(frame: pd.DataFrame, people: np.ndarray, codes: _Codes, skip: tuple[str, ...]) -> bool:
    """Rows of one person agree on something, if only on the arm."""
    traits = (codes(name) for name in frame.columns[:_MOST_COLUMNS] if name not in skip)
    return any(trait.max() > 0 and agreement_within(people, trait) > 0.9 for trait in traits)


def _layout(frame: pd.DataFrame, patient: str, time: str) -> LongLayout | None:
    visits, labels = visit_values(frame, time), value_labels(frame, time)
    # An unscheduled or withdrawal visit may sort last, but few patients have one.
    counts = [rows_at(frame, time, each).sum() for each in visits]
    visits = [each for each, count in zip(visits, counts, strict=True) if count >= 0.2 * max(counts)]
    if len(visits) < 2:
        return None
    named = [each for each in visits[:-1] if each == 0 or BASELINE.search(name_words(labels.get(each, each)))]
    return LongLayout(patient, time, (named or visits)[0], visits[-1])
