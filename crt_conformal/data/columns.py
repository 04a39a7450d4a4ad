"""Finding a table's columns, labels and rows by the names that users know."""

from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import fold
from crt_conformal.data.errors import InputError, quote, some


def find_column(columns: Iterable[Hashable], name: Any) -> Any:
    """The column of that name, forgiving case and stray spaces."""
    names = list(columns)
    matches = [each for each in names if each == name] or [each for each in names if fold(each) == fold(name)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{len(matches)} columns are named {quote(name)}. Give each its own name.")
    by_key = {fold(each): each for each in names}
    nearest = get_close_matches(fold(name), by_key, n=1, cutoff=0.5)
    hint = f"Did you mean {quote(by_key[nearest[0]])}?" if nearest else "Check the name and the file."
    raise InputError(f"There is no column {quote(name)}. {hint} The columns are {some(map(quote, names), 12)}.")


def value_labels(frame: pd.DataFrame, column: Hashable) -> dict[Any, str]:
    """The labels that the file gives to a column's codes."""
    return frame.attrs.get("value_labels", {}).get(column, {})


def variable_label(frame: pd.DataFrame, column: Hashable) -> str:
    """The file's description of a column, or an empty string."""
    return frame.attrs.get("variable_labels", {}).get(column, "")


def name_rows(frame: pd.DataFrame, mask: np.ndarray) -> str:
    """Point to rows of a frame, as in "rows 3 and 17"."""
    labels = list(frame.index[mask])
    return f"{'row' if len(labels) == 1 else 'rows'} {some(labels)}"
