"""From a row for each visit to a row for each patient."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_number, as_text, fold, is_missing, value_codes
from crt_conformal.data.columns import (
    SINGLE_PRECISION,
    find_column,
    name_rows,
    name_words,
    record_follow_up_rows,
)
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.lineage import is_same_at_every_visit, looks_across_visits
from crt_conformal.data.prepare.visits.times import rows_at

_ABSENT = -1


def baseline_name(outcome: str) -> str:
    return f"{outcome}_baseline"


def to_one_row_per_patient(
    frame: pd.DataFrame,
    *,
    patient: str,
    time: str,
    baseline: Any,
    follow_up: Any,
    outcome: str,
    cluster: str,
    arm: str,
) -> pd.DataFrame:
    """A row for every patient in the file: the outcome at follow-up, and all else as it was at baseline.

    The outcome at baseline becomes the column named in `attrs["baseline_outcome"]`. With `baseline`
    None, all columns come from the follow-up row. A patient without one of the two visits has missing
    cells. Each row keeps the index label of the patient's baseline row, or else of another of theirs.
    """
    roles = [find_column(frame.columns, name) for name in (patient, time, outcome, cluster, arm)]
    patient, time, outcome, cluster, arm = roles
    if len(set(roles)) < len(roles):
        twice = next(name for name in roles if roles.count(name) > 1)
        raise InputError(
            f"{quote(twice)} has two roles. Patient, time, outcome, cluster and arm need a column each."
        )
    later = rows_at(frame, time, follow_up)
    earlier = later if baseline is None else rows_at(frame, time, baseline)
    if baseline is not None and (earlier & later).any():
        raise InputError(
            f"Baseline and follow-up are both {quote(as_text(baseline))}. Choose two different visits."
        )

    patients = _Patients(frame, patient, cluster, time, needed=earlier | later)
    fixed = {patient: patients.first_rows(patients.numbers >= 0)}
    fixed |= {name: patients.row_of_fixed(name) for name in (cluster, arm)}
    main = patients.row_at(earlier & ~repeating_rows(frame), follow_up if baseline is None else baseline)
    final = patients.row_of_outcome(later, outcome, follow_up)
    if is_same_at_every_visit(frame, outcome):  # it is known even for somebody who missed the last visit
        filled = patients.first_rows(~is_missing(frame[outcome]))
        final = np.where(filled != _ABSENT, filled, patients.first_rows(patients.numbers >= 0))
    result = pd.DataFrame({name: _take(frame[name], main) for name in frame.columns})
    for name, rows in {**fixed, outcome: final}.items():
        result[name] = _take(frame[name], rows)
    result.attrs = deepcopy(frame.attrs) | {"rows_read": len(frame)}
    notes = [*patients.notes, *_notes(frame, result, time, outcome, main, final, baseline, follow_up)]
    if baseline is not None:
        result.attrs["covariates_from_baseline"] = True
        if not looks_across_visits(frame, outcome):  # or its baseline row would give the outcome away
            at_baseline = patients.row_of_outcome(earlier, outcome, baseline)
            notes += _add_baseline_outcome(result, outcome, _take(frame[outcome], at_baseline))
    result.attrs["notes"] = [*frame.attrs.get("notes", []), *notes]
    shown = np.where(main != _ABSENT, main, np.where(final != _ABSENT, final, fixed[patient]))
    result.index = frame.index[shown]
    record_follow_up_rows(result, outcome, frame.index.to_numpy()[np.where(final != _ABSENT, final, shown)])
    return result


def marks_repeating_rows(column: object) -> bool:
    return name_words(column) in ("redcap repeat instrument", "repeat instrument")


def repeating_rows(frame: pd.DataFrame) -> np.ndarray:
    """The extra rows that REDCap adds to a visit for each instance of a repeating form."""
    for name, column in frame.items():
        if marks_repeating_rows(name):
            return ~is_missing(column)
    return np.zeros(len(frame), dtype=bool)


class _Patients:
    """Who each row belongs to. The methods give a row position for each patient, or _ABSENT."""

    def __init__(
        self, frame: pd.DataFrame, patient: str, cluster: str, time: str, needed: np.ndarray
    ) -> None:
        self._frame, self._patient = frame, patient
        self.notes: list[str] = []
        self.numbers = value_codes(frame[patient], as_text)
        nameless = self.numbers < 0
        if (nameless & needed).any():
            rows = name_rows(frame, nameless & needed)
            raise InputError(
                f"There is no patient ID in {quote(patient)} in {rows}. Give every visit its ID."
            )
        if nameless.any():
            self.notes.append(
                f"Other visits without a patient ID were skipped: {name_rows(frame, nameless)}."
            )
        self._renumber_if_ids_restart(value_codes(frame[cluster], as_text), value_codes(frame[time]))

    def first_rows(self, among: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(among & (self.numbers >= 0))
        found, first = np.unique(self.numbers[rows], return_index=True)
        result = np.full(self.numbers.max() + 1, _ABSENT)
        result[found] = rows[first]
        return result

    def row_of_fixed(self, column: str) -> np.ndarray:
        """A row that holds the cluster or arm, on which all of the patient's rows must agree."""
        values = value_codes(self._frame[column], _label_key)
        known = (values >= 0) & (self.numbers >= 0)
        rows = self.first_rows(known)
        if (differing := known & (values != values[rows[self.numbers]])).any():
            raise InputError(
                f"{quote(column)} changes between the visits of {self._name(differing)}. A patient stays "
                "in one cluster and arm: correct those rows, or check the choice of patient column."
            )
        return rows

    def row_at(self, visit: np.ndarray, name: Any) -> np.ndarray:
        counts = np.bincount(self.numbers[visit], minlength=self.numbers.max() + 1)
        if (repeated := visit & (counts[self.numbers] > 1)).any():
            raise InputError(
                f"The visit {quote(as_text(name))} is recorded more than once for {self._name(repeated)}. "
                "Keep one row for each patient and visit, or check the choice of patient and time columns."
            )
        return self.first_rows(visit)

    def row_of_outcome(self, visit: np.ndarray, outcome: str, name: Any) -> np.ndarray:
        """The visit's row, or the repeating form's if that is where the outcome was recorded."""
        main = self.row_at(visit & ~repeating_rows(self._frame), name)
        filled = self.row_at(visit & ~is_missing(self._frame[outcome]), name)
        return np.where(filled != _ABSENT, filled, main)

    def _renumber_if_ids_restart(self, clusters: np.ndarray, visits: np.ndarray) -> None:
        """Number by cluster and ID, if most patients share an ID and a visit with somebody elsewhere."""
        rows = pd.DataFrame({"id": self.numbers, "cluster": clusters, "visit": visits})[self.numbers >= 0]
        shared = rows.drop_duplicates().duplicated(["id", "visit"], keep=False)
        if (rows["cluster"] >= 0).all() and shared.mean() > 0.5:
            self.numbers[self.numbers >= 0] = rows.groupby(["cluster", "id"], sort=False).ngroup()
            self.notes.append(
                f"The IDs in {quote(self._patient)} recur from cluster to cluster, so a patient is "
                "identified by cluster and ID together."
            )

    def _name(self, rows: np.ndarray) -> str:
        ids = self._frame[self._patient][rows].unique()
        noun = "patient" if len(ids) == 1 else "patients"
        return f"{noun} {some(quote(as_text(each)) for each in ids)} ({name_rows(self._frame, rows)})"


