"""What a chart shows, apart from how it is drawn."""

import textwrap
from dataclasses import dataclass, field

import numpy as np

from crt_conformal.present.charts import palette
from crt_conformal.present.charts.calibration import CalibrationChart
from crt_conformal.present.conformal.interval_words import ABOVE, BELOW, OPEN, UNBOUNDED

SIDES = (BELOW, OPEN, ABOVE, UNBOUNDED)
MOST_LABELLED_ROWS = 30
_MOST_NAMED_UPRIGHT = 4
_LINE_WIDTHS = ((40, 2.0), (150, 1.5), (600, 1.0))  # in pixels, for up to so many intervals


@dataclass(frozen=True, eq=False)
class IntervalChart:
    """Intervals against a zero line, each a thin line with a point at its estimate.

    They run in rows down the page, or (`upright`) side by side. With `lead`, the first is a cluster's mean,
    and stands apart from its patients.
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
    title: str = ""
    reach: float = 0  # the axis runs at least this far from zero
    tick_names: tuple[str, ...] = ()  # short names for the first intervals, in place of their labels
    shaded: tuple[int, int] | None = None  # the first and last of some intervals that belong together

    @property
    def labelled(self) -> bool:
        return not self.upright and len(self.labels) <= MOST_LABELLED_ROWS

    @property
    def limit(self) -> float:
        """Half the axis. Zero stays in the middle, so that neither side looks larger."""
        ends = np.abs(np.concatenate([self.lower, self.upper, self.estimate, [self.important or 0]]))
        if self.set_ticks:
            ends = np.ones(1)
        farthest = ends[np.isfinite(ends)].max() or 1
        return self.reach if self.reach >= farthest else 1.12 * farthest

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper ends as drawn. An infinite one runs off the axis."""
        return np.maximum(self.lower, -self.limit), np.minimum(self.upper, self.limit)

    @property
    def line_widths(self) -> np.ndarray:
        """Each interval's, in pixels: the more there are, the thinner."""
        usual = next((width for most, width in _LINE_WIDTHS if len(self.labels) <= most), 0.6)
        return np.where(np.arange(len(self.labels)) == self.marked, 4.0, usual)

    @property
    def thickness(self) -> np.ndarray:
        """The room for each interval, in rows. The leading mean keeps its share however many follow."""
        thickness = np.ones(len(self.labels))
        if self.lead:
            thickness[0] = max(1, len(thickness) / 6)
        return thickness

    @property
    def positions(self) -> np.ndarray:
        positions = np.arange(len(self.labels), dtype=float)
        if self.lead:
            positions[0] = 0.3 - 0.7 * self.thickness[0]
        return positions

    @property
    def extent(self) -> tuple[float, float]:
        """The range of the axis along which the intervals stand."""
        margin = max(0.2, len(self.labels) / 100)
        return self.positions[0] - self.thickness[0] / 2 - margin, len(self.labels) - 0.5 + margin

    @property
    def marked(self) -> int | None:
        """The interval that stands out: the chosen one, or the leading mean."""
        return 0 if self.lead else self.chosen

    @property
    def strip(self) -> tuple[float, float] | None:
        """The stretch that is shaded: behind the marked interval, or else behind the `shaded` ones."""
        rows = self.shaded if self.marked is None else (self.marked, self.marked)
        if rows is None:
            return None
        half = max(self.thickness[rows[0]] / 2, len(self.labels) / 130)
        return self.positions[rows[0]] - half, self.positions[rows[1]] + half

    @property
    def point_sizes(self) -> np.ndarray:
        """Each interval's, in pixels."""
        return 1.5 + 2.6 * self.line_widths

    @property
    def title_lines(self) -> list[str]:
        """The value's title. Turned on its side, it has only the plot's height."""
        return even_lines(self.value_title, 48) if self.upright else [self.value_title]

    @property
    def ticks(self) -> tuple[list[float], list[str]]:
        """The places and names of those intervals that have room for a name."""
        if self.tick_names:
            return self.positions[: len(self.tick_names)].tolist(), list(self.tick_names)
        if self.labelled or len(self.labels) <= _MOST_NAMED_UPRIGHT:
            rows = list(range(len(self.labels)))
        else:
            rows = [] if self.marked is None else [self.marked]
        return self.positions[rows].tolist(), [shorten(self.labels[row], 28) for row in rows]

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and value of each point: the estimates, or for a yes/no outcome every possible effect."""
        if self.set_ticks:
            effects = np.array([-1.0, 0, 1])
            rows, which = np.nonzero((self.lower[:, None] <= effects) & (effects <= self.upper[:, None]))
            return rows, effects[which]
        values = np.where(self.lower == self.upper, self.lower, self.estimate)
        rows = np.flatnonzero(np.isfinite(values))
        return rows, values[rows]

    def colour(self, side: str) -> str:
        if side not in (BELOW, ABOVE):
            return palette.NOT_CLEAR
        if self.better is None:
            return palette.DIFFERENT
        return palette.BETTER if (side == ABOVE) == (self.better == "higher") else palette.WORSE


@dataclass(frozen=True, eq=False)
class IntervalFigure:
    """Every cluster's interval and, beside them, the chosen cluster with its patients. Both are upright."""

    clusters: IntervalChart
    patients: IntervalChart | None = None

    @property
    def panels(self) -> list[IntervalChart]:
        return [self.clusters] if self.patients is None else [self.clusters, self.patients]

    @property
    def shares_axis(self) -> bool:
        """False for totals and for a yes/no outcome, where a patient's effect has another scale."""
        return len({(panel.value_title, panel.limit, panel.set_ticks) for panel in self.panels}) == 1

    @property
    def widths(self) -> list[float]:
        """Each panel's share of the width."""
        if self.patients is None:
            return [1]
        return [0.66, 0.34]


@dataclass(frozen=True, eq=False)
class LineChart:
    series: dict[str, tuple[np.ndarray, np.ndarray]]
    x_title: str
    y_title: str
    shaded: dict[str, tuple[float, float]] = field(default_factory=dict)  # label to a stretch of x
    colours: tuple[str, str] = palette.NEUTRAL


Chart = IntervalChart | IntervalFigure | LineChart | CalibrationChart


def even_lines(text: str, most: int) -> list[str]:
    """The text on as few lines of at most `most` letters as will do, all of about one length."""
    fewest = len(textwrap.wrap(text, most)) or 1
    attempts = (
        textwrap.wrap(text, width, break_long_words=False)
        for width in range(len(text) // fewest + 1, most + 1)
    )
    return next((lines for lines in attempts if len(lines) == fewest), textwrap.wrap(text, most))


def shorten(text: str, most: int) -> str:
    """The text on one line of at most `most` letters."""
    line = " ".join(text.split())
    return line if len(line) <= most else line[: most - 1] + "…"
