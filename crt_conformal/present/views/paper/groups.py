"""Everybody who was randomized, in the groups that a paper describes side by side."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crt_conformal.analysis import periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import comparisons
from crt_conformal.data.cells import as_text
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.sample import ARMS, CLUSTER, TREATED
from crt_conformal.data.trial import Trial

_NEVER = "Not seen treated"


@dataclass(frozen=True, eq=False)
class Group:
    """Rows of `analysis.frame`, with each one's cluster and whether it was analysed."""

    name: str
    rows: pd.DataFrame
    cluster: np.ndarray
    analysed: np.ndarray

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def sizes(self) -> np.ndarray:
        return pd.Series(self.cluster, dtype=object).value_counts().to_numpy()

    def only(self, kept: np.ndarray, name: str = "") -> "Group":
        return Group(name or self.name, self.rows[kept], self.cluster[kept], self.analysed[kept])


def everybody(trial: Trial) -> Group:
    """The analysed and the lost, of both arms."""
    rows = trial.frame if trial.lost is None or trial.lost.empty else pd.concat([trial.frame, trial.lost])
    rows = rows.copy(deep=False)
    rows.attrs = {}  # pandas copies them at every step
    clusters = np.array([as_text(each) for each in tidy_ids(rows[trial.cluster])], dtype=object)
    return Group("", rows, clusters, np.arange(len(rows)) < trial.n_patients)


def two_arms(analysis: Analysis) -> tuple[Group, Group]:
    """Control and treated."""
    trial, names = analysis.trial, analysis.terms(CLUSTER).arms
    both = everybody(trial)
    arm = trial.arms.code(both.rows[trial.arm])
    control, treated = (both.only(arm == each, names[each]) for each in ARMS)
    return control, treated


def allocated(whole: Analysis) -> list[Group]:
    """Every arm that is compared, the control first; or, where clusters change arm, every sequence.

    Each has the columns of all the comparisons, and counts as analysed those in the first of its own.
    """
    if whole.rollout:
        return _sequences(whole)
    groups: dict[str, Group] = {}
    for each in comparisons(whole):
        if not groups.keys() >= set(keys := each.analysis.trial.arms.keys):
            for key, group in zip(keys, two_arms(each.analysis), strict=True):
                groups.setdefault(key, group)
    return [with_columns_of_all(whole, each) for each in groups.values()]


def with_columns_of_all(whole: Analysis, group: Group) -> Group:
    """In a file with visits, each outcome's baseline is a column of its own comparison only."""
    rows = group.rows
    for each in comparisons(whole):
        if new := [name for name in each.analysis.trial.covariates if name not in rows]:
            rows = rows.assign(**{name: each.analysis.frame[name].reindex(rows.index) for name in new})
    return replace(group, rows=rows)


def _sequences(whole: Analysis) -> list[Group]:
    """Each cluster with its rows of the earliest period in which it was compared."""
    assert whole.rollout is not None
    treated = whole.rollout.arms == TREATED
    starts = ("First treated in period " + treated.idxmax(axis=1)).where(treated.any(axis=1), _NEVER)
    parts: list[Group] = []
    for period in periods.usable(whole):
        group = with_columns_of_all(period, everybody(period.trial))
        seen = {name for each in parts for name in each.cluster}
        parts.append(group.only(np.array([name not in seen for name in group.cluster], dtype=bool)))
    joined = Group(
        "",
        pd.concat([each.rows for each in parts]),
        np.concatenate([each.cluster for each in parts]),
        np.concatenate([each.analysed for each in parts]),
    )
    start = starts[joined.cluster].to_numpy()
    return [joined.only(start == name, name) for name in starts.unique() if (start == name).any()]
