"""Charts as Plotly figures."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.io.json import to_json_plotly

from crt_conformal.present.charts import palette
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.charts.spec import (
    SIDES,
    Chart,
    IntervalChart,
    IntervalFigure,
    LineChart,
    shorten,
)
from crt_conformal.present.wording.results import TOO_SMALL

Properties = dict[str, Any]

_GRID, _CLEAR = "rgba(125, 136, 147, 0.16)", "rgba(0, 0, 0, 0)"
_LEGEND = {
    "orientation": "h",
    "yref": "container",
    "y": 0,
    "yanchor": "bottom",
    "x": 0,
    "itemclick": False,
    "itemdoubleclick": False,
}
_SHADE = {
    "type": "rect",
    "fillcolor": palette.NOT_CLEAR,
    "opacity": 0.14,
    "line": {"width": 0},
    "layer": "below",
}
_GAP = 0.035  # between two panels, as a share of the width


def literal(text: str) -> str:
    """The text, escaped. Plotly reads some HTML, `%{...}` and `$...$` in any text."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def figure(chart: Chart, checked: bool = True) -> go.Figure:
    """The chart as a Plotly figure, whose every property is `checked` unless speed matters more."""
    return go.Figure(*_traces_and_layout(chart), _validate=checked)


def as_json(chart: Chart) -> str:
    """The same figure, as the browser takes it. Making no `Figure` keeps the slider fast."""
    traces, layout = _traces_and_layout(chart)
    return to_json_plotly({"data": traces, "layout": layout})


def _traces_and_layout(chart: Chart) -> tuple[list[Properties], Properties]:
    if isinstance(chart, IntervalChart) and chart.upright:
        chart = IntervalFigure(chart)
    if isinstance(chart, IntervalFigure):
        traces, layout = _side_by_side(chart)
    elif isinstance(chart, IntervalChart):
        traces, layout = _in_rows(chart)
    elif isinstance(chart, CalibrationChart):
        names = [literal(shorten(arm, 40)) for arm in chart.arms]
        traces, layout = chart.plotly(names, (palette.TREATED, palette.CONTROL), palette.NOT_CLEAR)
    else:
        traces, layout = _lines(chart)
    common = {
        "legend": _LEGEND,
        "template": {"layout": {"xaxis": {"gridcolor": _GRID}, "yaxis": {"gridcolor": _GRID}}},
        "hoverlabel": {"align": "left"},
        "hovermode": "closest",
        "dragmode": "zoom",
        "modebar": {
            "orientation": "v",
            "bgcolor": _CLEAR,
            "color": palette.NOT_CLEAR,
            "activecolor": palette.CHOSEN,
        },
    }
    return traces, common | layout


def _side_by_side(chart: IntervalFigure) -> tuple[list[Properties], Properties]:
    traces: list[Properties] = []
    # Margins that Plotly finds for itself cost it several redraws.
    margin = {"l": 42 + 16 * len(chart.clusters.title_lines), "r": 26, "t": 28, "b": 48, "autoexpand": False}
    layout: Properties = {"height": 420, "margin": margin, "shapes": [], "annotations": []}
    layout["uirevision"] = (
        f"{chart.clusters.value_title} {chart.clusters.row_title}"  # a zoom outlives a click
    )
    start = 0.0
    for number, (panel, width) in enumerate(zip(chart.panels, chart.widths, strict=True)):
        suffix = "2" if number else ""
        x, y = f"x{suffix}", f"y{suffix}"
        value_axis = _value_axis(panel) | {"anchor": x}
        gap = _GAP if number else 0
        if number and chart.shares_axis:
            value_axis |= {"matches": "y", "showticklabels": False, "title": {"text": ""}}
        elif number:
            gap = 0.12
            value_axis |= {"title": {"text": ""}} if panel.set_ticks else {}
        place = {"domain": [start + gap, start + width], "anchor": y, "title": {"text": ""}}
        layout[f"xaxis{suffix}"] = _row_axis(panel) | place
        layout[f"yaxis{suffix}"] = value_axis
        traces += [trace | {"xaxis": x, "yaxis": y} for trace in _interval_traces(panel, number)]
        layout["shapes"] += _shapes(panel, value=y, row=x)
        # An axis's own title would move with its ticks, and so lie at another height in each panel.
        under = _note(literal(panel.row_title), x, 0.5, 0, "center", "top")
        layout["annotations"].append(under | {"yshift": -25})
        if panel.title:
            title = _note(f"<b>{literal(panel.title)}</b>", x, 0, 1, "left", "bottom")
            layout["annotations"].append(title | {"font": {"size": 15}, "yshift": 4, "name": "title"})
        start += width
    below, above = (literal(shorten(text, 42)) for text in chart.clusters.directions)
    layout["annotations"] += [
        _note(f"↑ {above}", "x", 0, 1, "left", "top"),
        _note(f"↓ {below}", "x", 1, 0, "right", "bottom"),
    ]
    return traces, layout | _key_to_band(chart.clusters, layout["shapes"])


def _in_rows(chart: IntervalChart) -> tuple[list[Properties], Properties]:
    longest_name = max(map(len, chart.ticks[1]), default=0)
    left = 16 + 7 * longest_name + (24 if chart.row_title else 0)
    below, above = (literal(shorten(text, 42)) for text in chart.directions)
    shapes = _shapes(chart, value="x", row="y")
    layout = {
        "height": 130 + 28 * len(chart.labels) if chart.labelled else 600,
        "margin": {"l": left, "r": 30, "t": 26, "b": 60, "autoexpand": False},
        "xaxis": _value_axis(chart),
        "yaxis": _row_axis(chart),
        "shapes": shapes,
        "annotations": [
            _note(f"← {below}", "x", 0, 1, "left", "bottom"),
            _note(f"{above} →", "x", 1, 1, "right", "bottom"),
        ],
    }
    return _interval_traces(chart, 0), layout | _key_to_band(chart, shapes)


