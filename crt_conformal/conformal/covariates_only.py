"""Brings answers from covariates alone in line with the expected effect. Widening costs no coverage."""

from dataclasses import replace

import numpy as np

from crt_conformal.conformal.allocation import balancing
from crt_conformal.conformal.effects import Effects, cut_effect, cut_outcome, is_whole
from crt_conformal.conformal.method import Bounds
from crt_conformal.data.outcome import Outcome
from crt_conformal.data.sample import CLUSTER, Sample
from crt_conformal.learners.expected import ExpectedOutcomes

Expected = tuple[np.ndarray, np.ndarray]  # each unit's expected outcome under control and under treatment


def tied_to_average(model: ExpectedOutcomes, trial: Sample, level: str) -> ExpectedOutcomes:
    """Each arm moved until it errs by nothing on average: over patients, or over clusters at that level.

    The model itself weighs them in between, which can have the wrong sign if the effect goes with the size.
    """
    if level == CLUSTER:
        trial = trial.for_models_of(CLUSTER)
        counts = 1 / trial.sizes[trial.cluster]
    else:
        counts = np.ones(len(trial.outcome)) if trial.exposure is None else trial.exposure
    expected, balanced = model.at(trial.covariates), counts * balancing(trial)[trial.cluster]
    means = [
        np.average(own, weights=counts)
        + np.average(trial.outcome - own, weights=balanced * (trial.arm == arm))
        for arm, own in enumerate(expected)
    ]
    return model.averaging(np.clip(means, model.link.low, model.link.high), trial.covariates, counts)


def with_estimate(bounds: Bounds, estimate: np.ndarray) -> Bounds:
    """The interval stays as it is. If it leaves the estimate out, the estimate takes its nearer end."""
    return Bounds(np.clip(estimate, bounds.lower, bounds.upper), bounds.lower, bounds.upper)


def holding(bounds: Bounds, estimate: np.ndarray, scale: Outcome, level: str) -> Bounds:
    """Widened until the estimate lies inside, which for whole numbers takes the one on each side of it."""
    below, above = (np.floor(estimate), np.ceil(estimate)) if is_whole(scale, level) else (estimate, estimate)
    return Bounds(estimate, np.minimum(bounds.lower, below) + 0.0, np.maximum(bounds.upper, above) + 0.0)


def centred(bounds: Bounds, estimate: np.ndarray, scale: Outcome, level: str) -> Bounds:
    """The shortest interval symmetric about the estimate that holds `bounds`, less what is impossible."""
    radius = np.maximum(estimate - bounds.lower, bounds.upper - estimate)
    widened = cut_effect(Bounds(estimate, estimate - radius, estimate + radius), scale, level)
    # Rounding must not take back any of the interval that carries the guarantee.
    lower, upper = np.minimum(widened.lower, bounds.lower), np.maximum(widened.upper, bounds.upper)
    return holding(Bounds(estimate, lower, upper), estimate, scale, level)


def aligned(effects: Effects, expected: Expected, is_reversed: bool, scale: Outcome, level: str) -> Effects:
    """The effects, widened to agree with the expected effect.

    With `is_reversed`, each arm's model was trained on the other, so the midpoint runs against the truth.
    """
    old, estimate = effects.effect, expected[1] - expected[0]
    effect = (centred if is_reversed else holding)(old, estimate, scale, level)
    if effects.control is None or effects.treated is None:
        return replace(effects, effect=effect)
    # Each arm takes half of the widening, so that their ranges point the way that the effect does.
    with np.errstate(invalid="ignore"):
        fall, rise = (
            np.nan_to_num(each, posinf=0) / 2 for each in (old.lower - effect.lower, effect.upper - old.upper)
        )
    if is_whole(scale, level) and scale.traits.is_chance:
        fall, rise = np.ceil(fall), np.ceil(rise)
    control, treated = (
        cut_outcome(Bounds(arm.estimate, arm.lower - down, arm.upper + up), scale, level)
        for arm, down, up in ((effects.control, rise, fall), (effects.treated, fall, rise))
    )
    return with_expected(Effects(effect, effects.unbounded, control, treated), expected)


def with_expected(effects: Effects, expected: Expected) -> Effects:
    """Every estimate is the expected one, as far as the intervals allow. They stay as they are."""
    control, treated = expected
    return replace(
        effects,
        effect=with_estimate(effects.effect, treated - control),
        control=effects.control and with_estimate(effects.control, control),
        treated=effects.treated and with_estimate(effects.treated, treated),
    )
