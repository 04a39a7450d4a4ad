"""Patients and clusters from outside the trial, read with the trial's own coding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, fold, is_missing, to_numbers
from crt_conformal.data.columns import find_column, name_rows
from crt_conformal.data.covariates import imputation_notes
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.outcome import refuse_cells
from crt_conformal.data.ratio import Ratio, lacks_denominator
from crt_conformal.data.sample import Sample
from crt_conformal.data.strata import with_known_strata
from crt_conformal.data.trial import Trial, make_sample, require_table
from crt_conformal.data.units import joint_ids, row_names

UNNAMED_CLUSTER = "new"


@dataclass(frozen=True, eq=False)
class NewData:
    """Rows from outside the trial, with what is to be said about them."""

    frame: pd.DataFrame
    sample: Sample
    patient_ids: np.ndarray | None
    notes: tuple[str, ...]

    @classmethod
    def read(cls, trial: Trial, frame: pd.DataFrame, observed: bool) -> Self:
        """With `observed`, every row needs its current arm and outcome. Without, neither is looked at."""
        require_table(frame)
        ids, notes = _cluster_ids(trial, frame)
        arm, outcome = np.zeros(len(frame), dtype=np.int8), np.zeros(len(frame))
        if observed:
            arm, outcome = _arm_and_outcome(trial, frame)
        exposure = _exposure(trial.ratio, frame) if observed and trial.ratio else None
        sample = make_sample(frame, trial.coding, ids, arm, outcome, trial.propensity, exposure)
        if trial.stratum is not None:
            sample, strange = _with_strata(trial, trial.stratum, frame, sample)
            notes += strange
        in_file_order = sample.covariates[np.argsort(sample.row)]
        for covariate, values in zip(trial.coding, in_file_order.T, strict=True):
            notes += covariate.novelty_notes(frame, values)
        are_patients = trial.has_patient_rows or len(frame) > sample.n_clusters
        for note in imputation_notes(trial.coding, sample.covariates, are_patients):
            notes.append(
                f"{note} If less is known than is usual in the trial, the interval may be too narrow."
            )
        patient = optional_column(frame, trial.patient)
        return cls(frame, sample, None if patient is None else tidy_ids(frame[patient]), tuple(notes))


def optional_column(frame: pd.DataFrame, name: str | None) -> str | None:
    present = name is not None and fold(name) in map(fold, frame.columns)
    return find_column(frame.columns, name) if present else None


def _rows_are_patients(trial: Trial) -> bool:
    """A trial with a row for each cluster can be asked about patients' rows, which are then averaged."""
    return not trial.rows_are_clusters and (trial.has_patient_rows or trial.ratio is None)


def _filled_column(frame: pd.DataFrame, name: str) -> str | None:
    column = optional_column(frame, name)
    return None if column is None or is_missing(frame[column]).all() else column


def _id_columns(trial: Trial, frame: pd.DataFrame) -> list[str]:
    """The column that the trial uses, or else those of which it was made."""
    if (own := _filled_column(frame, trial.cluster)) is not None:
        return [own]
    return [column for part in trial.cluster_parts if (column := _filled_column(frame, part)) is not None]


def _given_ids(trial: Trial, frame: pd.DataFrame, columns: list[str]) -> np.ndarray | None:
    arm = optional_column(frame, trial.arm)
    if not columns or (columns == [arm] and frame[arm].nunique() == 1):
        return None
    for column in columns:
        if (nameless := is_missing(frame[column])).any():
            rows = name_rows(frame, nameless)
            raise InputError(f"The new data has no {quote(column)} in {rows}. Fill it in.")
    parts = [_arm_names(trial, frame[each]) if each == arm else tidy_ids(frame[each]) for each in columns]
    return parts[0] if len(parts) == 1 else joint_ids(parts)


def _arm_names(trial: Trial, cells: pd.Series) -> np.ndarray:
    codes = trial.arms.code(cells)
    return np.where(codes >= 0, np.array(trial.arms.names, dtype=object)[codes.clip(0)], tidy_ids(cells))


