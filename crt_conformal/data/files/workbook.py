"""Reading xlsx, xls and ods workbooks."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from crt_conformal.data.cells import as_number, as_text
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.files.layout import find_table
from crt_conformal.data.files.limits import MAX_SHEET_CELLS, check_shape, too_many_sheet_cells
from crt_conformal.data.files.notes import Notes
from crt_conformal.data.files.ods_extent import most_cells
from crt_conformal.data.files.options import AmbiguousFile, ReadOptions, find_sheet
from crt_conformal.data.files.raw import RawTable, Written, tidy
from crt_conformal.data.files.xlsx_parts import XlsxParts
from crt_conformal.data.guess.wrong_file import is_dictionary_header
from crt_conformal.data.notes import remark

_TOO_MANY_CELLS = re.compile(r"cell limit|cells.* exceeds? |exceeds limit", re.IGNORECASE)  # calamine's words


def read(content: bytes, options: ReadOptions, notes: Notes) -> RawTable:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError as error:
        raise InputError("The workbook is protected by a password. Save a copy without it.") from error
    except CalamineError as error:  # an ods file's sheets are all loaded at once
        if content.startswith(b"PK") and most_cells(content) > MAX_SHEET_CELLS:
            raise too_many_sheet_cells() from error
        raise
    worksheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in worksheets]
    visible = [each.name for each in worksheets if each.visible == SheetVisibleEnum.Visible]
    candidates = [find_sheet(names, options.sheet, "sheet")] if options.sheet else visible or names
    parts = XlsxParts(content)
    sheet = _choose([_load(book, parts, name, candidates) for name in candidates])
    if len(names) > 1:
        others = some(quote(name) for name in names if name != sheet.name)
        notes.add(remark("sheet", f"The sheet {quote(sheet.name)} was read, and not {others}."))
    parts.note_unreadable_cells(sheet.name, notes)
    resolved = replace(options, sheet=sheet.name, separator=None, encoding=None)
    return replace(find_table(_grid(sheet, notes), resolved, notes), sheets=tuple(names))


def _load(book: CalamineWorkbook, parts: XlsxParts, name: str, candidates: list[str]) -> CalamineSheet:
    """Load a sheet. One that is too large may not be the trial's, so the error offers the others."""
    try:
        parts.check_extent(name)
        parts.check_repeated_texts(name)
        return book.get_sheet_by_name(name)
    except (InputError, CalamineError) as error:
        if isinstance(error, CalamineError) and not _TOO_MANY_CELLS.search(str(error)):
            raise
        cause = error if isinstance(error, InputError) else too_many_sheet_cells()
        message = (
            str(cause) if quote(name) in str(cause) else f"The sheet {quote(name)} is too large. {cause}"
        )
        if others := [each for each in candidates if each != name]:
            raise AmbiguousFile(
                f"{message} Or choose another sheet{hint('--sheet')}.", "sheet", others
            ) from error
        raise InputError(message) from error


def _choose(sheets: list[CalamineSheet]) -> CalamineSheet:
    """The one sheet of patients among notes, code lists and small summaries."""
    if len(sheets) == 1:
        return sheets[0]
    tables = [sheet for sheet in sheets if sheet.width > 1 and sheet.height > 2]
    trials = [sheet for sheet in tables if _could_hold_patients(sheet)]
    if not trials:
        return (tables or [sheet for sheet in sheets if sheet.height] or sheets)[0]
    tallest = max(sheet.height for sheet in trials)
    names = [sheet.name for sheet in trials if sheet.height > min(10, tallest / 10)]
    if len(names) > 1:
        message = (
            f"Several sheets hold data: {some(map(quote, names), 12)}. Choose the sheet{hint('--sheet')}."
        )
        raise AmbiguousFile(message, "sheet", names)
    return max(trials, key=lambda sheet: sheet.height)


def _could_hold_patients(sheet: CalamineSheet) -> bool:
    rows = sheet.to_python(nrows=100)
    if sheet.width < 3 or any(is_dictionary_header(row) for row in rows[:5]):
        return False
    numeric = sum(2 * sum(map(_is_quantity, column)) > len(rows) for column in zip(*rows, strict=True))
    return numeric >= (2 if sheet.width == 3 else 1)


def _is_quantity(cell: Any) -> bool:
    is_code = isinstance(cell, str) and cell.startswith("0") and cell[1:2].isdigit()
    return not is_code and not np.isnan(as_number(cell))


def _grid(sheet: CalamineSheet, notes: Notes) -> list[Written]:
    if sheet.end is None:
        return []
    check_shape(sheet.end[0], sheet.end[1] + 1)
    cells = np.array(sheet.to_python(skip_empty_area=False), dtype=object)
    # A clinic's name merged down over its patients is stored in the first of those rows only.
    merged = [
        (top, bottom, left)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or []
        if top < bottom and left == right and top < len(cells) and left < cells.shape[1]
    ]
    for top, bottom, left in merged:
        cells[top : bottom + 1, left] = cells[top, left]
    if merged:
        notes.add("Cells merged over several rows were read as the same value in each of those rows.")
    return [_written(column) for column in cells.T]


def _written(cells: np.ndarray) -> Written:
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    stored = np.array([type(value) in (int, float) for value in values], dtype=bool)
    # True and 1 count as one value above, so among numbers both must be written as a number.
    if stored.any():
        values = [int(value) if isinstance(value, bool) else value for value in values]
    texts = [repr(value).removesuffix(".0") if type(value) is float else as_text(value) for value in values]
    return Written(tidy(pa.array(texts, pa.string())), codes.astype(np.int32), stored)
