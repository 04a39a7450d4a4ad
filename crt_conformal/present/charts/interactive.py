"""Charts as Plotly figures."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.io.json import to_json_plotly

from crt_conformal.present.charts import palette
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.charts.spec import (
    Chart,
    IntervalChart,
    IntervalFigure,
    LineChart,
    shorten,
)
from crt_conformal.present.conformal.interval_words import TOO_SMALL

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
    layout["hovermode"] = "x"  # a thin line is hard to hit, so its whole column counts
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
        "hovermode": "y",
        "shapes": shapes,
        "annotations": [
            _note(f"← {below}", "x", 0, 1, "left", "bottom"),
            _note(f"{above} →", "x", 1, 1, "right", "bottom"),
        ],
    }
    return _interval_traces(chart, 0), layout | _key_to_band(chart, shapes)


def _interval_traces(chart: IntervalChart, panel: int) -> list[Properties]:
    """The lines and the points. A line is the outline of a bar of no width, since few traces redraw fast."""
    value, row = ("y", "x") if chart.upright else ("x", "y")
    (low, high), numbers = chart.ends, np.arange(len(chart.labels))
    colours = np.array([chart.colour(side) for side in chart.side])
    lines = {
        "type": "bar",
        "orientation": "v" if chart.upright else "h",
        row: chart.positions.tolist(),
        "base": low.tolist(),
        value: (high - low).tolist(),
        "width": 1e-6,
        "marker": {"color": _CLEAR, "line": {"color": colours.tolist(), "width": chart.line_widths.tolist()}},
        # A click reports the panel's and the row's number, never users' text.
        "customdata": [[panel, number] for number in numbers.tolist()],
        "hovertext": [
            f"<b>{literal(shorten(label, 80))}</b><br>{literal(detail)}"
            for label, detail in zip(chart.labels, chart.details, strict=True)
        ],
        "hoverinfo": "text",
        "hoverlabel": {"bgcolor": "#1E2A32", "bordercolor": "#FFFFFF", "font": {"size": 14}},
        "showlegend": False,
    }
    rows, values = chart.points()
    marker = {"color": colours[rows].tolist(), "size": chart.point_sizes[rows].tolist(), "opacity": 1}
    points = {
        "type": "scatter",
        "mode": "markers",
        row: chart.positions[rows].tolist(),
        value: values.tolist(),
        "marker": marker | {"line": {"width": 0}},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    return [lines, points]


def _value_axis(chart: IntervalChart) -> Properties:
    axis = {
        "title": {"text": "<br>".join(map(literal, chart.title_lines)), "font": {"size": 13}},
        **_range(-chart.limit, chart.limit),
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
        **_range(*(chart.extent if chart.upright else chart.extent[::-1])),
        "tickvals": places,
        "ticktext": [literal(name) for name in names],
        "tickangle": 0,
        "tickfont": {"size": 13},
        "showgrid": False,
        "zeroline": False,
        "automargin": False,
    }


def _range(start: float, stop: float) -> Properties:
    """An axis's range, to which it also returns from a zoom."""
    ends = {"minallowed": min(start, stop), "maxallowed": max(start, stop)}
    return {"range": [start, stop], "autorangeoptions": ends}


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
