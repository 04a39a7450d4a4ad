"""Reading CSV, TSV and other text tables."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from crt_conformal.data.errors import InputError, hint
from crt_conformal.data.files.encoding import to_utf8
from crt_conformal.data.files.layout import find_table
from crt_conformal.data.files.notes import Notes, rows_phrase
from crt_conformal.data.files.options import ReadOptions
from crt_conformal.data.files.raw import RawTable, Written
from crt_conformal.data.files.records import split_records
from crt_conformal.data.files.separator import detect_separator


def read(content: bytes, options: ReadOptions, notes: Notes) -> RawTable:
    content, encoding = to_utf8(content, options.encoding, notes)
    if not content or content.isspace():
        raise InputError("The file is empty. Export or download it again.")
    separator = options.separator or detect_separator(content)
    columns, lengths = split_records(content, separator)
    if content.startswith(b'"') and _has_unnamed_row_names(columns, lengths):
        columns = _shift_header(columns)
        lengths[0] += 1
    table = find_table(columns, replace(options, sheet=None, separator=separator, encoding=encoding), notes)
    _check_widths(table, columns, lengths, content.endswith((b"\n", b"\r")), notes)
    return table


def _has_unnamed_row_names(columns: list[Written], lengths: np.ndarray) -> bool:
    """R's write.table starts each row with its name, and leaves that column out of the header."""
    return (
        len(lengths) > 2
        and bool((lengths[1:] == lengths[0] + 1).all())
        and len(columns[0].texts) == len(lengths)
        and not columns[-1].holds("")[1:].any()
    )


def _shift_header(columns: list[Written]) -> list[Written]:
    names = ["", *(column.at(np.array([0]))[0] for column in columns[:-1])]
    return [
        Written.of(pa.concat_arrays([pa.array([name]), column.texts.take(column.codes[1:])]))
        for name, column in zip(names, columns, strict=True)
    ]


def _check_widths(
    table: RawTable, columns: list[Written], lengths: np.ndarray, ends_cleanly: bool, notes: Notes
) -> None:
    rows = table.row_numbers - 1
    header = (table.options.header_row or 1) - 1
    width = lengths[header]
    spilled = np.zeros(len(rows), dtype=bool)
    for column in columns[width:]:
        spilled |= ~column.holds("")[rows]
    # A stray separator also shifts a row whose last cell is empty, which leaves only its length to show it.
    spilled |= lengths[rows] > max(width, np.median(lengths[rows]))
    if spilled.any():
        raise InputError(
            f"There are more cells than column names in {rows_phrase(table.row_numbers[spilled])}. "
            "A value there may hold the separator, as a decimal comma does, without quotation marks around "
            f"it. Correct the file, or choose the separator{hint('--separator')} or the "
            f"header row{hint('--header-row')}."
        )
    named = max(place + 1 for place in range(width) if columns[place].at(np.array([header]))[0])
    short = lengths[rows] < named
    if short[-1] and not short[:-1].any() and not ends_cleanly and rows[-1] == len(lengths) - 1:
        raise InputError(
            f"The file ends in the middle of row {rows[-1] + 1}, so it seems to be cut short. "
            "Export or download it again, or complete that row."
        )
    if short.any():
        notes.add(
            f"There are fewer cells than column names in {rows_phrase(table.row_numbers[short])}. "
            "The last columns were read as missing there: check that no value has slipped to the left."
        )
