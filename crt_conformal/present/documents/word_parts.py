"""The pieces of Word's XML that python-docx has no calls for: fields, borders and fixed grids."""

from collections.abc import Iterable
from typing import Any

from docx.enum.text import WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt

from crt_conformal.present.charts.flow_diagram import GAP
from crt_conformal.present.documents.fonts import printable
from crt_conformal.present.documents.layout import ROOM

INK, ACCENT, MUTED, PALE, RULE = "1B2730", "1F6F8B", "55606B", "EAF3F6", "D5DBE0"
TABLE_TEXT = "Table Text"


def element(name: str, /, **attributes: object) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(value) for key, value in attributes.items()})


def borders(name: str, sides: Iterable[str], colour: str, eighths: int, space: int = 0) -> Any:
    """Lines `eighths` of a point thick. Word insists that the sides run top, left, bottom, right."""
    found = element(name)
    found.extend(element(side, val="single", sz=eighths, space=space, color=colour) for side in sides)
    return found


def shading(fill: str) -> Any:
    return element("shd", val="clear", color="auto", fill=fill)


def add_words(paragraph: Any, words: str, bold: bool = False, size: float | None = None) -> None:
    """Add text to a paragraph, with its blanks highlighted."""
    runs = []
    for place, piece in enumerate(printable(words).split(GAP)):
        if place:
            runs.append(paragraph.add_run(GAP))
            runs[-1].font.highlight_color = WD_COLOR_INDEX.YELLOW
        if piece:
            runs.append(paragraph.add_run(piece))
    for run in runs:
        if bold:
            run.bold = True
        if size:
            run.font.size = Pt(size)


def add_field(paragraph: Any, instruction: str, result: str) -> None:
    """Add a field, which shows `result` until Word works it out again."""
    code = element("instrText")
    code.set(qn("xml:space"), "preserve")
    code.text = f" {instruction} "
    for part in (element("fldChar", fldCharType="begin"), code, element("fldChar", fldCharType="separate")):
        paragraph.add_run()._r.append(part)
    paragraph.add_run(result)
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))


def add_grid(file: Any, rows: int, shares: list[float], margin: int = 70) -> Any:
    """Add a table whose columns take these shares of the page, and whose rows no page break can split.

    `margin` is beside a cell's text, in twentieths of a point.
    """
    grid = file.add_table(0, len(shares))
    grid.autofit = False
    margins = element("tblCellMar")
    margins.extend(element(side, w=margin, type="dxa") for side in ("left", "right"))
    grid._tbl.tblPr.find(qn("w:tblLayout")).addnext(margins)
    for column, share in zip(grid.columns, shares, strict=True):
        column.width = Pt(ROOM * share)
    for _ in range(rows):
        grid.add_row()._tr.get_or_add_trPr().append(element("cantSplit"))
    return grid


def styled(paragraph: Any, style_id: str, stays_with_next: bool) -> Any:
    """The paragraph in that style. A look-up by the style's name for each cell would be slow."""
    paragraph._p.style = style_id
    if stays_with_next:
        paragraph.paragraph_format.keep_with_next = True
    return paragraph
