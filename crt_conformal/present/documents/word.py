"""Sets a report's blocks as a Word file, in which the text, the tables and the flow diagram can be edited."""

import io
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from crt_conformal.present.charts.flow_diagram import FlowDiagram
from crt_conformal.present.documents import word_parts as parts
from crt_conformal.present.documents.fonts import printable
from crt_conformal.present.documents.layout import ROOM, fitted, numbered, references, stays_with_next
from crt_conformal.present.documents.pdf import as_png
from crt_conformal.present.documents.word_diagram import add_diagram
from crt_conformal.present.documents.word_parts import ACCENT, INK, MUTED, PALE, RULE, TABLE_TEXT
from crt_conformal.present.paper.blocks import INDENT, Document, Figure, PageBreak, TableBlock, Text

_FONT, _LANGUAGE = "Arial", "en-GB"
_CURRENT_WORD = "15"  # any lower version opens in compatibility mode
# Each style's size, colour, and space above and below, in points.
_STYLES = {
    "Normal": (9, INK, 0, 6),
    "Title": (16, INK, 0, 4),
    "Subtitle": (9.5, MUTED, 0, 10),
    "Heading 1": (13, ACCENT, 16, 6),
    "Heading 2": (10, ACCENT, 10, 4),
    "Caption": (9, INK, 14, 4),
    "Footer": (7.5, MUTED, 0, 0),
    "Lead": (11, INK, 4, 9),
    "Warning": (9, INK, 4, 9),
    "Note": (7.5, MUTED, 3, 5),
    "Code": (7.5, INK, 0, 8),
    TABLE_TEXT: (8, INK, 2, 2),
}
_BOXED = {"Lead": (PALE, ACCENT), "Warning": ("FFF6E5", "B45F06"), "Code": ("F3F5F7", RULE)}
_STYLE_OF = {
    "chapter": "Heading 1", "heading": "Heading 2", "lead": "Lead", "warning": "Warning", "small": "Note",
    "code": "Code",
}  # fmt: skip


def to_docx(document: Document) -> bytes:
    file = docx.Document()
    _set_up(file, document)
    file.add_paragraph(printable(document.title), "Title")
    file.add_paragraph(printable(document.subtitle), "Subtitle")
    new_page = False
    for place, block in enumerate(numbered(document.blocks)):
        if isinstance(block, Text):
            _text(file, block).paragraph_format.page_break_before = new_page or None
        elif isinstance(block, TableBlock | Figure):
            if block.title:
                _caption(file, block.title, place)
            if isinstance(block, TableBlock):
                _table(file, block)
            else:
                _figure(file, block)
            parts.add_words(file.add_paragraph(style="Note"), block.note)  # even empty, it parts two tables
        new_page = isinstance(block, PageBreak)
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()


def _set_up(file: Any, document: Document) -> None:
    about, page = file.core_properties, file.sections[0]
    about.title, about.author, about.comments = printable(document.title)[:250], "", ""
    about.created = about.modified = datetime.now(UTC)
    for setting in file.settings.element.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), _CURRENT_WORD)
    for language in file.styles.element.xpath("w:docDefaults//w:lang"):
        language.set(qn("w:val"), _LANGUAGE)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm(1.9)
    page.top_margin, page.bottom_margin, page.footer_distance = Cm(1.7), Cm(2), Cm(1)
    for name, look in _STYLES.items():
        _style(file.styles, name, *look)
    footer = page.footer.paragraphs[0]
    footer.add_run(f"{document.footer}   Page ")
    parts.add_field(footer, "PAGE", "1")


