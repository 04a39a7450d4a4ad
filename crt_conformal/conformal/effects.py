"""From intervals for outcomes to intervals for effects. An effect is treated minus control."""

from dataclasses import dataclass

import numpy as np

from crt_conformal.conformal.method import Bounds
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.sample import INDIVIDUAL, TREATED

_TIE = 1e-9  # a whole number that lies on an end, but for rounding, is inside
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Effects:
    """Intervals for effects. `unbounded` marks where the data set no limit, though the range may."""

    effect: Bounds
    unbounded: np.ndarray
    control: Bounds | None = None
    treated: Bounds | None = None


def is_unbounded(bounds: Bounds) -> np.ndarray:
    return np.isinf(bounds.lower) | np.isinf(bounds.upper)


def cut(bounds: Bounds, low: float, high: float, whole: bool) -> Bounds:
    """Drop impossible values, which costs no coverage. If none is left, the likeliest one is kept."""
    estimate, lower, upper = (
        np.clip(each, low, high) for each in (bounds.estimate, bounds.lower, bounds.upper)
    )
    if whole:
        likeliest = np.round(estimate)
        # Adding zero folds -0.0 into 0.0.
        lower = np.minimum(np.ceil(lower - _TIE), likeliest) + 0.0
        upper = np.maximum(np.floor(upper + _TIE), likeliest) + 0.0
    return Bounds(np.clip(estimate, lower, upper), lower, upper)


def cut_outcome(bounds: Bounds, scale: Outcome, level: str) -> Bounds:
    return cut(bounds, scale.low, scale.high, is_whole(scale, level))


def cut_effect(bounds: Bounds, scale: Outcome, level: str) -> Bounds:
    return cut(bounds, scale.low - scale.high, scale.high - scale.low, is_whole(scale, level))


def is_whole(scale: Outcome, level: str) -> bool:
    return level == INDIVIDUAL and scale.traits.is_whole


def choose(condition: np.ndarray, if_true: Bounds, if_false: Bounds) -> Bounds:
    return Bounds(
        np.where(condition, if_true.estimate, if_false.estimate),
        np.where(condition, if_true.lower, if_false.lower),
        np.where(condition, if_true.upper, if_false.upper),
    )


def from_both_arms(control: Bounds, treated: Bounds, scale: Outcome, level: str) -> Effects:
    unbounded = is_unbounded(control) | is_unbounded(treated)
    return _difference(cut_outcome(control, scale, level), cut_outcome(treated, scale, level), unbounded)


def from_observed(outcome: np.ndarray, arm: np.ndarray, other: Bounds, scale: Outcome, level: str) -> Effects:
    """Effects from each unit's outcome and `other`, its interval under the arm that it did not get."""
    known, unknown = Bounds(outcome, outcome, outcome), cut_outcome(other, scale, level)
    is_treated = arm == TREATED
    return _difference(
        choose(is_treated, unknown, known), choose(is_treated, known, unknown), is_unbounded(other)
    )


def _difference(control: Bounds, treated: Bounds, unbounded: np.ndarray) -> Effects:
    # Tied outcomes put an end exactly on zero, and rounding must not make that interval exclude it.
    noise = _ROUNDING * (np.abs(treated.estimate) + np.abs(control.estimate))
    ends = treated.estimate - control.estimate, treated.lower - control.upper, treated.upper - control.lower
    effect = Bounds(*(np.where(np.abs(each) <= noise, 0.0, each) for each in ends))
    return Effects(effect, unbounded, control, treated)
