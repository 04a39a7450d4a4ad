"""A file as it was understood, for the user to look over."""

import pandas as pd

from crt_conformal.data.cells import as_text, is_missing
from crt_conformal.data.columns import value_labels, variable_label
from crt_conformal.data.covariates import Covariate, holds_categories
from crt_conformal.data.errors import counted, some
from crt_conformal.data.files import Table
from crt_conformal.data.lineage import definitions

SIGN_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe", " ": "space", ".": "point"}
_ROWS = 100


def how_it_was_read(table: Table) -> str:
    """One line with the file's format and the options that it was read with."""
    options = table.options
    parts = {
        "sheet": options.sheet,
        "separator": SIGN_NAMES.get(options.separator or "", options.separator),
        "decimal mark": SIGN_NAMES.get(options.decimal or ""),
        "encoding": options.encoding,
        "column names in row": options.header_row,
    }
    known = [f"{name} {value}" for name, value in parts.items() if value]
    return "; ".join([f"Format: {table.format}", *known]) + "."


def size(name: str, table: Table, prepared: pd.DataFrame) -> str:
    """The file's size, with whatever the steps have changed."""
    rows, read = table.frame.shape
    kept, joined = prepared.shape
    some_rows = f"{kept:,} of {counted(rows, 'row')} kept," if kept < rows else counted(rows, "row")
    defined = len(definitions(prepared))
    origins = {"from the second table": joined - read - defined, "defined by a rule": defined}
    added = ", ".join(f"{number:,} {origin}" for origin, number in origins.items() if number > 0)
    if added:
        added = f" ({added})"
    return f"{name}: {some_rows} and {counted(joined, 'column')}{added}."


def first_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """The first rows, with the defined columns first.

    They are text, so that an ID gets no thousands separator and a code shows its label.
    """

    def written(cells: pd.Series) -> list[str]:
        labels = value_labels(frame, cells.name)
        texts = map(_cell_text, cells)
        return [
            f"{text} ({labels[cell]})" if cell in labels else text
            for cell, text in zip(cells, texts, strict=True)
        ]

    top = frame.head(_ROWS)
    return pd.DataFrame({name: written(top[name]) for name in dict.fromkeys([*definitions(frame), *frame])})


def _cell_text(cell: object) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, float) and cell % 1:
        return f"{cell:.10g}"
    return as_text(cell)


def _read_as(cells: pd.Series) -> str:
    if cells.dtype.kind in "Mm":
        return "dates"
    if Covariate.order_of(cells):
        return "ordered categories"
    return "categories" if holds_categories(cells) else "numbers"


def columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each column: how it was read, what is missing, and its labels."""
    return pd.DataFrame(
        {
            "Column": name,
            "Read as": _read_as(cells),
            "Missing": int(is_missing(cells).sum()),
            "Distinct values": cells.nunique(),
            "Label": variable_label(frame, name) or definitions(frame).get(name, ""),
            "Value labels": some(
                (f"{as_text(code)} = {label}" for code, label in value_labels(frame, name).items()), 12
            ),
        }
        for name, cells in frame.items()
    )
