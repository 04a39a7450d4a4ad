"""Charts as SVG or PNG, drawn without a browser."""

import io
import warnings
from contextlib import suppress
from dataclasses import replace
from threading import Lock

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.charts.spec import (
    BLUE,
    GREY,
    SERIES_COLOURS,
    SIDES,
    Chart,
    IntervalChart,
    LineChart,
    shorten,
)
from crt_conformal.present.documents.fonts import Lettering, printable
from crt_conformal.present.wording.results import ABOVE, BELOW, OPEN, TOO_SMALL, UNBOUNDED

_MARKERS = {BELOW: "D", ABOVE: "s", OPEN: "o", UNBOUNDED: "X"}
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
    """A chart, or a simulation's replicates as box plots. `kind` is "svg" or "png"; `tallest` is inches."""
    if not isinstance(chart, pd.DataFrame):
        chart = replace(chart, **printable(vars(chart)))
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")  # an SVG's viewer supplies the scripts that our font lacks
        figure = Figure(figsize=(6.8, 3), layout="constrained")
        if isinstance(chart, pd.DataFrame):
            _box_plots(figure, chart)
        elif isinstance(chart, CalibrationChart):
            chart.draw(figure.subplots(), [shorten(arm, 40) for arm in chart.arms], SERIES_COLOURS, GREY)
        elif isinstance(chart, LineChart):
            _lines(figure.subplots(), chart)
        else:
            figure.set_figheight(3 if chart.upright else min(tallest, 1.15 + 0.2 * len(chart.labels)))
            _intervals(figure, chart)
        if kind != "svg":
            _find_fonts(figure)
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else None)
    return file.getvalue()


def _find_fonts(figure: Figure) -> None:
    """A picture's letters are drawn here and now, so it says if some cannot be."""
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


def _intervals(figure: Figure, chart: IntervalChart) -> None:
    axes = figure.subplots()
    (low, high), positions = chart.ends, chart.positions
    bar, line, band = (
        (axes.bar, axes.axhline, axes.axhspan) if chart.upright else (axes.barh, axes.axvline, axes.axvspan)
    )
    for side in SIDES:
        if (rows := chart.side == side).any():
            colour = chart.colour(side)
            bar(
                positions[rows], (high - low)[rows], chart.thickness[rows], low[rows], color=colour, alpha=0.6
            )
            x, y = (positions[rows], chart.estimate[rows])[:: 1 if chart.upright else -1]
            size = 22 if chart.labelled else 6 if len(rows) <= 150 else 1.5
            axes.scatter(
                x, y, s=size, c=colour, marker=_MARKERS[side], label=chart.side_names[side], zorder=3
            )
    line(0, color="#444444", linewidth=1, linestyle="--")
    if chart.important:
        band(
            -chart.important,
            chart.important,
            color=GREY,
            alpha=0.16,
            linewidth=0,
            zorder=0,
            label=TOO_SMALL,
        )
    below, above = (shorten(text, 42) for text in chart.directions)
    limits, title = (-chart.limit, chart.limit), "\n".join(chart.title_lines)
    if chart.upright:
        axes.set(ylim=limits, xlim=chart.extent, xticks=[], ylabel=title, xlabel=chart.row_title)
        axes.text(0.99, 0.02, f"↓ {below}", transform=axes.transAxes, ha="right")
        axes.text(0.01, 0.98, f"↑ {above}", transform=axes.transAxes, va="top")
    else:
        axes.set(xlim=limits, ylim=chart.extent[::-1], xlabel=title, ylabel=chart.row_title)
        axes.set_yticks(*chart.ticks)
        axes.set_title(f"← {below}", loc="left", fontsize=8)
        axes.set_title(f"{above} →", loc="right", fontsize=8)
    if chart.set_ticks:
        (axes.yaxis if chart.upright else axes.xaxis).set_ticks(
            [-1, 0, 1], [shorten(each, 30) for each in chart.set_ticks]
        )
    if len(chart.labels) > 1 or chart.important:
        figure.legend(loc="outside lower center", ncols=5, frameon=False)


def _lines(axes: Axes, chart: LineChart) -> None:
    for (name, points), colour, dash in zip(chart.series.items(), SERIES_COLOURS, ("-", "--"), strict=False):
        axes.plot(*points, dash, color=colour, label=name)
    for label, stretch in chart.shaded.items():
        axes.axvspan(*stretch, color=GREY, alpha=0.16, linewidth=0, label=label)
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
                medianprops={"color": BLUE},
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
