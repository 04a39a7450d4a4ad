"""The question about a status column: which value is the event, and which rule it out.

`which` is the column of a further outcome, or None for the primary.
"""

from functools import partial

import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.setup import status_question
from crt_conformal.analysis.setup.status_question import StatusQuestion
from crt_conformal.data.errors import quote, some
from crt_conformal.ui.widgets import controls, messages

_COUNTS = ""  # no value of an outcome is empty


def applies(analysis: Analysis, which: str | None = None) -> bool:
    """Whether the outcome is a status with its follow-up time, so that `ask` has a question."""
    return status_question.question(analysis, which) is not None


def event_words(analysis: Analysis, which: str | None = None) -> str:
    """What there are fewer or more of, as Markdown."""
    asked = status_question.question(analysis, which)
    if asked is None or asked.event is None or asked.is_yes_for_event or not asked.event[0].isalpha():
        return "events"
    return messages.literal(asked.event)


def ask(analysis: Analysis, which: str | None = None) -> bool:
    """Show the values with their counts, and ask what they mean. Returns whether the event is known."""
    if (asked := status_question.question(analysis, which)) is None:
        return True
    with st.container(gap="xsmall"):
        with st.container(horizontal=True, gap="medium"):
            _ask_event(analysis, which, asked)
            if asked.event is not None and (len(asked.counts) > 2 or asked.competing):
                _ask_competing(analysis, which, asked)
        if asked.event is not None and asked.censored:
            messages.small(f"Followed without the event (censored): {some(map(quote, asked.censored), 12)}.")
    return asked.is_answered


def _ask_event(analysis: Analysis, which: str | None, asked: StatusQuestion) -> None:
    words = {name: f"{messages.literal(name)} ({count:,} rows)" for name, count in asked.counts.items()}
    if asked.event is not None:
        words.setdefault(asked.event, f"{messages.literal(asked.event)} (0 rows)")
    if asked.may_be_counts:
        words[_COUNTS] = "None: these are numbers of events"

    def store(answer: str) -> None:
        if answer == _COUNTS:
            status_question.answer_counts(analysis, which)
        else:
            status_question.answer_event(analysis, which, answer)

    controls.bound(
        st.radio,
        f"Which value of {messages.literal(asked.column)} is the event?",
        f"status event of {which}: {list(words.values())}",  # under one key, an old label would come back
        _COUNTS if asked.are_counts else asked.event,
        store,
        horizontal=True,
        index=None,
        **controls.worded(words),
    )


def _ask_competing(analysis: Analysis, which: str | None, asked: StatusQuestion) -> None:
    controls.bound(
        st.multiselect,
        "Which values rule it out, as death does?",
        f"status competing of {which}: {asked.column}, {asked.event}",
        [name for name in asked.competing if name != asked.event],
        partial(status_question.answer_competing, analysis, which),
        options=[name for name in asked.counts if name != asked.event],
        placeholder="None",
        width=280,
        help="After a competing event, the event cannot happen any more. It is shown among the outcomes.",
    )
