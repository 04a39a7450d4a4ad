"""Charts as Plotly figures."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go

from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.charts.spec import (
    GREY,
    SERIES_COLOURS,
    SIDES,
    Chart,
    IntervalChart,
    LineChart,
    shorten,
)
from crt_conformal.present.wording.results import ABOVE, BELOW, OPEN, TOO_SMALL, UNBOUNDED

_ZERO_LINE = "#66727D"  # shows against the bars, and on both light and dark pages
_SYMBOLS = {BELOW: "diamond", ABOVE: "square", OPEN: "circle", UNBOUNDED: "x"}
_LEGEND = {
    "orientation": "h",
    "yref": "container",
    "y": 0,
    "yanchor": "bottom",
    "x": 0,
    "itemclick": False,
    "itemdoubleclick": False,
}
_SHADE = {"type": "rect", "fillcolor": GREY, "opacity": 0.16, "line": {"width": 0}, "layer": "below"}


def literal(text: str) -> str:
    """Plotly reads some HTML, `%{...}` and `$...$` in any text."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def figure(chart: Chart, checked: bool = True) -> go.Figure:
    """Plotly's check of every property is slow, so the app leaves it to the tests."""
    if isinstance(chart, CalibrationChart):
        traces, layout = chart.plotly([literal(shorten(arm, 40)) for arm in chart.arms], SERIES_COLOURS, GREY)
    else:
        traces, layout = _intervals(chart) if isinstance(chart, IntervalChart) else _lines(chart)
    common = {
        "legend": _LEGEND,
        "dragmode": False,
        "template": {"layout": {}},
        "hoverlabel": {"align": "left"},
    }
    return go.Figure(traces, common | layout, _validate=checked)


def _intervals(chart: IntervalChart) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    value, row = ("y", "x") if chart.upright else ("x", "y")
    (low, high), positions, count = chart.ends, chart.positions, len(chart.labels)
    traces = []
    for side in SIDES:
        rows = np.flatnonzero(chart.side == side)
        if not len(rows):
            continue
        shared = {
            row: positions[rows],
            "customdata": rows.tolist(),  # a click reports the row's number, never users' text
            "hovertext": [f"<b>{literal(chart.labels[i])}</b><br>{literal(chart.details[i])}" for i in rows],
            "hoverinfo": "text",
            "unselected": {"marker": {"opacity": 0.5}},
        }
        bar = {
            "type": "bar",
            value: (high - low)[rows],
            "base": low[rows].tolist(),
            "width": chart.thickness[rows],
        }
        bar |= {"orientation": "v" if chart.upright else "h", "showlegend": False}
        traces.append(
            shared | bar | {"marker": {"color": chart.colour(side), "opacity": 0.5, "line": {"width": 0}}}
        )
        size = 11 if chart.labelled else 6 if count <= 150 else 3
        marker = {"color": chart.colour(side), "symbol": _SYMBOLS[side], "size": size}
        points = {"type": "scatter", "mode": "markers", value: chart.estimate[rows], "marker": marker}
        traces.append(
            shared | points | {"name": chart.side_names[side], "unselected": {"marker": {"opacity": 1}}}
        )
    if chart.important:
        swatch = {"color": GREY, "opacity": 0.3, "symbol": "square"}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": [None],
                "y": [None],
                "marker": swatch,
                "name": TOO_SMALL,
            }
        )
    (ticks, names), has_legend = chart.ticks, count > 1 or bool(chart.important)
    set_ticks = {"tickvals": [-1, 0, 1], "ticktext": [literal(shorten(each, 30)) for each in chart.set_ticks]}
    # Margins that Plotly finds for itself cost it several redraws.
    left = 76 if chart.upright else 16 + 7 * max(map(len, names), default=0) + 24 * bool(chart.row_title)
    margin = {"l": left, "r": 10, "t": 26 if chart.upright else 44, "b": 86 if has_legend else 50}
    layout = {
        "height": 340 if chart.upright else 180 + 28 * count if chart.labelled else 600,
        "margin": margin | {"autoexpand": False},
        "barmode": "overlay",
        "showlegend": has_legend,
        "legend": _LEGEND | {"itemsizing": "constant"},
        f"{value}axis": {
            "title": {"text": "<br>".join(map(literal, chart.title_lines))},
            "range": [-chart.limit, chart.limit],
            **(set_ticks if chart.set_ticks else {}),
            "zeroline": False,
        },
        f"{row}axis": {
            "title": {"text": literal(chart.row_title)},
            "range": chart.extent if chart.upright else chart.extent[::-1],
            "tickvals": ticks,
            "ticktext": [literal(name) for name in names],
            "showgrid": False,
            "zeroline": False,
        },
        "shapes": _shapes(chart, value, row),
        "annotations": _directions(chart) + _chosen_label(chart),
    }
    return traces, layout


