"""The strata within which clusters were randomized, and whether the arms' shares differ between them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from crt_conformal.data.errors import hint, quote
from crt_conformal.data.guess.nesting import matched_pairs
from crt_conformal.data.guess.profile import Column, share_constant, value_of_each
from crt_conformal.data.guess.signs import MOST_CATEGORIES
from crt_conformal.data.guess.traits import is_place_trait
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.pairs import UNDECLARED_STRATA
from crt_conformal.data.role_names import BLOCK, PAIR, STRATUM

_COINCIDENCE = 0.001
_MOSTLY = 0.75  # of the clusters lie in strata with more than one arm


def likely_stratum(columns: Iterable[Column], clusters: np.ndarray, arms: np.ndarray) -> Column | None:
    """Of the columns that are named like strata and could be them, the finest.

    Many small sets that all have the same shares are left alone: ignoring them costs no coverage.
    """
    found = [
        each
        for each in columns
        if names_strata(each)
        and _could_be_strata(each, clusters, arms)
        and (each.levels <= MOST_CATEGORIES or _Allocation(each, clusters, arms).differs_beyond_rounding)
    ]
    return max(found, key=lambda each: each.levels, default=None)


def uneven_stratum(
    frame: pd.DataFrame,
    columns: Iterable[Column],
    clusters: np.ndarray,
    arms: np.ndarray,
    declared: np.ndarray | None = None,
) -> Column | None:
    """A stratum or a place whose shares of the arms differ in a way that the `declared` sets do not explain.

    A column that is named like strata need only differ by more than rounding.
    """
    for each in sorted(columns, key=lambda each: (not names_strata(each), -each.levels)):
        is_named = names_strata(each)
        is_place = each.levels <= MOST_CATEGORIES and (each.is_named_id or is_place_trait(frame, each))
        if (is_named or is_place) and _could_be_strata(each, clusters, arms):
            allocation = _Allocation(each, clusters, arms, declared)
            if allocation.differs_beyond_chance or (
                is_named and declared is None and allocation.differs_beyond_rounding
            ):
                return each
    return None


def stratum_notes(
    frame: pd.DataFrame,
    columns: list[Column],
    clusters: np.ndarray,
    arms: np.ndarray,
    declared: np.ndarray | None,
) -> list[str]:
    if found := uneven_stratum(frame, columns, clusters, arms, declared):
        text = (
            f"The share of clusters in each arm differs between the values of {quote(found.name)}, so they "
            "seem to be strata of the randomization. Unless that is allowed for, a difference between them "
            "passes for an effect of the treatment. Choose this column as the stratum"
            f"{hint('--stratum')}."
        )
        return [threat(UNDECLARED_STRATA, text, found.name)]
    if declared is None and (found := likely_stratum(columns, clusters, arms)):
        text = (
            f"{quote(found.name)} seems to name strata. If clusters were randomized within them, choose it "
            f"as the stratum{hint('--stratum')}."
        )
        return [warning(UNDECLARED_STRATA, text, found.name)]
    return []


def names_strata(column: Column) -> bool:
    return bool(column.says(STRATUM) or BLOCK.fullmatch(column.words)) and not column.says(PAIR)


def _could_be_strata(column: Column, clusters: np.ndarray, arms: np.ndarray) -> bool:
    if not column.could_be_code or column.levels < 2 or share_constant(clusters, column.codes) < 1:
        return False
    if share_constant(clusters, arms) < 0.95 or matched_pairs([column], clusters, arms):
        return False
    stratum_of, arm_of = value_of_each(clusters, column.codes), value_of_each(clusters, arms)
    if (stratum_of[arm_of >= 0] < 0).any():
        return False
    counts = _Allocation(column, clusters, arms).counts
    return bool(counts[(counts > 0).sum(axis=1) > 1].sum() >= _MOSTLY * counts.sum())


class _Allocation:
    """The clusters of each stratum (rows) and arm, against those that equal shares would give."""

    def __init__(
        self, column: Column, clusters: np.ndarray, arms: np.ndarray, declared: np.ndarray | None = None
    ) -> None:
        stratum_of, arm_of = value_of_each(clusters, column.codes), value_of_each(clusters, arms)
        set_of = np.zeros_like(arm_of) if declared is None else value_of_each(clusters, declared)
        known = (stratum_of >= 0) & (arm_of >= 0)
        in_arm = pd.get_dummies(arm_of[known], dtype=float)
        self.counts = in_arm.groupby(stratum_of[known]).sum().to_numpy()
        shares = in_arm.groupby(set_of[known]).transform("mean")
        self._expected = shares.groupby(stratum_of[known]).sum().to_numpy()

    @property
    def differs_beyond_rounding(self) -> bool:
        return bool(np.abs(self.counts - self._expected).max() > 1 + 1e-9)

    @property
    def differs_beyond_chance(self) -> bool:
        statistic = ((self.counts - self._expected) ** 2 / np.maximum(self._expected, 0.5)).sum()
        return bool(chdtrc(np.prod(np.subtract(self.counts.shape, 1)), statistic) < _COINCIDENCE)
