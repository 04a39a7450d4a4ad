"""How large a file may be. Each limit is checked before the memory for it is taken."""

from crt_conformal.data.errors import InputError

MAX_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 150_000_000
MAX_SHEET_CELLS = 100_000_000  # the most that calamine reads

_REMEDY = "Save a copy with only the rows and columns that the analysis needs."


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file is larger than the limit of {MAX_BYTES / 1e6:,g} MB. {_REMEDY}")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES / 1e6:,g} MB"
        raise InputError(f"Unpacked, the file is larger than the limit of {limit}. {_REMEDY}")


def too_many_sheet_cells() -> InputError:
    return InputError(
        f"A spreadsheet may span at most {MAX_SHEET_CELLS:,} cells (rows times columns), empty ones "
        "included. Delete any stray cells far from the table, or save the sheet as CSV."
    )


def check_shape(rows: int, columns: int) -> None:
    for count, limit, noun in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells (rows times columns)"),
    ]:
        if count > limit:
            raise InputError(f"The file has more than the limit of {limit:,} {noun}. {_REMEDY}")
