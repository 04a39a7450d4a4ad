"""The parts of Results that are about averages. None of them needs a conformal model."""

import streamlit as st

from crt_conformal.analysis import effects, saved
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.dropout import DROPOUT
from crt_conformal.data.notes import as_note
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.charts.light import forest_table
from crt_conformal.present.views import averages, outcomes, periods, rollout, sensitivity
from crt_conformal.present.views.verdict import lines
from crt_conformal.present.wording import average
from crt_conformal.ui.answers.subgroup_tab import variation as variation
from crt_conformal.ui.widgets import messages, views


def headline(whole: Analysis) -> None:
    """Draw the verdict, and under it anything that a reader must not learn only from a tab."""
    claim, figures, caveats = whole.remember(
        "verdict on screen", averages.key_of(whole), lambda: _words(whole)
    )
    messages.lead(claim, "verdict", figures)
    messages.small(*caveats)


def _words(whole: Analysis) -> tuple[str, str, list[str]]:
    claim, figures = lines(whole)
    if whole.trial.design == OBSERVATIONAL:
        return claim, figures, []
    caveats = [sensitivity.caveat(whole)]
    if (found := effects.variation(whole)).by_thirds:
        caveats.append(average.harmed_third(averages.mean_terms(whole), Average.of(found.thirds.loc[1])))
    return claim, figures, [each for each in caveats if each]


def all_comparisons(whole: Analysis) -> None:
    """Draw a row for each outcome, visit and arm."""
    if not (found := outcomes.rows(whole)):
        return
    st.html(forest_table(outcomes.by_outcome(whole)))
    if len(found) > 1:
        messages.small(outcomes.explanation(found))
    messages.say(*averages.importance(whole))


def all_periods(analysis: Analysis) -> None:
    """Where clusters change arm, draw the effect by time on treatment and by period, and the design."""
    for part in filter(None, [periods.by_time_on_treatment(analysis), periods.each_period(analysis)]):
        st.subheader(part.title)
        views.forest(part)
    if analysis.rollout:
        st.image(rollout.picture(analysis), width=rollout.WIDTH, alt=rollout.description(analysis))


def in_detail(whole: Analysis, analysis: Analysis) -> None:
    """Draw the sensitivity table of `analysis`, the comparison of `whole` that is shown."""
    part = sensitivity.section(analysis)
    if analysis is not whole:
        messages.say(f"For {outcomes.labels(whole)[whole.settings.display.comparison]}.")
    if part.table is not None:
        views.table(part.table)
    lost = [
        each for each in analysis.warnings if as_note(each).kind == DROPOUT and each not in analysis.threats
    ]
    messages.small(*part.paragraphs, *lost)


def earlier_default(whole: Analysis) -> None:
    if whole.has_earlier_default:
        messages.inform(saved.EARLIER_DEFAULT)
        st.button(
            "Use today's default", on_click=lambda: whole.change("model", method="auto", was_automatic=False)
        )
