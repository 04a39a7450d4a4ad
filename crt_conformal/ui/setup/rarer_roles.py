"""Roles that few trials need. Each stays folded away until it is in use, or the file calls for it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from crt_conformal.analysis import first_guess
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.offers import offers
from crt_conformal.data.errors import quote, some
from crt_conformal.data.guess.censoring import CENSORING
from crt_conformal.data.notes import as_note
from crt_conformal.data.trial import RANDOMIZED
from crt_conformal.ui.setup import roles
from crt_conformal.ui.widgets import controls, messages

_Question = Callable[[Analysis], None]


def show(analysis: Analysis) -> None:
    m, offered = analysis.settings.mapping, offers(analysis)
    is_wanted: dict[_Question, object] = {
        _each_row: m.rows_are_clusters or offered.rows_are_clusters,
        _within: m.cluster_within,
        _pair: m.pair,
        _stratum: m.stratum,
        _per: m.per or offered.per,
    }
    if m.rows_are_clusters:
        del is_wanted[_within]
    if m.design != RANDOMIZED and not m.pair:
        del is_wanted[_pair]
    if m.design != RANDOMIZED and not m.stratum:
        del is_wanted[_stratum]
    is_long = m.time or first_guess.layout(analysis)
    with st.container():
        _in_rows(analysis, [question for question, wanted in is_wanted.items() if wanted])
        if offered.per and not m.per and not _is_warned_of_censoring(analysis):
            messages.inform(
                "To analyse a share or a rate, divide the outcome by "
                f"{' or '.join(map(quote, offered.per[:3]))}."
            )
        if is_long:
            roles.visits(analysis)
    folded = [question for question, wanted in is_wanted.items() if not wanted]
    topics = dict.fromkeys(
        [*(_TOPICS[question] for question in folded), *["visits", "periods"] * (not is_long)]
    )
    if topics:
        with st.expander(f"More roles: {some(topics, 6)}"):
            _in_rows(analysis, folded)
            if not is_long:
                roles.visits(analysis)


def offer_groups(analysis: Analysis) -> None:
    """Single patients may have been randomized instead, which no file can show, so the user must say."""
    m = analysis.settings.mapping
    if offers(analysis).cluster_within:
        pair = m.cluster if m.design == RANDOMIZED else None
        st.button(
            f"Whole groups were randomized within each {messages.literal(m.cluster)}, one to each arm",
            on_click=partial(roles.set_roles, analysis, cluster_within=m.arm, pair=pair),
            help="Each group becomes a cluster, and the groups of one place a matched pair.",
        )


def _is_warned_of_censoring(analysis: Analysis) -> bool:
    """That warning has its own button."""
    return not analysis.problem and any(as_note(note).kind == CENSORING for note in analysis.warnings)


def _in_rows(analysis: Analysis, questions: list[_Question]) -> None:
    for start in range(0, len(questions), 3):
        for place, question in zip(
            st.columns(3, vertical_alignment="bottom"), questions[start:], strict=False
        ):
            with place:
                question(analysis)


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


def _per(analysis: Analysis) -> None:
    roles.role(
        analysis,
        "Divide the outcome by",
        "per",
        placeholder="Nothing",
        help="A total, or each patient's follow-up time, to analyse a share or a rate.",
    )


_TOPICS: dict[_Question, str] = {
    _each_row: "other clusters",
    _within: "other clusters",
    _pair: "matched pairs",
    _stratum: "strata",
    _per: "rates",
}
