import streamlit as st
from crt_conformal.analysis.obstacles import CATEGORIES, ORDERED, obstacles
from crt_conformal.analysis.offers import offers

from crt_conformal.analysis import comparisons
from crt_conformal.data.notes import as_note
from crt_conformal.data.outcome import TWO_VALUES
from crt_conformal.present.views import rollout, summaries
from crt_conformal.ui import gates, screens
from crt_conformal.ui.setup import further, options, outcome, rarer_roles, roles
from crt_conformal.ui.widgets import messages, remedies, views
from crt_conformal.ui.workspace import workspace

analysis = gates.opened()
mapping = analysis.settings.mapping

with st.container():
    messages.inform(*filter(None, [workspace().choices.get("reminder")]))
first, second, third = st.columns(3)
with first:
    roles.role(
        analysis,
        "Cluster",
        "cluster",
        placeholder="Each row" if mapping.rows_are_clusters else "Choose a column",
        help="The unit that was randomized, such as the clinic.",
    )
    roles.role(analysis, "Patient ID", "patient", placeholder="Optional")
with second:
    roles.role(analysis, "Arm", "arm")
    roles.arm(analysis, "Treated arm", "treated")
with third:
    roles.role(analysis, "Outcome", "outcome")
    roles.arm(analysis, "Control arm", "control")
rarer_roles.show(analysis)

has_trial, in_the_way = analysis.problem is None, obstacles(analysis)
with st.container():
    outcome.questions(analysis, in_the_way)
    if open_roles := [role for role in mapping.open_roles if role == "outcome" or not in_the_way]:
        by_row = " If each row is a whole cluster, tick that instead." * offers(analysis).rows_are_clusters
        messages.inform(f"Choose the {' and the '.join(open_roles)} above.{by_row}")
    elif not has_trial and not in_the_way:
        messages.error(analysis.problem)
        rarer_roles.offer_groups(analysis)
    if has_trial and analysis.rollout:
        messages.say(rollout.description(analysis))
        st.image(rollout.picture(analysis), width=rollout.WIDTH, alt="The arm of each cluster in each period")
    warnings = analysis.warnings if has_trial else []
    # What changes the roles comes before the questions that depend on them.
    early = [note for note in warnings if remedies.changes_roles(note)]
    remedies.warn(*early, key="roles")

unsaid = None
with st.container():
    if mapping.outcome and not any(as_note(note).kind in (ORDERED, CATEGORIES) for note in in_the_way):
        has_event = outcome.event(analysis)
        with st.container():
            outcome.details(analysis)
        has_direction = outcome.direction(analysis)
        unsaid = further.show(analysis)
        if not (has_event and has_direction):
            unsaid = "which direction is better" if has_event else "which value is the event"
with st.container():
    roles.covariates(analysis)

with st.container():
    if has_trial:
        period = (
            f"That is in period {analysis.period}, which gives the intervals." if analysis.rollout else ""
        )
        messages.lead(summaries.design_sentence(analysis), "design", period)
        with st.container():
            late = (note for note in warnings if note not in early and as_note(note).kind != TWO_VALUES)
            remedies.warn(*late, *comparisons.left_out(analysis))
        options.names_and_units(analysis)
    missing = unsaid and f"First say {unsaid}." if has_trial else "First settle the columns above."
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Confirm and see results", type="primary", disabled=bool(missing)):
            workspace().confirm()
            screens.go(screens.RESULTS)
        if missing:
            st.caption(missing)
    if has_trial:
        views.section(summaries.flow(analysis))
        messages.small(*analysis.remarks)
        with st.expander("Method"):
            options.method(analysis)
with st.expander("Advanced"):
    options.design(analysis)
    if has_trial:
        options.model(analysis)
