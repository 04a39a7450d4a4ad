"""Intervals as the tables that callers get."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.conformal.effects import Effects
from crt_conformal.conformal.method import Bounds
from crt_conformal.data.sample import CLUSTER, Sample

MEAN, TOTAL = SUMMARIES = ("mean", "total")


@dataclass(frozen=True, eq=False)
class Units:
    """Whom a table is about. `shown` masks the units of the sample that get a row."""

    sample: Sample
    index: pd.Index
    patient_ids: np.ndarray | None
    level: str
    shown: np.ndarray
    observed: bool
    summary: str

    def table(
        self,
        effects: Effects,
        guarantee: float | np.ndarray,
        approximate: bool | np.ndarray,
        notes: Iterable[str],
    ) -> pd.DataFrame:
        """`guarantee` and `approximate` hold for all, or are given for each cluster."""
        sample, level = self.sample, self.level
        units = np.flatnonzero(self.shown)
        columns: dict[str, object] = {}
        if level == CLUSTER:
            index = pd.RangeIndex(len(units))
            columns |= {"cluster": sample.cluster_ids[units], "patients": sample.sizes[units]}
        else:
            units = units[np.argsort(sample.row[units])]
            index = self.index[sample.row[units]]
            columns["cluster"] = sample.cluster_ids[sample.cluster[units]]
            if self.patient_ids is not None:
                columns["patient"] = self.patient_ids[sample.row[units]]
        # A total is its mean times a known size, so it is covered exactly when the mean is.
        factor = sample.sizes[units] if level == CLUSTER and self.summary == TOTAL else 1

        def numbers(prefix: str, bounds: Bounds | None) -> dict[str, np.ndarray]:
            return (
                {prefix + name: factor * values[units] for name, values in vars(bounds).items()}
                if bounds
                else {}
            )

        if self.observed:
            columns["arm"] = sample.unit_arm(level)[units].astype(int)
            columns["outcome"] = factor * sample.unit_outcome(level)[units]
        columns |= numbers("", effects.effect)
        for name, values in (("guarantee", guarantee), ("approximate", approximate)):
            columns[name] = np.broadcast_to(values, sample.n_clusters)[sample.unit_cluster(level)[units]]
        columns["unbounded"] = effects.unbounded[units]
        columns |= numbers("control_", effects.control) | numbers("treated_", effects.treated)
        table = pd.DataFrame(columns, index=index)
        table.attrs = {"notes": list(notes), "summary": self.summary, "of": "effect"}
        return table
