"""A Plotly figure on the screen, whose intervals can be picked with the mouse or the keyboard."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import streamlit as st

from crt_conformal.locations import ASSETS
from crt_conformal.present.charts.spec import Chart, IntervalChart, IntervalFigure

_KEYS = (ASSETS / "figure_keys.js").read_text(encoding="utf-8")
_TOOLS = [["toImage", "zoom2d", "pan2d", "resetScale2d"]]


def draw(spec: Chart, key: str, description: str, picks: Sequence[Callable[[int], object]] = ()) -> None:
    """Draw a chart. `picks` has a function for each panel, which gets the row that was picked there."""
    from crt_conformal.present.charts.interactive import figure

    key = re.sub(r"[\W_]+", "-", key)  # it is also a class name, and a component's key cannot hold "__"
    panels = spec.panels if isinstance(spec, IntervalFigure) else [spec]
    panels_of_intervals = [each for each in panels if isinstance(each, IntervalChart)][: len(picks)]
    config = {
        "modeBarButtons": _TOOLS,
        "showTips": False,
        "toImageButtonOptions": {"filename": key, "scale": 2},
    }
    drawn = figure(spec, checked=False)
    if not panels_of_intervals:
        st.plotly_chart(drawn, key=key, alt=description, config=config)
        return

    def pick(panel: int, row: int) -> None:
        if panel in range(len(panels_of_intervals)) and row in range(len(panels_of_intervals[panel].labels)):
            picks[panel](row)

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][:1]:
            pick(*point["customdata"])

    def entered() -> None:
        if place := st.session_state[f"{key}-keys"].get("place"):
            pick(*place)

    fills_screen = isinstance(spec, IntervalFigure)
    height: Literal["stretch", "content"] = "stretch" if fills_screen else "content"
    with st.container(key=f"figure-{'wide-' if fills_screen else ''}{key}", height=height, gap=None):
        st.plotly_chart(
            drawn,
            height=height,
            key=key,
            alt=description,
            config=config,
            on_select=clicked,
            selection_mode="points",
        )
        keys = st.components.v2.component("figure_keys", js=_KEYS, isolate_styles=False)
        keys(key=f"{key}-keys", data=list(map(_spoken, panels_of_intervals)), on_place_change=entered)


def _spoken(panel: IntervalChart) -> dict[str, object]:
    """What a screen reader says of a panel, and of each interval in it."""
    return {
        "name": f"{panel.row_title}. The arrow keys move along the intervals, and Enter opens one.",
        "rows": [f"{label}: {detail}" for label, detail in zip(panel.labels, panel.details, strict=True)],
        "start": panel.marked or 0,
    }
