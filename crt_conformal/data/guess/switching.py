"""Designs in which a cluster changes arm over time: stepped wedge and crossover."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, map_distinct
from crt_conformal.data.errors import quote
from crt_conformal.data.guess.profile import Column, combined, share_constant
from crt_conformal.data.prepare.visits import visit_values
from crt_conformal.data.role_names import TIME

STEPPED_WEDGE, CROSSOVER, ONE_SWITCH = "stepped wedge", "crossover", "one switch"
_PERIOD = re.compile(
    rf"{TIME.pattern}|\b(step|quarter|qtr|season|term|semester|epoch|date|periode?|periodo|post)\b|^(t|per)$"
)
_MOST_PERIODS = 120


@dataclass(frozen=True)
class Switching:
    design: str
    period: str
    parallel: str | None  # the period in which the arms are most even, if any holds both

    def explain(self, cluster: str) -> str:
        period = quote(self.period)
        what = {
            STEPPED_WEDGE: f"This looks like a stepped-wedge trial: the clusters in {quote(cluster)} switch "
            f"arm one after another over {period}. Stepped-wedge designs are not covered.",
            CROSSOVER: f"This looks like a crossover trial: the clusters in {quote(cluster)} get both arms, "
            f"in different orders over {period}. Crossover designs are not covered.",
            ONE_SWITCH: f"The clusters in {quote(cluster)} that change arm all do so at once over {period}, "
            "as in a before-and-after study. Such designs, like stepped-wedge ones, are not covered.",
        }[self.design]
        if self.parallel is None:
            return what
        which = "The first period alone" if self.design == CROSSOVER else "One period alone"
        return (
            f"{what} {which} is a parallel trial: keep only the rows where {period} is "
            f"{quote(self.parallel)}, on the Data screen (--rows on the command line)."
        )


def holds_both_arms(clusters: np.ndarray, arms: np.ndarray) -> bool:
    """Whether so many clusters do that it is the design, and no slip."""
    mixed = 1 - share_constant(clusters, arms)
    return arms.max(initial=0) > 0 and mixed >= 0.25 and mixed * (clusters.max(initial=0) + 1) > 1.5


def find_switching(
    frame: pd.DataFrame, columns: Iterable[Column], clusters: np.ndarray, arms: np.ndarray, is_chosen: bool
) -> Switching | None:
    """A unit that nobody chose as the cluster needs more evidence: it may be a stratum, visited in turn."""
    if not holds_both_arms(clusters, arms):
        return None
    for column in sorted(columns, key=lambda each: (-each.says(_PERIOD), each.levels)):
        is_date = frame[column.name].dtype.kind == "M"
        is_named = is_date or bool(column.says(_PERIOD))
        if column.levels < 2 or not (is_named or (column.could_be_code and column.levels <= _MOST_PERIODS)):
            continue
        cells = combined(clusters, column.codes)
        if share_constant(cells, arms) < 0.95 or (not is_named and 2 * cells.max() >= column.filled):
            continue
        shares_periods = cells.max() + 1 >= 0.7 * column.levels * (clusters.max() + 1)
        if not (is_named and shares_periods) and not (is_chosen and (is_named or shares_periods)):
            continue
        found = _over(frame, column, clusters, arms)
        # Classes within schools can pass for a crossover. Only a staircase needs no name to be believed.
        if found and (is_named or (found.design == STEPPED_WEDGE and column.levels > 3)):
            return found
    return None


def _over(frame: pd.DataFrame, period: Column, clusters: np.ndarray, arms: np.ndarray) -> Switching | None:
    periods = visit_values(frame, period.name)
    place = {as_text(value): position for position, value in enumerate(periods)}
    when = map_distinct(frame[period.name], lambda value: place.get(as_text(value), -1), -1, int)
    rows = pd.DataFrame({"cluster": clusters, "when": when, "arm": arms})
    cells = (
        rows[(rows >= 0).all(axis=1)].drop_duplicates(["cluster", "when"]).sort_values(["cluster", "when"])
    )
    switches = cells[(cells["cluster"].diff() == 0) & (cells["arm"].diff() != 0)]
    if switches.empty:
        return None
    by_period = pd.crosstab(cells["when"], cells["arm"])
    smaller_arm = by_period.sum(axis=1) - by_period.max(axis=1)
    first = switches.drop_duplicates("cluster")
    # A transition period makes two switches, but in a wedge nobody goes back.
    returns = cells.duplicated(["cluster", "arm"])[switches.index]
    if first["arm"].value_counts().max() >= 0.9 * len(first) and returns.mean() <= 0.1:
        design = STEPPED_WEDGE if first["when"].nunique() > 1 else ONE_SWITCH
        best = smaller_arm.idxmax()
    elif 2 * len(cells) <= len(rows) or len(cells) >= 0.8 * by_period.shape[0] * cells["cluster"].nunique():
        design, best = CROSSOVER, (smaller_arm > 0).idxmax()
    else:  # patients of both arms, seen on different days
        return None
    return Switching(design, period.name, as_text(periods[best]) if smaller_arm[best] > 1 else None)
