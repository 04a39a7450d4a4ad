"""The chances that were given, against how often they came true."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GIVEN, _SEEN, _AGREEMENT = "Chance given, in 100", "Had a good result, in 100", "Exactly as given"


@dataclass(frozen=True, eq=False)
class CalibrationChart:
    """A point for each group of patients, in 100. `arm` is a position in `arms`."""

    arms: tuple[str, str]
    arm: np.ndarray
    forecast: np.ndarray
    observed: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    patients: np.ndarray

    @property
    def limits(self) -> tuple[float, float]:
        """The same for both axes."""
        ends = np.concatenate([self.forecast, self.lower, self.upper])
        margin = 0.06 * np.ptp(ends)
        return float(ends.min() - margin), float(ends.max() + margin)

    def table(self) -> pd.DataFrame:
        digits = int(self.forecast.min() < 5)
        return pd.DataFrame(
            {
                "Arm": [self.arms[arm] for arm in self.arm],
                "Group's size": self.patients,
                _GIVEN: [f"{each:.{digits}f}" for each in self.forecast],
                _SEEN: [f"{each:.{digits}f}" for each in self.observed],
                "95% interval": [
                    f"{low:.{digits}f} to {high:.{digits}f}"
                    for low, high in zip(self.lower, self.upper, strict=True)
                ],
            }
        )

    def plotly(
        self, names: Sequence[str], colours: Sequence[str], grey: str
    ) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """Traces and layout. `names` are the arms', made safe."""
        details = np.array(
            [
                f"Given {given} in 100, seen {seen} ({ends}), in a group of {size:,}"
                for _, size, given, seen, ends in self.table().itertuples(index=False)
            ]
        )
        traces: list[dict[str, Any]] = [
            {
                "type": "scatter",
                "mode": "markers",
                "name": names[arm],
                "x": self.forecast[rows],
                "y": self.observed[rows],
                "error_y": {"arrayminus": reach[0], "array": reach[1], "width": 0, "color": colours[1 - arm]},
                "marker": {"color": colours[1 - arm], "symbol": ("square", "circle")[arm], "size": 11},
                "hovertext": details[rows],
                "hoverinfo": "text",
            }
            for arm, rows, reach in self._series()
        ]
        diagonal = {"type": "scatter", "mode": "lines", "x": self.limits, "y": self.limits}
        traces.append(
            diagonal | {"name": _AGREEMENT, "line": {"color": grey, "dash": "dash"}, "hoverinfo": "skip"}
        )
        axis = {"range": self.limits, "automargin": True, "zeroline": False}
        return traces, {
            "height": 340,
            "margin": {"l": 10, "r": 10, "t": 10, "b": 85},
            "xaxis": axis | {"title": {"text": _GIVEN}},
            "yaxis": axis | {"title": {"text": _SEEN}},
        }

    def draw(self, axes: "Axes", names: Sequence[str], colours: Sequence[str], grey: str) -> None:
        drawn: list[Any] = [
            axes.errorbar(
                self.forecast[rows], self.observed[rows], reach, fmt="so"[arm], color=colours[1 - arm]
            )
            for arm, rows, reach in self._series()
        ]
        drawn += axes.plot(self.limits, self.limits, "--", color=grey, linewidth=1)
        axes.set(xlim=self.limits, ylim=self.limits, xlabel=_GIVEN, ylabel=_SEEN)
        axes.legend(
            drawn, [*names[::-1], _AGREEMENT], frameon=False, loc="center left", bbox_to_anchor=(1, 0.5)
        )

    def _series(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Treated first: each arm's rows, and how far their intervals reach down and up."""
        reach = np.abs([self.lower - self.observed, self.upper - self.observed])
        for arm in (1, 0):
            yield arm, self.arm == arm, reach[:, self.arm == arm]
