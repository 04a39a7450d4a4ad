import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crt_conformal.analysis.results import periods
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.patient import patient_words
from crt_conformal.ui import gates, screens
from crt_conformal.ui.answers import browse, form, patient_view, study_patient
from crt_conformal.ui.widgets import controls, messages

whole, analysis = gates.confirmed(), gates.shown()


def trial_patient(asked: DeltaGenerator, answer: DeltaGenerator) -> None:
    with answer:
        patients = Intervals.of_trial(gates.fitted(), INDIVIDUAL)
    with asked:
        position = browse.menu("Patient (type to search)", patients, "patient")
        if patients.subgroup:
            messages.small(guidance.subgroup_in_force(patients.subgroup, INDIVIDUAL))
        screens.button_to(screens.RESULTS, "Back to the figure", primary=False)
    with answer:
        result = Answer.for_patient(patients, position, analysis.trial, analysis.frame)
        patient_view.show(analysis, result.with_forecast(analysis, analysis.frame, whole), "patient")
        if reason := periods.no_forecast(analysis):
            messages.small(reason)
        if (
            fold := st.expander("Search all patients", key="all patients", type="compact", on_change="rerun")
        ).open:
            with fold:
                messages.say(patients.tally)
                browse.table(patients, "patient")


def is_in_trial() -> bool:
    whose = controls.worded({"new": "A new patient", "trial": "A patient in the trial"})
    return (
        controls.choice(st.radio, "Whose answer?", "whose", "new", label_visibility="collapsed", **whose)
        == "trial"
    )


if not analysis.trial.has_patient_rows:
    messages.inform("This file has one row for each cluster, so it gives no answers for patients.")
    screens.button_to(screens.RESULTS, "Go to Results")
    st.stop()

gates.warn(analysis)
is_censored, is_observational = analysis.trial.is_censored, analysis.terms(INDIVIDUAL).observational
if is_censored and is_observational:
    messages.inform(patient_words.fill("censored"))
    st.stop()

asked, answer = form.columns()
with asked:
    is_trial_patient = not is_censored and is_in_trial()
if is_trial_patient:
    trial_patient(asked, answer)
elif is_observational:
    with answer:
        study_patient.new_patient(analysis)
else:
    form.new_patient(analysis, (asked, answer))