def _label_key(value: Any) -> str:
    text = fold(value)
    return text.removesuffix(".0") if np.isfinite(as_number(text)) else text


def _take(column: pd.Series, rows: np.ndarray) -> pd.Series:
    return pd.Series(column.array.take(rows, allow_fill=True))


def _add_baseline_outcome(result: pd.DataFrame, outcome: str, values: pd.Series) -> list[str]:
    if is_missing(values).all():
        return [f"{quote(outcome)} is empty at baseline, so it gives no covariate."]
    name, copy = baseline_name(outcome), 1
    while fold(name) in map(fold, result.columns):
        copy += 1
        name = f"{baseline_name(outcome)}_{copy}"
    result[name] = values
    result.attrs["baseline_outcome"] = name
    if label := result.attrs.get("variable_labels", {}).get(outcome):
        result.attrs["variable_labels"][name] = f"{label}, at baseline"
    if outcome in result.attrs.get(SINGLE_PRECISION, ()):
        result.attrs[SINGLE_PRECISION][name] = True
    if labels := result.attrs.get("value_labels", {}).get(outcome):
        result.attrs["value_labels"][name] = labels
    return [f"{quote(outcome)} at baseline is in the new column {quote(name)}."]


def _notes(
    frame: pd.DataFrame,
    result: pd.DataFrame,
    time: str,
    outcome: str,
    main: np.ndarray,
    final: np.ndarray,
    baseline: Any,
    follow_up: Any,
) -> list[str]:
    last = quote(as_text(follow_up))
    if is_same_at_every_visit(frame, outcome):
        visit = last if baseline is None else quote(as_text(baseline))
        origins = f"The outcome sums up several visits, and the other columns are from {visit}."
    elif baseline is None:
        origins = f"The outcome is from the visit {last}, and so are the other columns."
    else:
        first = quote(as_text(baseline))
        origins = f"The outcome is from the visit {last}, and the other columns are from {first}."
    notes = [f"{counted(len(frame), 'row')} gave {counted(len(result), 'patient')}. {origins}"]
    if baseline is not None and (absent := int((main == _ABSENT).sum())):
        notes.append(
            f"There is no baseline row for {counted(absent, 'patient')}, whose covariates are missing."
        )
    if absent := int((final == _ABSENT).sum()):
        notes.append(f"There is no follow-up row for {counted(absent, 'patient')}, whose outcome is missing.")
    if (untimed := is_missing(frame[time])).any():
        notes.append(f"{quote(time)} is empty in {name_rows(frame, untimed)}, which count as no visit.")
    if repeating_rows(frame).any():
        notes.append("REDCap's repeating forms were used only for the cluster, the arm and the outcome.")
    if emptied := [quote(name) for name in frame if result[name].isna().all() and frame[name].notna().any()]:
        notes.append(f"Filled only in other rows, and therefore empty here: {some(emptied)}.")
    return notes
