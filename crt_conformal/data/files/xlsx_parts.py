"""What calamine does not tell about an xlsx sheet: its extent before loading, and cells it reads as empty."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.files import limits
from crt_conformal.data.files.notes import Notes

_DECLARED_END = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'c r="([A-Z]+)(\d+)"[^>/]*><(?!/)')
_CELL = re.compile(rb'c r="(\w+)"')
_SHARED_TEXTS = "xl/sharedStrings.xml"
_SHARED_CELL = re.compile(rb' t="s"[^>]*><(?:\w+:)?v>(\d+)<')
_UNREADABLE = {
    "Cells that show an error, such as #DIV/0!, were read as missing: {}.": re.compile(rb' t="e"'),
    "Formulas saved without their results were read as missing: {}. "
    "Open the workbook in a spreadsheet program and save it again.": re.compile(
        rb"</f>(?:<v ?/>|<v></v>)?</c>"
    ),
}


class XlsxParts:
    """Checks on the XML inside an xlsx file.

    For xls and ods, which have no such parts, every check passes.
    """

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._paths = _sheet_paths(content) if content.startswith(b"PK") else {}

    def check_extent(self, sheet: str) -> None:
        """Refuse a sheet that spans too many cells.

        calamine takes memory for the whole rectangle, so one far-off cell could end the program.
        """
        declared = _DECLARED_END.search(next(self._pieces(sheet), b""))
        if declared and int(declared[2]) * _column_number(declared[1]) < 20_000_000:
            return
        last_row, last_column = 0, "A"
        for piece in self._pieces(sheet):
            if cells := _FILLED_CELL.findall(piece):
                last_row = max(last_row, int(cells[-1][1]))
                last_column = max(
                    last_column, *{cell[0].decode() for cell in cells}, key=lambda s: (len(s), s)
                )
            try:
                limits.check_shape(last_row - 1, width := _column_number(last_column.encode()))
                if last_row * width > limits.MAX_SHEET_CELLS:
                    raise limits.too_many_sheet_cells()
            except InputError as error:
                extent = (
                    f"The sheet {quote(sheet)} has cells as far as column {last_column} and row {last_row}."
                )
                raise InputError(f"{extent} {error}") from error

    def check_repeated_texts(self, sheet: str) -> None:
        """Refuse a sheet whose texts would take too much memory.

        The file holds a repeated text once, but calamine gives each cell its own copy.
        """
        if sheet not in self._paths:
            return
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            if _SHARED_TEXTS not in archive.namelist():
                return
            sizes = list(map(len, re.split(rb"<(?:\w+:)?si[ />]", archive.read(_SHARED_TEXTS))[1:]))
            most_cells = archive.getinfo(self._paths[sheet]).file_size // len('<c t="s"><v>0</v></c>')
        if max(sizes, default=0) * most_cells > limits.MAX_UNPACKED_BYTES:
            used = (int(place) for piece in self._pieces(sheet) for place in _SHARED_CELL.findall(piece))
            limits.check_unpacked_size(sum(sizes[place] for place in used if place < len(sizes)))

    def note_unreadable_cells(self, sheet: str, notes: Notes) -> None:
        found: dict[str, list[str]] = {}
        for piece in self._pieces(sheet):
            for sentence, pattern in _UNREADABLE.items():
                for match in pattern.finditer(piece):
                    start = max(0, piece.rfind(b'c r="', 0, match.start()))
                    cell = _CELL.match(piece, start)
                    if cell and b't="str"' not in piece[start : match.start()]:  # a formula may give ""
                        found.setdefault(sentence, []).append(cell[1].decode())
        for sentence, cells in found.items():
            notes.add(sentence.format(some(cells)))

    def _pieces(self, sheet: str) -> Iterator[bytes]:
        """The sheet's XML in pieces that end between rows."""
        if sheet not in self._paths:
            return
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive, archive.open(self._paths[sheet]) as part:
            rest = b""
            while piece := part.read(1 << 20):
                rows, end, rest = (rest + piece).rpartition(b"row>")
                yield rows + end


def _sheet_paths(content: bytes) -> dict[str, str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = set(archive.namelist())
        if "xl/workbook.xml" not in members:
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
    targets = {
        link.get("Id"): "xl/" + link.attrib["Target"].lstrip("/").removeprefix("xl/") for link in links
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in sheets
        for key, value in sheet.attrib.items()
        if key.endswith("}id") and targets.get(value) in members
    }


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
