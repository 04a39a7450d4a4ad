"""The parts of Results that are about averages. None of them needs a conformal model."""

from dataclasses import replace

import streamlit as st

from crt_conformal.analysis import answers, comparisons, effects, saved, subgroups
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.columns import variable_label
from crt_conformal.data.dropout import DROPOUT
from crt_conformal.data.identifiers import free_name
from crt_conformal.data.notes import as_note
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.charts.light import forest_table
from crt_conformal.present.views import averages, outcomes, rollout
from crt_conformal.present.views.periods import each_period
from crt_conformal.present.wording import average, guidance
from crt_conformal.present.wording.dropout import tipping_sentence
from crt_conformal.ui.widgets import messages, views


def headline(whole: Analysis) -> None:
    """An effect that varies qualifies the verdict. That none was found is said beside the clusters."""
    if whole.trial.design == OBSERVATIONAL:
        messages.lead(averages.headline(whole), "verdict")
        return

    def words() -> tuple[str, str, list[str]]:
        varies = [averages.variation_sentence(whole, with_test=False)] * effects.variation(whole).found
        lost = [
            each for each in whole.warnings if as_note(each).kind == DROPOUT and each not in whole.threats
        ]
        arms = average.in_each_arm(averages.mean_terms(whole), effects.average(whole))
        has_table = len(outcomes.labels(whole)) > 1 or whole.rollout
        under = " ".join(filter(None, ["" if has_table else arms, *averages.qualifiers(whole), *varies]))
        return averages.headline(whole), under, [*filter(None, [tipping_sentence(whole), *lost])]

    verdict, under, dropout = whole.remember("verdict", averages.key_of(whole), words)
    messages.lead(verdict, "verdict", under)
    with st.container():
        messages.small(*dropout)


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


def variation(whole: Analysis, analysis: Analysis) -> None:
    """For the comparison that is shown. Where the effect varies, each kind is one click away."""
    if analysis.trial.design == OBSERVATIONAL:
        return
    found = effects.variation(analysis).found
    if not (found and analysis is whole):
        messages.say(averages.variation_sentence(analysis, with_test=False))
    if not found:
        return
    messages.say(guidance.OVER_ALL_KINDS)
    kinds = analysis.remember(
        "kinds", (analysis.trial_key, analysis.display.input_words), lambda: _kinds(analysis)
    )
    chosen = [(each.rule, each.level) for each in map(whole.subgroup_for, analysis.levels) if each]
    with st.container(horizontal=True, gap="xsmall"):
        st.button(
            "Everybody",
            type="secondary" if chosen else "primary",
            on_click=lambda: whole.change("display", subgroup=None),
        )
        for place, kind in enumerate(kinds):
            st.button(
                messages.literal(kind.name),
                f"kind {place}",
                type="primary" if (kind.rule, kind.level) in chosen else "secondary",
                on_click=_choose,
                args=(whole, kind),
            )


def _kinds(analysis: Analysis) -> list[NamedSubgroup]:
    """Named in the words of the sentence above them."""
    kinds = []
    for kind in effects.driver_subgroups(analysis):
        column = Subgroup.parse(kind.rule).columns[0]
        label = answers.an_input(analysis, column).label
        is_bare = not variable_label(analysis.trial.frame, column)
        kinds.append(replace(kind, name=label + kind.name.removeprefix(column)) if is_bare else kind)
    return kinds


def _choose(whole: Analysis, kind: NamedSubgroup) -> None:
    """A subgroup of the user's own is used if it is the same, and never replaced."""
    own = whole.settings.subgroups
    same = next((each for each in own if (each.rule, each.level) == (kind.rule, kind.level)), None)
    if same:
        whole.change("display", subgroup=same.name)
    else:
        subgroups.add(whole, replace(kind, name=free_name([each.name for each in own], kind.name)))


def earlier_default(whole: Analysis) -> None:
    if whole.has_earlier_default:
        messages.inform(saved.EARLIER_DEFAULT)
        st.button(
            "Use today's default", on_click=lambda: whole.change("model", method="auto", was_automatic=False)
        )
