"""Reading Parquet files."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.files import limits
from crt_conformal.data.files.clock import DAY, to_dates
from crt_conformal.data.files.from_frame import NUMBERED_CATEGORIES, VERBATIM
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.options import ReadOptions
from crt_conformal.data.files.raw import RawTable, Written, from_series

_BATCH_ROWS, _BATCH_BYTES = 65_536, 250_000_000
_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# Integers with gaps would pass through floats and lose the last digits of a long ID.
_EXACT = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}


def read(content: bytes, options: ReadOptions, notes: Notes) -> RawTable:
    file = pq.ParquetFile(pa.BufferReader(content))
    meta, schema = file.metadata, file.schema_arrow
    limits.check_shape(meta.num_rows, meta.num_columns)
    limits.check_unpacked_size(sum(meta.row_group(at).total_byte_size for at in range(meta.num_row_groups)))
    _check_expanded_size(content, meta, {field.name for field in schema if _is_flat(field.type)})
    saved = json.loads((meta.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    resolved = replace(options, sheet=None, separator=None, encoding=None, header_row=None)
    table = RawTable([], [], np.arange(meta.num_rows) + 1, resolved)
    table.is_verbatim = VERBATIM in (meta.metadata or {})
    for place, field in enumerate(schema):
        if not _is_flat(field.type):
            notes.about(field.name, "each cell holds a list or raw bytes, so the column was skipped")
            continue
        stored = file.reader.read_column(place)
        try:
            column = _column(field.name, stored, notes)
        except (ValueError, OverflowError, LookupError, NotImplementedError, pa.ArrowException):
            notes.about(
                field.name, f"the values (of type {field.type}) cannot be read, so the column was skipped"
            )
            continue
        if isinstance(column, pd.Series) and NUMBERED_CATEGORIES in (field.metadata or {}):
            column = column.astype("category")
        table.variable_labels[len(table.names)] = saved.get("variable_labels", {}).get(field.name, "")
        table.value_labels[len(table.names)] = saved.get("value_labels", {}).get(field.name, {})
        table.names.append(field.name)
        table.columns.append(column)
    return table


def _is_flat(kind: pa.DataType) -> bool:
    if isinstance(kind, pa.BaseExtensionType):
        return kind == pa.uuid() or _is_flat(kind.storage_type)
    if pa.types.is_dictionary(kind):
        return _is_flat(kind.value_type)
    is_bytes = kind in (pa.binary(), pa.large_binary(), pa.binary_view())
    # Sixteen bytes could be an ID.
    return not (
        is_bytes or pa.types.is_nested(kind) or (pa.types.is_fixed_size_binary(kind) and kind.byte_width > 16)
    )


def _column(name: str, stored: pa.ChunkedArray, notes: Notes) -> Written | pd.Series:
    kind = stored.type
    if not (pa.types.is_date32(kind) or pa.types.is_timestamp(kind)) or getattr(kind, "unit", "") == "ns":
        return from_series(stored.to_pandas(types_mapper=_EXACT.get))
    counts = stored.cast(pa.int32() if pa.types.is_date32(kind) else pa.int64()).to_numpy().astype(float)
    seconds = counts * DAY if pa.types.is_date32(kind) else counts / _A_SECOND[kind.unit]
    return from_series(to_dates(name, seconds, "1970-01-01", notes, getattr(kind, "tz", None) or "UTC"))


def _check_expanded_size(content: bytes, meta: pq.FileMetaData, names: set[str]) -> None:
    """The size that the file declares counts a repeated text once, but in memory every row holds a copy."""
    total = 0
    for place in range(meta.num_columns):
        column = meta.schema.column(place)
        if column.path not in names or column.physical_type != "BYTE_ARRAY":
            continue
        chunks = [meta.row_group(at).column(place) for at in range(meta.num_row_groups)]
        # Arrow cannot keep texts packed that share their beginnings. None is longer than its whole chunk.
        stays_packed = not any("DELTA" in encoding for chunk in chunks for encoding in chunk.encodings)
        longest = max([1, *(chunk.total_uncompressed_size for chunk in chunks)])
        rows = _BATCH_ROWS if stays_packed else min(_BATCH_ROWS, max(1, _BATCH_BYTES // longest))
        packed = [place] if stays_packed else []
        file = pq.ParquetFile(pa.BufferReader(content), metadata=meta, read_dictionary=packed)
        for batch in file.reader.iter_batches(rows, range(meta.num_row_groups), [place], use_threads=False):
            total += _expanded_size(batch.column(0))
            try:
                limits.check_unpacked_size(total)
            except InputError as error:
                raise InputError(f"The texts in {quote(column.path)} take too much room. {error}") from error


def _expanded_size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return cells.nbytes
    return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
