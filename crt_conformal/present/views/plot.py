"""An interval table as a Plotly figure, for Python users."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from crt_conformal.analysis.settings import Display
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.present.charts.interactive import figure
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.intervals import Intervals, named

_NEEDED = ("cluster", "estimate", "lower", "upper", "unbounded")


def plot_intervals(
    table: pd.DataFrame,
    patients: pd.DataFrame | None = None,
    *,
    cluster: Any = None,
    trial: Trial | None = None,
) -> go.Figure:
    """Draw a table of effects from `trial_intervals` or `predict_interval`.

    With a table of clusters, `cluster` picks one, and `patients` puts its patients' intervals under it, as in
    the paper's PPACT figure. `trial` gives the figure the outcome's and the arms' names, and the better side.
    """
    found = _intervals(table, trial)
    if cluster is not None:
        known = found.table["cluster"].map(as_text)
        if as_text(cluster) not in set(known):
            raise InputError(
                f"The table has no cluster {quote(cluster)}. It has {some(map(quote, known.unique()))}."
            )
        found = found.where(known == as_text(cluster))
    if patients is None:
        return figure(found.grouped_by_set().chart() if found.terms.is_set else found.overview())
    members = _intervals(patients, trial)
    if (found.terms.level, members.terms.level, len(found)) != (CLUSTER, INDIVIDUAL, 1):
        raise InputError(
            "To draw a cluster above its patients, give the clusters' table, the patients' table, and one "
            "cluster."
        )
    if found.terms.total:
        raise InputError('A cluster is drawn above its patients by its mean. Ask for summary="mean".')
    return figure(Answer.for_cluster(found, 0, members).chart)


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
