"""The questions about the arms, of which there may be more than two."""

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics import obstacles, remedies
from crt_conformal.data.cells import fold
from crt_conformal.ui.setup import roles
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.widgets import remedies as remedy_widgets


def treated(analysis: Analysis) -> None:
    """Ask for the treated arm, which is the primary one if others are compared too."""
    roles.arm(analysis, "Primary treated arm" if analysis.settings.further.arms else "Treated arm", "treated")


def needs_primary(analysis: Analysis) -> bool:
    """Whether several arms are to be compared, and the user has yet to say which is the primary."""
    return bool(analysis.settings.further.arms) and analysis.settings.mapping.treated is None


def others(analysis: Analysis) -> None:
    """Where several arms were treated, ask which others are compared with the control."""
    chosen, every = analysis.settings.mapping.treated, obstacles.treated_arms(analysis)
    if len(every) < 2:
        return
    if needs_primary(analysis):
        messages.inform(
            "Which arm does the protocol name as the primary? It gives the verdict, and only the others are "
            "corrected for the number of comparisons."
        )
        return
    offered = {name: name for name in every if chosen is None or fold(name) != fold(chosen)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if chosen is not None:
            roles.choose_several(analysis, "Also these treated arms", "arms", offered)
        if not set(offered) <= set(analysis.settings.further.arms):
            with st.container(width="content"):
                remedy_widgets.buttons(remedies.for_arms(analysis), "arms")
