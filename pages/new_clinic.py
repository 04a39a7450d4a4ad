from functools import partial

import streamlit as st

from crt_conformal.analysis.results import periods
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present import exports
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.verdict import outcomes
from crt_conformal.ui import gates, sidebar
from crt_conformal.ui.answers import browse, clinic, patient_view
from crt_conformal.ui.widgets import controls, messages, views
from crt_conformal.ui.workspace import workspace

analysis, choices = gates.fitted(), workspace().choices
gates.warn(analysis)
new, question = clinic.ask(analysis)
if new is None:
    st.stop()

clusters, patients = Intervals.of_new(analysis, new, CLUSTER, question), None
notes = list(clusters.warnings)
if INDIVIDUAL in interval_levels(analysis):
    try:
        patients = Intervals.of_new(analysis, new, INDIVIDUAL, question)
        notes += patients.warnings
    except InputError as error:
        # Nobody is in the chosen subgroup of patients, but the cluster's interval stands.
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
        result = Answer.for_patient(patients, patients.names.index(chosen), analysis.trial, new)
        patient_view.show(
            analysis,
            result.with_forecast(analysis, new, gates.confirmed()),
            "clinic-patient",
            with_warnings=False,
        )
