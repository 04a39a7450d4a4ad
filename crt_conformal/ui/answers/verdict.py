"""The parts of Results that are about averages. None of them needs a conformal model."""

import streamlit as st

from crt_conformal.analysis import comparisons, saved
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.charts.light import forest_table
from crt_conformal.present.views import averages, outcomes, rollout
from crt_conformal.present.views.periods import each_period
from crt_conformal.ui.widgets import messages, views


def headline(whole: Analysis) -> None:
    """An effect that varies qualifies the verdict. That none was found is said beside the clusters."""
    if whole.trial.design == OBSERVATIONAL:
        messages.lead(averages.headline(whole), "verdict")
        return

    messages.lead(averages.headline(whole), "verdict")


def all_comparisons(whole: Analysis) -> None:
    with st.container():
        messages.warn(*comparisons.left_out(whole))
        if len(outcomes.labels(whole)) > 1 and (found := outcomes.rows(whole)):
            st.html(forest_table(outcomes.by_outcome(whole)))
            messages.small(outcomes.explanation(found))


def all_periods(analysis: Analysis) -> None:
    with st.container():
        if part := each_period(analysis):
            st.header(part.title)
            views.forest(part)
            st.image(rollout.picture(analysis), width=rollout.WIDTH, alt=rollout.description(analysis))


def in_detail(whole: Analysis, analysis: Analysis) -> None:
    st.header(averages.TITLE)
    names = outcomes.labels(whole)
    with st.container():
        if len(names) > 1:
            name = names[0 if analysis is whole else whole.settings.display.comparison]
            among_many = analysis is not whole and len(names) > 2
            messages.say(name + ". These figures do not allow for the number of comparisons." * among_many)
        views.forest(averages.forest(analysis))


def earlier_default(whole: Analysis) -> None:
    if whole.has_earlier_default:
        messages.inform(saved.EARLIER_DEFAULT)
        st.button(
            "Use today's default", on_click=lambda: whole.change("model", method="auto", was_automatic=False)
        )
