"""An HTML table with a forest plot's marks in one of its columns."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd

from crt_conformal.present.charts.spec import IntervalChart


def forest_table(groups: Sequence[tuple[str, pd.DataFrame, IntervalChart]], aside: bool = False) -> str:
    """The table, as HTML. Each group has a title or none, and a table and a chart with the same rows.

    A table's first column names the row, and its last but one is the effect, which the plot follows. On a
    phone the last column stands beside the name; an `aside` goes below the row, under its own heading.
    """
    headings = list(groups[0][1].columns)
    last = f' data-aside="{escape(headings[-1])}"' if aside else ""
    head = _row(headings, "← Lower | Higher →", last, is_heading=True)
    bodies = []
    for title, table, chart in groups:
        heading = f'<th role="rowheader" colspan="{len(headings) + 1}">{escape(title)}</th>'
        rows = [
            _row(cells, _bar(chart, place), last) for place, cells in enumerate(table.to_numpy().tolist())
        ]
        opening = f'<tr role="row" class="group">{heading}</tr>' if title else ""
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
    has_an_end = np.isfinite(chart.lower[row]) or np.isfinite(chart.upper[row])
    if np.isfinite(estimate := chart.estimate[row]) and has_an_end:
        marks += [mark("bar", [ends[row] for ends in chart.ends], colour), mark("dot", [estimate], colour)]
    return "".join(marks) + '<span class="zero"></span>'
