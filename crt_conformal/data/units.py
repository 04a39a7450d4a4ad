"""What a cluster is in a table: one column, two together, or each row."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values, value_key
from crt_conformal.data.cells import is_missing, map_distinct
from crt_conformal.data.columns import file_rows, find_column
from crt_conformal.data.errors import InputError, hint, quote
from crt_conformal.data.identifiers import free_name, tidy_ids
from crt_conformal.data.notes import threat
from crt_conformal.data.pairs import UNDECLARED_PAIRS


@dataclass(frozen=True)
class Clustering:
    """Which columns identify a table's clusters."""

    column: str  # holds the cluster's ID; it is added to the table unless it is the only part
    parts: tuple[str, ...]  # the table's own columns behind it: none if each row is a cluster

    @classmethod
    def choose(cls, frame: pd.DataFrame, cluster: str | None, within: str | None, each_row: bool) -> Self:
        if each_row:
            if cluster is not None or within is not None:
                raise InputError(
                    "Either each row is a cluster, or a column names the cluster. Choose one of the two."
                )
            return cls(free_name(frame.columns, "cluster"), ())
        if cluster is None:
            raise InputError(
                "Name the cluster column, or say that each row is a cluster"
                f"{hint('--cluster or --rows-are-clusters')}."
            )
        parts = tuple(find_column(frame.columns, name) for name in (cluster, within) if name is not None)
        if len(parts) == 1:
            return cls(parts[0], parts)
        if parts[0] == parts[1]:
            raise InputError(f"{quote(cluster)} is named twice. A cluster of two columns needs another one.")
        return cls(free_name(frame.columns, f"{parts[0]} / {parts[1]}"), parts)

    def added_to(self, frame: pd.DataFrame, arm: str) -> pd.DataFrame:
        """The table with the column of cluster IDs, where that has to be made."""
        if len(self.parts) == 1:
            return frame
        if not self.parts:
            return frame.assign(**{self.column: row_names(frame)})
        ids = [_arm_names(frame, arm) if part == arm else tidy_ids(frame[part]) for part in self.parts]
        return frame.assign(**{self.column: joint_ids(ids)})

    def pair_notes(self, rows: pd.DataFrame, arm: np.ndarray) -> list[str]:
        """A warning if one of a cluster's two columns seems to name matched pairs.

        Two groups of one school resemble each other, as the clusters of a matched pair do.
        """
        for part in self.parts if len(self.parts) == 2 else ():
            table = pd.DataFrame({"cluster": rows[self.column].to_numpy(), "arm": arm})
            kinds = table.groupby(tidy_ids(rows[part])).nunique()
            if len(kinds) > 2 and (kinds == 2).all(axis=1).mean() > 0.5:
                return [
                    threat(
                        UNDECLARED_PAIRS,
                        f"The values of {quote(part)} each hold one cluster of each arm. If those two belong "
                        f"together, declare this column as the matched pair{hint('--pair')}: "
                        "otherwise the guarantee is only approximate, and intervals can be much too narrow.",
                        part,
                    )
                ]
        return []


def row_names(frame: pd.DataFrame, prefix: str = "row") -> np.ndarray:
    """A name for each row, as the file numbers it. A table with an index of its own counts from 1."""
    if pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique:
        numbers = file_rows(frame, frame.index.to_numpy())
    else:
        numbers = np.arange(1, len(frame) + 1)
    return np.array([f"{prefix} {number}" for number in numbers], dtype=object)


def joint_ids(parts: list[np.ndarray]) -> np.ndarray:
    """IDs made of several parts, as in "12 / Control".

    A slash within a part is doubled, so that two pairs never read the same.
    """
    return np.array(
        [
            None if None in row else " / ".join(str(part).replace("/", "//") for part in row)
            for row in zip(*parts, strict=True)
        ],
        dtype=object,
    )


def _arm_names(frame: pd.DataFrame, arm: str) -> np.ndarray:
    """One name for each arm however it is spelt, so that a spelling cannot split a cluster."""
    names = distinct_values(frame, arm)
    if len(set(names.values())) < len(names):
        names = {key: key for key in names}
    ids = map_distinct(frame[arm], lambda cell: names.get(value_key(cell)), None, object)
    ids[is_missing(frame[arm])] = None
    return ids