def _interval_traces(chart: IntervalChart, panel: int) -> list[Properties]:
    """The lines, the points, and last an unseen bar round each line, which is easier to point at."""
    value, row = ("y", "x") if chart.upright else ("x", "y")
    mute = {"type": "scatter", "hoverinfo": "skip", "showlegend": False}

    def lines(rows: np.ndarray, side: str, width: float) -> Properties:
        places, values = chart.segments(rows)
        line = {"color": chart.colour(side), "width": width}
        return mute | {"mode": "lines", row: places, value: values, "line": line}

    traces = [
        lines(chart.side == side, side, chart.line_width) | {"name": chart.side_names[side]}
        for side in SIDES
        if side in chart.side
    ]
    if chart.marked is not None:
        traces.append(lines(np.array([chart.marked]), chart.side[chart.marked], 4.5))
    rows, values = chart.points()
    colours = np.array([chart.colour(side) for side in chart.side])
    marker = {
        "color": colours[rows].tolist(),
        "size": chart.point_sizes[rows],
        "opacity": 1,
        "line": {"width": 0},
    }
    points = {"mode": "markers", row: chart.positions[rows], value: values, "marker": marker}
    return [*traces, mute | points, _targets(chart, panel)]


def _targets(chart: IntervalChart, panel: int) -> Properties:
    value, row = ("y", "x") if chart.upright else ("x", "y")
    low, high = chart.ends
    short = np.maximum(0, 0.1 * chart.limit - (high - low))  # an interval of no length can be pointed at too
    return {
        "type": "bar",
        "orientation": "v" if chart.upright else "h",
        row: chart.positions,
        "base": (low - short / 2).tolist(),
        value: high - low + short,
        "width": chart.thickness,
        "marker": {"color": _CLEAR, "line": {"width": 0}},
        # A click reports the panel's and the row's number, never users' text.
        "customdata": [[panel, number] for number in range(len(low))],
        "hovertext": [
            f"<b>{literal(shorten(label, 80))}</b><br>{literal(detail)}"
            for label, detail in zip(chart.labels, chart.details, strict=True)
        ],
        "hoverinfo": "text",
        "hoverlabel": {"bgcolor": "#1E2A32", "font": {"color": "#FFFFFF", "size": 14}},
        "showlegend": False,
    }


def _value_axis(chart: IntervalChart) -> Properties:
    axis = {
        "title": {"text": "<br>".join(map(literal, chart.title_lines)), "font": {"size": 13}},
        "range": [-chart.limit, chart.limit],
        "tickfont": {"size": 13},
        "ticklabelstandoff": 4,
        "zeroline": False,
        "automargin": False,
    }
    if chart.set_ticks:
        axis |= {"tickvals": [-1, 0, 1], "ticktext": [literal(shorten(each, 18)) for each in chart.set_ticks]}
    return axis


def _row_axis(chart: IntervalChart) -> Properties:
    places, names = chart.ticks
    return {
        "title": {"text": literal(chart.row_title), "font": {"size": 13}, "standoff": 4},
        "range": chart.extent if chart.upright else chart.extent[::-1],
        "tickvals": places,
        "ticktext": [literal(name) for name in names],
        "tickangle": 0,
        "tickfont": {"size": 13},
        "showgrid": False,
        "zeroline": False,
        "automargin": False,
    }


def _across(axis: str, other: str, start: float, stop: float) -> Properties:
    """A shape from `start` to `stop` on one axis, over the whole of the other. Axes are named like "y2"."""
    along, over = axis[0], other[0]
    return {
        f"{along}ref": axis,
        f"{along}0": start,
        f"{along}1": stop,
        f"{over}ref": f"{other} domain",
        f"{over}0": 0,
        f"{over}1": 1,
    }


def _shapes(chart: IntervalChart, value: str, row: str) -> list[Properties]:
    """The zero line, the band of differences too small to matter, and a strip behind the marked interval."""
    zero = {"type": "line", "line": {"color": palette.NOT_CLEAR, "width": 1.5, "dash": "dot"}}
    shapes = [_across(value, row, 0, 0) | zero]
    if chart.important:
        band = {"name": TOO_SMALL}
        shapes.append(_across(value, row, -chart.important, chart.important) | _SHADE | band)
    if chart.strip:
        shapes.append(_across(row, value, *chart.strip) | _SHADE | {"fillcolor": palette.CHOSEN})
    return shapes


def _key_to_band(chart: IntervalChart, shapes: list[Properties]) -> Properties:
    """The legend. Only the band needs one: an interval's colour repeats where it lies."""
    if chart.important:
        next(shape for shape in shapes if shape.get("name") == TOO_SMALL)["showlegend"] = True
    return {"showlegend": bool(chart.important), "barmode": "overlay"}


def _note(text: str, axis: str, x: float, y: float, xanchor: str, yanchor: str) -> Properties:
    """Words at a place in the panel whose horizontal axis is `axis`."""
    return {
        "text": text,
        "font": {"size": 13},
        "xref": f"{axis} domain",
        "yref": "paper",
        "x": x,
        "y": y,
        "xanchor": xanchor,
        "yanchor": yanchor,
        "showarrow": False,
    }


def _lines(chart: LineChart) -> tuple[list[Properties], Properties]:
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
            chart.series.items(), chart.colours, ("solid", "dash"), strict=False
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
