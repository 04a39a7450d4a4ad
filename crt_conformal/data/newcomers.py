"""Patients and clusters from outside the trial, read with the trial's own coding."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, fold, is_missing
from crt_conformal.data.columns import find_column, name_rows
from crt_conformal.data.covariates import imputation_notes
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.outcome import refuse_cells
from crt_conformal.data.sample import Sample
from crt_conformal.data.trial import Trial, make_sample, require_table

UNNAMED_CLUSTER = "new"


@dataclass(frozen=True, eq=False)
class Newcomers:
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
        sample = make_sample(frame, trial.coding, ids, arm, outcome, trial.propensity)
        in_file_order = sample.covariates[np.argsort(sample.row)]
        for covariate, values in zip(trial.coding, in_file_order.T, strict=True):
            notes += covariate.novelty_notes(frame, values)
        for note in imputation_notes(trial.coding, sample.covariates):
            notes.append(
                f"{note} If less is known than is usual in the trial, the interval may be too narrow."
            )
        patient = optional_column(frame, trial.patient)
        return cls(frame, sample, None if patient is None else tidy_ids(frame[patient]), tuple(notes))


def optional_column(frame: pd.DataFrame, name: str | None) -> str | None:
    present = name is not None and fold(name) in map(fold, frame.columns)
    return find_column(frame.columns, name) if present else None


def _cluster_ids(trial: Trial, frame: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    column = optional_column(frame, trial.cluster)
    if column is None or is_missing(frame[column]).all():
        note = f"The new data gives no {quote(trial.cluster)}, so its rows count as one cluster."
        return np.full(len(frame), UNNAMED_CLUSTER, dtype=object), [note] if len(frame) > 1 else []
    nameless = is_missing(frame[column])
    if nameless.any():
        raise InputError(f"The new data has no {quote(column)} in {name_rows(frame, nameless)}. Fill it in.")
    ids = tidy_ids(frame[column])
    in_trial = set(map(as_text, trial.sample.cluster_ids))
    known = [quote(each) for each in pd.unique(ids) if as_text(each) in in_trial]
    note = (
        f"Not new, but in the trial: cluster {some(known)}. The models may have learned from these "
        "patients, so the guarantee does not hold here. Use the intervals for the trial's own clusters and "
        "patients."
    )
    return ids, [note] if known else []


def _arm_and_outcome(trial: Trial, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    remedy = 'If the treatment or the outcome is unknown, use covariates only (the "direct" approach).'
    arm_column, outcome_column = optional_column(frame, trial.arm), optional_column(frame, trial.outcome)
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
