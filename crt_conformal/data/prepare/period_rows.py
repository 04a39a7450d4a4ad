"""One period's rows, from a file with other people, or just clusters, at each time."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, is_missing, to_numbers
from crt_conformal.data.columns import variable_label
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.flow import Step, with_step
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.prepare.visits.reshape import baseline_name
from crt_conformal.data.prepare.visits.times import rows_at
from crt_conformal.data.ratio import Ratio

IS_CLUSTER_MEAN = "baseline_is_cluster_mean"  # in attrs: the baseline outcome is not a patient's own


def period_rows(frame: pd.DataFrame, time: str, period: Any) -> pd.DataFrame:
    rows = frame[rows_at(frame, time, period)]
    rows.attrs = deepcopy(frame.attrs)
    notes = []
    if untimed := int(is_missing(frame[time]).sum()):
        notes.append(remark("periods", f"{quote(time)} is empty in {counted(untimed, 'row')}, of no period."))
    return with_step(rows, len(frame), Step(f"Rows of the period {as_text(period)}", len(rows)), notes)


def cluster_means(
    rows: pd.DataFrame, clusters: np.ndarray, outcome: str, per: str | None, kind: str | None, event: Any
) -> pd.Series:
    """Each cluster's mean outcome, by its ID; with `per`, its events over its total."""
    known = ~is_missing(rows[outcome])
    rows, clusters = rows[known], clusters[known]
    if per is None:
        values = Outcome.describe(rows, outcome, kind, None, None, event).read(rows, outcome)
        weights = np.ones(len(rows))
    else:
        values = Ratio.describe(rows, outcome, per, kind, event).read(rows, outcome, per)
        weights = np.where(np.isnan(values), 0, to_numbers(rows[per])[0])
    totals = pd.DataFrame({"events": values * weights, "weights": weights}).groupby(clusters).sum()
    return (totals["events"] / totals["weights"]).dropna()


def with_baseline_means(
    rows: pd.DataFrame, clusters: np.ndarray, means: pd.Series, outcome: str, baseline: str, needed: bool
) -> pd.DataFrame:
    """If the mean is `needed`, a cluster without one is left out. Otherwise its value is missing."""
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
    absent = pd.unique(clusters[lacking])
    text = (
        f"Left out {counted(len(absent), 'cluster')} with no outcome in the baseline period "
        f"{quote(baseline)}: {some(map(quote, absent))}. To keep them, choose no baseline."
    )
    step = Step("Rows of clusters with a baseline", int((~lacking).sum()))
    return with_step(rows[~lacking], len(rows), step, [*notes, warning("no baseline period", text)])