def _cluster_ids(trial: Trial, frame: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    columns = _id_columns(trial, frame)
    ids = _given_ids(trial, frame, columns)
    if ids is not None and trial.rows_are_clusters and len(set(ids)) < len(ids):
        ids = None  # each row is a cluster, so this column must mean something else
    if ids is None and len(frame) > 1 and not _rows_are_patients(trial):
        return row_names(frame, f"{UNNAMED_CLUSTER} row"), []
    if ids is None:
        note = f"The new data gives no {quote(trial.cluster)}, so its rows count as one cluster."
        return np.full(len(frame), UNNAMED_CLUSTER, dtype=object), [note] if len(frame) > 1 else []
    in_trial = set(map(as_text, trial.sample.cluster_ids))
    known = [quote(each) for each in pd.unique(ids) if as_text(each) in in_trial]
    note = (
        f"Not new, but in the trial: cluster {some(known)}. The models may have learned from these "
        "rows, so the guarantee does not hold here. Use the trial's own intervals instead."
    )
    notes: list[str] = [threat("not new", note)] if known else []
    if len(trial.cluster_parts) > len(columns) and fold(columns[0]) != fold(trial.cluster) and len(frame) > 1:
        notes.append(
            f"In the new data, {quote(columns[0])} alone names the cluster: its other part is absent."
        )
    return ids, notes


def _with_strata(trial: Trial, name: str, frame: pd.DataFrame, sample: Sample) -> tuple[Sample, list[str]]:
    column = _filled_column(frame, name)
    cells = None if column is None else frame[column]
    sample, strange = with_known_strata(sample, cells, trial.sample, trial.frame[name])
    if not strange:
        return sample, []
    note = (
        f"The trial has no stratum {some(map(quote, strange))} ({quote(name)}), so it counts as not given. "
        "The guarantee is for clusters like the trial's."
    )
    return sample, [warning("stratum", note)]


def _exposure(ratio: Ratio, frame: pd.DataFrame) -> np.ndarray | None:
    """None unless every row has one: a patient's own rate may be given without it."""
    events, per = (optional_column(frame, name) for name in (ratio.events.column, ratio.per))
    if per is None:
        return None
    exposure = to_numbers(frame[per])[0]
    if events is not None and (exposure == 0).any():
        exposure = ratio.exposure(frame, events, per)
    return exposure if (np.isfinite(exposure) & (exposure > 0)).all() else None


def _with_ratio(ratio: Ratio, frame: pd.DataFrame, remedy: str) -> pd.DataFrame:
    events, per = (optional_column(frame, name) for name in (ratio.events.column, ratio.per))
    if events is None or per is None:
        raise InputError(
            f"The new data needs the columns {quote(ratio.events.column)} and {quote(ratio.per)}, or their "
            f"ratio as {quote(ratio.column)}. {remedy}"
        )
    for reason, rows in lacks_denominator(pd.Series(ratio.exposure(frame, events, per))).items():
        if rows.any():
            raise InputError(
                f"The new data has {reason} ({quote(per)}) in {name_rows(frame, rows)}. {remedy}"
            )
    return frame.assign(**{ratio.column: ratio.read(frame, events, per)})


def _arm_and_outcome(trial: Trial, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    remedy = 'If the treatment or the outcome is unknown, use covariates only (the "direct" approach).'
    arm_column, outcome_column = optional_column(frame, trial.arm), optional_column(frame, trial.outcome)
    if trial.ratio and not _filled_column(frame, trial.outcome):
        frame, outcome_column = _with_ratio(trial.ratio, frame, remedy), trial.outcome
    if arm_column is None or outcome_column is None:
        absent = trial.arm if arm_column is None else trial.outcome
        raise InputError(f"The new data has no column {quote(absent)}. {remedy}")
    arm, outcome = trial.arms.code(frame[arm_column]), trial.scale.read(frame, outcome_column)
    refuse_cells(
        frame, arm_column, arm < 0, f"must be {' or '.join(map(quote, trial.arms.names))}, not", remedy
    )
    if np.isnan(outcome).any():
        rows = name_rows(frame, np.isnan(outcome))
        raise InputError(f"The new data has no outcome ({quote(outcome_column)}) in {rows}. {remedy}")
    return arm, outcome
