"""Sets a document's blocks as a PDF, with the layout in report.typ."""

import json
import unicodedata
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import typst

from crt_conformal.data.errors import some
from crt_conformal.present.documents.fonts import Lettering, installed_fonts, printable


def typeset(document: dict[str, Any]) -> bytes:
    document = printable(document)
    lettering = Lettering.of(json.dumps(document, ensure_ascii=False))
    for block in document["blocks"]:
        if block["kind"] == "figure":
            block["text"] = _with_fonts(block["text"], lettering.borrowed)
    if lettering.missing:
        document["blocks"] = [{"kind": "warning", "text": _no_font(lettering.missing)}, *document["blocks"]]
    return typst.compile(
        Path(__file__).with_name("report.typ").read_bytes(),
        font_paths=installed_fonts(),
        sys_inputs={"document": json.dumps(document | {"fonts": list(lettering.files)})},
    )


def _with_fonts(svg: str, borrowed: dict[str, str]) -> str:
    """Within a figure, typst's own choice of another font can leave a letter out."""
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
