"""Intervals for the app, without Plotly: the data for assets/intervals.js, and a forest plot in a table."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.analysis.vocabulary import MINUS
from crt_conformal.present.charts.spec import GREY, SIDES, IntervalChart, shorten
from crt_conformal.present.wording.results import ABOVE, BELOW, TOO_SMALL

_MOST_TICKS = 3.6  # on each side of zero


def drawing(chart: IntervalChart) -> dict[str, Any]:
    """Every place is a share of its axis, so that the browser can stretch the plot to any width."""
    count, (start, stop), (low, high) = len(chart.labels), chart.extent, chart.ends
    sides = {side: rows for side in SIDES if len(rows := np.flatnonzero(chart.side == side))}
    caps = {side: "square" if side in (BELOW, ABOVE) else "round" for side in sides}
    legend = [[chart.side_names[side], chart.colour(side), caps[side]] for side in sides] * (count > 1)
    ticks, names = _ticks(chart), chart.ticks[1] * (count > 1)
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
        "legend": legend + [[TOO_SMALL, GREY, "band"]] * bool(small),
        "sizes": {
            "height": f"{230 if chart.upright else 20 + 24 * count if chart.labelled else 320}px",
            "margin": f"{margin}ch",
            "dot": "9px" if chart.labelled else f"clamp(1.5px, {45 / count:.3f}vw, 7px)",
        },
    }


def forest_table(groups: Sequence[tuple[str, pd.DataFrame, IntervalChart]], aside: bool = False) -> str:
    """As HTML. Each group has a title or none, and a table and a chart with the same rows.

    A table's first column names the row, and its last but one is the effect, which the plot follows. On a
    phone the last column stands beside the name; an `aside` goes below the row, under its own heading.
    """
    headings = list(groups[0][1].columns)
    last = f' data-aside="{escape(headings[-1])}"' * aside
    head = _row(headings, "← Lower | Higher →", last, is_heading=True)
    bodies = []
    for title, table, chart in groups:
        heading = f'<th role="rowheader" colspan="{len(headings) + 1}">{escape(title)}</th>'
        rows = [
            _row(cells, _bar(chart, place), last) for place, cells in enumerate(table.to_numpy().tolist())
        ]
        opening = f'<tr role="row" class="group">{heading}</tr>' * bool(title)
        bodies.append(f"<tbody>{opening}{''.join(rows)}</tbody>")
    return f'<table role="table" class="crt-forest"><thead>{head}</thead>{"".join(bodies)}</table>'


def _row(cells: list[str], plot: str, marks: str, is_heading: bool = False) -> str:
    """The roles are spelled out, because a phone lays the rows out as grids."""
    tag, role = ("th", "columnheader") if is_heading else ("td", "cell")
    name, *values, effect, last = (escape(str(each)) for each in cells)
    return (
        f'<tr role="row"><th role="{role if is_heading else "rowheader"}">{name}</th>'
        + "".join(f'<{tag} role="{role}">{each}</{tag}>' for each in values)
        + f'<{tag} role="{role}" class="effect">{effect}</{tag}>'
        + f'<{tag} class="plot" aria-hidden="true">{plot}</{tag}>'
        + f'<{tag} role="{role}"{marks}>{last}</{tag}></tr>'
    )


def _bar(chart: IntervalChart, row: int) -> str:
    def mark(kind: str, ends: list[float], style: str = "") -> str:
        left, *right = (100 * (0.5 + each / chart.limit / 2) for each in ends)
        width = "".join(f"width:{each - left:.1f}%;" for each in right)
        return f'<span class="{kind}" style="left:{left:.1f}%;{width}{style}"></span>'

    colour = f"background:{chart.colour(chart.side[row])}"
    marks = [mark("small", [-chart.important, chart.important])] if chart.important else []
    if np.isfinite(estimate := chart.estimate[row]):
        marks += [mark("bar", [ends[row] for ends in chart.ends], colour), mark("dot", [estimate], colour)]
    return "".join(marks) + '<span class="zero"></span>'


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
