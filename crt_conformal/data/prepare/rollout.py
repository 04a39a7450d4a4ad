"""A design in which clusters change arm over time: a stepped wedge or a crossover."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import OTHER
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.identifiers import in_natural_order
from crt_conformal.data.prepare.period_order import (
    IN_TRANSITION,
    MISFILED,
    MOST_PERIODS,
    OrderedBy,
    going_back,
    order_periods,
    switches_once,
)
from crt_conformal.data.prepare.visits.times import visit_positions, visit_values
from crt_conformal.data.sample import ARMS, CONTROL, TREATED

_BY_DESIGN = 0.25  # of the clusters: if fewer change arm, some rows are misfiled


@dataclass(frozen=True, eq=False)
class Rollout:
    """The arm of each cluster in each period.

    `arms` has a row for each cluster, in the order in which they were first treated, and a column for each
    period, the earliest first. A cell is 0, 1, or NaN where the cluster has no row in either arm.
    `transition` marks those of the last kind that do have rows, after the cluster's last period in control
    and before its first on treatment.
    """

    arms: pd.DataFrame
    transition: pd.DataFrame = None
    ordered_by: OrderedBy = OrderedBy.LABELS

    def __post_init__(self) -> None:
        if self.transition is None:
            object.__setattr__(self, "transition", pd.DataFrame(False, self.arms.index, self.arms.columns))

    @classmethod
    def find(cls, frame: pd.DataFrame, time: str, clusters: np.ndarray, arm: np.ndarray) -> Self | None:
        """The design, if so many clusters change arm that it is no slip. `arm` is from `Arms.code`."""
        rows = pd.DataFrame({"cluster": clusters, "arm": arm})
        changes = rows[arm >= 0].groupby("cluster")["arm"].nunique() > 1
        if changes.sum() < max(2, _BY_DESIGN * len(changes)):
            return None
        periods = visit_values(frame, time)
        _check_number(periods, time)
        rows["period"] = visit_positions(frame, time, periods)
        rows = rows[rows["period"] >= 0]
        arms = _by_cell(rows[rows["arm"] >= 0], "mean", periods)
        if arms.empty:
            raise InputError(f"The time column {quote(time)} is empty. Choose another column, or none.")
        arms = arms.loc[in_natural_order(arms.index)]
        _check_one_arm_a_cell(arms)
        highest_code = _by_cell(rows, "max", periods).reindex(arms.index)

        stages = arms.mask(highest_code == OTHER, IN_TRANSITION)
        order, basis = order_periods(periods, stages.to_numpy(float))
        arms = arms.iloc[:, order]
        first_treated = (arms != TREATED).cumprod(axis=1).sum(axis=1)
        arms = arms.iloc[np.argsort(first_treated.to_numpy(), kind="stable")]
        in_neither_arm = highest_code.reindex_like(arms) < 0
        control_to_come = (arms == CONTROL).iloc[:, ::-1].cummax(axis=1).iloc[:, ::-1]
        was_treated = (arms == TREATED).cummax(axis=1)
        return cls(arms, in_neither_arm & ~control_to_come & ~was_treated, basis)

    @cached_property
    def counts(self) -> pd.DataFrame:
        """The clusters of each period (rows) and arm (columns 0 and 1)."""
        return pd.DataFrame({arm: (self.arms == arm).sum() for arm in ARMS})

    @cached_property
    def compared(self) -> tuple[str, ...]:
        """The periods with both arms."""
        return tuple(self.counts.index[self.counts.min(axis=1) > 0])

    @cached_property
    def before(self) -> tuple[str, ...]:
        """The periods before any cluster was treated or in transition."""
        has_begun = ((self.arms == TREATED) | self.transition).any().cummax()
        return tuple(self.arms.columns[~has_begun])

    @property
    def is_crossover(self) -> bool:
        """Whether treated clusters go back to control."""
        return going_back(self.arms.to_numpy(float)) > MISFILED

    @property
    def name(self) -> str:
        if not switches_once(self.arms.to_numpy(float)):
            return "crossover"
        return "stepped wedge" if len(self.compared) > 1 else "trial with a common start"

    def most_even(self, periods: list[str]) -> str:
        """The earliest of the periods whose smaller arm is largest. With none given, of all the periods."""
        counts = self.counts.loc[periods] if periods else self.counts
        return str(counts.min(axis=1).idxmax())

    def why_not_compared(self, period: str) -> str:
        control, treated = self.counts.loc[period]
        if not control + treated:
            return "neither arm has a row"
        if not treated:
            return "no cluster is treated"
        return "no cluster is in control" if self.transition[period].any() else "every cluster is treated"


def _by_cell(rows: pd.DataFrame, summary: str, periods: list) -> pd.DataFrame:
    """A summary of the arm's codes for each cluster (rows) and period."""
    cells = rows.pivot_table("arm", "cluster", "period", aggfunc=summary).reindex(columns=range(len(periods)))
    return cells.set_axis([as_text(period) for period in periods], axis=1).rename(index=as_text).astype(float)


def _check_number(periods: list, time: str) -> None:
    if len(periods) > MOST_PERIODS:
        raise InputError(
            f"{quote(time)} has {len(periods):,} periods, and at most {MOST_PERIODS} can be analysed. "
            f"Choose a column of longer periods, such as months or the design's steps{hint('--time')}."
        )


def _check_one_arm_a_cell(arms: pd.DataFrame) -> None:
    mixed = arms.notna() & ~arms.isin(ARMS)
    if mixed.any(axis=None):
        period = mixed.columns[mixed.any()][0]
        raise InputError(
            f"In the period {quote(period)}, both arms occur within cluster "
            f"{some(map(quote, arms.index[mixed[period]]))}. In any one period, everybody in a cluster "
            "gets the same arm: correct those rows, or check the choice of cluster and time."
        )
