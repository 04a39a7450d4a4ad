import pandas as pd
import streamlit as st

from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.answer import Answer
from crt_conformal.present.fields import Field, needed_fields
from crt_conformal.present.intervals import Intervals
from crt_conformal.present.wording import guidance
from crt_conformal.ui import gates, screens
from crt_conformal.ui.answers import browse, newcomer
from crt_conformal.ui.widgets import controls, messages, views

analysis = gates.fitted()
trial = analysis.trial


def trial_patient() -> None:
    patients = Intervals.of_trial(analysis, INDIVIDUAL)
    position = browse.menu("Patient (type to search)", patients, "patient")
    if (
        listing := st.expander("Search, sort and filter all patients", key="all patients", on_change="rerun")
    ).open:
        with listing:
            messages.say(patients.tally)
            browse.table(patients, "patient")
    with st.container():
        messages.warn(*patients.notes)
    views.answer(analysis, Answer.for_patient(patients, position, trial, analysis.frame), "patient")


def new_patient() -> None:
    if trial.weights_are_estimated:
        messages.inform(guidance.WEIGHTS_NEED_A_CLUSTER)
        screens.button_to(screens.NEW_CLINIC, "Go to New clinic")
        return
    question, arm = newcomer.ask(analysis, "new patient")
    row, fields = {}, needed_fields(analysis)
    for start in range(0, len(fields), 4):
        for place, field in zip(st.columns(4), fields[start : start + 4], strict=False):
            with place:
                hint = "Required" if field.column == trial.propensity else "Unknown"
                row[field.column] = newcomer.enter(field, messages.literal(field.column), hint)
    if arm is not None:
        with st.container(width=360):
            label = f"The known outcome: {messages.literal(analysis.terms(INDIVIDUAL).outcome)}"
            row |= {
                trial.arm: trial.arms.names[arm],
                trial.outcome: newcomer.enter(Field.outcome(trial), label, "Required"),
            }
        if row[trial.outcome] is None:
            messages.inform(
                f"Enter the patient's outcome, or say above that it is not known. {guidance.WHY_IT_DOUBLES}"
            )
            return
    if trial.propensity and row[trial.propensity] is None:
        messages.inform("Enter the propensity of the patient's cluster.")
        return
    frame = pd.DataFrame(row, index=[1])
    found = Intervals.of_new(analysis, frame, INDIVIDUAL, question)
    with st.container():
        messages.warn(*found.notes)
    views.answer(analysis, Answer.for_patient(found, 0, trial, frame), "new-patient")


if INDIVIDUAL not in analysis.levels:
    messages.inform("This file has one row for each cluster, so it gives no intervals for patients.")
    screens.button_to(screens.RESULTS, "Go to Results")
    st.stop()

whose = controls.worded({"trial": "A patient in the trial", "new": "A new patient"})
is_new = (
    controls.choice(
        st.radio, "Whose interval?", "whose", "trial", horizontal=True, label_visibility="collapsed", **whose
    )
    == "new"
)
with st.container():
    if subgroup := analysis.subgroup_for(INDIVIDUAL):
        messages.inform(guidance.subgroup_in_force(subgroup.name, INDIVIDUAL))
if is_new:
    new_patient()
else:
    trial_patient()
