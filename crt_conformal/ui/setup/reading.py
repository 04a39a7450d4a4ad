"""The choices about how a file is read."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.files import AmbiguousFile
from crt_conformal.data.files.no_answer import MOST_LISTED, no_answers
from crt_conformal.present.preview import SIGN_NAMES
from crt_conformal.ui.setup.opening import NoTrial, offer
from crt_conformal.ui.setup.upload import take_upload
from crt_conformal.ui.widgets import controls, messages
from crt_conformal.ui.workspace import workspace

_LABELS = {
    "sheet": "Sheet or object",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "header_row": "Header row",
}
_ENCODINGS = ["utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030"]


def unread_file(candidate: Analysis, error: InputError) -> None:
    messages.error(f"{quote(candidate.source.name)} was not opened. {error}")
    if isinstance(error, AmbiguousFile):
        _menu(candidate, error.option, list(error.choices), "Choose one", key="ambiguous")
    with st.expander("Say how to read it"):
        if isinstance(error, NoTrial):
            sheet_choice(candidate)
        text_options(candidate)
        _declared(candidate, list(candidate.settings.reading.categories))
    current, buttons = workspace(), st.container(horizontal=True)
    if isinstance(error, NoTrial):
        buttons.button("Use it anyway", on_click=offer, args=(candidate, True))
    if current.analysis:
        buttons.button("Back to the open analysis", on_click=setattr, args=(current, "unread", None))
        messages.small(f"The analysis of {current.analysis.source.name} is kept as it was.")


def ask_once(error: AmbiguousFile) -> Any:
    return st.selectbox(
        _LABELS[error.option], error.choices, None, _words, placeholder="Choose one", width=360
    )


def _words(value: Any) -> str:
    return SIGN_NAMES.get(value, str(value))


def sheet_choice(analysis: Analysis) -> None:
    if len(analysis.table.sheets) > 1:
        _menu(analysis, "sheet", list(analysis.table.sheets), str(analysis.table.options.sheet))


def no_answer_choice(analysis: Analysis) -> None:
    """Offer to treat as missing the codes that seem to mean no answer."""
    declared, tables = analysis.settings.reading.missing, [analysis.table]
    with suppress(InputError):  # the join's own panel reports that
        tables += filter(None, [analysis.joined])
    found = analysis.remember(
        "no answers", tuple(tables), lambda: [each for table in tables for each in no_answers(table.frame)]
    )
    if not found:
        return
    if len(found) > MOST_LISTED:
        rows = [(each.column, as_text(each.code), each.label, each.rows) for each in found]
        listing = pd.DataFrame(rows, columns=["Column", "Code", "Label", "Rows"])
        st.dataframe(listing, hide_index=True, height=180, alt="The codes that seem to mean no answer")
    st.button(
        "Treat these codes as missing" if len(found) > 1 else "Treat this code as missing",
        on_click=_reread,
        args=(analysis, "missing", (*declared, *(each.rule for each in found))),
    )


def _reread(analysis: Analysis, name: str, value: Any) -> None:
    candidate = analysis.copy()
    candidate.change("reading", **{name: value})
    offer(candidate)


def text_options(analysis: Analysis) -> None:
    separator, decimal, encoding, header = st.columns(4)
    with separator:
        _menu(analysis, "separator", [",", ";", "\t", "|", " "], "Detect")
    with decimal:
        _menu(analysis, "decimal", [".", ","], "Detect")
    with encoding:
        _menu(analysis, "encoding", _ENCODINGS, "Detect", accept_new_options=True)
    with header:
        _option(
            partial(st.number_input, value=None),
            _LABELS["header_row"],
            analysis,
            "header_row",
            min_value=1,
            step=1,
            placeholder="Detect",
        )


def codes_and_labels(analysis: Analysis) -> None:
    _declared(analysis, list(analysis.table.frame.columns))
    if analysis.table.format.startswith("SAS") and (
        file := take_upload("SAS catalogue of value labels (.sas7bcat)", "catalogue")
    ):
        offer(Analysis(replace(analysis.source, catalogue=file[1]), analysis.settings))
        st.rerun()


def _declared(analysis: Analysis, columns: list[str]) -> None:
    reading, (left, right) = analysis.settings.reading, st.columns(2)
    with left:
        _option(
            st.multiselect,
            "Codes that mean missing",
            analysis,
            "missing",
            options=list(dict.fromkeys([*reading.missing, "-99", "-9", "999"])),
            accept_new_options=True,
            placeholder="Such as -99, Not collected, or age=999",
        )
    with right:
        _option(
            st.multiselect,
            "Columns whose numbers are categories",
            analysis,
            "categories",
            options=list(dict.fromkeys([*columns, *reading.categories])),
            placeholder="Such as a region code",
        )


def _menu(analysis: Analysis, name: str, options: list[Any], placeholder: str, **more: Any) -> None:
    chosen = getattr(analysis.settings.reading, name)
    options = options if chosen in (None, *options) else [*options, chosen]
    more |= {"format_func": _words, "index": None}
    _option(st.selectbox, _LABELS[name], analysis, name, options=options, placeholder=placeholder, **more)


def _option(
    widget: controls.Widget, label: str, analysis: Analysis, name: str, key: str = "", **options: Any
) -> None:
    value = getattr(analysis.settings.reading, name)
    controls.bound(
        widget,
        label,
        key or f"reading {name}",
        list(value) if isinstance(value, tuple) else value,
        partial(_reread, analysis, name),
        **options,
    )
