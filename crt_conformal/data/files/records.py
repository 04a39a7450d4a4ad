"""Splitting UTF-8 text into cells, with one record for each row that a spreadsheet would show."""

import csv
import io
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from crt_conformal.data.errors import InputError
from crt_conformal.data.files.limits import MAX_BYTES, check_shape
from crt_conformal.data.files.raw import Written

_FIRST_RECORDS = 100
_BATCH_CELLS = 200_000

# The csv module has one limit for the whole process, by default 131,072 characters in a cell.
csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))

_Block = tuple[list[pa.ChunkedArray], np.ndarray]  # columns, and the number of cells in each record


def split_records(content: bytes, separator: str) -> tuple[list[Written], np.ndarray]:
    """The columns, padded to the widest record, and how many cells each record really had."""
    content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    check_shape(content.count(b"\n") - 1, 1)
    stream = io.BytesIO(content)
    records = _records(stream, separator)
    # Titles make the top ragged, which only the csv module accepts. Arrow is faster on a regular rest.
    blocks = [_block(list(islice(records, _FIRST_RECORDS)))]
    usual_width = max(1, int(np.median(blocks[0][1])))
    footnotes = _start_of_footnotes(content, separator, usual_width)
    if regular := _regular_block(content[stream.tell() : footnotes], separator, usual_width):
        blocks.append(regular)
        stream.seek(footnotes)
    while batch := list(islice(records, 1 + _BATCH_CELLS // usual_width)):
        blocks.append(_block(batch))
        check_shape(sum(len(block[1]) for block in blocks) - 1, len(blocks[-1][0]))
    lengths = np.concatenate([block[1] for block in blocks])
    check_shape(len(lengths) - 1, lengths.max())
    return [_column(blocks, position) for position in range(lengths.max())], lengths


def _records(stream: io.BytesIO, separator: str) -> Iterator[list[str]]:
    lines: list[str] = []

    def remembered_lines() -> Iterator[str]:
        for line in stream:
            lines.append(line.decode().strip(" \n") + "\n" if separator == " " else line.decode())
            yield lines[-1]

    finished = 0
    try:
        for record in csv.reader(remembered_lines(), delimiter=separator, skipinitialspace=True):
            # A quotation left open swallows the rows below it, which only strict parsing notices.
            if len(lines) > 1 or not lines[0].endswith("\n") or (record and record[-1].endswith("\n")):
                _check_quotes(lines, separator)
            lines.clear()
            finished += 1
            yield record
    except csv.Error as error:
        raise InputError(
            f"A quotation mark in row {finished + 1} is never closed, so the file is cut short or the rows "
            "below it would be lost. Remove the mark, or export the file again."
        ) from error


def _check_quotes(lines: list[str], separator: str) -> None:
    unpadded = (line.replace('" ', '"') for line in lines) if separator != " " else lines
    try:
        list(csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        if len(lines) > 1 or lines[0].count('"') % 2:
            raise


def _block(records: list[list[str]]) -> _Block:
    lengths = np.array([len(record) for record in records], dtype=np.int32)
    check_shape(0, lengths.max(initial=0))
    return [pa.chunked_array([cells], pa.string()) for cells in zip_longest(*records, fillvalue="")], lengths


def _start_of_footnotes(content: bytes, separator: str, width: int) -> int:
    """Where the short lines at the very end begin."""
    end = len(content)
    for _ in range(_FIRST_RECORDS):
        start = content.rfind(b"\n", 0, max(0, end - 1)) + 1
        if b'"' in content[start:end] or content.count(separator.encode(), start, end) >= width - 1:
            break
        end = start
    return end


def _regular_block(content: bytes, separator: str, width: int) -> _Block | None:
    """The records if each is one line of the usual width, and otherwise None."""
    last_line = content[content.rfind(b"\n", 0, -1) + 1 :]
    if not content or separator == " " or last_line.count(b'"') % 2:
        return None
    if b'"' in content and (f'{separator} "'.encode() in content or b'  "' in content or b'\n "' in content):
        return None
    lines = content.count(b"\n") + (not content.endswith(b"\n"))
    check_shape(lines, width)
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 24),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return (table.columns, np.full(lines, width, dtype=np.int32)) if len(table) == lines else None


def _column(blocks: list[_Block], position: int) -> Written:
    chunks: list[pa.Array] = []
    for columns, lengths in blocks:
        chunks += columns[position].chunks if position < len(columns) else [pa.repeat("", len(lengths))]
    return Written.of(pa.chunked_array(chunks, pa.string()))
