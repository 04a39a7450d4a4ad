"""Finding a table's columns, labels and rows by the names that users know."""

import re
from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import fold, mended
from crt_conformal.data.errors import InputError, quote, some

SINGLE_PRECISION = "single_precision"  # in attrs: the columns whose decimals the file stores that way
_ID = re.compile(
    r"\b(id|ids|identifier|uuid|mrn|[a-z]{1,2}id|(\w*(pat|sub|subj|rec|part|clust|fake|data)|patient|subject"
    r"|record|participant|study|case|person|child|cluster|site|clinic|school|class|hh|row)id)\b"
)
_WORDS_ENDING_IN_ID = re.compile(r"\b(aid|kid|mid|lid|bid|tid|qid|did)\b")
_PATIENT = re.compile(
    r"\b(patient|participant|subj|subid|person|individual|child|student|pupil|resident|record|usubj)\w*"
    r"|\b(pid|sid|ptid|patid|pt|mrn|study ?id)\b"
)
_CLUSTER = re.compile(
    r"\b(clust\w*|(rand\w* ?unit|clinic|site|cent(er|re)|school|class|classroom|hospital|ward|practice"
    r"|village|community|facility|provider|physician|doctor|gp|pcp|team|unit|home|district|household"
    r"|klinik|praxis)(s|id|no|num|code|name)?)\b"
)
_NUMBERING = re.compile(r"\b(no|nr|num|number|code|name)\b")


class Labels(dict[str, Any]):
    """Labels by column. pandas deep-copies attrs whenever a column is used, which is slow in a wide file."""

    def __deepcopy__(self, memo: Any) -> "Labels":
        return Labels(self)


def find_column(columns: Iterable[Hashable], name: Any) -> Any:
    """The column of that name, forgiving case and stray spaces."""
    names = list(columns)
    matches = [each for each in names if each == name] or [each for each in names if fold(each) == fold(name)]
    # Settings may have been saved while the file's letters were misread.
    matches = matches or [each for each in names if each == mended(str(name))]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{len(matches)} columns are named {quote(name)}. Give each its own name.")
    by_key = {fold(each): each for each in names}
    nearest = get_close_matches(fold(name), by_key, n=1, cutoff=0.5)
    hint = f"Did you mean {quote(by_key[nearest[0]])}?" if nearest else "Check the name and the file."
    raise InputError(
        f"There is no column {quote(name)}. {hint} The columns are {some(map(quote, names), 12)}."
    )


def value_labels(frame: pd.DataFrame, column: Hashable) -> dict[Any, str]:
    """The labels that the file gives to a column's codes."""
    return frame.attrs.get("value_labels", {}).get(column, {})


def variable_label(frame: pd.DataFrame, column: Hashable) -> str:
    """The file's description of a column, or an empty string."""
    return frame.attrs.get("variable_labels", {}).get(column, "")


def name_words(name: Any) -> str:
    """A name as separate lower-case words: "woodcockTotal_12m" is "woodcock total 12 m"."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)))))


def names_patient(name: Any) -> bool:
    """Whether a column's name speaks of a patient."""
    return bool(_PATIENT.search(name_words(name)))


def names_cluster(name: Any) -> bool:
    """Whether a column's name speaks of a cluster, such as a clinic or a school."""
    return bool(_CLUSTER.search(name_words(name)))


def is_id_name(name: Any) -> bool:
    """Whether a name, such as "SID", "clinic" or "patient no", promises labels rather than quantities."""
    words = _WORDS_ENDING_IN_ID.sub("", name_words(name))
    unit = _NUMBERING.sub("", words).strip() if not words.startswith(("n", "code")) else words
    return bool(_ID.search(words) or _PATIENT.fullmatch(unit) or _CLUSTER.fullmatch(unit))


def record_row_numbers(frame: pd.DataFrame, numbers: np.ndarray) -> None:
    """Remember the row of the file behind each label of a fresh index, for `name_rows`."""
    shifts = numbers - np.arange(len(numbers))
    starts = np.flatnonzero(np.diff(shifts, prepend=0))
    frame.attrs["row_shifts"] = _pack(starts, shifts[starts])


def record_follow_up_rows(frame: pd.DataFrame, outcome: str, labels: np.ndarray) -> None:
    """Remember that each row's outcome came from the row with another index label."""
    if pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique:
        frame.attrs["follow_up_rows"] = [outcome, _pack(frame.index.to_numpy(), labels)]


def name_rows(frame: pd.DataFrame, mask: np.ndarray, column: Hashable | None = None) -> str:
    """Point to rows, as in "rows 3 and 17": as numbered in the file if there is one, else by index label.

    A patient reshaped from visits has two rows in the file. Both are named, unless `column` tells which.
    """
    labels = frame.index[mask].to_numpy()
    if pd.api.types.is_integer_dtype(labels):
        labels = file_rows(frame, _visit_rows(frame, labels, column))
    return f"{'row' if len(labels) == 1 else 'rows'} {some(labels)}"


def _visit_rows(frame: pd.DataFrame, labels: np.ndarray, column: Hashable | None) -> np.ndarray:
    outcome, packed = frame.attrs.get("follow_up_rows", (None, ""))
    if not packed or column not in (None, outcome):
        return labels
    follow_up = dict(zip(*_unpack(packed).tolist(), strict=True))
    later = np.array([follow_up.get(label, label) for label in labels.tolist()], dtype=np.int64)
    return np.union1d(labels, later) if column is None else later


def file_rows(frame: pd.DataFrame, labels: np.ndarray) -> np.ndarray:
    """The rows of the file behind some index labels."""
    if not frame.attrs.get("row_shifts"):
        return labels
    starts, shifts = _unpack(frame.attrs["row_shifts"])
    return labels + shifts[np.searchsorted(starts, labels, side="right") - 1]


def _pack(keys: np.ndarray, values: np.ndarray) -> str:
    # pandas deep-copies attrs in nearly every operation, and a string costs nothing to copy.
    return " ".join(map(str, np.concatenate([keys, values]).tolist()))


def _unpack(packed: str) -> np.ndarray:
    return np.array(packed.split(), dtype=np.int64).reshape(2, -1)
