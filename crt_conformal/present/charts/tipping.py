"""The tipping point's plot: the average effect and its interval, as the lost are taken to have done worse."""

import math

import numpy as np

from crt_conformal.analysis.vocabulary import MINUS
from crt_conformal.present.charts import drawing
from crt_conformal.present.charts.drawing import ACCENT, INK, MUTED, WIDTH
from crt_conformal.present.charts.spec import shorten

_LEFT, _RIGHT, _TOP, _FOOT = 64, WIDTH - 84, 34, 174


def picture(
    x: np.ndarray, curve: np.ndarray, x_title: str, y_title: str, point: tuple[float, str] | None
) -> str:
    """As SVG. `curve` has a row for each `x`: estimate, lower and upper. `point` is marked at zero."""
    low, high = min(curve.min(), 0), max(curve.max(), 0)
    low, high = low - 0.12 * (high - low), high + 0.12 * (high - low)

    def across(value: float) -> float:
        return _LEFT + (value - x[0]) / (x[-1] - x[0]) * (_RIGHT - _LEFT)

    def up(value: float) -> float:
        return _FOOT - (value - low) / (high - low) * (_FOOT - _TOP)

    estimate, lower, upper = ([(across(a), up(b)) for a, b in zip(x, each, strict=True)] for each in curve.T)
    parts = [
        drawing.polygon(*lower, *upper[::-1], colour="#CFE3EA"),
        drawing.line(*estimate, colour=ACCENT, style='stroke-width="2"'),
        drawing.line((_LEFT, up(0)), (_RIGHT, up(0)), colour=INK, style='stroke-dasharray="5 3"'),
        drawing.text(_RIGHT + 6, up(0) + 4, "No effect", anchor="start"),
        drawing.line((_LEFT, _TOP), (_LEFT, _FOOT), (_RIGHT, _FOOT)),
        drawing.text(8, 16, shorten(y_title, 100), anchor="start"),
        drawing.text(WIDTH / 2, _FOOT + 38, shorten(x_title, 100)),
    ]
    for value, words in _ticks(x.min(), x.max()):
        parts.append(drawing.line((across(value), _FOOT), (across(value), _FOOT + 4)))
        parts.append(drawing.text(across(value), _FOOT + 17, words, 10))
    for value, words in _ticks(low, high):
        parts.append(drawing.line((_LEFT - 4, up(value)), (_LEFT, up(value))))
        parts.append(drawing.text(_LEFT - 7, up(value) + 3.5, words, 10, "end"))
    if point:
        at = across(point[0])
        parts.append(drawing.line((at, _TOP), (at, _FOOT), colour=MUTED, style='stroke-dasharray="2 2"'))
        parts.append(f'<circle cx="{at:.1f}" cy="{up(0):.1f}" r="4"/>')
        parts.append(drawing.text(at, _TOP - 3, point[1], 10, style='font-weight="bold"'))
    return drawing.svg(_FOOT + 48, parts)


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(each * power for each in (1, 2, 5, 10) if (high - low) / (each * power) <= 6)
    values = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    return [(value, f"{value:,.10g}".replace("-", MINUS)) for value in values.tolist()]
