"""A stepped wedge's or a crossover's rows of all periods, as one table for the mixed model."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.setup import period_frames
from crt_conformal.data.cells import as_text, fold, map_distinct
from crt_conformal.data.columns import find_column
from crt_conformal.data.identifiers import free_name, tidy_ids
from crt_conformal.data.prepare.rollout import Rollout
from crt_conformal.data.prepare.visits.times import visit_positions
from crt_conformal.data.sample import CLUSTER, TREATED
from crt_conformal.data.trial import Trial
from crt_conformal.outlook.averages.stepped_wedge import Cells
from crt_conformal.outlook.survival.horizon import as_yes_no, by_horizon


def cells(analysis: Analysis) -> Cells | None:
    """The trial of all periods, with a cell for each cluster in each period.

    None unless clusters change arm, and more than one period has outcomes from both arms.
    """
    rollout = analysis.rollout
    if rollout is None or len(rollout.compared) < 2:
        return None
    found = analysis.remember("cells", analysis.trial_key, lambda: _cells(analysis, rollout))
    return found if len(found.compared_periods) > 1 else None


def compared_parts(analysis: Analysis) -> list[Trial]:
    """Each period that has outcomes from both arms, as a trial. Without several, the analysis's own."""
    if (found := cells(analysis)) is None:
        return [analysis.trial]
    return [found.trial.only(found.period == period, CLUSTER) for period in found.compared_periods]


def with_horizon(found: Cells, horizon: float) -> Cells:
    """The event by the horizon as the outcome. Each period has its own follow-up, and its own chances."""
    trial = found.trial
    values = by_horizon(trial, horizon).sample.outcome
    for period in np.unique(found.period):
        own = found.period == period
        part = trial.only(own, CLUSTER)
        if min(part.clusters_by_arm):
            values[own[trial.sample.cluster]] = by_horizon(part, horizon).sample.outcome
    return replace(found, trial=as_yes_no(trial, values, trial.scale.better))


def _cells(analysis: Analysis, rollout: Rollout) -> Cells:
    frame, mapping = analysis.prepared, analysis.settings.mapping
    arms = rollout.arms.to_numpy()  # clusters by periods
    n_periods = arms.shape[1]
    time = find_column(frame.columns, mapping.time)
    ids = pd.Series(period_frames.cluster_ids(frame, mapping))
    cluster = rollout.arms.index.get_indexer(map_distinct(ids, as_text, None, object))
    period = visit_positions(frame, time, rollout.arms.columns)
    in_an_arm = (cluster >= 0) & (period >= 0) & ~np.isnan(arms[cluster, period])
    cell = free_name(frame.columns, "cluster and period")
    rows = frame.assign(**{cell: cluster * n_periods + period}, **_baseline_means(analysis, ids))[in_an_arm]
    trial = _trial_of(analysis, rows, cell)
    cluster, period = np.divmod(trial.sample.cluster_ids.astype(int), n_periods)
    first_treated = (arms != TREATED).cumprod(axis=1).sum(axis=1)
    on_treatment = (period - first_treated[cluster] + 1) * trial.sample.cluster_arm.astype(int)
    return Cells(trial, np.unique(cluster, return_inverse=True)[1], period, on_treatment)


def _baseline_means(analysis: Analysis, ids: pd.Series) -> dict[str, np.ndarray]:
    """Each row's cluster's mean in the baseline period, if one is chosen: a subgroup may name it."""
    if (name := analysis.frame.attrs.get("baseline_outcome")) is None:
        return {}
    periods = [each.trial for each in analysis.each_period() if each.problem is None]
    means = pd.concat([each.frame[name].set_axis(tidy_ids(each.frame[each.cluster])) for each in periods])
    return {name: ids.map(means[~means.index.duplicated()]).to_numpy(float)}


def _trial_of(analysis: Analysis, rows: pd.DataFrame, cell: str) -> Trial:
    """The trial whose clusters are the cells.

    The model sees the baseline period's outcomes, so their mean is no covariate here.
    """
    own = analysis.trial
    baseline_mean = fold(analysis.frame.attrs.get("baseline_outcome", ""))
    roles = asdict(analysis.settings.mapping)
    for about_periods in ("time", "baseline", "follow_up"):
        del roles[about_periods]
    roles |= {
        "cluster": cell,
        "cluster_within": None,
        "pair": None,
        "patient": None,
        "control": own.arms.keys[0],
        "treated": own.arms.keys[1],
        "covariates": [each for each in own.covariates if fold(each) != baseline_mean],
    }
    return Trial.from_frame(rows, **roles, may_be_constant=True, look_for_threats=False)
