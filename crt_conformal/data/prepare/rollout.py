"""A design in which clusters change arm over time: a stepped wedge or a crossover."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.identifiers import in_natural_order
from crt_conformal.data.prepare.visits.times import rows_at, visit_values
from crt_conformal.data.sample import ARMS, CONTROL, TREATED

_BY_DESIGN = 0.25  # of the clusters: if fewer change arm, some rows are misfiled


@dataclass(frozen=True, eq=False)
class Rollout:
    """`arms` has a row for each cluster, in the order in which they were first treated, and a column for
    each period. A cell is 0, 1, or NaN where the cluster has no row in either arm.
    """

    arms: pd.DataFrame

    @classmethod
    def find(cls, frame: pd.DataFrame, time: str, clusters: np.ndarray, arm: np.ndarray) -> Self | None:
        """None unless so many clusters change arm that it is the design. `arm` is from `Arms.code`."""
        rows = pd.DataFrame({"cluster": clusters, "arm": arm})
        known = (arm >= 0) & rows["cluster"].notna().to_numpy()
        changes = rows[known].groupby("cluster")["arm"].nunique() > 1
        if changes.sum() < max(2, _BY_DESIGN * len(changes)):
            return None
        by_period = {
            as_text(period): rows[known & rows_at(frame, time, period)].groupby("cluster")["arm"].mean()
            for period in visit_values(frame, time)
        }
        arms = pd.DataFrame(by_period).rename(index=as_text)
        mixed = arms.notna() & ~arms.isin(ARMS)
        if mixed.any(axis=None):
            period = mixed.columns[mixed.any()][0]
            raise InputError(
                f"In the period {quote(period)}, both arms occur within cluster "
                f"{some(map(quote, arms.index[mixed[period]]))}. In any one period, everybody in a cluster "
                "gets the same arm: correct those rows, or check the choice of cluster and time."
            )
        arms = arms.loc[in_natural_order(arms.index)]
        first_treated = (arms != TREATED).cumprod(axis=1).sum(axis=1)
        return cls(arms.iloc[np.argsort(first_treated.to_numpy(), kind="stable")])

    @cached_property
    def counts(self) -> pd.DataFrame:
        """The clusters of each period (rows) and arm (columns 0 and 1)."""
        return pd.DataFrame({arm: (self.arms == arm).sum() for arm in ARMS})

    @property
    def compared(self) -> tuple[str, ...]:
        """The periods with both arms."""
        return tuple(self.counts.index[self.counts.min(axis=1) > 0])

    @property
    def before(self) -> tuple[str, ...]:
        """The periods before anybody was treated."""
        return tuple(self.counts.index[self.counts[TREATED].cumsum() == 0])

    @property
    def is_crossover(self) -> bool:
        """Whether treated clusters go back to control."""
        goes_back = ((self.arms == TREATED).cummax(axis=1) & (self.arms == CONTROL)).any(axis=1)
        return bool(goes_back.mean() > 0.1)

    @property
    def name(self) -> str:
        if self.is_crossover:
            return "crossover"
        return "stepped wedge" if len(self.compared) > 1 else "trial with a common start"

    def most_even(self, periods: list[str]) -> str:
        """The earliest of those whose smaller arm is largest. With none given, of all the periods."""
        return str((self.counts.loc[periods] if periods else self.counts).min(axis=1).idxmax())

    def why_not_compared(self, period: str) -> str:
        control, treated = self.counts.loc[period]
        if not control + treated:
            return "neither arm has a row"
        return "every cluster is treated" if treated else "no cluster is treated"