def _style(styles: Any, name: str, size: float, colour: str, above: float, below: float) -> None:
    style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
    for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        inherited.getparent().remove(inherited)
    if name in _BOXED:  # before the spacing: Word insists on the order of these elements
        fill, edge = _BOXED[name]
        border = parts.borders("pBdr", ["left"], edge, 18, 6)
        style.element.get_or_add_pPr().extend([border, parts.shading(fill)])
    is_heading = name in ("Title", "Heading 1", "Heading 2", "Caption")
    font, layout = style.font, style.paragraph_format
    font.name = "Courier New" if name == "Code" else _FONT
    font.size, font.bold, font.color.rgb = Pt(size), is_heading, RGBColor.from_string(colour)
    layout.space_before, layout.space_after = Pt(above), Pt(below)
    layout.line_spacing = 1.0 if name == TABLE_TEXT else 1.1
    layout.keep_with_next, layout.widow_control = is_heading, True
    layout.keep_together = name in ("Note", "Caption", "Lead", "Warning", "Code")


def _text(file: Any, block: Text) -> Any:
    paragraph = file.add_paragraph(style=_STYLE_OF.get(block.kind))
    if run_in := "Warning" if block.kind == "warning" else block.run_in:
        parts.add_words(paragraph, f"{run_in}. ", bold=True)
    parts.add_words(paragraph, block.text)
    for piece in references(block.see):
        if piece in block.see:
            parts.add_field(paragraph, rf"REF {_bookmark(piece)} \h \* MERGEFORMAT", piece)
        else:
            paragraph.add_run(piece)
    paragraph.paragraph_format.keep_with_next = block.kind in ("preface", "lead") or None
    return paragraph


def _caption(file: Any, title: str, unique: int) -> None:
    """Add a title such as "Table 2. Outcomes". Its number is a field, and a bookmark lets a text cite it."""
    name, _, words = title.partition(". ")
    kind, number = name.split()
    paragraph = file.add_paragraph(style="Caption")
    paragraph._p.append(parts.element("bookmarkStart", id=unique, name=_bookmark(name)))
    paragraph.add_run(f"{kind} ")
    parts.add_field(paragraph, rf"SEQ {kind} \* ARABIC", number)
    paragraph._p.append(parts.element("bookmarkEnd", id=unique))
    parts.add_words(paragraph, f". {words}")


def _bookmark(name: str) -> str:
    return "_Ref_" + name.replace(" ", "_")


def _table(file: Any, block: TableBlock) -> None:
    shares, size = fitted(block)
    rows, stays = [block.header, *block.rows], [True, *stays_with_next(block)]
    grid, style = parts.add_grid(file, len(rows), shares), file.styles[TABLE_TEXT].style_id
    rules = parts.borders("tblBorders", ["bottom", "insideH"], RULE, 4)
    grid._tbl.tblPr.find(qn("w:tblLayout")).addprevious(rules)
    grid.rows[0]._tr.get_or_add_trPr().append(parts.element("tblHeader"))
    for cell in grid.rows[0].cells:
        cell._tc.get_or_add_tcPr().append(parts.borders("tcBorders", ["bottom"], ACCENT, 8))
        cell._tc.tcPr.append(parts.element("vAlign", val="bottom"))
    for number, (row, texts) in enumerate(zip(grid.rows, rows, strict=True)):
        cells, is_merged = row.cells, len(texts) < len(shares)
        if is_merged:
            cells[0].merge(cells[-1])
        for cell, words in zip(cells, texts, strict=False):
            paragraph = parts.styled(cell.paragraphs[0], style, stays[number])
            if words.startswith(INDENT):
                paragraph.paragraph_format.left_indent = Pt(size)
            is_bold = number == 0 or is_merged
            parts.add_words(paragraph, words.removeprefix(INDENT), is_bold, int(2 * size + 0.4) / 2)


def _figure(file: Any, block: Figure) -> None:
    if isinstance(block.picture, FlowDiagram):
        add_diagram(file, block.picture)
        return
    paragraph = file.add_paragraph()
    paragraph.paragraph_format.keep_with_next = bool(block.note)
    paragraph.paragraph_format.space_after = Pt(0)
    picture = paragraph.add_run().add_picture(io.BytesIO(as_png(block.svg())), width=Pt(ROOM))
    picture._inline.attrib.update({"distL": "0", "distR": "0"})
    picture._inline.docPr.set("descr", printable(block.title or "A chart of the intervals"))
