"""Sets a report's blocks as a Word file, in which the text, the tables and the flow diagram can be edited."""

import io
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from crt_conformal.present.charts.flow_diagram import GAP, Box, FlowDiagram
from crt_conformal.present.documents.fonts import printable
from crt_conformal.present.documents.layout import MOST_UNBROKEN, ROOM, fitted, numbered
from crt_conformal.present.documents.pdf import as_png
from crt_conformal.present.views.paper.blocks import INDENT, Document, Figure, PageBreak, Table, Text

_FONT = "Arial"
_INK, _ACCENT, _MUTED, _PALE, _RULE = "1B2730", "1F6F8B", "55606B", "EAF3F6", "D5DBE0"
# Each style's size, colour, and space above and below, in points.
_STYLES = {
    "Normal": (9, _INK, 0, 6),
    "Title": (17, _INK, 0, 4),
    "Subtitle": (9.5, _MUTED, 0, 10),
    "Heading 1": (13, _ACCENT, 16, 6),
    "Heading 2": (11, _ACCENT, 12, 5),
    "Caption": (9.5, _INK, 14, 4),
    "Footer": (7.5, _MUTED, 0, 0),
    "Lead": (11, _INK, 4, 9),
    "Warning": (9.5, _INK, 4, 9),
    "Note": (8, _MUTED, 3, 5),
    "Code": (7.5, _INK, 0, 8),
    "Table Text": (8, _INK, 2, 2),
}
_BOXED = {"Lead": (_PALE, _ACCENT), "Warning": ("FFF6E5", "B45F06"), "Code": ("F3F5F7", _RULE)}
_STYLE_OF = {
    "chapter": "Heading 1", "heading": "Heading 2", "lead": "Lead", "warning": "Warning", "small": "Note",
    "code": "Code",
}  # fmt: skip
_DOWN = "\N{DOWNWARDS ARROW}"


def to_docx(document: Document) -> bytes:
    file = docx.Document()
    _set_up(file, document)
    file.add_paragraph(printable(document.title), "Title")
    file.add_paragraph(printable(document.subtitle), "Subtitle")
    new_page = False
    for block in numbered(document.blocks):
        if isinstance(block, Text):
            _text(file, block).paragraph_format.page_break_before = new_page or None
        elif isinstance(block, Table | Figure):
            if block.title:
                file.add_paragraph(printable(block.title), "Caption")
            _table(file, block) if isinstance(block, Table) else _figure(file, block)
            file.add_paragraph(printable(block.note), "Note")  # even empty, it keeps two tables apart
        new_page = isinstance(block, PageBreak)
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()


def _set_up(file: Any, document: Document) -> None:
    about, page = file.core_properties, file.sections[0]
    about.title, about.author, about.comments = printable(document.title)[:250], "", ""
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm(1.9)
    page.top_margin, page.bottom_margin, page.footer_distance = Cm(1.7), Cm(2), Cm(1)
    for name, look in _STYLES.items():
        _style(file.styles, name, *look)
    footer = page.footer.paragraphs[0]
    footer.add_run(f"{document.footer}   Page ")
    number = _element("fldSimple", instr="PAGE")
    number.append(footer.add_run("1")._r)
    footer._p.append(number)


def _style(styles: Any, name: str, size: float, colour: str, above: float, below: float) -> None:
    style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
    for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        inherited.getparent().remove(inherited)
    if name in _BOXED:  # before the spacing: Word insists on the order of these elements
        fill, edge = _BOXED[name]
        style.element.get_or_add_pPr().extend([_borders("pBdr", ["left"], edge, 18, 6), _shading(fill)])
    is_heading = name in ("Title", "Heading 1", "Heading 2", "Caption")
    font, layout = style.font, style.paragraph_format
    font.name, font.size, font.bold = "Courier New" if name == "Code" else _FONT, Pt(size), is_heading
    font.color.rgb = RGBColor.from_string(colour)
    layout.space_before, layout.space_after = Pt(above), Pt(below)
    layout.line_spacing, layout.keep_with_next = 1.0 if name == "Table Text" else 1.1, is_heading


def _text(file: Any, block: Text) -> Any:
    paragraph = file.add_paragraph(style=_STYLE_OF.get(block.kind))
    if block.kind == "warning":
        paragraph.add_run("Warning. ").bold = True
    paragraph.add_run(printable(block.text))
    paragraph.paragraph_format.keep_with_next = block.kind in ("preface", "lead") or None
    return paragraph


