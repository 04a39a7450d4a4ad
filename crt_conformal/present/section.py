"""A titled part of a screen, a report or the command line's output."""

from dataclasses import dataclass

import pandas as pd

from crt_conformal.present.charts.spec import Chart


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    paragraphs: tuple[str, ...] = ()
    table: pd.DataFrame | None = None
    chart: Chart | None = None
    verdict: str = ""  # comes first, and stands out
