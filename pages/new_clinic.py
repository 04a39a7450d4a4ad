from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Source
from crt_conformal.data.cells import is_missing
from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.files import AmbiguousFile, ReadOptions
from crt_conformal.data.newcomers import optional_column
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present import exports
from crt_conformal.present.views import averages
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.fields import Field, needed_fields, template
from crt_conformal.present.views.intervals import Intervals
from crt_conformal.ui import gates, sidebar
from crt_conformal.ui.answers import browse, newcomer, patient_view
from crt_conformal.ui.setup import reading
from crt_conformal.ui.setup.upload import take_upload
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

analysis, choices = gates.fitted(), workspace().choices
trial = analysis.trial
gates.warn(analysis)
row_noun = "patient" if trial.has_patient_rows else "cluster"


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
    ids = [Field(trial.patient or "Patient", {}, is_category=True)]
    frame = newcomer.editor(ids + needed_fields(analysis) + [Field.outcome(trial)] * with_outcome)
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
if INDIVIDUAL in analysis.levels:
    try:
        patients = Intervals.of_new(analysis, new, INDIVIDUAL, question)
        notes += patients.warnings
    except (
        InputError
    ) as error:  # nobody is in the chosen subgroup of patients, but the cluster's interval stands
        notes.append(str(error))
with st.container():
    messages.warn(*dict.fromkeys(notes))
sidebar.promise(clusters.floor, bool(clusters.table["approximate"].any()))
browse.clusters(
    analysis, clusters, patients, "new-clinic", lambda name: choices.update({"clinic patient": name})
)
messages.say(averages.opening(analysis)[0])
with st.container(horizontal=True):
    for found in filter(None, (clusters, patients)):
        table, noun = found.export(analysis, new), found.terms.noun
        views.download(
            f"{noun.capitalize()}s (CSV)", f"new-{noun}s", "csv", partial(exports.to_csv_file, table)
        )

if patients:
    st.header("One of the new patients")
    position = browse.menu("Patient", patients, "clinic patient")
    result = Answer.for_patient(patients, position, trial, new).with_forecast(analysis, new)
    patient_view.show(analysis, result, "clinic-patient", with_warnings=False)
