"""A data frame as the bytes of a Parquet file, so that it can be saved and reported like any other file."""

import json
from typing import Any

import pandas as pd

from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError
from crt_conformal.data.files import limits

DATA_FRAME, JOINED_FRAME = "data frame", "second data frame"  # they stand in place of files' names
VERBATIM = b"crt_conformal.verbatim"  # in the file's metadata: its cells need no interpreting
NUMBERED_CATEGORIES = b"crt_conformal.categories"  # in a column's: Parquet keeps only categories of text
_KEPT_AS_THEY_ARE = (
    "string", "floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty",
    "date", "datetime", "datetime64", "time", "timedelta", "timedelta64",
)  # fmt: skip


def to_parquet(frame: pd.DataFrame) -> bytes:
    """The frame's columns, with their labels and any named index. The frame is not changed."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if frame.empty:
        raise InputError("The data frame is empty. Give one row for each patient.")
    limits.check_shape(*frame.shape)
    fields, arrays = [], []
    for name, column in _named_columns(frame):
        is_numbered = _has_numbered_categories(column)
        arrays.append(_to_arrow(column.astype(object) if is_numbered else column))
        marks = {NUMBERED_CATEGORIES: b"true"} if is_numbered else None
        fields.append(pa.field(name, arrays[-1].type, metadata=marks))
    metadata = {VERBATIM: b"true", b"PANDAS_ATTRS": json.dumps(_labels(frame)).encode()}
    file = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_arrays(arrays, schema=pa.schema(fields, metadata)), file)
    return file.getvalue().to_pybytes()


def _named_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    columns = [(_name(name), column) for name, column in frame.items()]
    taken = {name for name, _ in columns}
    for level, name in enumerate(frame.index.names):
        if name is not None and _name(name) not in taken:
            columns.append((_name(name), pd.Series(frame.index.get_level_values(level))))
    return columns


def _name(name: Any) -> str:
    """Under several header rows, a name is a tuple."""
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(filter(None, map(as_text, parts)))


def _has_numbered_categories(column: pd.Series) -> bool:
    return column.dtype == "category" and column.cat.categories.dtype.kind in "iuf"


def _to_arrow(column: pd.Series) -> Any:
    """Cells of mixed or unusual types are written as their text."""
    import pyarrow as pa

    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if column.dtype == "category":
        names = list(map(as_text, column.cat.categories))
        codes = pa.array(column.cat.codes.to_numpy(), mask=column.isna().to_numpy())
        return pa.DictionaryArray.from_arrays(codes, pa.array(names, pa.string()), ordered=column.cat.ordered)
    if pd.api.types.infer_dtype(column, skipna=True) in _KEPT_AS_THEY_ARE:
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array(column.astype(object).map(as_text, na_action="ignore"), pa.string(), from_pandas=True)


def _labels(frame: pd.DataFrame) -> dict[str, Any]:
    """Those that `read_table` leaves in `attrs`, with text for every key, as JSON needs."""
    of_columns, of_values = frame.attrs.get("variable_labels", {}), frame.attrs.get("value_labels", {})
    return {
        "variable_labels": {_name(name): str(label) for name, label in of_columns.items()},
        "value_labels": {
            _name(name): {as_text(code): str(label) for code, label in labels.items()}
            for name, labels in of_values.items()
        },
    }
