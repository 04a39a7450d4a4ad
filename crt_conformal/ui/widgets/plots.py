"""A Plotly figure on the screen, whose intervals can be picked with the mouse or the keyboard."""

import re
from collections.abc import Callable, Sequence

import streamlit as st

from crt_conformal.locations import ASSETS
from crt_conformal.present.charts.spec import Chart, IntervalChart, IntervalFigure
from crt_conformal.ui import plotly_script

_SCRIPT = (ASSETS / "figure.js").read_text(encoding="utf-8")
_CONFIG = {
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "autoScale2d"]],
    "doubleClick": "autosize",  # a reset would go back to the range of the first figure drawn here
    "displaylogo": False,
    "showSendToCloud": False,
    "toImageButtonOptions": {"filename": "figure", "scale": 2},
}


def draw(spec: Chart, key: str, description: str, picks: Sequence[Callable[[int], object]] = ()) -> None:
    """Draw a chart. `picks` has a function for each panel, which gets the row that was picked there."""
    from crt_conformal.present.charts.interactive import as_json

    key = re.sub(r"[\W_]+", "-", key)  # it is also a class name, and a component's key cannot hold "__"
    panels = _panels(spec)[: len(picks)]

    def picked() -> None:
        if place := st.session_state[key].get("place"):
            panel, row = place
            if panel in range(len(panels)) and row in range(len(panels[panel].labels)):
                picks[panel](row)

    data = {
        "figure": as_json(spec),
        "config": _CONFIG,
        "library": plotly_script.address(),
        "description": description,
        "panels": [_spoken(panel) for panel in panels],
    }
    component = st.components.v2.component("figure", js=_SCRIPT, isolate_styles=False)
    # The two-panel figure, of which a screen has one, takes the height that is left.
    place = (
        st.container(key="figure-stretch", height="stretch")
        if isinstance(spec, IntervalFigure)
        else st.container()
    )
    with place:
        component(key=key, data=data, on_place_change=picked)


def _panels(spec: Chart) -> list[IntervalChart]:
    if isinstance(spec, IntervalFigure):
        return spec.panels
    return [spec] if isinstance(spec, IntervalChart) else []


def _spoken(panel: IntervalChart) -> dict[str, object]:
    """What a screen reader says of a panel, and of each interval in it."""
    return {
        "name": f"{panel.row_title or 'Intervals'}. The arrow keys move along them, and Enter opens one.",
        "rows": [f"{label}: {detail}" for label, detail in zip(panel.labels, panel.details, strict=True)],
        "start": panel.shaded[0] if panel.shaded else panel.marked or 0,
    }
