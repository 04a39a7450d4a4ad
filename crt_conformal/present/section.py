"""A titled part of an analysis, which the app, the command line and the report each lay out."""

from dataclasses import dataclass

import pandas as pd

from crt_conformal.present.charts.spec import Chart


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    paragraphs: tuple[str, ...] = ()
    table: pd.DataFrame | None = None
    chart: Chart | None = None
