"""Messages that keep users' text literal. Streamlit reads Markdown nearly everywhere but in a code span."""

import re
import textwrap

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from crt_conformal.data.errors import without_hints

FOLDS = "folded warnings"  # counts them in one run, since the style sheet knows each by its key
_ONE_LINE = 140  # letters


def literal(text: object) -> str:
    """The text as Markdown that shows it as it is."""
    line = " ".join(str(text).split())
    fence = "`" * (1 + max(map(len, re.findall("`+", line)), default=0))
    return f"{fence} {line} {fence}" if line else ""


def _markdown(message: object) -> str:
    return literal(without_hints(message))


def error(message: object) -> None:
    st.error(_markdown(message), icon=":material/error:")


def warn(*messages: object) -> None:
    if messages:
        st.warning("\n\n".join(map(_markdown, messages)), icon=":material/warning:")


def fold(*warnings: object) -> None:
    """Show each warning on one line, which unfolds to the whole text."""
    for warning in dict.fromkeys(warnings):
        folded(warning)


def folded(*warnings: object) -> DeltaGenerator:
    """One line that begins the first warning, and unfolds to them all. More can be put inside it."""
    first_sentence = re.split(r"(?<=[.?]) (?=[A-Z“])", without_hints(warnings[0]))[0]
    line = textwrap.shorten(first_sentence, _ONE_LINE, placeholder="…")
    number = st.session_state[FOLDS] = st.session_state.get(FOLDS, 0) + 1
    box = st.expander(literal(line), icon=":material/warning:", key=f"fold-{number}")
    box.warning("\n\n".join(map(_markdown, warnings)))
    return box


def inform(*messages: object) -> None:
    if messages:
        st.info("\n\n".join(map(_markdown, messages)), icon=":material/info:")


def say(*sentences: str) -> None:
    for sentence in sentences:
        st.text(without_hints(sentence))


def small(*sentences: str) -> None:
    if sentences:
        st.caption("  \n".join(map(_markdown, sentences)))


def lead(sentence: str, key: str, under: str = "") -> None:
    """Show the one sentence that a reader should take away, and any that it needs `under` it."""
    box = st.container(key=f"lead-{key}", gap="xsmall")
    box.text(sentence)
    if under:
        box.container(key=f"under-{key}").text(under)
