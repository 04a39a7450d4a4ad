import streamlit as st

from crt_conformal.analysis.diagnostics.obstacles import OPEN_ARMS, obstacles
from crt_conformal.analysis.results import comparisons, effects
from crt_conformal.data.notes import as_note
from crt_conformal.data.outcome import TWO_VALUES
from crt_conformal.locations import ASSETS
from crt_conformal.present import summaries
from crt_conformal.present.verdict import rollout
from crt_conformal.ui import gates
from crt_conformal.ui.setup import (
    arms,
    confirm,
    further,
    options,
    outcome,
    prespecified,
    rarer_roles,
    roles,
)
from crt_conformal.ui.widgets import messages, remedies, views
from crt_conformal.ui.workspace import workspace

st.html(ASSETS / "setup.css")
analysis = gates.opened()
outcome.suggest_horizons(analysis)
has_trial, in_the_way = analysis.problem is None, obstacles(analysis)
warnings = [note for note in analysis.warnings if as_note(note).kind != TWO_VALUES] if has_trial else []
# What changes the roles comes before the questions that depend on them.
about_roles = [note for note in warnings if remedies.changes_roles(note)]

with st.container(key="roles"):
    if reminder := workspace().choices.get("reminder"):
        messages.inform(reminder)
    cluster, arm, treated, control = st.columns(roles.MENUS_IN_A_ROW)
    with cluster:
        roles.role(
            analysis,
            "Cluster",
            "cluster",
            placeholder="Each row" if analysis.settings.mapping.rows_are_clusters else "Choose a column",
            help="The unit that was randomized, such as the clinic.",
        )
    with arm:
        roles.role(analysis, "Arm", "arm")
    with treated:
        arms.treated(analysis)
    with control:
        roles.arm(analysis, "Control arm", "control")
    arms.others(analysis)
    rarer_roles.in_use(analysis)
    in_its_row = outcome.value_notes(analysis, analysis.settings.mapping.outcome)
    own = [note for note in in_the_way if note not in in_its_row and as_note(note).kind != OPEN_ARMS]
    outcome.questions(analysis, own)
    if confirm.is_fault(analysis):
        messages.error(analysis.problem)
        rarer_roles.offer_groups(analysis)
    remedies.warn(*about_roles, key="roles")

unanswered = further.show(analysis)

with st.container(key="folds", gap="xxsmall"):
    with st.container(gap="xsmall"):
        roles.covariates(analysis)
        if has_trial:
            remedies.fold(*(note for note in warnings if note not in about_roles))
            remedies.fold(*comparisons.left_out(analysis), *effects.plan_notes(analysis), key="left out")
    with st.container():
        if has_trial:
            prespecified.show(analysis)
    with st.container():
        if has_trial:
            with st.expander("Who is analysed", key="flow", type="compact"):
                if analysis.rollout:
                    messages.say(rollout.description(analysis))
                    picture = rollout.picture(analysis)
                    st.image(picture, width=rollout.WIDTH, alt="The arm of each cluster in each period")
                views.section(summaries.flow(analysis), heading=False)
                messages.small(*analysis.remarks)
    rarer_roles.folded(analysis)
    with st.expander("Advanced", key="advanced", type="compact"):
        options.design(analysis)
        if has_trial:
            options.method(analysis)
            options.model(analysis)

confirm.show(analysis, unanswered)
