"""The parts of Results that are about averages. None of them needs a conformal model."""

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import comparisons, effects
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.setup import saved
from crt_conformal.data.dropout import DROPOUT
from crt_conformal.data.notes import as_note
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.charts.forest_table import forest_table
from crt_conformal.present.verdict import (
    average_words,
    averages,
    outcomes,
    periods,
    plan_words,
    rollout,
    sensitivity,
)
from crt_conformal.present.verdict.headline import lines
from crt_conformal.ui.answers.subgroup_tab import variation as variation
from crt_conformal.ui.widgets import messages, views

_TONES = {
    average_words.BENEFIT: "better",
    average_words.HARM: "worse",
    average_words.DIFFERENCE: "different",
    average_words.OPEN: "unclear",
}


def headline(whole: Analysis) -> None:
    """Draw the verdict, and under it anything that a reader must not learn only from a tab."""
    key = averages.key_of(whole)
    claim, figures = whole.remember("verdict's lines", key, lambda: lines(whole))
    if whole.trial.design == OBSERVATIONAL:
        messages.lead(claim, "verdict", figures)
        return
    messages.lead(claim, f"verdict-{_TONES[average_words.in_a_word(verdict(whole))]}", figures)
    messages.small(*whole.remember("verdict's caveats", key, lambda: _caveats(whole)))


def _caveats(whole: Analysis) -> list[str]:
    """Another analysis that would change the verdict, and a third of the patients who are harmed."""
    caveats = [sensitivity.caveat(whole)]
    if (found := effects.variation(whole)).by_thirds:
        caveats.append(
            average_words.harmed_third(averages.mean_terms(whole), Average.of(found.thirds.loc[1]))
        )
    return [each for each in caveats if each]


def warnings(whole: Analysis, analysis: Analysis) -> list[str]:
    """The warnings that bear on the verdict, or on `analysis`, the comparison of `whole` that is shown."""
    dropout = [each for each in analysis.warnings if as_note(each).kind == DROPOUT]
    found = [
        *whole.threats,
        *analysis.threats,
        *comparisons.left_out(whole),
        *effects.plan_notes(analysis),
        *dropout,
    ]
    return list(dict.fromkeys(found))


def all_comparisons(whole: Analysis) -> None:
    """Draw a row for each outcome, visit and arm."""
    if not (found := outcomes.rows(whole)):
        return
    st.html(forest_table(outcomes.by_outcome(whole)))
    if len(found) > 1:
        messages.small(outcomes.explanation(found))
    messages.say(*filter(None, [plan_words.over_periods(whole), *averages.importance(whole)]))


def all_periods(analysis: Analysis) -> None:
    """Where clusters change arm, draw the effect by time on treatment and by period, and the design."""
    for part in filter(None, [periods.by_time_on_treatment(analysis), periods.each_period(analysis)]):
        st.subheader(part.title)
        views.forest(part)
    if analysis.rollout:
        with st.expander("Which clusters were treated when", type="compact"):
            st.image(rollout.picture(analysis), width=rollout.WIDTH, alt=rollout.description(analysis))


def in_detail(whole: Analysis, analysis: Analysis) -> None:
    """Draw the sensitivity table of `analysis`, the comparison of `whole` that is shown."""
    part = sensitivity.section(analysis)
    if analysis is not whole:
        messages.say(f"For {outcomes.labels(whole)[whole.settings.display.comparison]}.")
    if part.table is not None:
        views.table(part.table)
    messages.small(*part.paragraphs)


def earlier_default(whole: Analysis) -> None:
    if whole.has_earlier_default:
        messages.inform(saved.EARLIER_DEFAULT)
        st.button(
            "Use today's default", on_click=lambda: whole.change("model", method="auto", was_automatic=False)
        )
