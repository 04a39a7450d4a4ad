"""Telling the row of column names from titles above it and units below it."""

import re
from collections import Counter

from crt_conformal.data.cells import MISSING_SPELLINGS
from crt_conformal.data.errors import hint, quote, some
from crt_conformal.data.files.options import AmbiguousFile

_DASHES = "-\u2013\u2014"
_LONGEST_KEY = 500  # the patterns are slow on a cell that holds a whole document
_FIGURE = re.compile(r"[-+\u2212]?[.,]?\d[-+\d.,:/'\se]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%#]|\d+ ?- ?\d+|[mkcdµ]?[glm]|\S+/\S+|mmhg|y|yrs?|years?|months?|weeks?|days?|min|units?"
    r"|points?|n|text|number|date|usd|eur|gbp|[$€£¥₹₦₱‰\u2013\u2014]|--+|[°º] ?[cf]?|[kcmμµ]?[glm][²³23]?"
    r"|bpm|kcal|h|hrs?|hours?|minutes?|s|secs?|seconds?|lbs?|iu|percent|[ymd]{2,4}[-.][ymd]{2,4}[-.][ymd]{2,4}"
)


class TopRows:
    """The first filled rows of a sheet, by their row numbers."""

    def __init__(self, rows: dict[int, list[str]]) -> None:
        self._shown = rows
        self._rows = {number: [_key(cell) for cell in row] for number, row in rows.items()}
        self._figures = {
            number: [bool(cell and _FIGURE.fullmatch(cell)) for cell in row]
            for number, row in self._rows.items()
        }
        # Identical rows count once, or a header repeated on each page would look like data.
        distinct_rows = set(map(tuple, self._rows.values()))
        self._counts = [Counter(column) for column in zip(*distinct_rows, strict=True)]
        figures = enumerate(zip(*self._figures.values(), strict=True))
        self._figure_columns = [column for column, flags in figures if 2 * sum(flags) > len(flags)]
        self._width = max(map(self._filled, rows))
        self._first_wide = next(number for number in rows if self._filled(number) > self._width / 2)

    def find_header(self) -> int:
        """The number of the row that holds the column names."""
        width = self._width
        full = [number for number in self._rows if self._filled(number) >= 0.75 * width]
        first_data = next((number for number in full if self._starts_data(number, full)), None)
        if first_data is None:
            return max(self._rows, key=self._distinct)
        above = [number for number in self._rows if number < first_data and self._filled(number) > width / 2]
        names = [number for number in above if not self._is_data(number)]
        names = [number for number in names if not self._is_units(number)] or names
        if not names:
            return self._header_with_figures(first_data)
        most = max(map(self._distinct, names))
        best = [number for number in names if self._distinct(number) == most]
        if len(best) > 1 and len({tuple(self._rows[number]) for number in best}) > 1:
            rows = some(f"row {number} ({self.excerpt(number)})" for number in best)
            message = f"The column names could be in more than one row: {rows}."
            raise AmbiguousFile(f"{message} Choose the header row{hint('--header-row')}.", "header_row", best)
        return best[0]

    def descriptions_below(self, header: int) -> list[int]:
        """The rows under the header that hold units or descriptions instead of a patient."""
        below = [number for number in self._rows if number > header]
        found: list[int] = []
        for place, number in enumerate(below[:2]):
            later = below[place + 1 :][:20]
            described = [
                cell
                for column, cell in enumerate(self._rows[number])
                if 2 * sum(self._figures[row][column] for row in later) > len(later)
            ]
            worded = len(described) > 1 and all(described) and len(set(described)) > 1
            if not (self._is_units(number) and any(described)) and (self._is_data(number) or not worded):
                break
            found.append(number)
        return found

    def excerpt(self, number: int) -> str:
        """The start of a row, quoted for a message."""
        return quote(", ".join(filter(None, self._shown[number]))[:60])

    def _header_with_figures(self, number: int) -> int:
        """This row as the header, or `AmbiguousFile` if it looks like a patient's.

        Names can be figures, such as years.
        """
        figures = [
            cell for cell, figure in zip(self._rows[number], self._figures[number], strict=True) if figure
        ]
        if (
            self._recurs(number)
            or len(figures) == self._filled(number)
            or any("." in cell for cell in figures)
        ):
            raise AmbiguousFile(
                f"The table seems to have no column names: it starts with {self.excerpt(number)}. "
                f"Add a row of names above the data, or choose the header row{hint('--header-row')}.",
                "header_row",
                [row for row in self._rows if row <= number],
            )
        return number

    def _starts_data(self, number: int, full: list[int]) -> bool:
        """Whether the data start at this row.

        Export details can hold dates and counts too, but then a fuller row of words follows.
        """
        fuller = (
            row for row in full if number < row < number + 15 and self._filled(row) > self._filled(number)
        )
        return self._is_data(number) and all(map(self._is_data, fuller))

    def _is_data(self, number: int) -> bool:
        return any(self._figures[number]) or self._recurs(number)

    def _recurs(self, number: int) -> bool:
        """Whether a row shares words with its columns, beyond "Treatment" heading a column of arms."""
        cells = list(zip(self._rows[number], self._figures[number], self._counts, strict=True))
        shared = sum(bool(cell) and not figure and counts[cell] > 2 for cell, figure, counts in cells)
        if any(self._figures[number]):
            return shared > 0
        over_figures = {self._rows[number][column] for column in self._figure_columns} - {""}
        return number != self._first_wide and shared > (len(over_figures) > 1)

    def _is_units(self, number: int) -> bool:
        cells = [cell for cell in self._rows[number] if cell]
        # A dash for "no unit" may recur below as a dash for "missing".
        words = [
            (cell, counts)
            for cell, counts in zip(self._rows[number], self._counts, strict=True)
            if cell.strip(_DASHES)
        ]
        recurs = self._recurs(number) and any(counts[cell] > 2 for cell, counts in words)
        return not recurs and all(_UNIT.fullmatch(cell) for cell in cells)

    def _filled(self, number: int) -> int:
        return sum(map(bool, self._shown[number]))

    def _distinct(self, number: int) -> int:
        return len(set(self._rows[number]) - {""})


def _key(cell: str) -> str:
    key = cell[:_LONGEST_KEY].casefold()
    return "" if key in MISSING_SPELLINGS else key
