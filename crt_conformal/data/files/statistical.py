"""Reading SAS, Stata and SPSS files, with their labels and declared missing values."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from crt_conformal.data.cells import mended
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.files import formats, limits
from crt_conformal.data.files.display_formats import as_displayed
from crt_conformal.data.files.encoding import CODE_PAGES, known_encoding
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.options import AmbiguousFile, ReadOptions
from crt_conformal.data.files.raw import RawTable, from_series

_READERS: dict[formats.Format, Callable[..., Any]] = {
    formats.SAS: pyreadstat.read_sas7bdat,
    formats.XPT: pyreadstat.read_xport,
    formats.STATA: pyreadstat.read_dta,
    formats.SPSS: pyreadstat.read_sav,
    formats.POR: pyreadstat.read_por,
}
_XPT_RECORD = 80


def read(
    content: bytes, kind: formats.Format, options: ReadOptions, catalogue: bytes | None, notes: Notes
) -> RawTable:
    encoding = known_encoding(options.encoding) if options.encoding and kind != formats.POR else None
    _check_ending(content, kind)
    frame, meta, encoding = _decode(content, kind, encoding)
    if encoding:
        notes.add(
            f"The text was read in the encoding {encoding}. If it looks wrong, choose "
            f"another{hint('--encoding')}."
        )
    if kind == formats.XPT:
        _check_last_observation(content, len(frame), meta)
    for name, ranges in meta.missing_ranges.items():
        frame[name] = _without_declared_missing(frame[name], ranges, notes)
    labels = _catalogue_labels(catalogue, meta, notes) if catalogue else meta.variable_value_labels
    names = list(frame.columns)
    return RawTable(
        names=names,
        columns=[from_series(_typed(column, meta, kind, notes)) for _, column in frame.items()],
        row_numbers=np.arange(len(frame)) + 1,
        options=replace(options, sheet=None, separator=None, encoding=encoding, header_row=None),
        variable_labels=dict(enumerate(meta.column_labels)),
        value_labels={place: labels[name] for place, name in enumerate(names) if name in labels},
    )


def _typed(column: pd.Series, meta: Any, kind: formats.Format, notes: Notes) -> pd.Series:
    shown = as_displayed(column, meta.original_variable_types.get(column.name), kind, notes)
    is_single = shown is column and meta.readstat_variable_types.get(column.name) == "float"
    return column.astype(np.float32) if is_single else shown


def _decode(content: bytes, kind: formats.Format, chosen: str | None) -> tuple[pd.DataFrame, Any, str | None]:
    """The data, and its encoding if that is not the file's own. Stata names none before version 14."""
    if kind == formats.POR:
        return *_load(content, kind, None), None
    loaded = _try_load(content, kind, chosen)
    if chosen:
        if loaded is None:
            raise InputError(f"The file's text is not in {chosen}. Choose another{hint('--encoding')}.")
        return *loaded, chosen
    # Latin-1 accepts every byte, so it shows whether the bytes are UTF-8.
    seen = loaded or _try_load(content, kind, "latin-1")
    if seen and _is_misread_utf8(*seen) and (as_utf8 := _try_load(content, kind, "utf-8")):
        return *as_utf8, "utf-8"
    if loaded:
        return *loaded, None
    if western := _try_load(content, kind, "cp1252"):
        return *western, "cp1252"
    message = (
        f"The file does not say rightly how its letters are encoded. Choose the encoding{hint('--encoding')}."
    )
    raise AmbiguousFile(message, "encoding", ["utf-8", *CODE_PAGES[1:]])


def _try_load(content: bytes, kind: formats.Format, encoding: str | None) -> tuple[pd.DataFrame, Any] | None:
    try:
        return _load(content, kind, encoding)
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if not re.search("decode|encoding|byte sequence", str(error)):
            raise
        return None


