"""Brings answers from covariates alone in line with the expected effect. Widening costs no coverage."""

from dataclasses import replace

import numpy as np

from crt_conformal.conformal.effects import Effects, cut_effect, is_whole
from crt_conformal.conformal.method import Bounds
from crt_conformal.data.outcome import Outcome

Expected = tuple[np.ndarray, np.ndarray]  # each unit's expected outcome under control and under treatment


def with_estimate(bounds: Bounds, estimate: np.ndarray) -> Bounds:
    """The interval stays as it is. If it leaves the estimate out, the estimate takes its nearer end."""
    return Bounds(np.clip(estimate, bounds.lower, bounds.upper), bounds.lower, bounds.upper)


def centred(bounds: Bounds, estimate: np.ndarray, scale: Outcome, level: str) -> Bounds:
    """The shortest interval symmetric about the estimate that holds `bounds`, less what is impossible."""
    radius = np.maximum(estimate - bounds.lower, bounds.upper - estimate)
    widened = cut_effect(Bounds(estimate, estimate - radius, estimate + radius), scale, level)
    below, above = (np.floor(estimate), np.ceil(estimate)) if is_whole(scale, level) else (estimate, estimate)
    # Rounding must not take back any of the interval that carries the guarantee.
    lower = np.minimum.reduce([widened.lower, bounds.lower, below])
    return Bounds(estimate, lower + 0.0, np.maximum.reduce([widened.upper, bounds.upper, above]) + 0.0)


def aligned(effects: Effects, expected: Expected, is_reversed: bool, scale: Outcome, level: str) -> Effects:
    """`is_reversed`: the arms' models swapped teachers, so the midpoint would run against the truth."""
    control, treated = expected
    estimate = treated - control
    return replace(
        effects,
        effect=centred(effects.effect, estimate, scale, level)
        if is_reversed
        else with_estimate(effects.effect, estimate),
        control=effects.control and with_estimate(effects.control, control),
        treated=effects.treated and with_estimate(effects.treated, treated),
    )
