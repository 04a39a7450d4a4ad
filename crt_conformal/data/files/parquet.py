"""Reading Parquet files."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crt_conformal.data.files.limits import check_shape, check_unpacked_size
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.options import ReadOptions
from crt_conformal.data.files.raw import RawTable, from_series


def read(content: bytes, options: ReadOptions, notes: Notes) -> RawTable:
    file = pq.ParquetFile(pa.BufferReader(content))
    meta = file.metadata
    check_shape(meta.num_rows, meta.num_columns)
    check_unpacked_size(sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups)))
    stored = file.read()
    saved = json.loads((stored.schema.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    resolved = replace(options, sheet=None, separator=None, encoding=None, header_row=None)
    table = RawTable([], [], np.arange(len(stored)) + 1, resolved)
    for name, column in zip(stored.column_names, stored.columns, strict=True):
        if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            notes.about(name, "each cell holds a list or raw bytes, so the column was skipped")
            continue
        table.variable_labels[len(table.names)] = saved.get("variable_labels", {}).get(name, "")
        table.value_labels[len(table.names)] = saved.get("value_labels", {}).get(name, {})
        table.names.append(name)
        # Integers with gaps would pass through floats and lose the last digits of a long ID.
        exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
        table.columns.append(from_series(column.to_pandas(types_mapper=exact.get)))
    return table
