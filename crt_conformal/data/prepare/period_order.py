"""The order of the periods in a trial whose clusters change arm: by their labels, or else by the design."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from crt_conformal.data.cells import as_number, as_text
from crt_conformal.data.prepare.visits.calendar import calendar_places, month_of, numbers_in
from crt_conformal.data.prepare.visits.times import is_named_stage

MOST_PERIODS = 200  # nearly four years of weeks
IN_TRANSITION = 0.5  # between control (0) and treated (1)
MISFILED = 0.1  # of the clusters may go back to control in a stepped wedge
_MONTHS_A_YEAR = 12


class OrderedBy(Enum):
    LABELS = auto()
    MONTHS = auto()  # of no stated year, starting where the design needs them to
    DESIGN = auto()  # the labels say nothing
    DESIGN_OVER_LABELS = auto()


class PeriodOrder(NamedTuple):
    positions: np.ndarray  # of the periods as they were given, the earliest first
    basis: OrderedBy


def order_periods(labels: Sequence[Any], stages: np.ndarray) -> PeriodOrder:
    """The labels' order if each cluster then switches once, or else any other order in which each does.

    `labels` are in the order of `visit_values`. `stages` has a row for each cluster and a column for each
    label, and holds 0, `IN_TRANSITION`, 1 or NaN. Where no order gives a stepped wedge, the labels decide.
    """
    if (months := _months(labels)) is not None:
        by_month = min(
            _rotations(months), key=lambda order: (going_back(stages[:, order]), _span(stages, order))
        )
        if _only_rises(stages[:, by_month]):
            is_as_given = (by_month == np.arange(len(labels))).all() and np.isfinite(as_number(labels[0]))
            return PeriodOrder(by_month, OrderedBy.LABELS if is_as_given else OrderedBy.MONTHS)
    by_label = _by_label(labels) if months is None else months
    if by_label is None:
        return _without_labels(labels, stages)
    if not switches_once(stages[:, by_label]):
        for order in (*_rotations(by_label), *_by_design(stages, by_label)):
            # One step is no evidence: a treatment that was given for a while and then ended has one too.
            if switches_once(stages[:, order]) and _steps(stages) > 1:
                return PeriodOrder(order, OrderedBy.DESIGN_OVER_LABELS)
    return PeriodOrder(by_label, OrderedBy.LABELS)


def going_back(stages: np.ndarray) -> float:
    """The share of the clusters that are in control at some time after being treated."""
    was_treated = np.logical_or.accumulate(stages == 1, axis=1)
    return float((was_treated & (stages == 0)).any(axis=1).mean())


def switches_once(stages: np.ndarray) -> bool:
    """Whether the clusters all switch in the same direction, and never back."""
    return _only_rises(stages) or _only_rises(1 - stages)


def _only_rises(stages: np.ndarray) -> bool:
    return going_back(stages) <= MISFILED


def _steps(stages: np.ndarray) -> int:
    """The number of different ways in which a period divides the clusters between the arms."""
    has_both = (stages == 0).any(axis=0) & (stages == 1).any(axis=0)
    return len({period.tobytes() for period in (stages[:, has_both] == 1).T})


def _span(stages: np.ndarray, order: np.ndarray) -> int:
    """The periods from each cluster's first row to its last, added up."""
    seen = ~np.isnan(stages[:, order])
    return int((len(order) - seen.argmax(axis=1) - seen[:, ::-1].argmax(axis=1)).sum())


def _rotations(order: np.ndarray) -> list[np.ndarray]:
    return [np.roll(order, -start) for start in range(len(order))]


def _sorted_by(keys: Sequence[Any]) -> np.ndarray:
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


def _months(labels: Sequence[Any]) -> np.ndarray | None:
    """The order of months that have no year, starting after their longest gap. None for other labels."""
    numbers = [as_number(label) for label in labels]
    if set(numbers) <= set(range(1, _MONTHS_A_YEAR + 1)) and {1, _MONTHS_A_YEAR} <= set(numbers):
        return _sorted_by(numbers)  # they may as well count periods, so they start at 1
    months = [month_of(label) or 0 for label in labels]
    if not all(months) or calendar_places(labels):
        return None
    order = _sorted_by([(month, numbers_in(label)) for month, label in zip(months, labels, strict=True)])
    in_order = np.array(months)[order]
    gaps = (in_order - np.roll(in_order, 1)) % _MONTHS_A_YEAR
    return np.roll(order, -int(gaps.argmax()))


def _by_label(labels: Sequence[Any]) -> np.ndarray | None:
    """None unless each label holds a number or names a stage, as "baseline" does."""
    is_read = all(numbers_in(label) or is_named_stage(label) for label in labels)
    return np.arange(len(labels)) if is_read else None


def _without_labels(labels: Sequence[Any], stages: np.ndarray) -> PeriodOrder:
    """The order in the file if it fits the design exactly, since files mostly run in time."""
    in_file = np.arange(len(labels))
    if not (stages < np.fmax.accumulate(stages, axis=1)).any():
        return PeriodOrder(in_file, OrderedBy.DESIGN)
    alphabetical = _sorted_by([as_text(label) for label in labels])
    for order in _by_design(stages, alphabetical, keep_clusters_together=True):
        if _only_rises(stages[:, order]):
            return PeriodOrder(order, OrderedBy.DESIGN)
    return PeriodOrder(in_file, OrderedBy.LABELS)


def _by_design(
    stages: np.ndarray, ties: np.ndarray, keep_clusters_together: bool = False
) -> list[np.ndarray]:
    """The orders that the clusters' stages suggest: first with the transitions, then without them.

    Each cluster votes for its control periods to precede its treated ones, and the period with the fewest
    votes against it comes next. That is a topological sort which a misfiled cluster cannot stop.
    """
    control, moving, treated = ((stages == stage).astype(float) for stage in (0, IN_TRANSITION, 1))
    seen = control + moving + treated
    shared = seen.T @ seen  # the clusters that two periods have in common
    orders = []
    for votes in (control.T @ (moving + treated) + moving.T @ treated, control.T @ treated):
        order: list[int] = []
        left = ties.tolist()
        while left:
            against = votes[np.ix_(left, left)].sum(axis=0)
            free = [period for period, count in zip(left, against, strict=True) if count == against.min()]
            if keep_clusters_together:  # in a staircase, each cluster's periods follow one another
                free.sort(key=lambda period: -shared[order[-1], period] if order else 0)
            order.append(free[0])
            left.remove(free[0])
        orders.append(np.array(order))
    return orders
