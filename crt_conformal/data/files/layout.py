"""Finding the table in a grid of cells: its header, its patients, and what merely surrounds them."""

import re
from dataclasses import replace

import numpy as np

from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.files.header import TopRows
from crt_conformal.data.files.notes import Notes, rows_phrase
from crt_conformal.data.files.options import ReadOptions
from crt_conformal.data.files.raw import RawTable, Written

NO_ROWS = "The file has column names but no rows of data. Export it again with the patients included."
_TOP_ROWS = 60
_LAST_ROWS = 12
_SUMMARY = re.compile(
    r"((grand|overall) )?(totals?|sum|mean|average|median|sd|count"
    r"|summe|gesamt|totale|totaal|moyenne|合计|合計)( ?\(.*\))? ?:?",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"[*†`].*|#\D.*|(\S+\s+){2}.*|\S+:(\s.*)?", re.DOTALL)


def find_table(grid: list[Written], options: ReadOptions, notes: Notes) -> RawTable:
    """The table in a grid that starts at row 1."""
    blanks = [column.holds("") for column in grid]
    filled = np.flatnonzero(~np.logical_and.reduce(blanks)) + 1 if grid else np.array([])
    if not len(filled):
        raise InputError("The file holds no data. Check the file and, if it has several, the sheet.")
    header = options.header_row or TopRows(_cells(grid, filled[:_TOP_ROWS])).find_header()
    if header not in filled:
        raise InputError(f"Row {header} is empty, so it cannot hold the column names. Choose another.")
    names = _cells(grid, np.array([header]))[header]
    if len(above := filled[filled < header]):
        notes.add(f"The column names are in row {header}. Skipped above them: {_show(grid, above)}.")
    rows = _patient_rows(grid, names, filled[filled >= header], notes)
    if not len(rows):
        raise InputError(NO_ROWS)
    if empty := rows[-1] - header - np.count_nonzero((filled > header) & (filled <= rows[-1])):
        notes.add(f"Skipped {counted(empty, 'empty row')} within the table.")
    kept = [place for place, name in enumerate(names) if name or not blanks[place][rows - 1].all()]
    if unused := len(names) - len(kept):
        notes.add(f"Skipped {counted(unused, 'empty column')} without a name.")
    return RawTable(
        names=[names[place] or _name_from_above(grid[place], header) for place in kept],
        columns=[grid[place].take(rows - 1) for place in kept],
        row_numbers=rows,
        options=replace(options, header_row=header),
    )


def _patient_rows(grid: list[Written], names: list[str], from_header: np.ndarray, notes: Notes) -> np.ndarray:
    rows = from_header[1:]
    repeats = np.ones(len(rows), dtype=bool)
    for column, name in zip(grid, names, strict=True):
        if repeats.any():
            repeats &= column.holds(name)[rows - 1]
    if repeats.any():
        notes.add(f"Skipped the column names repeated in {rows_phrase(rows[repeats])}.")
        rows = rows[~repeats]
    if units := TopRows(_cells(grid, from_header[:_TOP_ROWS])).descriptions_below(from_header[0]):
        notes.add(f"Skipped as units or descriptions: {_show(grid, np.array(units))}.")
        rows = rows[~np.isin(rows, units)]
    if footer := _footer_length(grid, rows):
        notes.add(f"Skipped as totals or footnotes: {_show(grid, rows[-footer:])}.")
        rows = rows[:-footer]
    return rows


def _footer_length(grid: list[Written], rows: np.ndarray) -> int:
    """How many of the last rows are totals or footnotes."""
    if len(grid) < 3:
        return 0
    length = 0
    for row in reversed(_cells(grid, rows[1:][-_LAST_ROWS:]).values()):
        filled = [(column, cell) for column, cell in zip(grid, row, strict=True) if cell]
        column, label = filled[0]
        words = [cell for _, cell in filled[1:] if cell[0].isalpha() and not _SUMMARY.fullmatch(cell)]
        is_total = _SUMMARY.fullmatch(label) and not words and column.holds(label).sum() == 1
        is_footnote = len(filled) == 1 and _FOOTNOTE.fullmatch(label)
        if not (is_total or is_footnote):
            break
        length += 1
    return length


def _name_from_above(column: Written, header: int) -> str:
    """The cell above the header, as the name of a column that has none.

    In a header of two rows, a column that belongs to no group may be named in the upper one.
    """
    return column.at(np.array([header - 2]))[0] if header > 1 else ""


def _cells(grid: list[Written], numbers: np.ndarray) -> dict[int, list[str]]:
    rows = zip(*(column.at(numbers - 1) for column in grid), strict=True)
    return dict(zip(numbers.tolist(), map(list, rows), strict=True))


def _show(grid: list[Written], numbers: np.ndarray) -> str:
    rows = _cells(grid, numbers).items()
    return some((f"row {number} ({quote(', '.join(filter(None, row))[:60])})" for number, row in rows), 3)
