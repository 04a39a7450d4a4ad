"""Messages that keep users' text literal. Streamlit reads Markdown nearly everywhere but in a code span."""

import re

import streamlit as st

from crt_conformal.data.errors import without_hints


def literal(text: object) -> str:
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
    """The one sentence that a reader should take away, and any that it needs `under` it."""
    box = st.container(key=f"lead-{key}", gap="xsmall")
    box.text(sentence)
    if under:
        box.container(key=f"under-{key}").text(under)
