"""The data of a chart that the browser once drew by script, and the colours from before the palette."""

import math
from typing import Any

import numpy as np

from crt_conformal.analysis.vocabulary import MINUS
from crt_conformal.present.charts.spec import SIDES, IntervalChart, shorten
from crt_conformal.present.conformal.interval_words import ABOVE, BELOW, TOO_SMALL

BLUE, ORANGE, GREEN, PINK, GREY = "#2383C4", "#D9700F", "#009E73", "#CC79A7", "#8A949E"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, PINK)
_MOST_TICKS = 3.6  # on each side of zero


def drawing(chart: IntervalChart) -> dict[str, Any]:
    """Every place is a share of its axis, so that the browser can stretch the plot to any width."""
    count, (start, stop), (low, high) = len(chart.labels), chart.extent, chart.ends
    sides = {side: rows for side in SIDES if len(rows := np.flatnonzero(chart.side == side))}
    caps = {side: "square" if side in (BELOW, ABOVE) else "round" for side in sides}
    legend = [[chart.side_names[side], chart.colour(side), caps[side]] for side in sides]
    ticks, names = _ticks(chart), chart.ticks[1]
    if count == 1:
        legend, names = [], []
    if chart.important:
        legend.append([TOO_SMALL, GREY, "band"])
    margin = max(map(len, [text for _, text in ticks] if chart.upright else names), default=-2) + 2
    small = chart.important and _shares(chart, np.array([-chart.important, chart.important]))
    return {
        "upright": chart.upright,
        "labels": [shorten(each, 80) for each in chart.labels],
        "details": chart.details,
        "named": len(names),
        "lead": chart.lead,
        "chosen": chart.chosen,
        "place": ((chart.positions - start) / (stop - start)).round(6).tolist(),
        "thickness": (chart.thickness / (stop - start)).round(6).tolist(),
        "low": _shares(chart, low),
        "high": _shares(chart, high),
        "estimate": _shares(chart, chart.estimate),
        "small": small or None,
        "sides": [
            {"rows": rows.tolist(), "colour": chart.colour(side), "cap": caps[side]}
            for side, rows in sides.items()
        ],
        "ticks": ticks,
        "directions": [shorten(each, 60) for each in chart.directions],
        "title": chart.value_title,
        "rowTitle": chart.row_title,
        "legend": legend,
        "sizes": {
            "height": f"{230 if chart.upright else 20 + 24 * count if chart.labelled else 320}px",
            "margin": f"{margin}ch",
            "dot": "9px" if chart.labelled else f"clamp(1.5px, {45 / count:.3f}vw, 7px)",
        },
    }


def _shares(chart: IntervalChart, values: np.ndarray) -> list[float | None]:
    shares = (0.5 + values / chart.limit / 2).round(5).tolist()
    return [each if math.isfinite(each) else None for each in shares]


def _ticks(chart: IntervalChart) -> list[tuple[float | None, str]]:
    if chart.set_ticks:
        words = [shorten(each, 20) for each in chart.set_ticks]
        return list(zip(_shares(chart, np.array([-1.0, 0, 1])), words, strict=True))
    power = math.floor(math.log10(chart.limit / _MOST_TICKS))
    step = next(size for each in (1, 2, 5, 10) if chart.limit / (size := each * 10.0**power) <= _MOST_TICKS)
    values = step * np.arange(-(most := int(0.97 * chart.limit / step)), most + 1)
    digits = max(0, -math.floor(math.log10(step) + 1e-9))
    words = [f"{each:+,.{digits}f}".replace("-", MINUS) if each else "0" for each in values]
    return list(zip(_shares(chart, values), words, strict=True))
