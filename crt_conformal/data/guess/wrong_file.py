"""Recognising a file that is no trial."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from crt_conformal.data.cells import value_codes
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import counted

_NAME_HEADINGS = re.compile(r"(variable|var|field|column|item|variable field) ?(name)?|name")
_DETAIL_HEADINGS = re.compile(
    r".*\b(label|description|definition|informat|format|len|length|choices|coding|codes)"
)


def is_dictionary_header(names: Iterable[Any]) -> bool:
    words = [name_words(name) for name in names]
    about_variables = [each for each in words if _NAME_HEADINGS.fullmatch(each)]
    details = sum(bool(_DETAIL_HEADINGS.fullmatch(each)) for each in words)
    return bool(about_variables) and details >= (2 if about_variables == ["name"] and len(words) > 4 else 1)


def looks_like_no_trial(frame: pd.DataFrame) -> str | None:
    """Why this seems to be the wrong file, or None if it could be a trial."""
    needed = (
        "A trial's file has a row for each patient or visit, with columns for the cluster, arm and outcome."
    )
    if is_dictionary_header(frame.columns):
        return (
            "This looks like a data dictionary: it describes variables, and holds no patients. "
            f"Open the data file that it describes, or another sheet. {needed}"
        )
    if frame.shape[1] < 3:
        return f"This table has too few columns. Check the file, the sheet and the separator. {needed}"
    if len(frame) < 4:
        return f"This table has only {counted(len(frame), 'row')}. Check the file and the sheet. {needed}"
    if not any(2 <= value_codes(column).max() + 1 <= min(20, len(frame) / 2) for _, column in frame.items()):
        return f"No column divides the rows into arms. Check the file and the sheet. {needed}"
    return None
