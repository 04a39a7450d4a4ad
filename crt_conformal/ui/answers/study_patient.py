"""A new patient after an observational study, which has no short form: its weights need every covariate."""

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.patient.fields import Field, needed_fields
from crt_conformal.present.verdict import average_words
from crt_conformal.ui import screens, sidebar
from crt_conformal.ui.answers import new_data, patient_view
from crt_conformal.ui.widgets import messages


def new_patient(analysis: Analysis) -> None:
    trial = analysis.trial
    messages.small(average_words.NOT_RANDOMIZED)
    if trial.weights_are_estimated:
        messages.inform(guidance.WEIGHTS_NEED_A_CLUSTER)
        screens.button_to(screens.NEW_CLINIC, "Go to New clinic")
        return
    question, arm = new_data.ask(analysis, "new patient")
    row, fields = {}, needed_fields(analysis)
    for start in range(0, len(fields), 4):
        for place, field in zip(st.columns(4), fields[start : start + 4], strict=False):
            with place:
                hint = "Required" if field.column == trial.propensity else "Unknown"
                row[field.column] = new_data.enter(field, messages.literal(field.column), hint)
    if arm is not None:
        with st.container(width=360):
            label = f"The known outcome: {messages.literal(analysis.terms(INDIVIDUAL).outcome)}"
            outcome = new_data.enter(Field.outcome(trial), label, "Required")
        if outcome is None:
            messages.inform("Enter the patient's outcome, or say above that it is not known.")
            return
        row |= {trial.arm: trial.arms.names[arm], trial.outcome: outcome}
    if trial.propensity and row[trial.propensity] is None:
        messages.inform("Enter the propensity of the patient's cluster.")
        return
    frame = pd.DataFrame(row, index=[1])
    found = Intervals.of_new(analysis, frame, INDIVIDUAL, question)
    sidebar.promise(found.floor)
    patient_view.show(analysis, Answer.for_patient(found, 0, trial, frame), "new-patient", with_inputs=False)
