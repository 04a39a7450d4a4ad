"""From a file with several periods to the rows of one, by the user's settings."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.analysis.settings import Mapping
from crt_conformal.analysis.setup.preparing import summary_of_visits
from crt_conformal.data.arms import OTHER, Arms
from crt_conformal.data.cells import as_text, fold, is_missing, to_numbers, value_codes
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError, counted, hint, quote, some
from crt_conformal.data.guess.profile import combined
from crt_conformal.data.identifiers import in_natural_order, tidy_ids
from crt_conformal.data.lineage import looks_across_visits, patient_columns
from crt_conformal.data.notes import warning
from crt_conformal.data.prepare.across_visits import require_within
from crt_conformal.data.prepare.period_rows import (
    cluster_means,
    period_rows,
    with_absent_members,
    with_baseline_means,
)
from crt_conformal.data.prepare.rollout import Rollout
from crt_conformal.data.prepare.visits.times import rows_at, visit_positions, visit_values
from crt_conformal.data.sample import TREATED
from crt_conformal.data.trial import require_one_arm_a_cluster
from crt_conformal.data.units import Clustering

_NEXT_TO_NOBODY = 0.02  # of the patients: so few recur by a slip in their IDs


def find_rollout(frame: pd.DataFrame, m: Mapping) -> Rollout | None:
    """The design, if the chosen clusters change arm over the chosen time."""
    if not (m.time and m.cluster and m.arm):
        return None
    arm = find_column(frame.columns, m.arm)
    try:
        codes = Arms.choose(frame, arm, m.treated, m.control).code(frame[arm])
    except InputError:  # the trial says what is wrong with its arms
        return None
    return Rollout.find(frame, find_column(frame.columns, m.time), cluster_ids(frame, m), codes)


def has_other_people(frame: pd.DataFrame, m: Mapping) -> bool:
    """Whether each time has its own people, or only clusters, so that nobody is followed through visits."""
    if not (m.time and m.cluster):
        return False
    if m.patient is None and (summary := summary_of_visits(frame, m)):
        visits = frame.groupby(patient_columns(frame, summary))[find_column(frame.columns, m.time)].nunique()
        return bool(visits.max() < 2)
    if m.patient is None or fold(m.patient) == fold(m.cluster):
        return True
    ids = frame[find_column(frame.columns, m.patient)]
    times = frame[find_column(frame.columns, m.time)]
    return times.nunique() > 1 and bool(ids[~is_missing(ids)].duplicated().mean() < _NEXT_TO_NOBODY)


def chosen_period(frame: pd.DataFrame, m: Mapping, rollout: Rollout | None) -> str:
    """The period that gives the intervals, as the file writes it.

    Unless one is named, it is a rollout's most even period that has the outcome, or else the last.
    """
    time = find_column(frame.columns, m.time)
    if rollout and m.follow_up in rollout.arms.columns:
        return str(m.follow_up)
    if m.follow_up is not None:
        return _as_written(frame, time, m.follow_up)
    if not (periods := visit_values(frame, time)):
        raise InputError(f"The time column {quote(time)} is empty. Choose another column, or none.")
    if rollout is None:
        return _last_period(frame, time, periods, m.baseline)
    measured = frame[~is_missing(frame[find_column(frame.columns, m.outcome)])] if m.outcome else frame
    seen = set(map(as_text, visit_values(measured, time)))
    usable = [each for each in rollout.compared if each in seen]
    if m.outcome:  # a period in which nobody had the event gives no intervals, and must not stop the rest
        outcomes = measured[find_column(frame.columns, m.outcome)]
        values = outcomes.groupby(visit_positions(measured, time, usable)).nunique()
        usable = [each for place, each in enumerate(usable) if values.get(place, 0) > 1] or usable
    if m.baseline is not None and (baseline := _as_written(frame, time, m.baseline)) in rollout.before:
        # In a staircase, the clusters of the baseline period are gone by the later ones.
        kept = rollout.arms.drop(index=without_baseline(frame, m, rollout, baseline))
        usable = [each for each in usable if kept[each].nunique() > 1] or usable
    return rollout.most_even(usable)


def _last_period(frame: pd.DataFrame, time: str, periods: list[Any], baseline: str | None) -> str:
    """The latest period, if the labels say which that is. The order of the rows is no evidence."""
    if baseline is not None:
        named = _as_written(frame, time, baseline)
        periods = [each for each in periods if as_text(each) != named] or periods
    backwards = visit_values(pd.DataFrame({time: periods[::-1]}), time)
    if as_text(backwards[-1]) != as_text(periods[-1]):
        raise InputError(
            f"The labels of {quote(time)} do not say which period came last: "
            f"{some(map(quote, periods), 12)}. Name the period that gives the outcome{hint('--follow-up')}."
        )
    return as_text(periods[-1])


def without_baseline(frame: pd.DataFrame, m: Mapping, rollout: Rollout, baseline: str) -> list[str]:
    """The clusters that are in a period with both arms, but have no outcome in the `baseline` period."""
    measured = rows_at(frame, find_column(frame.columns, m.time), baseline)
    for name in filter(None, [m.outcome, m.per]):
        measured &= ~is_missing(frame[find_column(frame.columns, name)])
    if m.per:
        measured &= to_numbers(frame[find_column(frame.columns, m.per)])[0] != 0
    present = set(map(as_text, pd.unique(cluster_ids(frame, m)[measured])))
    compared = rollout.arms[list(rollout.compared)].dropna(how="all").index
    return in_natural_order(set(compared) - present)


def proposed_baseline(frame: pd.DataFrame, m: Mapping, rollout: Rollout) -> str | None:
    """The last period before the rollout began that would lose no cluster, if there is one."""
    return next(
        (each for each in rollout.before[::-1] if not without_baseline(frame, m, rollout, each)), None
    )


class SharedByPeriods:
    """What every period needs of the whole table. Worked out once, it keeps the time in proportion."""

    def __init__(self, frame: pd.DataFrame, m: Mapping) -> None:
        self._frame, self._mapping = frame, m

    @cached_property
    def clusters(self) -> np.ndarray:
        return cluster_ids(self._frame, self._mapping)

    @cached_property
    def baseline(self) -> str | None:
        """As the file writes it."""
        m = self._mapping
        if m.baseline is None:
            return None
        return _as_written(self._frame, find_column(self._frame.columns, m.time), m.baseline)

    @cached_property
    def baseline_means(self) -> pd.Series:
        return period_means(self._frame, self._mapping, self.clusters, str(self.baseline))

    @cached_property
    def cohort(self) -> np.ndarray | None:
        """A number for each row's person, if the same people are followed through the periods."""
        frame, m = self._frame, self._mapping
        if not m.patient or has_other_people(frame, m):
            return None
        return combined(
            pd.factorize(self.clusters)[0], value_codes(frame[find_column(frame.columns, m.patient)])
        )


