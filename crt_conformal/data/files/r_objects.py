"""Reading data frames from rds, rda and RData files. Nothing in them is run."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import rdata
from rdata.parser import RObject, RObjectType

from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.files import formats, limits
from crt_conformal.data.files.clock import DAY, to_dates
from crt_conformal.data.files.encoding import known_encoding
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.options import AmbiguousFile, ReadOptions, find_sheet
from crt_conformal.data.files.raw import RawTable, from_series
from crt_conformal.data.notes import remark

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
}
_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


def read(content: bytes, options: ReadOptions, notes: Notes) -> RawTable:
    unpacked = _unpack(content)
    is_workspace = unpacked.startswith(b"RD")
    root = _parse(unpacked, is_workspace, is_whole=unpacked is not content)
    reader = _Reader(known_encoding(options.encoding) if options.encoding else None)
    objects = dict(_pairs(root)) if is_workspace else {"": root}
    frames = dict(found for name, each in objects.items() for found in reader.frames(name, each))
    name = _choose(list(frames), options.sheet)
    if others := [each for each in {**objects, **frames} if each and each != name]:
        notes.add(remark("sheet", f"The object {quote(name)} was read, and not {some(map(quote, others))}."))
    resolved = replace(options, sheet=name or None, separator=None, header_row=None)
    return replace(reader.table(frames[name], resolved, notes), sheets=tuple(filter(None, frames)))


def _parse(content: bytes, is_workspace: bool, is_whole: bool) -> RObject:
    """The root of an R file's parse tree.

    A file that unpacked without an error `is_whole`: its checksum was right.
    """
    try:
        return rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds").object
    except MemoryError:
        raise
    except Exception as error:
        failure = error
    stream = content[5:] if is_workspace else content
    if stream.startswith(b"X\n"):
        try:
            # It builds on private parts of rdata, so it is kept for the files that need it.
            from crt_conformal.data.files.r_stream import parse_past_other_objects

            return parse_past_other_objects(stream[2:])
        except Exception as error:
            failure = error
    if is_whole or isinstance(failure, RecursionError | NotImplementedError) or "RObjectType" in str(failure):
        raise InputError(
            "This R file holds objects that only R can read, such as a fitted model, or too many of them. "
            'In R, save the trial\'s data frame alone with saveRDS(trial, "trial.rds"), and open that.'
        ) from failure
    raise failure


def _unpack(content: bytes) -> bytes:
    unpack = next((each for start, each in _UNPACKERS.items() if content.startswith(start)), None)
    if unpack is None:
        return content
    pieces: list[bytes] = []
    size = 0
    with unpack(io.BytesIO(content)) as stream:
        while piece := stream.read(1 << 22):
            if not pieces and not piece.startswith((b"RD", b"X\n", b"A\n", b"A\r", b"B\n")):
                raise InputError(formats.ARCHIVE)
            size += len(piece)
            limits.check_unpacked_size(size)
            pieces.append(piece)
    return b"".join(pieces)


def _choose(names: list[str], wanted: str | None) -> str:
    if not names:
        raise InputError("This R file holds no data frame. Save the trial's data frame with saveRDS().")
    if wanted and names != [""]:
        return find_sheet(names, wanted, "data frame")
    if len(names) > 1:
        message = (
            f"The file holds several data frames: {some(map(quote, names), 12)}. Choose one{hint('--sheet')}."
        )
        raise AmbiguousFile(message, "sheet", names)
    return names[0]


def _pairs(node: RObject | None) -> Iterator[tuple[str, RObject]]:
    """The entries of a pairlist, which is how R stores both a workspace and an object's attributes."""
    while node is not None and node.info.type == RObjectType.LIST:
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        if symbol is not None:
            yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def _zone(name: str, attributes: dict[str, Any], notes: Notes) -> str:
    """The time zone in which to show a column of moments.

    R stores moments in UTC, and shows them in the column's zone, or else in that of the computer.
    """
    zone = str(next(iter(attributes.get("tzone", [])), "") or "")
    try:
        ZoneInfo(zone)
    except (LookupError, ValueError, OSError):
        notes.about(name, "the file names no known time zone, so the times are in UTC and R may show others")
        return "UTC"
    return zone


