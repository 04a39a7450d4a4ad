"""Columns that sum up a patient's visits, such as "positive at any visit after baseline"."""

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, fold, is_missing, to_numbers, value_codes
from crt_conformal.data.columns import find_column, name_rows
from crt_conformal.data.definitions import AcrossVisits
from crt_conformal.data.errors import InputError, counted, hint, quote, some
from crt_conformal.data.flow import Step, with_step
from crt_conformal.data.lineage import patient_columns
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.outcome import refuse_cells
from crt_conformal.data.prepare.rows import rule_truth
from crt_conformal.data.prepare.visits import detect_long
from crt_conformal.data.rules import conditions, write_column, write_value

ACROSS_VISITS = "across visits"  # the kind of the notes
_AGGREGATIONS = {"any": "max", "all": "min", "count": "sum"}


def patient_ids(frame: pd.DataFrame, formula: AcrossVisits) -> list[str]:
    """The columns that name the patient: those of the formula, or else the one that is evident."""
    if formula.by:
        return [find_column(frame.columns, name) for name in formula.by]
    if (layout := detect_long(frame)) is None:
        raise InputError(
            "It is not evident which rows belong to one patient. Name the patient's ID, as in: "
            "any(swab == 'positive') by patient_id where visit > 0."
        )
    return [layout.patient]


def summarize(frame: pd.DataFrame, formula: AcrossVisits) -> np.ndarray:
    """Each patient's summary, on all of their rows. It is missing if no visit that counts has a value."""
    patients = _patient_numbers(frame, patient_ids(frame, formula))
    if len(patients) == patients.max() + 1:
        raise InputError("Nobody has more than one row, so there are no visits to look across.")
    values = pd.Series(_values(frame, formula)).groupby(patients)
    summaries = values.transform(_AGGREGATIONS.get(formula.summary, formula.summary))
    return summaries.where(values.transform("count") > 0).to_numpy(float)


def across_notes(frame: pd.DataFrame, name: str, formula: AcrossVisits) -> list[str]:
    """Notes on the visits that the new column `name` counts, and on those that it lacks."""
    patients = _patient_numbers(frame, patient_ids(frame, formula))
    visits = np.bincount(patients, np.isfinite(_values(frame, formula))).astype(int)
    text = f"{quote(name)} sums up each patient's visits, so it can be an outcome but never a covariate."
    usual = int(np.bincount(visits[visits > 0]).argmax())
    if fewer := int(np.sum((visits > 0) & (visits < usual))):
        text += (
            f" Most have a value at {counted(usual, 'visit')}. For {counted(fewer, 'patient')} with fewer, "
            "it rests on the visits that they have."
        )
    notes: list[str] = [remark(ACROSS_VISITS, text, name)]
    if formula.where is None and (layout := detect_long(frame)):
        tested = [] if isinstance(formula.of, str) else [each.column for each in conditions(formula.of)]
        consequence = (
            "somebody who never came back still gets a value"
            if fold(layout.time) in map(fold, tested)
            else "it may hold what was there before the treatment"
        )
        example = f"where {write_column(layout.time)} != {_literal(layout.baseline)}"
        text = (
            f"{quote(name)} counts the first visit too, so {consequence}. To count only the later ones, end "
            f"its rule with {quote(example)}."
        )
        notes.append(warning(ACROSS_VISITS, text, name))
    return notes


def require_within(frame: pd.DataFrame, column: str, groups: np.ndarray, group: str) -> None:
    """Refuse a summary of rows from several clusters or periods. `groups` are their codes."""
    ids = patient_columns(frame, column)
    known = groups >= 0
    counts = pd.Series(groups[known]).groupby(_patient_numbers(frame, ids)[known]).nunique()
    if (counts > 1).any():
        written = ", ".join(map(write_column, (group, *ids)))
        raise InputError(
            f"{quote(column)} sums up the rows of each {some(map(quote, ids))}, and some of those lie in "
            f"more than one {quote(group)}. Keep them apart in its rule, with {quote(f'by {written}')}."
        )


def one_row_for_each(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each patient of a summary, where no visit is chosen. Columns that change are emptied."""
    patients = _patient_numbers(frame, patient_columns(frame, column))
    first_rows = np.unique(patients, return_index=True)[1]
    result, changing = frame.iloc[first_rows].copy(), []
    for name, cells in frame.items():
        filled = cells.mask(is_missing(cells)).groupby(patients)
        if filled.nunique().max() > 1:
            changing.append(name)
            result[name] = np.nan
        else:
            result[name] = filled.first().array
    notes = [f"{counted(len(frame), 'row')} gave {counted(len(result), 'patient')}."]
    if changing:
        notes.append(
            f"The values of {some(map(quote, changing))} change between visits, so they are empty here. To "
            f"use their first values, choose the visits and a baseline{hint('--time and --baseline')}."
        )
    return with_step(result, len(frame), Step("One row for each patient", len(result)), notes)


def _patient_numbers(frame: pd.DataFrame, ids: list[str]) -> np.ndarray:
    codes = pd.DataFrame({place: value_codes(frame[name], as_text) for place, name in enumerate(ids)})
    if (nameless := (codes < 0).any(axis=1).to_numpy()).any():
        raise InputError(
            f"There is no patient ID in {some(map(quote, ids))} in {name_rows(frame, nameless)}. Give every "
            "visit its ID, or leave those rows out."
        )
    return codes.groupby(list(codes), sort=False).ngroup().to_numpy()


def _values(frame: pd.DataFrame, formula: AcrossVisits) -> np.ndarray:
    """What each row adds to the summary; NaN if it does not count or cannot be told."""
    if isinstance(formula.of, str):
        column = find_column(frame.columns, formula.of)
        values, is_text = to_numbers(frame[column])
        remedy = "Correct them, or use any(), all() or count() with a rule."
        refuse_cells(frame, column, is_text, "holds values that are not numbers", remedy)
    else:
        truth = rule_truth(frame, formula.of, frame)
        values = np.where(np.isin(truth, (0, 1)), truth, np.nan)
    if formula.where is None:
        return values
    return np.where(rule_truth(frame, formula.where, frame) == 1, values, np.nan)


def _literal(visit: object) -> str:
    return as_text(visit) if isinstance(visit, int | float) else write_value(as_text(visit))
