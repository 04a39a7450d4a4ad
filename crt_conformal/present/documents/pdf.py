"""Sets a document's blocks as a PDF, with the layout in report.typ."""

import json
import unicodedata
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import typst

from crt_conformal.data.errors import some
from crt_conformal.present.charts.flow_diagram import GAP
from crt_conformal.present.documents.fonts import Lettering, installed_fonts, printable
from crt_conformal.present.documents.layout import (
    FEWEST_TOGETHER,
    LONGEST_WORD,
    MOST_UNBROKEN,
    fitted,
    numbered,
    references,
)
from crt_conformal.present.paper.blocks import INDENT, Block, Document, Figure, PageBreak, TableBlock, Text

_ONE_FIGURE = b"""
#let figure = json(bytes(sys.inputs.figure))
#set text(font: figure.fonts)
#set page(width: 17cm, height: auto, margin: 0pt)
#image(bytes(figure.svg), format: "svg", width: 100%)
"""


def to_pdf(document: Document) -> bytes:
    blocks = [_as_data(each) for each in numbered(document.blocks) if each != PageBreak(only_in_word=True)]
    return typeset(vars(document) | {"blocks": blocks, "blank": GAP})


def as_png(svg: str) -> bytes:
    """The picture as a PNG file, at the resolution that journals ask for."""
    lettering = Lettering.of(svg)
    figure = {"svg": _with_fonts(svg, lettering.borrowed), "fonts": list(lettering.files)}
    inputs = {"figure": json.dumps(figure)}
    return typst.compile(_ONE_FIGURE, format="png", ppi=300, font_paths=installed_fonts(), sys_inputs=inputs)


def typeset(document: dict[str, Any], layout: str = "report.typ") -> bytes:
    document = printable(document)
    lettering = Lettering.of(json.dumps(document, ensure_ascii=False))
    for block in document["blocks"]:
        if block["kind"] == "figure":
            block["text"] = _with_fonts(block["text"], lettering.borrowed)
    if lettering.missing:
        document["blocks"] = [{"kind": "warning", "text": _no_font(lettering.missing)}, *document["blocks"]]
    return typst.compile(
        Path(__file__).with_name(layout).read_bytes(),
        font_paths=installed_fonts(),
        sys_inputs={"document": json.dumps(document | {"fonts": list(lettering.files)})},
    )


def _as_data(block: Block) -> dict[str, Any]:
    if isinstance(block, Text):
        names = tuple(name.replace(" ", "\N{NO-BREAK SPACE}") for name in block.see)
        text = block.text + "".join(references(names))
        return {"kind": block.kind, "text": text, "run_in": block.run_in}
    if isinstance(block, Figure):
        return {"kind": "figure", "text": block.svg(), "title": block.title, "note": block.note}
    if isinstance(block, TableBlock):
        shares, size = fitted(block)
        layout = {"shares": shares, "size": size, "breakable": len(block.rows) > MOST_UNBROKEN}
        layout["together"] = FEWEST_TOGETHER
        return vars(block) | layout | {"kind": "table", "indent": INDENT, "longest": LONGEST_WORD}
    return {"kind": "page"}


def _with_fonts(svg: str, borrowed: dict[str, str]) -> str:
    """The SVG with a font named for each borrowed letter. Typst's own choice can leave a letter out."""
    runs = (("".join(run), family) for family, run in groupby(svg, borrowed.get))
    return "".join(
        f"<tspan font-family={quoteattr(repr(family))}>{run}</tspan>" if family else run
        for run, family in runs
    )


def _no_font(letters: tuple[str, ...]) -> str:
    scripts = dict.fromkeys(unicodedata.name(letter, "unnamed").split()[0] for letter in letters)
    kinds = some("Chinese" if each == "CJK" else each.title() for each in scripts)
    return (
        f"Some letters print as boxes, because this computer has no font for them ({kinds}). Different "
        "names may look alike here. Install a font that has these letters, such as one of the Noto fonts, "
        "and make the PDF again. The CSV and Excel tables hold the names in full."
    )
