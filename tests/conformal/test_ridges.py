"""The closed form of full conformal with a chosen ridge, against refitting at every candidate outcome."""

import numpy as np
import pytest

from crt_conformal.conformal.ridges import ChosenRidge


def is_kept(design, target, alpha, weights):
    """The last row is the new cluster's. Also gives the feature that was let off, or 0 for none."""
    width, fits = design.shape[1] - 1, []
    for freed in range(width + 1):
        penalty = np.array([0.0] + [2.0 if place == freed else 8.0 * width for place in range(1, width + 1)])
        matrix = design.T @ design + np.diag(penalty)
        hat = design @ np.linalg.solve(matrix, design.T)
        residuals = target - hat @ target
        cost = (
            np.linalg.slogdet(matrix)[1] - np.log(penalty[1:]).sum() + bool(freed) * (2 * np.log(width) + 1.5)
        )
        scores = np.abs(residuals) / np.sqrt(1 - hat.diagonal())
        fits.append(((len(target) - 1) * np.log(target @ residuals) + cost, freed, scores))
    _, freed, scores = min(fits, key=lambda fit: fit[0])
    return weights[scores >= scores[-1]].sum() > alpha * weights.sum(), freed


@pytest.mark.parametrize(
    ("seed", "slope", "alpha"), [(0, 0, 0.2), (1, 1, 0.2), (2, 1.5, 0.15), (3, 2, 0.3), (4, 9, 0.2)]
)
def test_the_interval_holds_every_outcome_that_refitting_keeps_and_little_else(seed, slope, alpha):
    random = np.random.default_rng(seed)
    scale, weights = random.uniform(0.7, 1.4, 15), random.uniform(0.6, 1.4, 15)
    design = np.column_stack([np.ones(15), random.normal(size=(15, 3))]) / scale[:, None]
    target = slope * design[:-1, 2] + random.normal(size=14)
    ridge = ChosenRidge(design[:-1], target, design[-1:], 1, np.ones(14, bool), weights[:-1])
    below, above = (float(each[0]) for each in ridge.reach(alpha, weights[-1:]))
    step = (below + above) / 100
    grid = np.arange(-2 * below, 2 * above, step) + step / 7
    kept = grid[[is_kept(design, np.append(target, ridge.estimate + u), alpha, weights)[0] for u in grid]]
    assert -below <= kept.min() < -below + 15 * step and above - 15 * step < kept.max() <= above


def test_the_new_outcome_can_decide_which_ridge_is_chosen_and_the_interval_allows_for_it():
    decided = 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        design, weights = np.column_stack([np.ones(10), random.normal(size=(10, 2))]), np.ones(10)
        target = design[:-1, 1] + random.normal(size=9)
        ridge = ChosenRidge(design[:-1], target, design[-1:], 1, np.ones(9, bool), weights[:-1])
        below, above = (each[0] for each in ridge.reach(0.15, weights[-1:]))
        grid = np.linspace(-8, 8, 61)
        kept, freed = np.array(
            [is_kept(design, np.append(target, ridge.estimate + u), 0.15, weights) for u in grid]
        ).T
        assert -below <= grid[kept == 1].min() and grid[kept == 1].max() <= above
        decided += len(set(freed[kept == 1])) > 1
    assert decided > 0
