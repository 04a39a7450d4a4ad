"""Tables as files in which no text can become a formula."""

import io
import math
import re
from itertools import chain
from typing import Any

import pandas as pd

from crt_conformal.data.columns import file_rows
from crt_conformal.data.errors import InputError, quote

SHEET_ROWS = 1_048_575  # Excel's limit, less the column names
_FORMULA = re.compile(r"\s*[=+\-@\N{FULLWIDTH EQUALS SIGN}\N{FULLWIDTH PLUS SIGN}]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def _defused(cell: Any) -> Any:
    """The cell, with an apostrophe before it if a spreadsheet would take it for a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def to_csv(table: pd.DataFrame) -> str:
    safe = table.apply(
        lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_defused)
    )
    return safe.rename(columns=_defused).to_csv(index=False, lineterminator="\n")


def to_csv_file(table: pd.DataFrame) -> bytes:
    """The CSV file. Excel needs a byte-order mark to read accents; it is left off where there are none."""
    text = to_csv(table)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def to_xlsx(table: pd.DataFrame) -> bytes:
    """The Excel file. Rows past a sheet's limit go on to further sheets, each named for its rows."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        for start in range(0, len(table) or 1, SHEET_ROWS):
            part = table.iloc[start : start + SHEET_ROWS]
            name = (
                f"Rows {start + 1}-{start + len(part)} of {len(table)}" if len(table) > SHEET_ROWS else None
            )
            _fill(workbook.add_worksheet(name), part)
    return file.getvalue()


def to_workbook(sheets: dict[str, pd.DataFrame]) -> bytes:
    """An Excel file with a sheet for each table, by its name."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        for name, table in sheets.items():
            _fill(workbook.add_worksheet(name), table)
    return file.getvalue()


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    for row, cells in enumerate(chain([table.columns], table.itertuples(index=False))):
        for column, cell in enumerate(cells):
            if isinstance(cell, int | float) and math.isfinite(cell):
                failed = sheet.write(row, column, cell)
            else:
                failed = not pd.isna(cell) and sheet.write_string(row, column, str(cell))
            if failed:
                raise InputError(f"{quote(cell)} does not fit in an Excel sheet. Export the table as CSV.")
    sheet.freeze_panes(1, 0)
    for column, (name, cells) in enumerate(table.head(100).items()):
        longest = max(len(each) for each in (str(name), *cells) if isinstance(each, str))
        sheet.set_column(column, column, min(60, max(16, longest + 1)))


def for_export(table: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """The engine's table, unrounded. Patients without an ID get their row in the file."""
    table = table.drop(columns=["name", "in_trial"], errors="ignore")
    if "patients" not in table and "patient" not in table:
        table.insert(1, "row", file_rows(frame, table.index.to_numpy()))
    return table
