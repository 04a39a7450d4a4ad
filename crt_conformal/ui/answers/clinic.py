"""Asking for a new clinic's patients, from a file or typed in, and for what is known about the clinic."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crt_conformal.analysis.analysis import Analysis, Question, Source
from crt_conformal.data.cells import as_text, is_missing
from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.files import AmbiguousFile, ReadOptions
from crt_conformal.data.new_data import optional_column
from crt_conformal.data.sample import CLUSTER
from crt_conformal.locations import ASSETS
from crt_conformal.present import exports
from crt_conformal.present.conformal import guidance
from crt_conformal.present.patient.fields import Field, labelled_fields, template
from crt_conformal.ui.answers import new_data
from crt_conformal.ui.setup import reading
from crt_conformal.ui.setup.upload import take_upload
from crt_conformal.ui.sidebar import is_example
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

EXAMPLE_CLINIC = ASSETS / "simulated_new_clinic.csv"
_FILE, _READING, _WAY = "clinic file", "clinic reading", "clinic way"
_WAYS = {"upload": "Upload a file", "type": "Type it in"}


def ask(analysis: Analysis) -> tuple[pd.DataFrame | None, Question]:
    """Returns the clinic's rows, or None until there are any, and what is known about it.

    Once a file is given the questions fold away, so that the answer is in sight.
    """
    choices = workspace().choices
    has_file = _FILE in choices and choices.get(_WAY, "upload") == "upload"
    place: DeltaGenerator
    if has_file:
        place = st.expander(_summary(analysis, choices[_FILE]), key="new clinic", type="compact")
    else:
        rows = "patients" if analysis.trial.has_patient_rows else "details"
        messages.say(guidance.NEW_CLINIC.format(rows=rows, treated=analysis.terms(CLUSTER).arms[1]))
        place = st.container()
    with place:
        question, arm = new_data.ask(analysis, "new clinic")
        options = {"horizontal": True, "label_visibility": "collapsed"} | controls.worded(_WAYS)
        if controls.choice(st.radio, "The clinic's patients", _WAY, "upload", **options) == "type":
            new = _typed(analysis, with_outcome=arm is not None)
        else:
            _upload_box(analysis)
            new = None
    if has_file:
        new = _read(analysis, choices[_FILE])
    if new is not None and arm is not None:
        new = _with_arm(analysis, new, arm)
    return new, question


def _summary(analysis: Analysis, source: Source) -> str:
    arm = new_data.known_arm(analysis, "new clinic")
    known = "treatment not known" if arm is None else f"now on {analysis.terms(CLUSTER).arms[arm]}"
    return messages.literal(f"{source.name}, {known}")


def _row_noun(analysis: Analysis) -> str:
    return "patient" if analysis.trial.has_patient_rows else "cluster"


def _take(source: Source) -> None:
    workspace().choices.update({_FILE: source, _READING: ReadOptions()})


def _upload_box(analysis: Analysis) -> None:
    label = f"A row for each {_row_noun(analysis)}, with the template's headings"
    if file := take_upload(label, "clinic upload"):
        _take(Source(*file))
        st.rerun()
    with st.container(horizontal=True):
        if is_example(analysis):
            example = Source(EXAMPLE_CLINIC.name, EXAMPLE_CLINIC.read_bytes())
            st.button("Try the example's clinic", type="primary", on_click=_take, args=(example,))
        blank = partial(exports.to_csv_file, template(analysis))
        views.download("Template (CSV)", "template", "csv", blank, primary=not is_example(analysis))
    with st.expander("What goes in each column", key="template's columns", type="compact"):
        views.table(_legend(analysis))


def _legend(analysis: Analysis) -> pd.DataFrame:
    """The template's headings, each with what it stands for and the values that it takes."""
    trial, rows = analysis.trial, []
    fields = {field.column: field for field in labelled_fields(analysis, with_outcome=True)}
    for column in template(analysis).columns:
        if (field := fields.get(column)) is None:
            whose = "patient" if column == trial.patient else "clinic"
            rows.append((column, f"The {whose}'s name or ID", "Optional"))
            continue
        codes = {as_text(value): word for value, word in field.options.items()}
        values = [code if code == word else f"{code} = {word}" for code, word in codes.items()]
        rows.append((column, field.label or column, ", ".join(values) or "A number"))
    return pd.DataFrame(rows, columns=["Heading", "Holds", "Values"])


def _read(analysis: Analysis, source: Source) -> pd.DataFrame | None:
    choices = workspace().choices
    answers = choices.get(_READING, ReadOptions())
    try:
        key = source, answers, analysis.prepared_key
        frame = analysis.remember("new clinic", key, lambda: analysis.read_new(source, answers))
    except AmbiguousFile as error:
        messages.error(error)
        if (answer := reading.ask_once(error)) is not None:
            choices[_READING] = replace(answers, **{error.option: answer})
            st.rerun()
        return None
    except InputError as error:
        messages.error(f"{error} To give another file, unfold the line above.")
        return None
    if notes := frame.attrs.get("notes"):
        messages.small(f"{source.name} has {counted(len(frame), 'row')}.", *notes)
    return frame


def _typed(analysis: Analysis, with_outcome: bool) -> pd.DataFrame | None:
    st.caption(f"A row for each {_row_noun(analysis)}. Leave a cell empty if it is unknown.")
    name = Field(analysis.trial.patient or "Patient", {}, is_category=True, label="Name or ID (optional)")
    frame = new_data.editor([name, *labelled_fields(analysis, with_outcome)])
    return frame if len(frame) else None


def _with_arm(analysis: Analysis, frame: pd.DataFrame, arm: int) -> pd.DataFrame:
    """The rows with the arm that the user gave, unless they have one of their own."""
    trial = analysis.trial
    column = optional_column(frame, trial.arm)
    if column is None or is_missing(frame[column]).all():
        return frame.assign(**{column or trial.arm: trial.arms.names[arm]})
    if (trial.arms.code(frame[column]) != arm).any():
        messages.warn(
            f"The file's own column {quote(column)} differs from your answer above. The file's is used."
        )
    return frame
