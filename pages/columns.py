import streamlit as st

from crt_conformal.analysis.offers import offers
from crt_conformal.data.errors import InputError
from crt_conformal.data.notes import as_note
from crt_conformal.data.outcome import TWO_VALUES
from crt_conformal.present.views import summaries
from crt_conformal.ui import gates, screens
from crt_conformal.ui.setup import options, rarer_roles, reading, roles
from crt_conformal.ui.widgets import messages, views
from crt_conformal.ui.workspace import workspace

analysis = gates.opened()
mapping = analysis.settings.mapping

with st.container():
    messages.inform(*filter(None, [workspace().choices.get("reminder")]))
cluster, arm, outcome = st.columns(3)
with cluster:
    roles.role(
        analysis,
        "Cluster",
        "cluster",
        placeholder="Each row" if mapping.rows_are_clusters else "Choose a column",
        help="The unit that was randomized, such as the clinic.",
    )
    roles.role(analysis, "Patient ID", "patient", placeholder="Optional")
with arm:
    roles.role(analysis, "Arm", "arm")
    roles.arm(analysis, "Treated arm", "treated")
with outcome:
    roles.role(analysis, "Outcome", "outcome")
    roles.arm(analysis, "Control arm", "control")
rarer_roles.show(analysis)

trial = None
with st.container():
    if mapping.open_roles:
        by_row = " If each row is a whole cluster, tick that instead." * offers(analysis).rows_are_clusters
        messages.inform(f"Choose the {' and the '.join(mapping.open_roles)} above.{by_row}")
    else:
        try:
            trial = analysis.trial
        except InputError as error:
            messages.error(error)
            rarer_roles.offer_groups(analysis)
with st.container():
    has_event = roles.event(analysis)
    roles.outcome_details(analysis)
has_direction = roles.direction(analysis)
with st.container():
    roles.covariates(analysis)

with st.container():
    if trial:
        messages.lead(summaries.design_sentence(analysis), "design")
        with st.container():
            messages.warn(*(note for note in analysis.warnings if as_note(note).kind != TWO_VALUES))
            reading.no_answer_choice(analysis)
        options.names_and_units(analysis)
    missing = (
        "First settle the columns above."
        if not trial
        else "First say which value is the event."
        if not has_event
        else "First say which direction is better."
        if not has_direction
        else None
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Confirm and see results", type="primary", disabled=bool(missing)):
            workspace().confirm()
            screens.go(screens.RESULTS)
        if missing:
            st.caption(missing)
    if trial:
        views.section(summaries.flow(analysis))
        messages.small(*analysis.remarks)
        with st.expander("Method"):
            options.method(analysis)
with st.expander("Advanced"):
    options.design(analysis)
    if trial:
        options.model(analysis)
