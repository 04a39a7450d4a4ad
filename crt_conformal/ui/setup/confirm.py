"""The Confirm button, which stays in sight, with either the trial's size or the reason why it must wait."""

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.diagnostics.obstacles import CATEGORIES, OPEN_ARMS, ORDERED, obstacles
from crt_conformal.analysis.diagnostics.offers import offers
from crt_conformal.analysis.results import comparisons
from crt_conformal.analysis.setup import status_question
from crt_conformal.data.errors import counted, some
from crt_conformal.data.notes import as_note
from crt_conformal.present import summaries
from crt_conformal.ui import screens
from crt_conformal.ui.setup import arms
from crt_conformal.ui.widgets import messages
from crt_conformal.ui.workspace import workspace


def show(analysis: Analysis, unanswered: str | None) -> None:
    """`unanswered` is what the user must still say about the outcomes."""
    reason = _reason(analysis, unanswered)
    with st.container(key="confirm", horizontal=True, vertical_alignment="center"):
        if st.button("Confirm and see results", type="primary", disabled=bool(reason)):
            workspace().confirm()
            screens.go(screens.RESULTS)
        with st.container(gap=None):
            if reason:
                st.container(key="reason").caption(reason)
            if not analysis.problem:
                messages.say(_size(analysis))


def is_fault(analysis: Analysis) -> bool:
    """Whether there is no trial, and no open question explains why."""
    if not analysis.problem or analysis.settings.mapping.open_roles or obstacles(analysis):
        return False
    return not _lacks_event(analysis)


def _lacks_event(analysis: Analysis) -> bool:
    asked = status_question.question(analysis)
    return asked is not None and not asked.is_answered


def _reason(analysis: Analysis, unanswered: str | None) -> str | None:
    """Why the columns cannot be confirmed yet, as Markdown."""
    mapping, kinds = analysis.settings.mapping, {as_note(note).kind for note in obstacles(analysis)}
    if kinds - {OPEN_ARMS, ORDERED, CATEGORIES}:
        return "First answer the question above."
    wanted = list(mapping.open_roles)
    if arms.needs_primary(analysis):
        wanted.append("primary treated arm")
    elif OPEN_ARMS in kinds:
        wanted += [f"{name} arm" for name in ("treated", "control") if getattr(mapping, name) is None]
    if wanted:
        request = f"First choose {some([f'the {each}' for each in wanted], 5)}."
        if offers(analysis).rows_are_clusters:
            return f"{request} If each row is a whole cluster, tick that instead."
        return request
    if is_fault(analysis):
        return "First mend the problem above."
    if unanswered or analysis.problem:
        return f"First say {unanswered or 'what the values of the outcome mean'}."
    refusal = comparisons.too_many(analysis)
    return messages.literal(refusal) if refusal else None


def _size(analysis: Analysis) -> str:
    if rollout := analysis.rollout:
        clusters, periods = rollout.arms.shape
        sentence = f"A {rollout.name} of {counted(clusters, 'cluster')} over {counted(periods, 'period')}."
    else:
        sentence = summaries.design_sentence(analysis)
    count = len(comparisons.comparisons(analysis))
    return f"{sentence} {count:,} comparisons." if count > 1 else sentence
