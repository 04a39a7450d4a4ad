import streamlit as st

from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present import summaries
from crt_conformal.present.conformal import guidance
from crt_conformal.present.conformal.interval_figure import trial_view
from crt_conformal.present.verdict import averages
from crt_conformal.ui import gates, screens, sidebar
from crt_conformal.ui.answers import browse, subgroup_tab, verdict
from crt_conformal.ui.answers.subgroup_tab import INTERVALS, TAB
from crt_conformal.ui.setup import add_outcome
from crt_conformal.ui.widgets import messages, remedies, views
from crt_conformal.ui.workspace import workspace

whole, analysis, current = gates.confirmed(), gates.shown(), workspace()


def open_patient(name: str) -> None:
    current.choices |= {"patient": name, "whose": "trial"}
    current.destination = screens.PATIENT


def intervals() -> None:
    view = trial_view(gates.fitted())
    warnings = [*guidance.standing_warnings(analysis), *view.warnings]
    with st.container(gap="xxsmall"):
        browse.warn(analysis, *(each for each in warnings if each not in above_the_tabs))
        verdict.earlier_default(whole)
    sidebar.promise_of(view.clusters)
    if not view.clusters.terms.observational:
        messages.say(*averages.in_subgroup(analysis))
    methods = guidance.methods_used(analysis, view.levels)
    browse.clusters(analysis, view.clusters, view.patients, "cluster", open_patient, methods)


def outcomes() -> None:
    verdict.all_comparisons(whole)
    verdict.all_periods(analysis)
    add_outcome.show(whole)


def sensitivity() -> None:
    if analysis.trial.design == OBSERVATIONAL:
        views.section(summaries.overlap(gates.fitted()))
    else:
        verdict.in_detail(whole, analysis)


tabs = {
    INTERVALS: intervals,
    "Outcomes": outcomes,
    "Subgroups": lambda: subgroup_tab.show(whole, analysis),
    "Sensitivity": sensitivity,
}

with st.container(key="screenful", gap="xsmall"):
    verdict.headline(whole)  # it needs no conformal model, so it is seen while they are fitted
    above_the_tabs = verdict.warnings(whole, analysis)
    with st.container(gap="xxsmall"):
        remedies.fold(*above_the_tabs)
    places = st.tabs(list(tabs), key=TAB, on_change="rerun", height="stretch")
    for place, draw in zip(places, tabs.values(), strict=True):
        if place.open:
            with place:
                draw()
