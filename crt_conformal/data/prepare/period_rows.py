"""One period's rows, from a file with other people, or just clusters, at each time."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, is_missing, to_numbers
from crt_conformal.data.columns import variable_label
from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.flow import Step, with_step
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.notes import remark
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.prepare.visits.reshape import baseline_name
from crt_conformal.data.ratio import Ratio

_CLOSED_COHORT = 0.8  # of a period's people, who were there at the start
IS_CLUSTER_MEAN = "baseline_is_cluster_mean"  # in attrs: the baseline outcome is not a patient's own


def period_rows(frame: pd.DataFrame, time: str, period: Any, kept: np.ndarray) -> pd.DataFrame:
    rows = frame[kept]
    rows.attrs = deepcopy(frame.attrs)
    notes = []
    if untimed := int(is_missing(frame[time]).sum()):
        notes.append(remark("periods", f"{quote(time)} is empty in {counted(untimed, 'row')}, of no period."))
    return with_step(rows, len(frame), Step(f"Rows of the period {as_text(period)}", len(rows)), notes)


def with_absent_members(
    frame: pd.DataFrame,
    now: np.ndarray,
    first: np.ndarray,
    people: np.ndarray,
    clusters: np.ndarray,
    arm: str,
    outcome: str,
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table with a cohort's lost members added to the period, and its mask of the period's rows.

    Those of the `first` period who have no row `now` get one with no outcome. If many are new, nobody was
    meant to return.
    """
    if np.isin(people[now], people[first]).mean() < _CLOSED_COHORT:
        return frame, now
    arms = frame[arm][now].groupby(clusters[now]).first()
    absent = first & (people >= 0) & ~np.isin(people, people[now]) & pd.Index(clusters).isin(arms.index)
    if not absent.any():
        return frame, now
    theirs = frame[arm].mask(absent, pd.Series(clusters, frame.index).map(arms))
    return frame.assign(**{arm: theirs, outcome: frame[outcome].mask(absent)}), now | absent


def cluster_means(
    frame: pd.DataFrame,
    among: np.ndarray,
    clusters: np.ndarray,
    outcome: str,
    per: str | None,
    kind: str | None,
    event: Any,
    competing: tuple[str, ...] = (),
    of_patients: bool = False,
) -> pd.Series:
    """Each cluster's mean outcome among some rows, by its ID; with `per`, its events over its total.

    All the rows tell how the outcome is written, since in one period everybody may have "No".
    """
    known = ~is_missing(frame[outcome])
    every, rows, clusters = frame[known], frame[known & among], clusters[known & among]
    if per is None:
        values = Outcome.describe(every, outcome, kind, None, None, event).read(rows, outcome)
        weights = np.ones(len(rows))
    else:
        ratio = Ratio.describe(every, outcome, per, kind, event, competing, of_patients)
        values = ratio.read(rows, outcome, per)
        weights = np.where(np.isnan(values), 0, to_numbers(rows[per])[0])
    totals = pd.DataFrame({"events": values * weights, "weights": weights}).groupby(clusters).sum()
    return (totals["events"] / totals["weights"]).dropna()


def with_baseline_means(
    rows: pd.DataFrame, clusters: np.ndarray, means: pd.Series, outcome: str, baseline: str, needed: bool
) -> pd.DataFrame:
    """The rows with a column of their clusters' baseline means.

    If the mean is `needed`, a cluster without one is left out, as a step of the flow. Otherwise its value is
    missing.
    """
    if means.empty:
        text = f"{quote(outcome)} is empty in the period {quote(baseline)}, so it gives no covariate."
        rows.attrs["notes"] = [*rows.attrs["notes"], remark("periods", text)]
        return rows
    name = free_name(rows.columns, baseline_name(outcome))
    rows = rows.assign(**{name: pd.Series(clusters).map(means).to_numpy(float)})
    label = f"The cluster's mean {variable_label(rows, outcome) or outcome} at baseline"
    rows.attrs |= {"baseline_outcome": name, IS_CLUSTER_MEAN: True}
    rows.attrs["variable_labels"] = {**rows.attrs.get("variable_labels", {}), name: label}
    notes = [remark("periods", f"Each cluster's mean in {quote(baseline)} is the new column {quote(name)}.")]
    lacking = rows[name].isna().to_numpy() & pd.notna(clusters)
    if not (needed and lacking.any()):
        rows.attrs["notes"] = [*rows.attrs["notes"], *notes]
        return rows
    if lacking.all():
        raise InputError(f"No cluster of this period has a row in {quote(baseline)}. Choose no baseline.")
    step = Step("Rows of clusters with a baseline", int((~lacking).sum()))
    return with_step(rows[~lacking], len(rows), step, notes)