def one_period(
    frame: pd.DataFrame, m: Mapping, rollout: Rollout | None, shared: SharedByPeriods | None = None
) -> pd.DataFrame:
    """The rows of the chosen period, with their clusters' means in any baseline period."""
    if not (m.arm and m.outcome):
        raise InputError("For a file with several periods, name the arm and the outcome too.")
    time, outcome, arm = (find_column(frame.columns, name) for name in (m.time, m.outcome, m.arm))
    if time in (outcome, arm, find_column(frame.columns, m.cluster)):
        raise InputError(f"{quote(time)} has two roles. The time needs a column of its own.")
    if looks_across_visits(frame, outcome):  # or it would mix a cluster's time in control and on treatment
        for column in (find_column(frame.columns, m.cluster), time):
            require_within(frame, outcome, value_codes(frame[column]), column)
    shared = shared or SharedByPeriods(frame, m)
    period, baseline = chosen_period(frame, m, rollout), shared.baseline
    if baseline == period:
        raise InputError(f"Baseline and follow-up are both {quote(period)}. Choose two different periods.")
    clusters = shared.clusters
    if rollout:
        _check_periods(rollout, period, baseline)
    else:
        try:
            require_one_arm_a_cluster(frame[[arm]].assign(**{str(m.cluster): clusters}), str(m.cluster), arm)
        except InputError:
            # Clusters that change arm may be a design, which cannot be seen until the arms are named.
            Arms.choose(frame, arm, m.treated, m.control)
            raise
    table, now = frame, rows_at(frame, time, period)
    if rollout and (people := shared.cohort) is not None:
        first = rows_at(frame, time, baseline or rollout.arms.columns[0])
        table, now = with_absent_members(frame, now, first, people, clusters, arm, outcome)
    rows, own = period_rows(table, time, period, now), clusters[now]
    if baseline is None:
        return rows
    means = shared.baseline_means
    # A rollout's design may leave a cluster out of any period, and its other periods still count.
    if rollout is None and len(absent := means.index.difference(own)):
        rows.attrs["notes"] = [*rows.attrs["notes"], _absent_note(absent, period)]
    # Clusters that joined a rollout late differ from the rest, and a typical value would hide how.
    return with_baseline_means(rows, own, means, outcome, baseline, needed=rollout is not None)


def period_means(frame: pd.DataFrame, m: Mapping, clusters: np.ndarray, period: str) -> pd.Series:
    """Each cluster's mean outcome in a period, by its ID. `clusters` is from `cluster_ids`."""
    time, outcome, arm = (find_column(frame.columns, name) for name in (m.time, m.outcome, m.arm))
    rows, per = rows_at(frame, time, period), m.per and find_column(frame.columns, m.per)
    with suppress(InputError):  # the trial says what is wrong with its arms
        arms = Arms.choose(frame, arm, m.treated, m.control).code(frame[arm])
        rows &= arms != OTHER  # a cluster's transition may begin within a period
    of_patients = bool(pd.Series(clusters[rows]).duplicated().any())
    return cluster_means(
        frame, rows, clusters, outcome, per, m.outcome_type, m.event, m.competing, of_patients
    )


def cluster_ids(frame: pd.DataFrame, m: Mapping) -> np.ndarray:
    """The cluster of each row, as `tidy_ids` gives it."""
    clustering = Clustering.choose(frame, m.cluster, m.cluster_within, False)
    return tidy_ids(clustering.added_to(frame, find_column(frame.columns, m.arm))[clustering.column])


def _as_written(frame: pd.DataFrame, time: str, period: str) -> str:
    rows = rows_at(frame, time, period)
    periods = visit_values(frame, time)
    return as_text(periods[visit_positions(frame, time, periods)[rows][0]])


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
        has_treated = rollout.counts.loc[:baseline, TREATED].any()
        begun = "treatment" if has_treated else "the transition to treatment"
        choices = f"Choose {some(map(quote, rollout.before))}, or" if rollout.before else "Choose"
        raise InputError(
            f"The period {quote(baseline)} cannot be the baseline, because {begun} had begun by then. "
            f"{choices} no baseline."
        )


def _absent_note(absent: pd.Index, period: str) -> str:
    text = (
        f"There is a baseline but no row in {quote(period)} for {counted(len(absent), 'cluster')}: "
        f"{some(map(quote, absent))}. The results assume that they would have been like the others."
    )
    return warning("absent clusters", text)