def _table(file: Any, block: Table) -> None:
    shares, size = fitted(block)
    rows, is_short = [block.header, *block.rows], len(block.rows) <= MOST_UNBROKEN
    grid, style = _grid(file, len(rows), shares), file.styles["Table Text"].style_id
    grid._tbl.tblPr.find(qn("w:tblLayout")).addprevious(
        _borders("tblBorders", ["bottom", "insideH"], _RULE, 4)
    )
    for number, (row, texts) in enumerate(zip(grid.rows, rows, strict=True)):
        cells, is_heading = row.cells, number == 0 or len(texts) < len(shares)
        row._tr.get_or_add_trPr().extend([_element("tblHeader")] * (number == 0))
        # A row stays with those that belong to it, and the last with the note.
        holds_on = (
            bool(block.note)
            if number == len(block.rows)
            else is_short or is_heading or rows[number + 1][0].startswith(INDENT)
        )
        if len(texts) < len(shares):
            cells[0].merge(cells[-1])
        for cell, words in zip(cells, texts, strict=False):
            paragraph = _line(cell.paragraphs[0], style, holds_on)
            if words.startswith(INDENT):
                paragraph.paragraph_format.left_indent = Pt(size)
            run = paragraph.add_run(printable(words.removeprefix(INDENT)))
            run.font.size, run.bold = Pt(round(2 * size) / 2), is_heading or None
            if number == 0:
                cell._tc.get_or_add_tcPr().append(_borders("tcBorders", ["bottom"], _ACCENT, 8))


def _figure(file: Any, block: Figure) -> None:
    if isinstance(block.picture, FlowDiagram):
        _diagram(file, block.picture)
        return
    paragraph = file.add_paragraph()
    paragraph.paragraph_format.keep_with_next = bool(block.note)
    picture = paragraph.add_run().add_picture(io.BytesIO(as_png(block.svg())), width=Pt(ROOM))
    picture._inline.attrib.update({"distL": "0", "distR": "0"})
    picture._inline.docPr.set("descr", printable(block.title or "A chart of the intervals"))


def _diagram(file: Any, diagram: FlowDiagram) -> None:
    """As tables, so that its gaps can be filled in. A narrow, empty column parts two boxes."""
    style = file.styles["Table Text"].style_id
    for box in diagram.trunk:
        cells = _grid(file, 1, [0.18, 0.64, 0.18]).rows[0].cells
        for cell in cells:  # even an empty cell can let go of what follows
            _centred(cell.paragraphs[0], style)
        _box(cells[1], box, style)
        _centred(file.add_paragraph(), style).add_run(_DOWN)
    for number, band in enumerate(diagram.bands):
        if number:
            _centred(file.add_paragraph(), style).add_run("and")
        abreast = len(diagram.bands[0])
        shares = ([(1.02 - 0.02 * abreast) / abreast, 0.02] * abreast)[:-1]
        for place, row in enumerate(_grid(file, 2 * len(band[0]) - 1, shares).rows):
            for cell in row.cells:
                _centred(cell.paragraphs[0], style)
            for cell, branch in zip(row.cells[::2], band, strict=False):
                if place % 2:
                    cell.paragraphs[0].add_run(_DOWN)
                else:
                    _box(cell, branch[place // 2], style)


def _box(cell: Any, box: Box, style: str) -> None:
    edges = _borders("tcBorders", ["top", "left", "bottom", "right"], _ACCENT, 6)
    cell._tc.get_or_add_tcPr().extend([edges, _shading(_PALE)])
    for number, words in enumerate(box):
        paragraph = _centred(cell.add_paragraph() if number else cell.paragraphs[0], style)
        for place, piece in enumerate(printable(words).split(GAP)):
            if place:
                paragraph.add_run(GAP).font.highlight_color = WD_COLOR_INDEX.YELLOW
            paragraph.add_run(piece).bold = number == 0


def _grid(file: Any, rows: int, shares: list[float]) -> Any:
    grid = file.add_table(0, len(shares))
    grid.autofit = False
    margins = _element("tblCellMar")
    margins.extend(_element(side, w=70, type="dxa") for side in ("left", "right"))
    grid._tbl.tblPr.find(qn("w:tblLayout")).addnext(margins)
    for column, share in zip(grid.columns, shares, strict=True):
        column.width = Pt(ROOM * share)
    for _ in range(rows):
        grid.add_row()._tr.get_or_add_trPr().append(_element("cantSplit"))
    return grid


def _line(paragraph: Any, style: str, stays_with_next: bool) -> Any:
    paragraph._p.style = style  # by its ID: a look-up by name for each cell is slow
    if stays_with_next:
        paragraph.paragraph_format.keep_with_next = True
    return paragraph


def _centred(paragraph: Any, style: str) -> Any:
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    return _line(paragraph, style, True)


def _borders(name: str, sides: Iterable[str], colour: str, eighths: int, space: int = 0) -> Any:
    borders = _element(name)
    borders.extend(_element(side, val="single", sz=eighths, space=space, color=colour) for side in sides)
    return borders


def _shading(fill: str) -> Any:
    return _element("shd", val="clear", color="auto", fill=fill)


def _element(name: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(value) for key, value in attributes.items()})
