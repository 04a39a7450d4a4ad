import streamlit as st

from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.views import averages, summaries
from crt_conformal.present.views.intervals import Intervals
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


gates.warn(analysis, *clusters.warnings, *(patients.warnings if patients else []))
verdict, more = averages.opening(analysis)
messages.lead(verdict, "verdict", more)
with st.container():
    messages.small(
        *(
            guidance.subgroup_in_force(each.name, each.level)
            for each in map(analysis.subgroup_for, analysis.levels)
            if each
        )
    )
browse.clusters(analysis, clusters, patients, "cluster", open_patient)

views.section(summaries.overlap(analysis) if clusters.terms.observational else averages.forest(analysis))
if (
    analysis.usable_subgroups
    and (within := st.expander("Intervals in each subgroup", key="within", on_change="rerun")).open
):
    with within:
        for part in summaries.subgroup_comparisons(analysis):
            views.section(part, heading=False)
messages.small(*dict.fromkeys(guidance.method_used(analysis, level) for level in analysis.levels))
