"""What a column's values give away without a look at the outcome: an ID, or something made from the arm."""

from functools import cached_property

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within, value_codes
from crt_conformal.data.columns import is_id_name
from crt_conformal.data.guess.association import cuts, quantities
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.role_names import PAIR, names_count, names_matching

MOST_CATEGORIES = 30
_FEWEST_CLUSTERS = 4  # in each arm with a factor switched on; fewer could match a product by chance


class Signs:
    """Holds a column against the cluster and the arm. A role not chosen yet is all missing."""

    def __init__(
        self, frame: pd.DataFrame, cluster: str | None, arm: str | None, outcome: str | None
    ) -> None:
        self._frame, self._roles = frame, (cluster, arm, outcome)
        unknown = np.full(len(frame), -1)
        self.clusters = unknown if cluster is None else value_codes(frame[cluster])
        self.arms = unknown if arm is None else value_codes(frame[arm])

    def is_id(self, column: Column, numbers: np.ndarray, is_known_before: bool) -> bool:
        name, levels, known = column.name, column.levels, numbers[np.isfinite(numbers)]
        if (known % 1 != 0).any() or self._frame[name].dtype.kind == "M":
            return False
        if names_matching(name):
            return levels > (10 if column.says(PAIR) else MOST_CATEGORIES)
        if column.words.endswith("id") and is_id_name(name):
            return True
        if levels > 10 and (is_id_name(name) or is_id_name(column.label)) and not names_count(name):
            return True
        if (
            levels > 3
            and levels == self.clusters.max() + 1
            and agreement_within(self.clusters, column.codes) == 1
        ):
            return not len(known) or is_id_name(name)
        if column.filled < 20 or levels < 0.95 * column.filled:
            return False
        is_serial = len(known) and (np.ptp(known) < 1.5 * levels or (np.diff(known) > 0).mean() > 0.95)
        return not len(known) or bool(is_serial and not is_known_before)

    def is_arm(self, column: Column, numbers: np.ndarray) -> bool:
        known = (column.codes >= 0) & (self.arms >= 0)
        arms, levels = self.arms[known], column.levels
        if len(arms) < 8 or np.bincount(arms).max() > 0.9 * len(arms):
            return False
        if levels <= max(arms.max() + 1, min(10, (self.clusters.max() + 1) / 4)):
            cells = column.codes[known] * (arms.max() + 1) + arms
            table = np.bincount(cells, minlength=levels * (arms.max() + 1))
            return bool(table.reshape(levels, -1).max(axis=1).sum() >= 0.97 * len(arms))
        if self.clusters.max() >= 9:
            return cuts(self.arms, numbers)
        return self._lie_far_apart(numbers)

    def _lie_far_apart(self, numbers: np.ndarray) -> bool:
        """Whether the gap between two arms is over twice the range of either.

        Few clusters can fall in the order of their arms by chance, but hardly so far apart.
        """
        known = np.isfinite(numbers) & (self.arms >= 0)
        arms = [known & (self.arms == arm) for arm in np.unique(self.arms[known])]
        if len(arms) != 2 or min(map(self._count_clusters, arms)) < 3:
            return False
        lower, upper = sorted((numbers[rows] for rows in arms), key=np.min)
        return bool(upper.min() - lower.max() > 2 * max(np.ptp(lower), np.ptp(upper)))

    def exists_in_some_arms_only(self, column: Column) -> bool:
        groups = [column.codes[self.arms == arm] for arm in range(min(self.arms.max() + 1, 20))]
        groups = [each for each in groups if len(each) >= 10]
        if len(groups) < 2:
            return False
        filled = [np.mean(each >= 0) for each in groups]
        if min(filled) <= 0.02 and max(filled) >= 0.4:
            return True
        # A trait of whole clusters can be constant in one arm by chance. One of patients hardly can.
        unusual = [
            1 - np.bincount(each + 1)[1:].max(initial=0) / max(1, np.sum(each >= 0)) for each in groups
        ]
        surprise = max(unusual) * np.sum(groups[int(np.argmin(unusual))] >= 0)
        return (
            min(unusual) == 0
            and max(unusual) > 0.1
            and surprise > 10
            and agreement_within(self.clusters, column.codes) < 0.8
        )

    def times_the_arm(self, numbers: np.ndarray) -> str | None:
        """The other factor, if the column is zero in one arm and equals that factor in the other."""
        known = np.isfinite(numbers) & (self.arms >= 0)
        is_on = known & (numbers != 0)
        if len(on_in := np.unique(self.arms[is_on])) != 1 or self._count_clusters(is_on) < _FEWEST_CLUSTERS:
            return None
        here = self.arms == on_in[0]
        for name, factor in self._factors.items():
            elsewhere = known & ~here & (np.nan_to_num(factor) != 0)
            if np.array_equal(factor[known & here], numbers[known & here]) and (
                self._count_clusters(elsewhere) >= _FEWEST_CLUSTERS
            ):
                return name
        return None

    def _count_clusters(self, rows: np.ndarray) -> int:
        return len(np.unique(self.clusters[rows & (self.clusters >= 0)]))

    @cached_property
    def _factors(self) -> dict[str, np.ndarray]:
        return {
            name: quantities(self._frame[name]) for name in self._frame.columns if name not in self._roles
        }
