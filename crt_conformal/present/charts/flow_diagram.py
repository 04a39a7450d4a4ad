"""The flow diagram of the CONSORT statement: boxes down a trunk, and then a branch for each arm."""

import math
from dataclasses import dataclass

from crt_conformal.present.charts import drawing
from crt_conformal.present.charts.drawing import ACCENT, MUTED, PALE, WIDTH

GAP = "[____]"  # for the author to fill in
Box = tuple[str, ...]  # a heading, and the lines under it

_MOST_ABREAST = 4
_SIZE, _LEADING, _PADDING, _BETWEEN, _MARGIN = 10.5, 14, 7, 20, 14
_TO_FILL = "#9A4F00"


@dataclass(frozen=True)
class FlowDiagram:
    """Every branch has the same number of boxes."""

    trunk: tuple[Box, ...]
    branches: tuple[tuple[Box, ...], ...]

    @property
    def bands(self) -> list[tuple[tuple[Box, ...], ...]]:
        """The branches that stand side by side. Many arms take several such bands, one below another."""
        abreast = math.ceil(len(self.branches) / math.ceil(len(self.branches) / _MOST_ABREAST))
        return [self.branches[start : start + abreast] for start in range(0, len(self.branches), abreast)]

    @property
    def description(self) -> str:
        boxes = [*self.trunk, *(box for branch in self.branches for box in branch)]
        return " ".join(f"{heading}: {'; '.join(lines)}." for heading, *lines in boxes)

    def svg(self) -> str:
        parts: list[str] = []
        top = _stack(parts, [(box,) for box in self.trunk], [WIDTH / 2], 420, 4)
        step = (WIDTH - 2 * _MARGIN) / len(self.bands[0])
        feed = [(WIDTH / 2, top)]
        for band in self.bands:
            bar, middles = top + _BETWEEN / 2, [_MARGIN + step * (place + 0.5) for place in range(len(band))]
            parts.append(drawing.line(*feed, (feed[-1][0], bar)))
            parts.append(drawing.line((min(middles[0], feed[-1][0]), bar), (middles[-1], bar)))
            parts += [_arrow(middle, bar, bar + _BETWEEN * 0.8) for middle in middles]
            top = _stack(parts, list(zip(*band, strict=True)), middles, step - 12, bar + _BETWEEN * 0.8) + 8
            feed = [(middles[0], bar), (_MARGIN / 2, bar)]
        return drawing.svg(top, parts)


def _stack(
    parts: list[str], rows: list[tuple[Box, ...]], middles: list[float], width: float, top: float
) -> float:
    """Draw rows of boxes with arrows between them, and give the foot of the last."""
    for number, row in enumerate(rows):
        if number:
            parts += [_arrow(middle, top, top + _BETWEEN) for middle in middles]
            top += _BETWEEN
        boxes = [_lines(box, width - 2 * _PADDING) for box in row]
        height = 2 * _PADDING + _LEADING * max(map(len, boxes))
        for middle, lines in zip(middles, boxes, strict=True):
            parts.append(
                f'<rect x="{middle - width / 2:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height}" '
                f'rx="3" fill="{PALE}" stroke="{ACCENT}"/>'
            )
            parts += [
                drawing.text(middle, top + _PADDING + _LEADING * (place + 0.78), words, _SIZE, style=style)
                for place, (words, style) in enumerate(lines)
            ]
        top += height
    return top


def _lines(box: Box, width: float) -> list[tuple[str, str]]:
    heading, *rest = box
    lines = [(each, 'font-weight="bold"') for each in drawing.wrapped(heading, width / 1.12, _SIZE)]
    for words in rest:
        lines += [
            (each, f'fill="{_TO_FILL}"' * (GAP in words)) for each in drawing.wrapped(words, width, _SIZE)
        ]
    return lines


def _arrow(x: float, top: float, foot: float) -> str:
    head = drawing.polygon((x - 3.5, foot - 6), (x + 3.5, foot - 6), (x, foot), colour=MUTED)
    return drawing.line((x, top), (x, foot - 5)) + head