class _Reader:
    """Takes columns from rdata's parse tree, since its conversion drops labels and fails on other objects."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding
        self._guessed_encoding = False

    def frames(self, name: str, node: RObject) -> Iterator[tuple[str, RObject]]:
        """The object if it is a data frame, or the data frames in it if it is a plain list."""
        if node.info.type != RObjectType.VEC:
            return
        attributes = self._attributes(node)
        if "data.frame" in attributes.get("class", []):
            yield name, node
        elif "class" not in attributes:
            for key, item in zip(
                attributes.get("names", range(1, len(node.value) + 1)), node.value, strict=True
            ):
                yield from self.frames(f"{name}${key}" if name else str(key), item)

    def table(self, frame: RObject, options: ReadOptions, notes: Notes) -> RawTable:
        table = RawTable([], [], np.array([]), options)
        stored_rows = dict(_pairs(frame.attributes))["row.names"].value
        is_compact = len(stored_rows) == 2 and np.ma.is_masked(stored_rows[0])
        rows = abs(int(stored_rows[1])) if is_compact else len(stored_rows)
        limits.check_shape(rows, len(frame.value))
        for name, node in zip(self._attributes(frame).get("names", []), frame.value, strict=True):
            if node.info.type not in _VECTORS or len(node.value) != rows:
                notes.about(
                    name, "the cells are not plain values (a list or a matrix), so the column was skipped"
                )
                continue
            attributes, place = self._attributes(node), len(table.names)
            table.names.append(name or "")
            table.columns.append(from_series(self._column(name, node, notes)))
            table.variable_labels[place] = str(next(iter(attributes.get("label", [])), "") or "")
            if labels := dict(_pairs(node.attributes)).get("labels"):
                words = self._attributes(labels).get("names", [])
                table.value_labels[place] = dict(zip(self._values(labels), words, strict=False))
        if self._guessed_encoding:
            notes.add(
                f"Some text was read as cp1252. If it looks wrong, choose the encoding{hint('--encoding')}."
            )
        return replace(table, row_numbers=np.arange(rows) + 1)

    def _column(self, name: str, node: RObject, notes: Notes) -> pd.Series:
        attributes = self._attributes(node)
        classes = attributes.get("class", [])
        column = pd.Series(self._values(node))
        if node.info.type == RObjectType.LGL:
            return column.astype("boolean")
        if "factor" in classes:
            levels = [each for each in dict.fromkeys(attributes["levels"]) if each is not None]
            names = column.map(dict(enumerate(attributes["levels"], start=1)))
            return names.astype(pd.CategoricalDtype(levels, True) if "ordered" in classes else "category")
        if "Date" in classes and column.dtype == float:
            return to_dates(name, column.to_numpy() * DAY, "1970-01-01", notes)
        if "POSIXct" in classes and column.dtype == float:
            return to_dates(name, column.to_numpy(), "1970-01-01", notes, _zone(name, attributes, notes))
        if "integer64" in classes:  # bit64 keeps its integers in the bytes of doubles
            integers = pd.Series(column.to_numpy().view(np.int64), dtype="Int64")
            return integers.mask(integers == np.iinfo(np.int64).min)
        declared = column.isin(attributes.get("na_values", []))
        if "na_range" in attributes:
            declared |= column.between(*attributes["na_range"])
        if declared.any():
            notes.about(name, "the values that the file declares missing were read as missing")
        return column.mask(declared)

    def _attributes(self, node: RObject) -> dict[str, Any]:
        pairs = _pairs(node.attributes)
        return {
            key: self._values(each)
            for key, each in pairs
            if each.info.type in _VECTORS and key != "row.names"
        }

    def _values(self, node: RObject) -> Any:
        if node.info.type == RObjectType.STR:
            return [self._text(each.value) for each in node.value]
        numbers = np.ma.filled(node.value.astype(float), np.nan)
        if "integer64" in self._attributes(node).get("class", []):  # its bytes are no doubles
            return numbers
        # R's NA is a signalling NaN, at which NumPy warns in every later sum or cast.
        return np.where(np.isnan(numbers), np.nan, numbers)

    def _text(self, stored: bytes | None) -> str | None:
        if stored is None:
            return None
        try:
            return stored.decode()
        except UnicodeDecodeError:
            self._guessed_encoding = self._encoding is None
            return stored.decode(self._encoding or "cp1252", "replace")