def _is_misread_utf8(frame: pd.DataFrame, meta: Any) -> bool:
    groups = [frame.columns, meta.column_labels, *(each.values() for each in meta.value_labels.values())]
    groups += [
        frame[name].unique() for name, kind in meta.readstat_variable_types.items() if kind == "string"
    ]
    texts = [text for group in groups for text in group if isinstance(text, str) and not text.isascii()]
    # A fixed width can cut a text off within its last letter.
    uncut = (re.sub("[Â-ô][^\0-\x7fÀ-ÿ]{0,2}$", "", text) for text in texts if mended(text) == text)
    return any(mended(text) != text for text in texts) and all(
        text.isascii() or mended(text) != text for text in uncut
    )


def _load(content: bytes, kind: formats.Format, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    settings: dict[str, Any] = {"encoding": _iconv_name(encoding)} if encoding else {}
    settings["disable_datetime_conversion"] = True
    if kind == formats.SPSS:
        settings["user_missing"] = True  # to say which values the file declares missing
    _, meta = _READERS[kind](io.BytesIO(content), metadataonly=True, **settings)
    rows = max(meta.number_rows or 0, 0)
    limits.check_shape(rows, meta.number_columns)
    limits.check_unpacked_size(rows * sum(meta.variable_storage_width.values()))
    frame, meta = _READERS[kind](io.BytesIO(content), **settings)
    if len(frame) < rows:
        raise formats.damaged(kind)
    return frame, meta


def _iconv_name(encoding: str) -> str:
    special = {"mac-roman": "macintosh", "mac_roman": "macintosh", "latin-1": "iso-8859-1"}
    return special.get(encoding, encoding.replace("iso8859", "iso-8859"))


def _check_ending(content: bytes, kind: formats.Format) -> None:
    """Refuse a file that is cut short, or a transport file of several data sets.

    Formats without a row count, or with labels at the end, would be read without complaint when cut.
    """
    if (
        (kind == formats.XPT and len(content) % _XPT_RECORD)
        or (kind == formats.POR and not content.rstrip(b"\r\n\x1a\0 ").endswith(b"Z"))
        or (content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-100:])
    ):
        raise formats.damaged(kind)
    if kind == formats.XPT and len(re.findall(rb"HEADER RECORD\*{7}MEMB", content)) > 1:
        raise InputError(
            "This SAS transport file holds several data sets. Export the trial's one on its own."
        )


def _check_last_observation(content: bytes, rows: int, meta: Any) -> None:
    start = content.find(b"HEADER RECORD*******OBS") + _XPT_RECORD
    if content[start + rows * sum(meta.variable_storage_width.values()) :].strip(b" \0"):
        raise formats.damaged(formats.XPT)


def _without_declared_missing(column: pd.Series, ranges: list[dict[str, Any]], notes: Notes) -> pd.Series:
    declared = pd.Series(False, index=column.index)
    for each in ranges:
        if each["lo"] == each["hi"]:
            declared |= column == each["lo"]
        else:
            declared |= (
                column.dropna().between(each["lo"], each["hi"]).reindex(column.index, fill_value=False)
            )
    if declared.any():
        notes.about(str(column.name), "the values that the file declares missing were read as missing")
    return column.mask(declared)


def _catalogue_labels(catalogue: bytes, meta: Any, notes: Notes) -> dict[str, dict[Any, str]]:
    limits.check_size(len(catalogue))
    problem = "The catalogue is not a readable SAS catalogue (.sas7bcat). Choose another, or leave it out."
    if not catalogue.startswith(formats.SAS_CATALOGUE_START):
        raise InputError(problem)
    try:
        _, found = pyreadstat.read_sas7bcat(io.BytesIO(catalogue))
    except Exception as error:
        raise InputError(problem) from error
    by_format = {_format_name(name): labels for name, labels in found.value_labels.items()}
    used = {column: _format_name(name) for column, name in meta.variable_to_label.items()}
    labels = {column: by_format[name] for column, name in used.items() if name in by_format}
    if not labels:
        notes.add(
            f"No column uses the catalogue's formats ({some(map(quote, by_format))}), so it added no labels."
        )
    return labels


def _format_name(name: str) -> str:
    """A format's name without its display width, such as SEXF for SEXF8."""
    return name.upper().rstrip(".0123456789")
