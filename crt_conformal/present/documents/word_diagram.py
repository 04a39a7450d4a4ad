"""The flow diagram as one Word table, so that its blanks can be filled in. Its lines are cells' borders."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Pt
from docx.table import _Cell

from crt_conformal.present.charts.flow_diagram import ENROLMENT, STAGES, Box, FlowDiagram
from crt_conformal.present.documents import word_parts as parts
from crt_conformal.present.documents.layout import ROOM

_ALL_SIDES = ("top", "left", "bottom", "right")
_DOWN = "\N{BLACK DOWN-POINTING TRIANGLE}"
# Places across the page, in thousandths of its width. The stages' names stand to the left of `_START`.
_STAGE_END, _FEED, _START, _END, _MIDDLE = 36, 48, 60, 1000, 530
_TRUNK, _EXIT, _BETWEEN = 250, 600, 8
_LINE_HEIGHT, _ARROW_SIZE = 5, 6  # points


@dataclass(frozen=True)
class _Span:
    """A cell from `start` to `end`: a box, an arrowhead, or only lines along some `sides`."""

    start: int
    end: int
    sides: tuple[str, ...] = ()
    box: Box = ()
    arrow: str = ""


def add_diagram(file: Any, diagram: FlowDiagram) -> None:
    stages = [(ENROLMENT, _enrolment(diagram))]
    for number, band in enumerate(diagram.bands, 1):
        step = (_END - _START + 2 * _BETWEEN) // len(diagram.bands[0])
        middles = [_START - _BETWEEN + step * place + step // 2 for place in range(len(band))]
        half, is_last = step // 2 - _BETWEEN, number == len(diagram.bands)
        bar = [_MIDDLE] if number == 1 else []
        if len(diagram.bands) > 1:
            bar.append(_FEED)
        for place, boxes in enumerate(zip(*band, strict=True)):
            rows = _connector(middles, [] if place else bar, feeds_on=not is_last)
            rows.append([_box(box, at - half, at + half) for box, at in zip(boxes, middles, strict=True)])
            if not is_last:  # a line runs down the side to the next band
                if place == len(band[0]) - 1:
                    rows += [[], []]
                rows[1:] = [[_Span(_STAGE_END, _FEED, ("right",)), *row] for row in rows[1:]]
            stages.append((STAGES[place], rows))
    _add_table(file, stages)


def _box(box: Box, start: int, end: int) -> _Span:
    return _Span(start, end, _ALL_SIDES, box)


def _enrolment(diagram: FlowDiagram) -> list[list[_Span]]:
    rows: list[list[_Span]] = []
    down = _Span(_START, _MIDDLE, ("right",))
    for box, leaving in diagram.enrolment:
        if rows:
            rows += _connector([_MIDDLE], [])
        rows.append([_box(box, _MIDDLE - _TRUNK, _MIDDLE + _TRUNK)])
        if leaving:
            heading, *lines = leaving
            rows += [
                [down],
                [
                    down,
                    _Span(_MIDDLE, _EXIT, ("bottom",)),
                    _Span(_EXIT, _END, ("top", "left", "right"), (heading,)),
                ],
                [down, _Span(_EXIT, _END, ("left", "bottom", "right"), ("", *lines))],
            ]
    return [*rows, [down]]


def _connector(middles: list[int], bar: list[int], feeds_on: bool = False) -> list[list[_Span]]:
    """Two rows: lines that run down at `middles`, and their arrowheads.

    A line along the top joins them to the places in `bar`, if there are any.
    """
    joined = [*bar, *middles] if bar else []
    lines = []
    for start, end in pairwise(sorted({_STAGE_END, _FEED, *middles, *bar})):
        sides = {
            "top": bool(joined) and start >= min(joined),
            "right": end in middles or (feeds_on and end == _FEED),
        }
        lines.append(_Span(start, end, tuple(side for side, is_drawn in sides.items() if is_drawn)))
    return [lines, [_Span(at - 20, at + 20, arrow=_DOWN) for at in middles]]


def _add_table(file: Any, stages: list[tuple[str, list[list[_Span]]]]) -> None:
    rows = [(name, place, row) for name, own in stages for place, row in enumerate(own)]
    edges = {edge for _, _, row in rows for span in row for edge in (span.start, span.end)}
    columns = sorted(edges | {0, _STAGE_END, _END})
    grid = parts.add_grid(file, len(rows), [(end - start) / _END for start, end in pairwise(columns)], 0)
    style = file.styles[parts.TABLE_TEXT].style_id
    for line, (name, place, spans) in zip(grid.rows, rows, strict=True):
        for unused in line._tr.tc_lst:
            line._tr.remove(unused)
        for span in _filled(spans):
            cell = _Cell(line._tr.add_tc(), grid)
            cell.width = Pt(ROOM * (span.end - span.start) / _END)
            cell._tc.grid_span = columns.index(span.end) - columns.index(span.start)
            if span.start == 0:
                _fill_stage(cell, name, place == 0, style)
            else:
                _fill(cell, span, style)


def _filled(spans: list[_Span]) -> list[_Span]:
    """The row's cells from edge to edge: that of its stage, its own, and empty ones between them."""
    cells = [_Span(0, _STAGE_END)]
    for span in [*spans, _Span(_END, _END)]:
        cells += [_Span(cells[-1].end, span.start), span]
    return [cell for cell in cells if cell.end > cell.start]


def _fill_stage(cell: Any, name: str, is_first: bool, style: str) -> None:
    cell._tc.vMerge = "restart" if is_first else "continue"
    gap = parts.borders("tcBorders", ["top", "bottom"], "FFFFFF", 18)
    cell._tc.tcPr.extend([gap, parts.shading(parts.PALE), parts.element("textDirection", val="btLr")])
    paragraph = _centred(cell.paragraphs[0], style)
    if is_first:
        parts.add_words(paragraph, name, bold=True, size=7)
    else:
        _flatten(paragraph)


def _fill(cell: Any, span: _Span, style: str) -> None:
    if span.sides:
        cell._tc.tcPr.append(parts.borders("tcBorders", span.sides, parts.MUTED, 6))
    paragraph = _centred(cell.paragraphs[0], style)
    if not span.box:
        _flatten(paragraph)
        parts.add_words(paragraph, span.arrow, size=_ARROW_SIZE)
        return
    for number, words in enumerate(filter(None, span.box)):
        if number:
            paragraph = _centred(cell.add_paragraph(), style)
        paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(1)
        parts.add_words(paragraph, words, bold=number == 0 and bool(span.box[0]))


def _flatten(paragraph: Any) -> None:
    layout = paragraph.paragraph_format
    layout.space_before = layout.space_after = Pt(0)
    layout.line_spacing = Pt(_LINE_HEIGHT)


def _centred(paragraph: Any, style: str) -> Any:
    """The paragraph, centred. It stays with the next: even an empty cell can let a page end."""
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    return parts.styled(paragraph, style, True)
