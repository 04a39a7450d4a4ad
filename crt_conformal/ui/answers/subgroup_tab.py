"""The Subgroups tab of Results: whether the effect varies, each subgroup's average, and its intervals."""

from dataclasses import replace

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import subgroups
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present import summaries
from crt_conformal.present.verdict import averages, subgroup_effects
from crt_conformal.ui.setup import builder
from crt_conformal.ui.widgets import messages, views

TAB, INTERVALS = "results tab", "Intervals"


def show(whole: Analysis, analysis: Analysis) -> None:
    """Draw the tab for `analysis`, the comparison of `whole` that is shown."""
    variation(whole, analysis)
    if new := builder.shortcuts(whole):
        subgroups.add(whole, new)
        st.rerun()
    if analysis.usable_subgroups:
        fold = st.expander("Intervals in each subgroup", key="within", type="compact", on_change="rerun")
        if fold.open:
            with fold:
                for part in summaries.subgroup_comparisons(analysis):
                    views.section(part, heading=False)


def variation(whole: Analysis, analysis: Analysis) -> None:
    """Draw whether the effect varies, the average in each subgroup, and buttons for suggested ones."""
    if analysis.terms(CLUSTER).observational:
        return
    messages.say(averages.variation_sentence(analysis))
    if part := subgroup_effects.forest(analysis):
        views.forest(part)
    if not effects.variation(analysis).found or not (kinds := subgroup_effects.suggested(analysis)):
        return
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="center"):
        st.text("Show the intervals of")
        for place, kind in enumerate(kinds):
            st.button(messages.literal(kind.name), f"kind {place}", on_click=_choose, args=(whole, kind))


def _choose(whole: Analysis, kind: NamedSubgroup) -> None:
    """Switch a subgroup on, and go to the figure. The user's own is used if it is the same."""
    own = whole.settings.subgroups
    same = next((each for each in own if (each.rule, each.level) == (kind.rule, kind.level)), None)
    if same:
        whole.change("display", subgroup=same.name)
    else:
        subgroups.add(whole, replace(kind, name=free_name([each.name for each in own], kind.name)))
    st.session_state[TAB] = INTERVALS
