"""Everybody who was randomized, in the groups that a paper describes side by side."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts, periods
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.results.plan import chosen_plan, uses_history
from crt_conformal.analysis.setup.period_frames import cluster_ids
from crt_conformal.data.cells import as_text, map_distinct
from crt_conformal.data.columns import find_column
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.prepare.visits.times import visit_positions
from crt_conformal.data.sample import ARMS, CLUSTER, TREATED
from crt_conformal.data.trial import Trial

_NEVER = "Not seen treated"


@dataclass(frozen=True, eq=False)
class RandomizedGroup:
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

    def only(self, kept: np.ndarray, name: str = "") -> "RandomizedGroup":
        return RandomizedGroup(name or self.name, self.rows[kept], self.cluster[kept], self.analysed[kept])


def everybody(trial: Trial) -> RandomizedGroup:
    """The analysed and the lost, of both arms."""
    rows = trial.frame if trial.lost is None or trial.lost.empty else pd.concat([trial.frame, trial.lost])
    rows = rows.copy(deep=False)
    rows.attrs = {}  # pandas copies them at every step
    clusters = np.array([as_text(each) for each in tidy_ids(rows[trial.cluster])], dtype=object)
    return RandomizedGroup("", rows, clusters, np.arange(len(rows)) < trial.n_patients)


def two_arms(analysis: Analysis) -> tuple[RandomizedGroup, RandomizedGroup]:
    """The control arm and the treated, each with its lost."""
    trial, names = analysis.trial, analysis.terms(CLUSTER).arms
    both = everybody(trial)
    arm = trial.arms.code(both.rows[trial.arm])
    control, treated = (both.only(arm == each, names[each]) for each in ARMS)
    return control, treated


def allocated(whole: Analysis) -> list[RandomizedGroup]:
    """Every arm that is compared, the control first; or, where clusters change arm, every sequence.

    Each has the columns of all the comparisons, and counts as analysed those in the first of its own.
    """
    if whole.rollout:
        return _sequences(whole)
    groups: dict[str, RandomizedGroup] = {}
    for each in comparisons(whole):
        keys = each.analysis.trial.arms.keys
        if not groups.keys() >= set(keys):
            for key, group in zip(keys, two_arms(each.analysis), strict=True):
                groups.setdefault(key, group)
    return [with_columns_of_all(whole, each) for each in groups.values()]


def with_columns_of_all(whole: Analysis, group: RandomizedGroup) -> RandomizedGroup:
    """The group with every comparison's covariates. With visits, each outcome has its own baseline column."""
    rows = group.rows
    for each in comparisons(whole):
        if new := [name for name in each.analysis.trial.covariates if name not in rows]:
            rows = rows.assign(**{name: each.analysis.frame[name].reindex(rows.index) for name in new})
    return replace(group, rows=rows)


def analysed_cells(whole: Analysis) -> pd.DataFrame:
    """How many rows of each cluster (rows) in each period (columns) the verdict of a rollout rests on."""
    assert whole.rollout is not None
    arms, plan = whole.rollout.arms, chosen_plan(whole)
    if not whole.terms(CLUSTER).observational and uses_history(whole, plan):
        history = contrasts.history(whole)
        trial = history.cells.trial
        is_used = np.isin(trial.sample.cluster, history.cells_used(plan.level))
        used = [trial.frame.iloc[trial.sample.row[is_used]]]
    else:
        used = [each.trial.frame for each in periods.usable(whole)]
    counts = np.zeros(arms.shape, int)
    for rows in used:
        np.add.at(counts, _places(whole, rows), 1)
    return pd.DataFrame(counts, arms.index, arms.columns)


def _places(whole: Analysis, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cluster and period as positions in the rollout's table, or -1."""
    assert whole.rollout is not None
    arms, mapping = whole.rollout.arms, whole.settings.mapping
    names = map_distinct(pd.Series(cluster_ids(rows, mapping)), as_text, None, object)
    time = find_column(rows.columns, mapping.time)
    return arms.index.get_indexer(pd.Index(names)), visit_positions(rows, time, arms.columns)


def _sequences(whole: Analysis) -> list[RandomizedGroup]:
    """Every cluster with its rows of its earliest period, by the period in which it was first treated."""
    assert whole.rollout is not None
    arms = whole.rollout.arms
    cluster, period = _places(whole, whole.prepared)
    is_earliest = (cluster >= 0) & (period == arms.notna().to_numpy().argmax(axis=1)[cluster])
    rows, names = whole.prepared[is_earliest], arms.index.to_numpy(object)[cluster[is_earliest]]
    rows.attrs = {}  # pandas copies them at every step
    for each in comparisons(whole):
        rows = rows.assign(**_baseline_means(each.analysis, names))
    everyone = RandomizedGroup("", rows, names, np.ones(len(rows), bool))
    treated = arms == TREATED
    starts = ("First treated in period " + treated.idxmax(axis=1)).where(treated.any(axis=1), _NEVER)
    return [everyone.only(starts[names].to_numpy() == name, name) for name in starts.unique()]


def _baseline_means(analysis: Analysis, clusters: np.ndarray) -> dict[str, np.ndarray]:
    """The column of these clusters' mean outcomes in the baseline period, if one is chosen."""
    if (name := analysis.frame.attrs.get("baseline_outcome")) is None:
        return {}
    groups = [everybody(each.trial) for each in periods.usable(analysis)]
    means = pd.concat([each.rows[name].set_axis(each.cluster) for each in groups])
    return {name: means.groupby(level=0).first().reindex(clusters).to_numpy(float)}