def _across(axis: str, other: str, start: float, stop: float) -> dict[str, Any]:
    return {f"{axis}0": start, f"{axis}1": stop, f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}


def _shapes(chart: IntervalChart, value: str, row: str) -> list[dict[str, Any]]:
    shapes = [
        _across(value, row, 0, 0)
        | {"type": "line", "line": {"color": _ZERO_LINE, "width": 2, "dash": "dash"}}
    ]
    if chart.important:
        shapes.append(_across(value, row, -chart.important, chart.important) | _SHADE)
    if chart.chosen is not None:
        middle, half = chart.positions[chart.chosen], max(0.45, len(chart.labels) / 400)
        low, high = (ends[chart.chosen] for ends in chart.ends)
        box = {f"{row}0": middle - half, f"{row}1": middle + half, f"{value}0": low, f"{value}1": high}
        shapes.append(box | {"type": "rect", "line": {"color": _ZERO_LINE, "width": 2}})
    return shapes


def _chosen_label(chart: IntervalChart) -> list[dict[str, Any]]:
    if chart.chosen is None or not chart.upright:
        return []
    (low, high), place = (ends[chart.chosen] for ends in chart.ends), chart.chosen / len(chart.labels)
    is_above = high < -low  # the label goes at the end nearer zero, where there is room
    return [
        {
            "text": f"<b>{literal(shorten(chart.labels[chart.chosen], 28))}</b>",
            "x": chart.positions[chart.chosen],
            "y": max(high, 0) if is_above else min(low, 0),  # clear of the zero line
            "showarrow": False,
            "yanchor": "bottom" if is_above else "top",
            "yshift": 4 if is_above else -4,
            "xanchor": "left" if place < 0.1 else "right" if place > 0.9 else "center",
        }
    ]


def _directions(chart: IntervalChart) -> list[dict[str, Any]]:
    below, above = (literal(shorten(text, 42)) for text in chart.directions)
    if chart.upright:
        places = [(f"↓ {below}", 1, 0, "right", "bottom"), (f"↑ {above}", 0, 1, "left", "top")]
    else:
        # On two lines, so that they do not meet on a tablet.
        below, above = (text.replace(" with ", "<br>with ", 1) for text in (below, above))
        places = [
            (f"← {below}", 0, 1, "left", "bottom"),
            (above.replace("<br>", " →<br>"), 1, 1, "right", "bottom"),
        ]
    return [
        {
            "text": f"<b>{text}</b>",
            "font": {"size": 13},
            "x": x,
            "y": y,
            "xanchor": xanchor,
            "align": xanchor,
            "yanchor": yanchor,
            "xref": "paper",
            "yref": "paper",
            "showarrow": False,
        }
        for text, x, y, xanchor, yanchor in places
    ]


def _lines(chart: LineChart) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "x": x,
            "y": y,
            "name": literal(name),
            "line": {"color": colour, "dash": dash, "width": 3},
        }
        for (name, (x, y)), colour, dash in zip(
            chart.series.items(), SERIES_COLOURS, ("solid", "dash"), strict=False
        )
    ]
    layout = {
        "height": 340,
        "margin": {"l": 10, "r": 10, "t": 25, "b": 85},
        "showlegend": True,
        "xaxis": {"title": {"text": literal(chart.x_title)}, "automargin": True},
        "yaxis": {"title": {"text": literal(chart.y_title)}, "rangemode": "tozero", "automargin": True},
        "shapes": [_across("x", "y", *stretch) | _SHADE for stretch in chart.shaded.values()],
        "annotations": [
            {
                "text": label,
                "x": start,
                "xanchor": "left",
                "y": 1,
                "yref": "paper",
                "yanchor": "bottom",
                "showarrow": False,
            }
            for label, (start, _) in chart.shaded.items()
        ],
    }
    return traces, layout
