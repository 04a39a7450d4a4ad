"""Charts as SVG or PNG, drawn without a browser."""

import io
import textwrap
import warnings
from contextlib import suppress
from dataclasses import replace
from threading import Lock
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from crt_conformal.present.charts import palette
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.charts.spec import (
    SIDES,
    Chart,
    IntervalChart,
    IntervalFigure,
    LineChart,
    even_lines,
    shorten,
)
from crt_conformal.present.conformal.interval_words import TOO_SMALL
from crt_conformal.present.documents.fonts import Lettering, printable

_POINTS_A_PIXEL = 0.55
_LETTERS_ACROSS = 78  # of a bold title, over the whole figure
_SHADE: dict[str, Any] = {"color": palette.NOT_CLEAR, "alpha": 0.14, "linewidth": 0, "zorder": 0}
_STRIP: dict[str, Any] = _SHADE | {"color": palette.CHOSEN}
_STYLE = {
    "text.parse_math": False,  # a $ in users' text is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "crt-conformal",
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_NO_FONT = "Some letters show as boxes: this computer has no font for them. The SVG figure keeps them."
_ONE_AT_A_TIME = Lock()  # Matplotlib's settings are shared by every user's thread


def render(chart: Chart | pd.DataFrame, kind: str, tallest: float = 5.0) -> bytes:
    """The file of a chart, or of a simulation's box plots. `kind` is "svg" or "png"; `tallest` is inches."""
    if isinstance(chart, IntervalChart) and chart.upright:
        chart = IntervalFigure(chart)
    if isinstance(chart, IntervalFigure):
        chart = IntervalFigure(*(replace(panel, **printable(vars(panel))) for panel in chart.panels))
    elif not isinstance(chart, pd.DataFrame):
        chart = replace(chart, **printable(vars(chart)))
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # an SVG's viewer supplies the scripts that our font lacks
        figure = Figure(figsize=(6.8, 3), layout="constrained")
        if isinstance(chart, pd.DataFrame):
            _box_plots(figure, chart)
        elif isinstance(chart, CalibrationChart):
            names = [shorten(arm, 40) for arm in chart.arms]
            chart.draw(figure.subplots(), names, (palette.TREATED, palette.CONTROL), palette.NOT_CLEAR)
        elif isinstance(chart, LineChart):
            _lines(figure.subplots(), chart)
        elif isinstance(chart, IntervalFigure):
            _side_by_side(figure, chart)
        else:
            row_height = 0.32 if any("\n" in name for name in _row_names(chart)) else 0.2
            figure.set_figheight(min(tallest, 1.15 + row_height * len(chart.labels)))
            _in_rows(figure, chart)
        if kind != "svg":
            _find_fonts(figure)
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else None)
    return file.getvalue()


def _find_fonts(figure: Figure) -> None:
    """Give every text the fonts that its letters need, and say in the picture if some have none."""
    texts = figure.findobj(Text)
    lettering = Lettering.of("".join(text.get_text() for text in texts))
    for path in set(lettering.files.values()) - {font.fname for font in fontManager.ttflist}:
        with suppress(NotImplementedError):  # a font of bitmaps, such as coloured emoji
            fontManager.addfont(path)
    by_file = {font.fname: font.name for font in reversed(fontManager.ttflist)}
    families = [by_file[path] for path in lettering.files.values() if path in by_file]
    for text in texts:
        text.set_fontfamily(families)
    if lettering.missing or len(families) < len(lettering.files):
        figure.suptitle(_NO_FONT, fontsize=8)


def _side_by_side(figure: Figure, chart: IntervalFigure) -> None:
    panels = chart.panels
    grid = figure.subplots(1, len(panels), width_ratios=chart.widths, sharey=chart.shares_axis, squeeze=False)
    for axes, panel, width in zip(grid[0], panels, chart.widths, strict=True):
        _intervals(axes, panel)
        axes.set(ylim=(-panel.limit, panel.limit), xlim=panel.extent, xlabel=panel.row_title)
        axes.set_xticks(*panel.ticks)
        title = "\n".join(even_lines(panel.title, int(_LETTERS_ACROSS * width)))
        axes.set_title(title, loc="left", fontsize=8.5, fontweight="bold")
        if panel.set_ticks:
            axes.set_yticks([-1, 0, 1], [shorten(each, 18) for each in panel.set_ticks])
        elif panel is chart.clusters or not chart.shares_axis:
            axes.set_ylabel("\n".join(even_lines(panel.value_title, 34)))
    first = grid[0, 0]
    below, above = (shorten(text, 42) for text in chart.clusters.directions)
    first.text(0.99, 0.02, f"↓ {below}", transform=first.transAxes, ha="right")
    first.text(0.01, 0.98, f"↑ {above}", transform=first.transAxes, va="top")
    _legend(figure)


