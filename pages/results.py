import streamlit as st

from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.views import averages, summaries
from crt_conformal.present.views.interval_figure import trial_view
from crt_conformal.present.wording import guidance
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
    own_warnings = [*guidance.standing_warnings(analysis), *view.warnings]
    with warnings:
        browse.warn(analysis, *(each for each in own_warnings if each not in of_verdict))
        verdict.earlier_default(whole)
    sidebar.promise_of(view.clusters)
    if not view.clusters.terms.observational:
        messages.say(*averages.in_subgroup(analysis))
    methods = guidance.methods_used(analysis, view.levels)
    browse.clusters(analysis, view.clusters, view.patients, "cluster", open_patient, methods)


def sensitivity() -> None:
    if analysis.trial.design == OBSERVATIONAL:
        views.section(summaries.overlap(gates.fitted()))
    else:
        verdict.in_detail(whole, analysis)


def outcomes() -> None:
    verdict.all_comparisons(whole)
    verdict.all_periods(analysis)
    add_outcome.show(whole)


tabs = {
    INTERVALS: intervals,
    "Outcomes": outcomes,
    "Subgroups": lambda: subgroup_tab.show(whole, analysis),
    "Sensitivity": sensitivity,
}

with st.container(key="screenful", gap="xsmall"):
    verdict.headline(whole)  # it needs no conformal model, so it is seen while they are fitted
    of_verdict = verdict.warnings(whole, analysis)
    with (warnings := st.container(gap="xxsmall")):
        remedies.fold(*of_verdict)
    for tab, draw in zip(
        st.tabs(list(tabs), key=TAB, on_change="rerun", height="stretch"), tabs.values(), strict=True
    ):
        if tab.open:
            with tab:
                draw()
