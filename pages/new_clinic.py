from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from crt_conformal.analysis import periods
from crt_conformal.analysis.analysis import Source
from crt_conformal.data.cells import is_missing
from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.files import AmbiguousFile, ReadOptions
from crt_conformal.data.newcomers import optional_column
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present import exports
from crt_conformal.present.views import outcomes
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.fields import Field, labelled_fields, template
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.wording import guidance
from crt_conformal.ui import gates, sidebar
from crt_conformal.ui.answers import browse, newcomer, patient_view
from crt_conformal.ui.setup import reading
from crt_conformal.ui.setup.upload import take_upload
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

opening = st.container()
analysis, choices = gates.fitted(), workspace().choices
trial = analysis.trial
row_noun = "patient" if trial.has_patient_rows else "cluster"
with opening:
    rows = "patients" if trial.has_patient_rows else "details"
    messages.say(guidance.NEW_CLINIC.format(rows=rows, treated=analysis.terms(CLUSTER).arms[1]))
gates.warn(analysis)


def uploaded() -> pd.DataFrame | None:
    box, blank = st.columns([3, 1], vertical_alignment="bottom")
    with box:
        if file := take_upload(f"A row for each {row_noun}, with the trial's column names", "clinic upload"):
            choices.update({"clinic file": Source(*file), "clinic reading": ReadOptions()})
            st.rerun()
    with blank:
        views.download("Template (CSV)", "template", "csv", partial(exports.to_csv_file, template(analysis)))
    if (source := choices.get("clinic file")) is None:
        return None
    answers = choices.get("clinic reading", ReadOptions())
    try:
        key = source, answers, analysis.settings.reading
        frame = analysis.remember("new clinic", key, lambda: analysis.read_new(source, answers))
    except AmbiguousFile as error:
        messages.error(error)
        if (answer := reading.ask_once(error)) is not None:
            choices["clinic reading"] = replace(answers, **{error.option: answer})
            st.rerun()
        return None
    messages.small(f"{source.name}: {counted(len(frame), 'row')}.", *frame.attrs.get("notes", ()))
    return frame


def typed(with_outcome: bool) -> pd.DataFrame | None:
    st.caption(f"A row for each {row_noun}. Leave a cell empty if it is unknown.")
    name = Field(trial.patient or "Patient", {}, is_category=True, label="Name or ID (optional)")
    frame = newcomer.editor([name, *labelled_fields(analysis, with_outcome)])
    return frame if len(frame) else None


def with_arm(frame: pd.DataFrame, arm: int) -> pd.DataFrame:
    column = optional_column(frame, trial.arm)
    if column is None or is_missing(frame[column]).all():
        return frame.assign(**{column or trial.arm: trial.arms.names[arm]})
    if (trial.arms.code(frame[column]) != arm).any():
        messages.warn(
            f"The file's own column {quote(column)} differs from your answer above. The file's is used."
        )
    return frame


question, arm = newcomer.ask(analysis, "new clinic")
ways = controls.worded({"upload": "Upload a file", "type": "Type it in"})
way = controls.choice(st.radio, "The clinic's patients", "clinic way", "upload", horizontal=True, **ways)
new = uploaded() if way == "upload" else typed(arm is not None)
if new is None:
    st.stop()
new = new if arm is None else with_arm(new, arm)

clusters, patients = Intervals.of_new(analysis, new, CLUSTER, question), None
notes = list(clusters.warnings)
if INDIVIDUAL in interval_levels(analysis):
    try:
        patients = Intervals.of_new(analysis, new, INDIVIDUAL, question)
        notes += patients.warnings
    except (
        InputError
    ) as error:  # nobody is in the chosen subgroup of patients, but the cluster's interval stands
        notes.append(str(error))
browse.warn(analysis, *notes)
sidebar.promise_of(clusters)
browse.clusters(
    analysis, clusters, patients, "new-clinic", lambda name: choices.update({"clinic patient": name})
)
messages.say(*filter(None, [guidance.for_one_period(analysis), outcomes.headline(gates.confirmed())]))
with st.container(horizontal=True):
    for found in filter(None, (clusters, patients)):
        table, noun = found.export(analysis, new), found.terms.noun
        views.download(
            f"{noun.capitalize()}s (CSV)", f"new-{noun}s", "csv", partial(exports.to_csv_file, table)
        )

if patients and not periods.no_forecast(analysis):
    names = controls.worded(dict(zip(patients.names, patients.labels, strict=True)))
    chosen = controls.choice(
        st.selectbox,
        "One patient's answer",
        "clinic patient",
        index=None,
        placeholder="Choose",
        width=360,
        **names,
    )
    if chosen is not None:
        result = Answer.for_patient(patients, patients.names.index(chosen), trial, new)
        patient_view.show(
            analysis,
            result.with_forecast(analysis, new, gates.confirmed()),
            "clinic-patient",
            with_warnings=False,
        )
