import streamlit as st

from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.views import averages, summaries
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.wording import guidance
from crt_conformal.ui import gates, screens, sidebar
from crt_conformal.ui.answers import browse, verdict
from crt_conformal.ui.widgets import messages, remedies, views
from crt_conformal.ui.workspace import workspace

whole, current = gates.confirmed(), workspace()


def open_patient(name: str) -> None:
    current.choices |= {"patient": name, "whose": "trial"}
    current.destination = screens.PATIENT


with st.container():
    remedies.warn(*whole.threats)
    messages.small(*[guidance.EXAMPLE_IS_CLEARER] * sidebar.is_example(whole))
verdict.headline(whole)
verdict.all_comparisons(whole)
verdict.all_periods(whole)

st.header("Each cluster")
analysis = gates.fitted()
levels = interval_levels(analysis)
clusters = Intervals.of_trial(analysis, CLUSTER)
patients = Intervals.of_trial(analysis, INDIVIDUAL) if INDIVIDUAL in levels else None
standing = [each for each in guidance.standing_warnings(analysis) if each not in whole.threats]
browse.warn(analysis, *standing, *clusters.warnings, *(patients.warnings if patients else []))
sidebar.promise_of(clusters)
with st.container():
    verdict.earlier_default(whole)
    verdict.variation(whole, analysis)
    messages.say(*[] if clusters.terms.observational else averages.in_subgroup(analysis))
    subgroups = filter(None, map(analysis.subgroup_for, levels))
    scope = [
        guidance.for_one_period(analysis),
        *(guidance.subgroup_in_force(s.name, s.level) for s in subgroups),
    ]
    messages.small(*filter(None, scope))
with st.container():
    browse.clusters(analysis, clusters, patients, "cluster", open_patient)

if clusters.terms.observational:
    views.section(summaries.overlap(analysis))
else:
    verdict.in_detail(whole, analysis)
if (
    analysis.usable_subgroups
    and (within := st.expander("Intervals in each subgroup", key="within", on_change="rerun")).open
):
    with within:
        for part in summaries.subgroup_comparisons(analysis):
            views.section(part, heading=False)
messages.small(*guidance.methods_used(analysis, levels))
