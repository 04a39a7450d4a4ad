"""Cluster and patient IDs: kept as they are, and ordered as people would."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import chain, count
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, fold, is_missing, map_distinct
from crt_conformal.data.errors import quote, some
from crt_conformal.data.notes import threat, warning


def _natural_key(text: str) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]+)", text)
    key: list[Any] = list(parts)
    for place in range(1, len(parts), 2):  # the runs of digits, which sort by their value
        digits = parts[place].lstrip("0")
        key[place] = (len(digits), digits)
    return key, text


def in_natural_order(texts: Iterable[str]) -> list[str]:
    """The distinct texts, sorted so that clinic 2 comes before clinic 10."""
    return sorted(set(texts), key=_natural_key)


def tidy_ids(column: pd.Series) -> np.ndarray:
    """Whole numbers as integers (158.0 is 158) and anything else as trimmed text. Missing is None."""
    missing = is_missing(column)
    texts = map_distinct(column, as_text, None, object)
    texts[missing] = None
    numeric = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    if numeric and not missing.any() and (column % 1 == 0).all() and (column.abs() < 2**63).all():
        return column.to_numpy(dtype=np.int64)
    return texts


def number_clusters(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cluster number, and the distinct IDs in natural order (clinic 2 before clinic 10)."""
    codes, distinct = pd.factorize(ids)
    order = sorted(range(len(distinct)), key=lambda position: _natural_key(str(distinct[position])))
    return np.argsort(order)[codes], distinct[order]


def free_name(columns: Iterable[Hashable], name: str) -> str:
    """A name for a new column that no other has, even if case is ignored."""
    taken = set(map(fold, columns))
    candidates = chain([name], (f"{name}_{n}" for n in count(2)))
    return next(each for each in candidates if fold(each) not in taken)


def lookalike_notes(cluster_ids: np.ndarray) -> list[str]:
    """Warn of IDs such as "Bern" and "bern.", which are probably one cluster typed twice."""
    keys = [fold(each).rstrip(".") for each in cluster_ids]
    uses = Counter(keys)
    alike = [quote(each) for each, key in zip(cluster_ids, keys, strict=True) if uses[key] > 1]
    if not alike:
        return []
    return [
        threat(
            "cluster IDs",
            f"The cluster IDs {some(alike)} differ only in case or punctuation, and count as different "
            "clusters. If they are the same, spell them the same: one cluster counted as two weakens the "
            "guarantee.",
        )
    ]


def repeated_patient_notes(patients: np.ndarray, clusters: np.ndarray, column: str) -> list[str]:
    """A warning if patient IDs are repeated, unless each cluster numbers its own afresh."""
    ids = pd.DataFrame({"patient": patients, "cluster": clusters}).dropna()
    again, again_in_cluster = ids.duplicated("patient"), ids.duplicated()
    numbered_afresh_in_each_cluster = (again & ~again_in_cluster).mean() > 0.25
    repeated = ids["patient"][again_in_cluster if numbered_afresh_in_each_cluster else again].unique()
    if not len(repeated):
        return []
    return [
        warning(
            "patient IDs",
            f"Patient IDs are repeated in {quote(column)}: {some(map(quote, repeated))}. Each row counts as "
            "a separate patient. If the file has a row for each visit, choose the baseline and follow-up "
            "visits.",
        )
    ]
