"""The way in: from a path or bytes to a table."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import pandas as pd

from crt_conformal.data.errors import InputError, quote
from crt_conformal.data.files import formats, limits
from crt_conformal.data.files.frame import build_frame
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.options import ReadOptions
from crt_conformal.data.files.raw import RawTable

Source = str | os.PathLike[str] | bytes | IO[bytes]
_DETECT_EVERYTHING = ReadOptions()


@dataclass(frozen=True, eq=False)
class Table:
    """A file as it was understood. Reading it again with `options` gives the same frame."""

    frame: pd.DataFrame
    format: str
    sheets: tuple[str, ...]
    options: ReadOptions
    notes: tuple[str, ...]


def read_table(
    source: Source,
    *,
    name: str | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    missing: Iterable[Any] = (),
    categories: Iterable[str] = (),
    catalogue: Source | None = None,
) -> pd.DataFrame:
    """Read a text, spreadsheet, SAS, Stata, SPSS, R or Parquet file from a path, bytes or a binary file.

    `sheet` also picks an R object, and `header_row` counts from 1. `missing` lists codes such as "-99",
    or "age=-99" for one column. `categories` lists columns whose numbers are codes. `catalogue` is a
    SAS .sas7bcat file. Whatever is left as None is detected.

    The frame keeps codes rather than labels. Its `attrs` hold "variable_labels", "value_labels" and
    "notes", which say what was skipped or reinterpreted. A file that cannot be read raises InputError.
    """
    lists: dict[str, Any] = {"missing": missing, "categories": categories}
    options = ReadOptions(sheet, separator, decimal, encoding, header_row, **lists)
    if name is None:
        name = (
            os.fspath(source) if isinstance(source, str | os.PathLike) else str(getattr(source, "name", ""))
        )
    content = _content(source)
    catalogue_content = None if catalogue is None else _content(catalogue)
    return open_table(content, name, options, catalogue_content).frame


def open_table(
    content: bytes, name: str, options: ReadOptions = _DETECT_EVERYTHING, catalogue: bytes | None = None
) -> Table:
    """Read a file's content, and tell how it was understood."""
    limits.check_size(len(content))
    kind = formats.identify(content, name)
    notes = Notes()
    if catalogue is not None and kind not in (formats.SAS, formats.XPT):
        notes.add("The catalogue was not used, because it only applies to SAS files.")
        catalogue = None
    raw = _read_raw(content, kind, options, catalogue, notes)
    if options.sheet and not raw.sheets:
        notes.add(
            f"The choice of sheet {quote(options.sheet)} was not used, because the file has only one table."
        )
    frame, resolved = build_frame(raw, notes)
    return Table(frame, kind.words, raw.sheets, resolved, notes.sentences())


def _read_raw(
    content: bytes, kind: formats.Format, options: ReadOptions, catalogue: bytes | None, notes: Notes
) -> RawTable:
    # Each reader brings a large library, so it is imported only when its format turns up.
    reader = import_module(f"{__package__}.{kind.reader}")
    try:
        if kind.reader == "statistical":
            return reader.read(content, kind, options, catalogue, notes)
        return reader.read(content, options, notes)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError as error:
        raise InputError("The file does not fit in memory. Save a copy with fewer columns.") from error
    except BaseException as error:  # a panic in calamine's Rust code is no Exception
        raise formats.damaged(kind) from error


def _content(source: Source) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str | os.PathLike):
        return _from_path(Path(source).expanduser())
    if hasattr(source, "seekable") and source.seekable():
        source.seek(0)
    content = source.read(limits.MAX_BYTES + 1) if hasattr(source, "read") else None
    if not isinstance(content, bytes):
        raise InputError("Give the file as a path, as bytes, or opened in binary mode.")
    return content


def _from_path(path: Path) -> bytes:
    try:
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(limits.MAX_BYTES + 1)
    except FileNotFoundError as error:
        raise InputError(f"There is no file {quote(path)}. Check its name and folder.") from error
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else (error.strerror or "it cannot be read").lower()
        raise InputError(
            f"{quote(path)} cannot be opened: {cause}. Choose a file that you can open."
        ) from error
