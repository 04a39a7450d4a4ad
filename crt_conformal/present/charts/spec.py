"""What a chart shows, apart from how it is drawn."""

import textwrap
from dataclasses import dataclass, field

import numpy as np

from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.wording.results import ABOVE, BELOW, OPEN, UNBOUNDED

# Okabe and Ito's colour-blind-safe hues, at a lightness that shows on both light and dark pages.
BLUE, ORANGE, GREEN, PINK, GREY = "#2383C4", "#D9700F", "#009E73", "#CC79A7", "#8A949E"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, PINK)
SIDES = (BELOW, OPEN, ABOVE, UNBOUNDED)
MOST_LABELLED_ROWS = 30


@dataclass(frozen=True, eq=False)
class IntervalChart:
    """Intervals against a zero line: rows down the page, or (`upright`) side by side.

    With `lead`, the first row is a cluster and stands out above its patients.
    """

    labels: list[str]
    details: list[str]
    lower: np.ndarray
    estimate: np.ndarray
    upper: np.ndarray
    side: np.ndarray
    side_names: dict[str, str]
    directions: tuple[str, str]
    better: str | None
    value_title: str
    row_title: str = ""
    important: float | None = None
    upright: bool = False
    lead: bool = False
    chosen: int | None = None
    set_ticks: tuple[str, ...] = ()  # words for -1, 0 and 1, where those are the only effects

    @property
    def labelled(self) -> bool:
        return not self.upright and len(self.labels) <= MOST_LABELLED_ROWS

    @property
    def limit(self) -> float:
        """Half the axis. Zero stays in the middle, so that neither side looks larger."""
        ends = np.abs(np.concatenate([self.lower, self.upper, self.estimate, [self.important or 0]]))
        return 1.12 * (ends[np.isfinite(ends)].max() or 1)

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """An infinite end runs off the axis."""
        return np.maximum(self.lower, -self.limit), np.minimum(self.upper, self.limit)

    @property
    def thickness(self) -> np.ndarray:
        """In rows. The leading cluster stays visible however many patients follow."""
        thickness = np.full(len(self.labels), 0.3 if self.labelled else 0.7)
        if self.lead:
            thickness[0] = max(0.5, len(thickness) / 35)
        return thickness

    @property
    def positions(self) -> np.ndarray:
        positions = np.arange(len(self.labels), dtype=float)
        if self.lead:
            positions[0] = -max(0.4, len(positions) / 20)
        return positions

    @property
    def extent(self) -> tuple[float, float]:
        return self.positions[0] - max(0.7, self.thickness[0]), len(self.labels) - 0.3

    @property
    def title_lines(self) -> list[str]:
        """Turned on its side, the value's title has only the plot's height."""
        return textwrap.wrap(self.value_title, 40) if self.upright else [self.value_title]

    @property
    def ticks(self) -> tuple[list[float], list[str]]:
        count = len(self.labels) if self.labelled else int(self.lead)
        return self.positions[:count].tolist(), [shorten(label, 28) for label in self.labels[:count]]

    def colour(self, side: str) -> str:
        below, above = (ORANGE, BLUE) if self.better == "higher" else (BLUE, ORANGE)
        return {BELOW: below, ABOVE: above}.get(side, GREY)


@dataclass(frozen=True, eq=False)
class LineChart:
    series: dict[str, tuple[np.ndarray, np.ndarray]]
    x_title: str
    y_title: str
    shaded: dict[str, tuple[float, float]] = field(default_factory=dict)  # label to a stretch of x


Chart = IntervalChart | LineChart | CalibrationChart


def shorten(text: str, most: int) -> str:
    line = " ".join(text.split())
    return line if len(line) <= most else line[: most - 1] + "…"
