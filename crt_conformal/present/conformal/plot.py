"""An interval table as a Plotly figure, for Python users."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from crt_conformal.analysis.settings import Display
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.present.charts.interactive import figure
from crt_conformal.present.conformal.interval_figure import ClusterView, cluster_name
from crt_conformal.present.conformal.intervals import Intervals, named

_NEEDED = ("cluster", "estimate", "lower", "upper", "unbounded")


def plot_intervals(
    table: pd.DataFrame,
    patients: pd.DataFrame | None = None,
    *,
    cluster: Any = None,
    trial: Trial | None = None,
) -> go.Figure:
    """Draw a table of effects from `trial_intervals` or `predict_interval`.

    Given a table of clusters and one of `patients`, it is the figure of the app's Results: every cluster, and
    beside them `cluster` with its patients. Without `cluster`, the one with the median estimate is chosen.
    Given one table, `cluster` keeps only that cluster's rows. `trial` gives the figure the outcome's and the
    arms' names, and the better side.
    """
    found = _intervals(table, trial)
    name = None if cluster is None else cluster_name(found, cluster)
    if patients is None:
        if cluster is not None:
            found = found.where(found.table["cluster"].map(as_text) == as_text(cluster))
        return figure(found.grouped_by_set().chart() if found.terms.has_three_effects else found.overview())
    members = _intervals(patients, trial)
    if (found.terms.level, members.terms.level) != (CLUSTER, INDIVIDUAL):
        raise InputError(
            "To draw a cluster beside its patients, give the clusters' table first, and then the patients'."
        )
    return figure(ClusterView(found, members, name).figure)


def _intervals(table: pd.DataFrame, trial: Trial | None) -> Intervals:
    if not isinstance(table, pd.DataFrame) or not set(_NEEDED) <= set(table.columns) or table.empty:
        raise InputError("Expected a table from trial_intervals or predict_interval, with at least one row.")
    if table.attrs.get("of") == "outcome":
        raise InputError("This table holds outcomes, not effects. Use trial_intervals or predict_interval.")
    level, display = (
        CLUSTER if "patients" in table else INDIVIDUAL,
        Display(summary=table.attrs.get("summary", "mean")),
    )
    terms = Terms.of(trial, display, level) if trial else _plain_terms(table, level, display)
    return Intervals(terms, named(table.reset_index(drop=True), level, table), None)


def _plain_terms(table: pd.DataFrame, level: str, display: Display) -> Terms:
    ends = table[["lower", "upper"]].to_numpy()
    answers = ("no", "yes") if level == INDIVIDUAL and np.isin(ends, (-1, 0, 1)).all() else None
    return Terms(
        level,
        "outcome",
        ("control", "treatment"),
        digits=2,
        answers=answers,
        total=display.summary != "mean" and level == CLUSTER,
    )
