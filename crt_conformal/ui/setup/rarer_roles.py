"""Roles that few trials need. Each stays folded away until it is in use, or the file calls for it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics.offers import offers
from crt_conformal.analysis.diagnostics.periods import IN_TRANSITION, PERIOD_ORDER
from crt_conformal.analysis.setup import first_guess
from crt_conformal.data.notes import as_note
from crt_conformal.data.trial import RANDOMIZED
from crt_conformal.ui.setup import roles
from crt_conformal.ui.widgets import controls, messages

_Question = Callable[[Analysis], None]
_ABOUT_PERIODS = (PERIOD_ORDER, IN_TRANSITION)


def in_use(analysis: Analysis) -> None:
    """Ask for the roles that this trial uses, or that its file calls for."""
    if _is_long(analysis):
        roles.visits(analysis)
        if not analysis.problem:
            messages.small(*(note for note in analysis.remarks if as_note(note).kind in _ABOUT_PERIODS))
    _in_rows(analysis, [question for question, is_wanted in _questions(analysis).items() if is_wanted])


def folded(analysis: Analysis) -> None:
    """Ask, in a fold, for the roles that `in_use` leaves out."""
    questions = [question for question, is_wanted in _questions(analysis).items() if not is_wanted]
    topics = [_TOPICS[question] for question in questions if question in _TOPICS]
    if _patient in questions and (patient := analysis.settings.mapping.patient):
        topics[0] += f" ({messages.literal(patient)})"
    if not _is_long(analysis):
        topics.append("visits or periods")
    label = f"More roles: {', '.join(topics)}" if topics else "More roles"
    with st.expander(label, key="more roles", type="compact"):
        _in_rows(analysis, questions)
        if not _is_long(analysis):
            roles.visits(analysis)


def _is_long(analysis: Analysis) -> bool:
    return bool(analysis.settings.mapping.time or first_guess.layout(analysis))


def _questions(analysis: Analysis) -> dict[_Question, bool]:
    """The questions that apply, and whether each is wanted in sight."""
    mapping, is_randomized = analysis.settings.mapping, analysis.settings.mapping.design == RANDOMIZED
    # Visits cannot be matched up without a patient's ID.
    questions: dict[_Question, bool] = {
        _patient: bool(mapping.time and analysis.problem and _lacks_id(analysis))
    }
    if is_randomized or mapping.stratum:
        questions[_stratum] = bool(mapping.stratum)
    if is_randomized or mapping.pair:
        questions[_pair] = bool(mapping.pair)
    if not mapping.rows_are_clusters:
        questions[_within] = bool(mapping.cluster_within)
    questions[_each_row] = mapping.rows_are_clusters or offers(analysis).rows_are_clusters
    return questions


def _lacks_id(analysis: Analysis) -> bool:
    mapping = analysis.settings.mapping
    return not (mapping.patient or mapping.open_roles or mapping.rows_are_clusters)


def offer_groups(analysis: Analysis) -> None:
    """Offer to take the arms within each cluster as clusters of their own.

    Single patients may have been randomized instead, which no file can show, so the user must say.
    """
    m = analysis.settings.mapping
    if offers(analysis).cluster_within:
        pair = m.cluster if m.design == RANDOMIZED else None
        st.button(
            f"Whole groups were randomized within each {messages.literal(m.cluster)}, one to each arm",
            on_click=partial(roles.set_roles, analysis, cluster_within=m.arm, pair=pair),
            help="Each group becomes a cluster, and the groups of one place a matched pair.",
        )


def _in_rows(analysis: Analysis, questions: list[_Question]) -> None:
    for start in range(0, len(questions), roles.MENUS_IN_A_ROW):
        places = st.columns(roles.MENUS_IN_A_ROW, vertical_alignment="bottom")
        for place, question in zip(places, questions[start:], strict=False):
            with place:
                question(analysis)


def _patient(analysis: Analysis) -> None:
    roles.role(analysis, "Patient ID", "patient", placeholder="None")


def _each_row(analysis: Analysis) -> None:
    controls.bound(
        st.checkbox,
        "Each row is a whole cluster",
        "rows_are_clusters",
        analysis.settings.mapping.rows_are_clusters,
        partial(roles.set_role, analysis, "rows_are_clusters"),
        help="For a file with one row for each clinic, school or village that was randomized.",
    )


def _within(analysis: Analysis) -> None:
    roles.role(
        analysis,
        "Second part of the cluster",
        "cluster_within",
        placeholder="None",
        help="The cluster is both columns together, as when classes are numbered afresh in each school.",
    )


def _pair(analysis: Analysis) -> None:
    roles.role(
        analysis,
        "Matched pair",
        "pair",
        placeholder="None",
        help="If clusters were randomized within pairs.",
    )


def _stratum(analysis: Analysis) -> None:
    roles.role(
        analysis,
        "Stratum",
        "stratum",
        placeholder="None",
        help="If clusters were randomized separately within groups, such as regions.",
    )


_TOPICS: dict[_Question, str] = {_patient: "patient ID", _stratum: "strata", _pair: "matched pairs"}
