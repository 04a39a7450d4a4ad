import streamlit as st

from crt_conformal.analysis import first_guess
from crt_conformal.conformal.guarantee import SPLIT
from crt_conformal.conformal.planning import suggested_method
from crt_conformal.data.errors import InputError
from crt_conformal.data.trial import RANDOMIZED
from crt_conformal.present import sections
from crt_conformal.ui import gates, screens
from crt_conformal.ui.setup import options, roles
from crt_conformal.ui.widgets import messages, views
from crt_conformal.ui.workspace import workspace

analysis = gates.opened()
mapping = analysis.settings.mapping
is_long = bool(mapping.time or first_guess.layout(analysis))

with st.container():
    messages.inform(*filter(None, [workspace().choices.get("reminder")]))
cluster, arm, outcome = st.columns(3)
with cluster:
    roles.role(analysis, "Cluster", "cluster", help="The unit that was randomized, such as the clinic.")
    roles.role(analysis, "Patient ID", "patient", placeholder="Optional")
with arm:
    roles.role(analysis, "Arm", "arm")
    roles.arm(analysis, "Treated arm", "treated")
with outcome:
    roles.role(analysis, "Outcome", "outcome")
    roles.arm(analysis, "Control arm", "control")
if is_long:
    roles.visits(analysis)
roles.covariates(analysis)
roles.outcome_details(analysis)
has_direction = roles.direction(analysis)

verdict, trial = st.container(), None
if unchosen := [role for role in ("cluster", "arm", "outcome") if getattr(mapping, role) is None]:
    with verdict:
        messages.inform(f"Choose the {' and the '.join(unchosen)} above.")
else:
    try:
        trial = analysis.trial
    except InputError as error:
        with verdict:
            messages.error(error)

if trial:
    is_small = trial.design == RANDOMIZED and suggested_method(min(trial.clusters_by_arm)) != SPLIT
    with verdict:
        messages.lead(sections.design_sentence(analysis), "design")
        with st.container():
            messages.warn(*analysis.warnings)
        with st.expander("Method: this is a small trial" if is_small else "Method", expanded=is_small):
            options.method(analysis)
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Confirm and see results", type="primary", disabled=not has_direction):
                workspace().confirm()
                screens.go(screens.RESULTS)
            if not has_direction:
                st.caption("First say which direction is better.")
        views.section(sections.flow(analysis))
        messages.small(*analysis.remarks)

with st.expander("Names and units for the results"):
    options.names_and_units(analysis)
with st.expander("Advanced"):
    if not is_long:
        roles.visits(analysis)
    options.design(analysis)
    if trial:
        options.model(analysis)
