import streamlit as st

from crt_conformal.analysis import periods
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.views.answer import Answer
from crt_conformal.present.views.intervals import Intervals
from crt_conformal.present.wording import guidance, patient
from crt_conformal.ui import gates, screens
from crt_conformal.ui.answers import browse, form, patient_view, study_patient
from crt_conformal.ui.widgets import controls, messages

whole, analysis = gates.confirmed(), gates.shown()


def trial_patient() -> None:
    patients = Intervals.of_trial(gates.fitted(), INDIVIDUAL)
    if subgroup := analysis.subgroup_for(INDIVIDUAL):
        messages.small(guidance.subgroup_in_force(subgroup.name, INDIVIDUAL))
    choice, answer = st.container(key="form").columns([2, 5], gap="medium")
    with choice:
        position = browse.menu("Patient (type to search)", patients, "patient")
    with answer:
        result = Answer.for_patient(patients, position, analysis.trial, analysis.frame)
        patient_view.show(analysis, result.with_forecast(analysis, analysis.frame, whole), "patient")
        messages.small(*filter(None, [periods.no_forecast(analysis)]))
    if (listing := st.expander("Search all patients", key="all patients", on_change="rerun")).open:
        with listing:
            messages.say(patients.tally)
            browse.table(patients, "patient")


def is_in_trial() -> bool:
    whose = controls.worded({"new": "A new patient", "trial": "A patient in the trial"})
    options = {"horizontal": True, "label_visibility": "collapsed"} | whose
    return controls.choice(st.radio, "Whose answer?", "whose", "new", **options) == "trial"


if not analysis.trial.has_patient_rows:
    messages.inform("This file has one row for each cluster, so it gives no answers for patients.")
    screens.button_to(screens.RESULTS, "Go to Results")
    st.stop()

gates.warn(analysis)
is_censored, is_observational = analysis.trial.is_censored, analysis.terms(INDIVIDUAL).observational
if is_censored and is_observational:
    messages.inform(patient.fill("censored"))
elif not is_censored and is_in_trial():
    trial_patient()
elif is_observational:
    study_patient.new_patient(analysis)
else:
    form.new_patient(analysis)
