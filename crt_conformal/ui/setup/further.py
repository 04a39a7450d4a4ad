"""Further outcomes, visits and treated arms. A trial with one comparison sees one folded line."""

from functools import partial

import streamlit as st

from crt_conformal.analysis import comparisons, first_guess, obstacles, outcomes, remedies
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import Further
from crt_conformal.data.cells import fold
from crt_conformal.data.errors import quote
from crt_conformal.data.notes import as_note
from crt_conformal.data.outcome import TWO_VALUES
from crt_conformal.data.sample import CLUSTER
from crt_conformal.ui.setup import covariate_table, good_result, outcome, roles, words
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.widgets import remedies as remedy_widgets

_NO_BASELINE = ""


def show(analysis: Analysis) -> str | None:
    """Gives what must still be said, if anything."""
    visits, arms = _other_visits(analysis), obstacles.treated_arms(analysis)
    topics = ["outcomes", *["visits"] * bool(visits), *["arms"] * (len(arms) > 1)]
    title = f"Further {' and '.join(filter(None, [', '.join(topics[:-1]), topics[-1]]))}"
    with st.expander(title, expanded=analysis.settings.further != Further()):
        _choose_outcomes(analysis)
        parts = outcomes.first_comparisons(analysis)
        unsaid = [
            _outcome(analysis, each.outcome, parts.get(each.outcome)) for each in outcomes.further(analysis)
        ]
        with st.container():
            if visits:
                _choose(analysis, "Also at these visits", "visits", visits)
            if len(arms) > 1:
                _arms(analysis, arms)
        if (count := len(comparisons.comparisons(analysis))) > 1:
            m, treated = analysis.settings.mapping, analysis.terms(CLUSTER).arms[1]
            at = f" at {quote(analysis.period)}" * bool(visits)
            messages.small(
                f"{count:,} comparisons in all. The headline is about the primary one, chosen above: "
                f"{quote(m.outcome)}{at}, with {quote(treated)}."
            )
    return next(filter(None, unsaid), None)


def _choose_outcomes(analysis: Analysis) -> None:
    frame, m = analysis.prepared, analysis.settings.mapping
    taken = set(map(fold, m.role_columns))
    chosen = first_guess.present_columns(frame, (each.outcome for each in outcomes.further(analysis)))

    def store(names: list[str]) -> None:
        ticks = covariate_table.ticks(analysis)
        outcomes.choose_further(analysis, names)
        first_guess.apply_ticks(analysis, ticks)

    controls.bound(
        st.multiselect,
        "Also analyse",
        "further outcomes",
        chosen,
        store,
        placeholder="Other outcomes, such as side effects",
        **roles.column_menu(frame, [name for name in frame if fold(name) not in taken or name in chosen]),
    )


def _outcome(analysis: Analysis, which: str, part: Analysis | None) -> str | None:
    if not first_guess.present_columns(analysis.prepared, [which]):
        return None  # `comparisons.left_out` says so
    with st.container(gap="xsmall"):
        if found := obstacles.category_notes(analysis.prepared, which):
            outcome.questions(analysis, found)
            return None
        has_event = outcome.event(analysis, which)
        with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
            has_direction = outcome.direction(analysis, which)
            label, key = (
                f"Details: {outcome.summary(analysis, which).lower()}",
                outcome.key_of("details", which),
            )
            is_open = controls.choice(st.toggle, label, key, False, width=300)
        if is_open:
            with st.container(border=True):
                _details(analysis, which, part)
        own = [note for note in part.warnings if note not in analysis.warnings] if part else []
        remedy_widgets.warn(
            *(note for note in own if as_note(note).kind != TWO_VALUES), key=f"further {which}"
        )
    if not has_event:
        return f"which value of {messages.literal(which)} is the event"
    return None if has_direction else f"which direction of {messages.literal(which)} is better"


def _details(analysis: Analysis, which: str, part: Analysis | None) -> None:
    outcome.details(analysis, which)
    own, frame, m = outcomes.said(analysis, which), analysis.prepared, analysis.settings.mapping
    others = [name for name in frame.columns if fold(name) != fold(which)]
    per, baseline, _ = st.columns(3)
    controls.bound(
        per.selectbox,
        "Divide by",
        outcome.key_of("per", which),
        next(iter(first_guess.present_columns(frame, filter(None, [own.per]))), None),
        lambda new: outcomes.change(analysis, which, **outcomes.proposals(frame, which, per=new)),
        index=None,
        placeholder="Nothing",
        **roles.column_menu(frame, others),
    )
    if not m.time:
        found = part and part.baseline_outcome
        choices = {_NO_BASELINE: "None"} | {name: name for name in others if name not in m.role_columns}
        chosen = found if own.baseline_column is None else own.baseline_column
        controls.bound(
            baseline.selectbox,
            "Its value at baseline",
            outcome.key_of("baseline", which),
            chosen if chosen in choices else _NO_BASELINE,
            lambda new: outcomes.change(analysis, which, baseline_column=new),
            **controls.worded(choices),
        )
    if part:
        words.outcome_words(analysis, which, part, st.columns(3))
        good_result.show(analysis, which, part)


def _other_visits(analysis: Analysis) -> dict[str, str]:
    m = analysis.settings.mapping
    if not m.time or analysis.problem or analysis.rollout:
        return {}
    visits = roles.visit_words(analysis)
    later = list(visits)[list(visits).index(m.baseline) + 1 :] if m.baseline in visits else list(visits)
    return {visit: visits[visit] for visit in later if visit != analysis.period}


def _arms(analysis: Analysis, arms: list[str]) -> None:
    treated = analysis.settings.mapping.treated
    others = {name: name for name in arms if fold(name) != fold(treated)}
    if treated is not None:
        _choose(analysis, "Also these treated arms", "arms", others)
        if not set(others) <= set(analysis.settings.further.arms):
            remedy_widgets.buttons(remedies.for_arms(analysis), "arms")


def _choose(analysis: Analysis, label: str, name: str, choices: dict[str, str]) -> None:
    chosen = [each for each in getattr(analysis.settings.further, name) if each in choices]
    store = partial(_store, analysis, name, list(choices))
    options = {"placeholder": "None"} | controls.worded(choices)
    controls.bound(st.multiselect, label, f"further {name}", chosen, store, **options)


def _store(analysis: Analysis, name: str, order: list[str], chosen: list[str]) -> None:
    analysis.change("further", **{name: tuple(each for each in order if each in chosen)})
    analysis.change("display", comparison=0)
