"""Noticing that a table has a row for each visit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within, as_number, value_codes
from crt_conformal.data.columns import (
    is_id_name,
    name_words,
    names_cluster,
    names_patient,
    value_labels,
    variable_label,
)
from crt_conformal.data.imputations import find_stacked
from crt_conformal.data.prepare.visits.calendar import calendar_places
from crt_conformal.data.prepare.visits.reshape import repeating_rows
from crt_conformal.data.prepare.visits.times import BASELINE, rows_at, visit_values
from crt_conformal.data.role_names import ARM, TIME, names_group, names_matching

_MOST_VISITS = 60
_MOST_COLUMNS = 40
_LEAST_ATTENDANCE = (0.75, 0.4, 0.0)  # if the names of none, one or both of the two columns say what they are
_MOST_ATTENDANCE = 1.25  # above 1, visits are duplicated
_FEWEST_UNNAMED_PATIENTS = 20

_Codes = Callable[[str], np.ndarray]


@dataclass(frozen=True)
class LongLayout:
    """The columns of the patient and the visit, with the first and the last visit."""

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
    rows_a_visit = {time: _rows_a_visit(codes(time)) for time in times}
    for patient, people, is_sure in _patients(frame, codes):
        patients = max(1, people.max() + 1)
        attendance = {time: rows_a_visit[time] / patients for time in times if time != patient}
        fitting = []
        for time, share in attendance.items():
            clues = is_sure + (time in named)
            if not _LEAST_ATTENDANCE[clues] <= share <= _MOST_ATTENDANCE:
                continue
            if _is_one_row_a_visit(people, codes(time)) and _are_one_person(
                frame, people, codes, time, clues
            ):
                fitting.append(time)
        if fitting:
            # Visits are shared by all patients, and the calendar months in which they fell are not.
            best = max(min(1.0, attendance[time]) for time in fitting)
            return _layout(whole, patient, next(time for time in fitting if attendance[time] >= 0.9 * best))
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
    for name in frame.columns[:_MOST_COLUMNS]:
        if name not in ids + clusters + sets and (name in frame.columns[:3] or _could_number(frame, name)):
            yield name, codes(name), False


def _could_number(frame: pd.DataFrame, name: str) -> bool:
    cells = frame[name]
    is_code = cells.dtype.kind not in "fMm" or (cells.dtype.kind == "f" and (cells % 1 == 0).all())
    return bool(is_code) and cells.nunique() >= _FEWEST_UNNAMED_PATIENTS


def _rows_a_visit(visits: np.ndarray) -> float:
    """The number of rows at a typical row's visit, on which a rare, unscheduled visit has little effect."""
    counts = np.bincount(visits[visits >= 0]).astype(float)
    return float(counts @ counts / counts.sum())


def _is_one_row_a_visit(people: np.ndarray, visits: np.ndarray) -> bool:
    known = (people >= 0) & (visits >= 0)
    rows, patients = int(known.sum()), people.max() + 1
    if rows < 0.9 * len(people) or rows < 1.25 * patients or patients < 2:
        return False
    # A few duplicated visits are errors to report later, and no reason to miss the layout.
    duplicates = rows - len(pd.unique(people[known] * _MOST_VISITS + visits[known]))
    return duplicates <= 0.1 * (rows - patients)


def _are_one_person(frame: pd.DataFrame, people: np.ndarray, codes: _Codes, time: str, clues: int) -> bool:
    """Whether the rows of each supposed patient agree on enough. The fewer the names, the more it takes."""
    if clues == 2:
        return True
    others = [codes(name) for name in frame.columns[:_MOST_COLUMNS] if name != time]
    fixed = [each for each in others if _is_fixed(people, each)]
    if clues or people.max() + 1 < _FEWEST_UNNAMED_PATIENTS:
        return bool(clues and fixed)
    # Households and their numbered members agree on the cluster and the arm too.
    groups = [each for each in fixed if 4 <= each.max() + 1 <= people.max() / 2]
    has_own_trait = any(agreement_within(group, trait) < 0.5 for group in groups for trait in fixed)
    visits = [as_number(each) for each in visit_values(frame, time)]
    is_counter = visits == [visits[0] + step for step in range(len(visits))] and visits[0] in (0, 1)
    is_timed = not is_counter and (visits[0] == 0 or calendar_places(visits) is not None)
    # Between stacked copies of a trial, only the few values that were filled in change.
    is_measured_anew = any(agreement_within(people, each) < 0.5 for each in others)
    return bool(groups) and is_measured_anew and (has_own_trait or is_timed)


def _is_fixed(people: np.ndarray, trait: np.ndarray) -> bool:
    """Whether a trait varies only between people. A rare value agrees within any grouping, so it is none."""
    counts = np.bincount(trait[trait >= 0])
    if not 1 < len(counts) <= people.max() + 1 or np.array_equal(trait, people):
        return False
    return counts.max() <= 0.9 * counts.sum() and agreement_within(people, trait) > 0.9


def _layout(frame: pd.DataFrame, patient: str, time: str) -> LongLayout | None:
    visits, labels = visit_values(frame, time), value_labels(frame, time)
    # An unscheduled or withdrawal visit may sort last, but few patients have one.
    counts = [rows_at(frame, time, each).sum() for each in visits]
    visits = [each for each, count in zip(visits, counts, strict=True) if count >= 0.2 * max(counts)]
    if len(visits) < 2:
        return None
    named = [each for each in visits[:-1] if each == 0 or BASELINE.search(name_words(labels.get(each, each)))]
    return LongLayout(patient, time, (named or visits)[0], visits[-1])
