"""Sets a document's blocks as a PDF, with the layout in report.typ."""

import json
from pathlib import Path
from typing import Any

import matplotlib
import typst


def typeset(document: dict[str, Any]) -> bytes:
    return typst.compile(
        Path(__file__).with_name("report.typ").read_bytes(),
        font_paths=typst.Fonts(font_paths=[Path(matplotlib.get_data_path(), "fonts", "ttf")]),
        sys_inputs={"document": json.dumps(document)},
    )
