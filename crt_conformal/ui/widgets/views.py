"""Charts, tables and results on the screen."""

import re
import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.present.charts import forest_table
from crt_conformal.present.charts.spec import Chart, IntervalChart
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.summaries import Section
from crt_conformal.present.verdict.averages import EFFECT
from crt_conformal.ui.widgets import deferred, messages, plots
from crt_conformal.ui.workspace import workspace

Pick = Callable[[int], object]


def chart(spec: Chart, key: str, description: str, pick: Pick | None = None) -> None:
    """Draw a chart. `pick` gets the number of the interval that was clicked."""
    plots.draw(spec, key, description, [pick] if pick else [])


def forest(part: Section) -> None:
    """Draw as one a section's table and chart, which have the same rows."""
    if part.table is not None and isinstance(part.chart, IntervalChart):
        table = part.table if part.table.columns[-1] != EFFECT else part.table.assign(**{"": ""})
        st.html(forest_table.forest_table([("", table, part.chart)]))
    messages.small(*filter(None, part.paragraphs))


def table(frame: pd.DataFrame) -> None:
    """Draw a small table, whole and readable by a screen reader. Its cells are escaped."""
    cells = frame.astype(str).to_html(index=False, border=0, escape=True, justify="left")
    st.html(f'<div class="crt-table" tabindex="0">{cells}</div>')


def section(part: Section, heading: bool = True) -> None:
    if heading:
        st.header(part.title)
    if part.verdict:
        messages.lead(part.verdict, part.title)
    messages.say(*part.paragraphs)
    if part.chart:
        chart(part.chart, f"chart {part.title}", part.title)
    if part.table is not None:
        table(part.table)


def download(
    label: str, stem: str, ending: str, make: Callable[[], bytes | str], primary: bool = False
) -> None:
    """Draw a button whose file is made on the click.

    Streamlit's shared store tells large files apart by name, so each name is unique.
    """
    analysis = workspace().analysis
    trial = re.sub(r"\W+", "-", analysis.name).strip("-")[:60] if analysis else ""
    name = "-".join(filter(None, [trial, stem, f"{secrets.token_hex(4)}.{ending}"]))
    deferred.button(label, make, name, f"download {stem} {ending}", primary)


def figure_downloads(stem: str, spec: Chart) -> None:
    for ending in ("svg", "png"):
        download(f"Figure ({ending.upper()})", stem, ending, partial(_rendered, spec, ending))


def answer(
    analysis: Analysis, result: Answer, key: str, pick_patient: Pick | None = None, leads: bool = True
) -> None:
    """Draw one cluster's answer: a sentence, a picture of its patients, and a folded table."""
    with st.container(key=f"about-{key}"):
        if leads:
            messages.lead(result.sentence, key, " ".join(result.explanation))
        else:
            messages.say(" ".join([result.sentence, *result.explanation]))

    def pick(row: int) -> None:
        if pick_patient and row > 0:  # the first row is the cluster's mean
            pick_patient(row - 1)

    if result.shows_each_patient:
        picture = result.chart if result.chart.labelled else replace(result.chart, upright=True)
        chart(picture, f"{key} chart", f"The intervals of {result.subject} and its patients", pick)
    messages.small(result.guarantee)
    if analysis.trial.is_censored:
        messages.small(guidance.NO_PATIENT_INTERVAL)
    fold = st.expander("Numbers and downloads", key=f"{key} numbers", type="compact", on_change="rerun")
    if fold.open:
        with fold:
            answer_numbers(analysis, result, key)


def answer_numbers(analysis: Analysis, result: Answer, key: str) -> None:
    """Draw one cluster's outcome under each arm, and its downloads."""
    table(result.table)
    messages.small(*result.about_patients)
    answer_downloads(analysis, result, key)


def answer_downloads(analysis: Analysis, result: Answer, key: str) -> None:
    whole = workspace().analysis or analysis
    with st.container(horizontal=True):
        download("One page (PDF)", key, "pdf", partial(_one_page, analysis.copy(), result, whole.copy()))
        if result.has_chart and not result.forecast:
            figure_downloads(key, result.chart)


def _rendered(spec: Chart, ending: str) -> bytes:
    from crt_conformal.present.charts.static import render

    return render(spec, ending)


def _one_page(analysis: Analysis, result: Answer, whole: Analysis) -> bytes:
    from crt_conformal.present.documents.one_page import one_page

    return one_page(analysis, result, whole)
