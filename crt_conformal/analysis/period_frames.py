"""From a file with several periods to the rows of one, by the user's settings."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.settings import Mapping
from crt_conformal.data.arms import Arms
from crt_conformal.data.cells import as_text, fold, is_missing, value_codes
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.guess.profile import combined
from crt_conformal.data.identifiers import tidy_ids
from crt_conformal.data.notes import warning
from crt_conformal.data.prepare.period_rows import (
    cluster_means,
    period_rows,
    with_absent_members,
    with_baseline_means,
)
from crt_conformal.data.prepare.rollout import Rollout
from crt_conformal.data.prepare.visits.times import rows_at, visit_values
from crt_conformal.data.trial import require_one_arm_a_cluster
from crt_conformal.data.units import Clustering

_NEXT_TO_NOBODY = 0.02  # of the patients: so few recur by a slip in their IDs


def find_rollout(frame: pd.DataFrame, m: Mapping) -> Rollout | None:
    if not (m.time and m.cluster and m.arm):
        return None
    arm = find_column(frame.columns, m.arm)
    try:
        codes = Arms.choose(frame, arm, m.treated, m.control).code(frame[arm])
    except InputError:  # the trial says what is wrong with its arms
        return None
    return Rollout.find(frame, find_column(frame.columns, m.time), _clusters(frame, m), codes)


def has_other_people(frame: pd.DataFrame, m: Mapping) -> bool:
    """Whether each time has its own people, or only clusters, so that nobody is followed through visits."""
    if not (m.time and m.cluster):
        return False
    if m.patient is None or fold(m.patient) == fold(m.cluster):
        return True
    ids = frame[find_column(frame.columns, m.patient)]
    times = frame[find_column(frame.columns, m.time)]
    return times.nunique() > 1 and bool(ids[~is_missing(ids)].duplicated().mean() < _NEXT_TO_NOBODY)


def chosen_period(frame: pd.DataFrame, m: Mapping, rollout: Rollout | None) -> str:
    """As the file writes it. Unless one is named, the most even that has the outcome, or else the last."""
    time = find_column(frame.columns, m.time)
    if m.follow_up is not None:
        return _as_written(frame, time, m.follow_up)
    if not (periods := visit_values(frame, time)):
        raise InputError(f"The time column {quote(time)} is empty. Choose another column, or none.")
    if rollout is None:
        return as_text(periods[-1])
    measured = frame[~is_missing(frame[find_column(frame.columns, m.outcome)])] if m.outcome else frame
    seen = set(map(as_text, visit_values(measured, time)))
    return rollout.most_even([each for each in rollout.compared if each in seen])


def one_period(frame: pd.DataFrame, m: Mapping, rollout: Rollout | None) -> pd.DataFrame:
    if not (m.arm and m.outcome):
        raise InputError("For a file with several periods, name the arm and the outcome too.")
    time, outcome, arm = (find_column(frame.columns, name) for name in (m.time, m.outcome, m.arm))
    if time in (outcome, arm, find_column(frame.columns, m.cluster)):
        raise InputError(f"{quote(time)} has two roles. The time needs a column of its own.")
    period = chosen_period(frame, m, rollout)
    baseline = None if m.baseline is None else _as_written(frame, time, m.baseline)
    if baseline == period:
        raise InputError(f"Baseline and follow-up are both {quote(period)}. Choose two different periods.")
    clusters = _clusters(frame, m)
    if rollout:
        _check_periods(rollout, period, baseline)
    else:
        require_one_arm_a_cluster(frame[[arm]].assign(**{str(m.cluster): clusters}), str(m.cluster), arm)
    table, now = frame, rows_at(frame, time, period)
    if rollout and m.patient and not has_other_people(frame, m):
        people = combined(
            pd.factorize(clusters)[0], value_codes(frame[find_column(frame.columns, m.patient)])
        )
        first = rows_at(frame, time, baseline or rollout.arms.columns[0])
        table, now = with_absent_members(frame, now, first, people, clusters, arm, outcome)
    rows, own = period_rows(table, time, period, now), clusters[now]
    if baseline is None:
        return rows
    earlier, per = rows_at(frame, time, baseline), m.per and find_column(frame.columns, m.per)
    means = cluster_means(frame, earlier, clusters, outcome, per, m.outcome_type, m.event)
    rows.attrs["notes"] = [*rows.attrs["notes"], *_absent_notes(means.index.difference(own), period)]
    # Clusters that joined a rollout late differ from the rest, and a typical value would hide how.
    return with_baseline_means(rows, own, means, outcome, baseline, needed=rollout is not None)


def _clusters(frame: pd.DataFrame, m: Mapping) -> np.ndarray:
    clustering = Clustering.choose(frame, m.cluster, m.cluster_within, False)
    return tidy_ids(clustering.added_to(frame, find_column(frame.columns, m.arm))[clustering.column])


def _as_written(frame: pd.DataFrame, time: str, period: str) -> str:
    rows = rows_at(frame, time, period)
    return next(
        as_text(each) for each in visit_values(frame, time) if (rows_at(frame, time, each) & rows).any()
    )


def _check_periods(rollout: Rollout, period: str, baseline: str | None) -> None:
    if not rollout.compared:
        raise InputError(
            "No period holds both arms: the clusters all change arm at once, as in a before-and-after study. "
            "The treatment cannot then be told from the passing of time, so such a study is not covered."
        )
    if period not in rollout.compared:
        raise InputError(
            f"In the period {quote(period)}, {rollout.why_not_compared(period)}, so it compares nothing. "
            f"Choose from {some(map(quote, rollout.compared), 12)}."
        )
    if baseline is not None and baseline not in rollout.before:
        choices = f"Choose {some(map(quote, rollout.before))}, or" if rollout.before else "Choose"
        raise InputError(
            f"The period {quote(baseline)} cannot be the baseline, because treatment had begun by then. "
            f"{choices} no baseline."
        )


def _absent_notes(absent: pd.Index, period: str) -> list[str]:
    text = (
        f"There is a baseline but no row in {quote(period)} for {counted(len(absent), 'cluster')}: "
        f"{some(map(quote, absent))}. The results assume that they would have been like the others."
    )
    return [warning("absent clusters", text)] * bool(len(absent))
