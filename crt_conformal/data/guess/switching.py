"""Designs in which a cluster changes arm over time: stepped wedge and crossover."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import hint, quote
from crt_conformal.data.guess.profile import Column, combined, share_constant
from crt_conformal.data.prepare.period_order import MOST_PERIODS, OrderedBy, order_periods, switches_once
from crt_conformal.data.prepare.visits.calendar import calendar_places
from crt_conformal.data.prepare.visits.times import visit_positions, visit_values
from crt_conformal.data.role_names import TIME

STEPPED_WEDGE, CROSSOVER, ONE_SWITCH = "stepped wedge", "crossover", "one switch"
_PERIOD = re.compile(
    rf"{TIME.pattern}|\b(step|quarter|qtr|season|term|semester|epoch|date|periode?|periodo|post|survey|svy)\b|^(t|per)$"
)
_FEW_PERIODS, MOST_STAGES = 36, 6
_FIRST_ROWS = 2_000


@dataclass(frozen=True)
class Switching:
    """How the clusters change arm over the periods of one column."""

    design: str
    period: str
    parallel: str | None  # the period in which the arms are most even, if any holds both
    is_shared: bool = True  # False for dates or days on which most clusters have no row
    follows_labels: bool = True  # whether the periods' own order shows the design
    # A row for each cluster and period, in time: "cluster", "when" and "arm", all as codes.
    cells: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)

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
    """How the clusters change arm over the likeliest of the columns, if they do over any.

    A unit that nobody chose as the cluster needs more evidence: it may be a stratum, visited in turn.
    """
    if not holds_both_arms(clusters, arms):
        return None
    first = None
    for found in _designs(frame, columns, clusters, arms, is_chosen):
        # A phase that follows from the arm looks like a period too, but never holds both arms.
        if found.can_be_analysed:
            return found
        first = first or found
    return first


def possible_periods(
    columns: Iterable[Column], clusters: np.ndarray, arms: Sequence[np.ndarray]
) -> list[list[Column]]:
    """For each of several would-be arms, the columns within whose periods a cluster may have one arm.

    It looks at the first rows only, and at all the arms at once, which makes a wide file quick.
    """
    found: list[list[Column]] = [[] for _ in arms]
    if not arms:
        return found
    clusters, codes = clusters[:_FIRST_ROWS], np.array([each[:_FIRST_ROWS] for each in arms])
    for column in columns:
        if column.levels < 2:
            continue
        cells = combined(clusters, column.codes[:_FIRST_ROWS])
        order = np.argsort(cells, kind="stable")
        same_cell = (np.diff(cells[order]) == 0) & (cells[order][1:] >= 0)
        first, second = codes[:, order[:-1][same_cell]], codes[:, order[1:][same_cell]]
        known = (first >= 0) & (second >= 0)
        pairs, differing = known.sum(axis=1), (known & (first != second)).sum(axis=1)
        for place in np.flatnonzero(differing <= 2 + 0.05 * pairs):
            found[place].append(column)
    return found


def tells_the_time(frame: pd.DataFrame, column: Column) -> bool:
    """Whether a column holds dates or is named like a period."""
    cells = frame[column.name]
    if cells.dtype.kind == "M" or column.says(_PERIOD):
        return True
    is_text = not pd.api.types.is_numeric_dtype(cells) and 0 < column.levels <= MOST_PERIODS
    return is_text and calendar_places(cells[column.codes >= 0].unique().tolist()) is not None


def _designs(
    frame: pd.DataFrame, columns: Iterable[Column], clusters: np.ndarray, arms: np.ndarray, is_chosen: bool
) -> Iterator[Switching]:
    (possible,) = possible_periods(columns, clusters, [arms])
    for column in sorted(possible, key=lambda each: (-each.says(_PERIOD), each.levels)):
        is_named = tells_the_time(frame, column)
        if not (is_named or (is_chosen and column.could_be_code and column.levels <= MOST_PERIODS)):
            continue
        cells = combined(clusters, column.codes)
        if share_constant(cells, arms) < 0.95:
            continue
        is_complete = cells.max() + 1 >= 0.7 * column.levels * (clusters.max() + 1)
        has_several_rows = 2 * (cells.max() + 1) <= column.filled
        has_one_row = cells.max() + 1 == column.filled
        if is_named:
            if (is_chosen or is_complete) and (found := _over(frame, column, clusters, arms)):
                yield found
        elif has_several_rows or has_one_row:
            found = _over(frame, column, clusters, arms)
            # Classes within schools can pass for a crossover. Only a staircase needs no name to be believed.
            is_staircase = found is not None and found.design == STEPPED_WEDGE
            if found and is_staircase and (found.follows_labels or (has_several_rows and column.levels > 3)):
                yield found


def _over(frame: pd.DataFrame, period: Column, clusters: np.ndarray, arms: np.ndarray) -> Switching | None:
    periods = visit_values(frame, period.name)
    when = visit_positions(frame, period.name, periods)
    rows = pd.DataFrame({"cluster": clusters, "when": when, "arm": arms})
    cells = rows[(rows >= 0).all(axis=1)].drop_duplicates(["cluster", "when"])
    if cells.empty:
        return None
    order, follows_labels = _order(periods, cells)
    cells = cells.assign(when=np.argsort(order)[cells["when"]]).sort_values(["cluster", "when"])
    switches = cells[(cells["cluster"].diff() == 0) & (cells["arm"].diff() != 0)]
    if switches.empty:
        return None
    by_period = cells.groupby(["when", "arm"]).size().unstack(fill_value=0)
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
    # In a staircase, each period may have a single cluster in one arm.
    has_both_arms = smaller_arm[best] > 1 or (design == STEPPED_WEDGE and (smaller_arm > 0).sum() > 2)
    parallel = as_text(periods[order[best]]) if has_both_arms else None
    return Switching(design, period.name, parallel, is_shared, follows_labels, cells)


def _order(periods: list, cells: pd.DataFrame) -> tuple[np.ndarray, bool]:
    """The periods' positions, earliest first, and whether that is their labels' order.

    Which arm is the control is not known yet, so each is tried.
    """
    as_given, values = np.arange(len(periods)), cells["arm"].unique()
    if len(periods) > MOST_PERIODS or len(values) > MOST_STAGES:
        return as_given, True
    arms = (
        cells.pivot(index="cluster", columns="when", values="arm").reindex(columns=as_given).to_numpy(float)
    )
    fitting = []
    for control in values:
        stages = np.where(np.isnan(arms), np.nan, arms != control)
        order, basis = order_periods(periods, stages)
        if switches_once(stages[:, order]):
            changes = np.abs(np.diff(arms[:, order])) > 0
            fitting.append((changes.sum(), basis.value, order, basis in (OrderedBy.LABELS, OrderedBy.MONTHS)))
    return min(fitting, key=lambda each: each[:2])[2:] if fitting else (as_given, True)
