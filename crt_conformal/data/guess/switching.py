"""Designs in which a cluster changes arm over time: stepped wedge and crossover."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, map_distinct
from crt_conformal.data.errors import hint, quote
from crt_conformal.data.guess.profile import Column, combined, share_constant
from crt_conformal.data.prepare.visits import visit_values
from crt_conformal.data.role_names import TIME

STEPPED_WEDGE, CROSSOVER, ONE_SWITCH = "stepped wedge", "crossover", "one switch"
_PERIOD = re.compile(
    rf"{TIME.pattern}|\b(step|quarter|qtr|season|term|semester|epoch|date|periode?|periodo|post)\b|^(t|per)$"
)
_FEW_PERIODS, _MOST_PERIODS = 36, 120


@dataclass(frozen=True)
class Switching:
    design: str
    period: str
    parallel: str | None  # the period in which the arms are most even, if any holds both
    is_shared: bool = True  # False for dates or days on which most clusters have no row

    @property
    def can_be_analysed(self) -> bool:
        return self.parallel is not None and self.is_shared

    def explain(self, cluster: str) -> str:
        period, clusters = quote(self.period), f"the clusters in {quote(cluster)}"
        if self.parallel is None and self.is_shared:
            return (
                f"No value of {period} has enough of {clusters} in each arm, as in a before-and-after study. "
                "The treatment cannot then be told from the passing of time, so such a study is not covered."
            )
        what = {
            STEPPED_WEDGE: f"a stepped wedge: {clusters} switch arm one after another over {period}",
            CROSSOVER: f"a crossover: {clusters} get both arms, in different orders over {period}",
            ONE_SWITCH: f"a trial with a baseline period: some of {clusters} switch arm over {period}",
        }[self.design]
        if not self.is_shared:
            return (
                f"This looks like {what}. Add a column that names the period of each row, and choose it as "
                f"the time{hint('--time')}, so that the arms are compared within each period."
            )
        return (
            f"This looks like {what}. Choose {quote(cluster)} as the cluster and {period} as the time"
            f"{hint('--time')}, so that the arms are compared within each period."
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
    designs = list(_designs(frame, columns, clusters, arms, is_chosen))
    # A phase that follows from the arm looks like a period too, but never holds both arms.
    return next((each for each in designs if each.can_be_analysed), designs[0] if designs else None)


def _designs(
    frame: pd.DataFrame, columns: Iterable[Column], clusters: np.ndarray, arms: np.ndarray, is_chosen: bool
) -> Iterator[Switching]:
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
            yield found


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
    is_shared = (
        len(by_period) <= _FEW_PERIODS or 2 * len(cells) >= len(by_period) * cells["cluster"].nunique()
    )
    parallel = as_text(periods[best]) if smaller_arm[best] > 1 else None
    return Switching(design, period.name, parallel, is_shared)