def _in_rows(figure: Figure, chart: IntervalChart) -> None:
    axes = figure.subplots()
    _intervals(axes, chart)
    axes.set(xlim=(-chart.limit, chart.limit), ylim=chart.extent[::-1])
    axes.set(xlabel=chart.value_title, ylabel=chart.row_title)
    if chart.labelled:
        axes.set_yticks(chart.positions, _row_names(chart))
    else:
        axes.set_yticks(*chart.ticks)
    below, above = (shorten(text, 42) for text in chart.directions)
    axes.set_title(f"← {below}", loc="left", fontsize=8)
    axes.set_title(f"{above} →", loc="right", fontsize=8)
    if chart.set_ticks:
        axes.set_xticks([-1, 0, 1], [shorten(each, 30) for each in chart.set_ticks])
    if len(chart.labels) > 1 or chart.important:
        _legend(figure)


def _row_names(chart: IntervalChart) -> list[str]:
    """Each row's label, on up to two lines."""
    return ["\n".join(textwrap.wrap(label, 34, max_lines=2, placeholder="…")) for label in chart.labels]


def _intervals(axes: Axes, chart: IntervalChart) -> None:
    """Draw the lines and points, the zero line and the shading."""
    value_band, row_band = (axes.axhspan, axes.axvspan) if chart.upright else (axes.axvspan, axes.axhspan)
    draw_lines = axes.vlines if chart.upright else axes.hlines
    (low, high), widths = chart.ends, _POINTS_A_PIXEL * chart.line_widths
    for side in SIDES:
        if (rows := chart.side == side).any():
            name = "" if chart.set_ticks else chart.side_names[side]
            style: dict[str, Any] = {"color": chart.colour(side), "linewidths": widths[rows], "label": name}
            draw_lines(chart.positions[rows], low[rows], high[rows], **style)
    if chart.strip:
        row_band(*chart.strip, **_STRIP)
    rows, values = chart.points()
    x, y = (chart.positions[rows], values) if chart.upright else (values, chart.positions[rows])
    sizes = (_POINTS_A_PIXEL * chart.point_sizes[rows]) ** 2
    colours = [chart.colour(side) for side in chart.side[rows]]
    axes.scatter(x, y, s=sizes, c=colours, linewidths=0, zorder=3)
    zero_line = axes.axhline if chart.upright else axes.axvline
    zero_line(0, color="#444444", linewidth=0.8, linestyle="--")
    if chart.important:
        value_band(-chart.important, chart.important, label=TOO_SMALL, **_SHADE)


def _legend(figure: Figure) -> None:
    """One legend for all panels, with each entry once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        place: Any = "outside lower center"  # Matplotlib's type hints lack the places outside
        figure.legend(list(entries.values()), list(entries), loc=place, ncols=5, frameon=False)


def _lines(axes: Axes, chart: LineChart) -> None:
    for (name, points), colour, dash in zip(chart.series.items(), chart.colours, ("-", "--"), strict=False):
        axes.plot(*points, dash, color=colour, label=name)
    for label, stretch in chart.shaded.items():
        axes.axvspan(*stretch, label=label, **_SHADE)
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title, ylim=(0, None))
    axes.legend(frameon=False)


def _box_plots(figure: Figure, replicates: pd.DataFrame) -> None:
    """As in the paper: coverage above with the floor dashed, and length below with the oracle's as a line."""
    panels = replicates.groupby(["level", "scope", "alpha"], sort=False)
    boxes = len(replicates.drop_duplicates(["method", "approach"]))
    figure.set_size_inches(max(4, len(panels) * max(2.4, 0.75 * boxes)), 5)
    columns = figure.subplots(2, len(panels), squeeze=False).T
    for ((level, scope, alpha), panel), (above, below) in zip(panels, columns, strict=True):
        cells = panel.groupby(["method", "approach"], sort=False)
        for axes, measure in ((above, "coverage"), (below, "length")):
            values = [cell[measure].dropna() for _, cell in cells]
            axes.boxplot(
                values,
                tick_labels=["\n".join(name) for name, _ in cells],
                showfliers=False,
                medianprops={"color": "black"},
            )
            axes.set_ylabel(measure.capitalize())
        middles = np.arange(1, len(cells) + 1)
        above.hlines(
            cells["floor"].first(),
            middles - 0.45,
            middles + 0.45,
            colors="black",
            linestyles="--",
            linewidth=1,
        )
        below.axhline(panel["oracle_length"].mean(), color="black", linewidth=1)
        below.set_ylim(bottom=0)
        above.set_title(f"{level}, {scope}, alpha {alpha:g}", fontsize=9)
