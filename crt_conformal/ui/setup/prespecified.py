"""The choice of the analysis that gives the verdict, folded away, because it is no menu to shop from."""

from dataclasses import replace

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.plan import available_analyses, chosen_plan
from crt_conformal.outlook.design import CLUSTERS, FILL, LEAVE_OUT, MIXED, PATIENTS
from crt_conformal.present.verdict import plan_words
from crt_conformal.ui.widgets import controls

_PERIODS = {False: "Across all periods", True: "Within periods only"}
_LOST = {LEAVE_OUT: "Left out", FILL: "Filled in"}


def show(analysis: Analysis) -> None:
    """Name the analysis on one line, which unfolds to the choices that apply to this trial."""
    available, display = available_analyses(analysis), analysis.settings.display
    # A choice that no longer applies stays in sight, so that it can be taken back.
    offered = {PATIENTS: True, CLUSTERS: available.clusters, MIXED: available.mixed, display.average: True}
    averages = {name: words for name, words in _averages(analysis).items() if offered[name]}
    has_periods = available.within_periods and (display.average != MIXED or display.within_periods)
    has_lost = available.fill or display.lost == FILL
    chosen = [averages[display.average].lower()] if len(averages) > 1 else []
    if has_periods:
        chosen.append(_PERIODS[display.within_periods].lower())
    if has_lost:
        chosen.append(f"the lost are {_LOST[display.lost].lower()}")
    if not chosen:
        return

    with st.expander(f"Prespecified analysis: {', '.join(chosen)}", key="prespecified", type="compact"):
        st.caption("It gives the verdict. Choose what the protocol says, before you see any result.")
        with st.container(horizontal=True, gap="large"):
            if len(averages) > 1:
                _ask(analysis, "The average effect", "average", averages)
            if has_periods:
                _ask(analysis, "The arms are compared", "within_periods", _PERIODS)
            if has_lost:
                about = "Filled in from what is known of them: their covariates and any earlier visits."
                _ask(analysis, "Those lost to follow-up are", "lost", _LOST, about)


def _averages(analysis: Analysis) -> dict[str, str]:
    """Each average, in the words that the results use for it."""
    plans = (replace(chosen_plan(analysis), average=name) for name in (PATIENTS, CLUSTERS, MIXED))
    return {plan.average: plan_words.weighting(analysis, plan).capitalize() for plan in plans}


def _ask(analysis: Analysis, label: str, field: str, words: dict, about: str | None = None) -> None:
    controls.setting(st.radio, label, analysis, f"display.{field}", help=about, **controls.worded(words))
