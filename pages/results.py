import streamlit as st

from crt_conformal.analysis.analysis import USUAL_ALPHA
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present import sections
from crt_conformal.present.intervals import Intervals
from crt_conformal.present.wording import guidance
from crt_conformal.ui import gates, screens
from crt_conformal.ui.answers import browse
from crt_conformal.ui.widgets import messages, views
from crt_conformal.ui.workspace import workspace

analysis, current = gates.fitted(), workspace()
clusters = Intervals.of_trial(analysis, CLUSTER)
patients = Intervals.of_trial(analysis, INDIVIDUAL) if INDIVIDUAL in analysis.levels else None


def open_patient(name: str) -> None:
    current.choices |= {"patient": name, "whose": "trial"}
    current.destination = screens.PATIENT


with st.container():
    messages.warn(*dict.fromkeys(clusters.notes + (patients.notes if patients else [])))
    if analysis.settings.display.alpha is None and analysis.alpha > USUAL_ALPHA:
        messages.inform(guidance.raised_alpha(analysis.alpha))
    for level in analysis.levels:
        if subgroup := analysis.subgroup_for(level):
            messages.inform(guidance.subgroup_in_force(subgroup.name, level))
browse.clusters(analysis, clusters, patients, "cluster", open_patient)

views.section(sections.average_effect(analysis))
if clusters.terms.observational:
    views.section(sections.overlap(analysis))
for part in sections.subgroup_comparisons(analysis):
    views.section(part)
