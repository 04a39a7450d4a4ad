"""The flow diagram of the CONSORT statement: boxes down a trunk, and then a branch for each arm."""

import math
from dataclasses import dataclass

from crt_conformal.present.charts import drawing
from crt_conformal.present.charts.drawing import ACCENT, MUTED, PALE, WIDTH

GAP = "[____]"  # for the author to fill in
Box = tuple[str, ...]  # a heading, and the lines under it
ENROLMENT, STAGES = "Enrolment", ("Allocation", "Follow-up", "Analysis")

_MOST_ABREAST = 4
_SIZE, _LEADING, _PADDING, _BETWEEN = 10, 13.5, 6, 18
_STAGE_WIDTH, _LEFT, _RIGHT = 20, 34, WIDTH - 2
_MIDDLE, _TRUNK_WIDTH, _ARM_LENGTH = (_LEFT + _RIGHT) / 2, 340, 44
_TO_FILL = "#9A4F00"


@dataclass(frozen=True)
class FlowDiagram:
    """The trunk is the enrolment, and each branch has a box for each of `STAGES`.

    `exits` has a box for those who leave after each box of the trunk, which is empty if nobody does.
    """

    trunk: tuple[Box, ...]
    branches: tuple[tuple[Box, ...], ...]
    exits: tuple[Box, ...] = ()

    @property
    def enrolment(self) -> list[tuple[Box, Box]]:
        """Each box of the trunk, with the exit that follows it."""
        exits = [*self.exits, *[()] * (len(self.trunk) - len(self.exits))]
        return list(zip(self.trunk, exits, strict=True))

    @property
    def bands(self) -> list[tuple[tuple[Box, ...], ...]]:
        """The branches that stand side by side. Many arms take several such bands, one below another."""
        abreast = math.ceil(len(self.branches) / math.ceil(len(self.branches) / _MOST_ABREAST))
        return [self.branches[start : start + abreast] for start in range(0, len(self.branches), abreast)]

    @property
    def description(self) -> str:
        boxes = [box for row in (*self.enrolment, *self.branches) for box in row if box]
        return " ".join(f"{heading}: {'; '.join(lines)}." for heading, *lines in boxes)

    def svg(self) -> str:
        parts: list[str] = []
        top = self._draw_enrolment(parts)
        step = (_RIGHT - _LEFT + 10) / len(self.bands[0])
        feed = [(_MIDDLE, top)]
        for band in self.bands:
            bar = top + _BETWEEN / 2
            middles = [_LEFT - 5 + step * (place + 0.5) for place in range(len(band))]
            parts.append(drawing.line(*feed, (feed[-1][0], bar)))
            parts.append(drawing.line((min(middles[0], feed[-1][0]), bar), (middles[-1], bar)))
            top = bar
            for stage, row in zip(STAGES, zip(*band, strict=True), strict=False):
                parts += [_arrow_down(middle, top, top + _BETWEEN) for middle in middles]
                top += _BETWEEN
                foot = _draw_boxes(parts, row, middles, step - 10, top)
                parts.append(_stage(stage, top - _BETWEEN / 3, foot + _BETWEEN / 3))
                top = foot
            top += _BETWEEN / 2
            feed = [(middles[0], bar), (_LEFT - 6, bar)]
        return drawing.svg(top, parts)

    def _draw_enrolment(self, parts: list[str]) -> float:
        """Draw the trunk with its exits, and give its foot."""
        top = 2.0
        for number, (box, leaving) in enumerate(self.enrolment, 1):
            start = top = _draw_boxes(parts, (box,), [_MIDDLE], _TRUNK_WIDTH, top)
            if leaving:
                left = _MIDDLE + _ARM_LENGTH
                top = _draw_boxes(parts, (leaving,), [(left + _RIGHT) / 2], _RIGHT - left, top + _BETWEEN / 2)
                parts.append(_arrow_right(_MIDDLE, left, (start + _BETWEEN / 2 + top) / 2))
            if number < len(self.trunk):
                top += _BETWEEN * 0.7
                parts.append(_arrow_down(_MIDDLE, start, top))
            elif leaving:
                parts.append(drawing.line((_MIDDLE, start), (_MIDDLE, top)))
        parts.append(_stage(ENROLMENT, 2, top))
        return top


def _draw_boxes(
    parts: list[str], row: tuple[Box, ...], middles: list[float], width: float, top: float
) -> float:
    """Draw boxes of one height side by side, and give their foot."""
    boxes = [_lines(box, width - 2 * _PADDING) for box in row]
    height = 2 * _PADDING + _LEADING * max(map(len, boxes))
    for middle, lines in zip(middles, boxes, strict=True):
        left = middle - width / 2
        parts.append(_rectangle(left, top, width, height, "#fff", MUTED))
        for place, (words, style) in enumerate(lines):
            baseline = top + _PADDING + _LEADING * (place + 0.78)
            parts.append(drawing.text(middle, baseline, words, _SIZE, style=style))
    return top + height


def _lines(box: Box, width: float) -> list[tuple[str, str]]:
    """A box's wrapped lines, each with its style."""
    heading, *rest = box
    lines = [(each, 'font-weight="bold"') for each in drawing.wrapped(heading, width / 1.12, _SIZE)]
    for words in rest:
        style = f'fill="{_TO_FILL}"' if GAP in words else ""
        lines += [(each, style) for each in drawing.wrapped(words, width, _SIZE)]
    return lines


def _stage(name: str, top: float, foot: float) -> str:
    x, y = _STAGE_WIDTH / 2 + 4.5, (top + foot) / 2
    style = f'fill="{ACCENT}" font-weight="bold" transform="rotate(-90 {x:.1f} {y:.1f})"'
    strip = _rectangle(1, top, _STAGE_WIDTH, foot - top, PALE, "none")
    return strip + drawing.text(x, y, name, _SIZE - 1, style=style)


def _rectangle(left: float, top: float, width: float, height: float, fill: str, edge: str) -> str:
    place = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f'<rect {place} rx="2" fill="{fill}" stroke="{edge}"/>'


def _arrow_down(x: float, top: float, foot: float) -> str:
    head = drawing.polygon((x - 3.5, foot - 6), (x + 3.5, foot - 6), (x, foot), colour=MUTED)
    return drawing.line((x, top), (x, foot - 5)) + head


def _arrow_right(left: float, right: float, y: float) -> str:
    head = drawing.polygon((right - 6, y - 3.5), (right - 6, y + 3.5), (right, y), colour=MUTED)
    return drawing.line((left, y), (right - 5, y)) + head
