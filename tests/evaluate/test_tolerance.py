"""What chance allows in the checks."""

import numpy as np
import pytest
from scipy.stats import binom

from crt_conformal.evaluate import covariate_gain
from crt_conformal.evaluate.holdout import ALPHAS, held_out_counts
from crt_conformal.evaluate.tolerance import (
    FALSE_ALARMS,
    independent_tries,
    length_by_chance,
    lowest_coverage,
)
from tests.conformal.trials import draw, fit, listed, trial_of

FLOORS, TRIALS = 1 - np.array(ALPHAS), 500


def tries(model, repeats=20, rule=None):
    return independent_tries(model.trial, model, "cluster", rule, repeats)


def failure_rate(clusters, repeats, stretch=1.0):
    """Conformal hold-outs from scratch, on four independent arms: two arms at each of two levels."""
    model = fit(listed([[n] for n in range(clusters)], [[n] for n in range(clusters)]))
    held, random = held_out_counts(model.trial)[0], np.random.default_rng(clusters)
    errors = np.abs(random.normal(size=(TRIALS, 4, 1, clusters)))
    drawn = random.permuted(np.repeat(errors, repeats, axis=2), axis=3)
    ranks = np.ceil(FLOORS * (clusters - held + 1) - 1e-9).astype(int)
    cutoffs = stretch * np.sort(drawn[..., held:])[..., ranks - 1]
    coverage = (drawn[..., :held, None] <= cutoffs[..., None, :]).mean(axis=(2, 3))
    return (coverage < lowest_coverage(FLOORS, tries(model, repeats)[0], 16)).any(axis=(1, 2)).mean()


@pytest.mark.parametrize(("clusters", "repeats"), [(10, 2), (10, 20), (10, 200), (21, 20), (48, 3), (48, 20)])
def test_a_valid_analysis_is_rarely_failed(clusters, repeats):
    assert failure_rate(clusters, repeats) <= FALSE_ALARMS + 2 * np.sqrt(FALSE_ALARMS / TRIALS)


@pytest.mark.parametrize(("clusters", "stretch"), [(48, 0.7), (21, 0.5), (10, 0.4)])
def test_intervals_that_are_too_short_are_caught(clusters, stretch):
    assert failure_rate(clusters, 20, stretch) > 0.9


def test_the_limit_is_a_binomial_quantile_shared_among_the_cells():
    for floor, cells in ((0.9, 1), (0.9, 16), (0.6, 16)):
        count = 100 * lowest_coverage(np.array(floor), np.array(100), cells)
        assert np.ceil(count) == binom.ppf(0.05 / cells, 100, floor)
    assert lowest_coverage(np.array(0.0), np.array(100), 1) == 0


def test_repeats_stop_counting_and_smaller_groups_count_less():
    model = fit(draw(20, 20))
    assert tries(model, 10) == pytest.approx(10 / (1 / 2 + 1 / 20))
    assert (tries(model, 500) == tries(model, 40)).all()
    assert (tries(model, rule="z > 0") < 0.8 * tries(model)).all()


def test_named_calibration_clusters_keep_their_luck():
    model = fit(draw(20, 20), calibration=[f"{arm}{n}" for arm in "ct" for n in range(10)])
    assert (tries(model, 500) < 10).all()


def test_a_length_strays_by_the_stated_two_standard_errors():
    trial = trial_of(listed([[n] for n in range(100)], [[n] for n in range(100)]))
    cutoffs = np.quantile(np.abs(np.random.default_rng(0).normal(size=(4000, 200))), 0.9, axis=1)
    assert length_by_chance(trial, "cluster", 0.1) == pytest.approx(
        2 * cutoffs.std() / cutoffs.mean(), rel=0.05
    )


def test_useless_covariates_are_rarely_said_to_help():
    helped = []
    for seed in range(10):
        frame = draw(15, 15, seed)
        model = fit(frame.assign(x=draw(60, 60, seed + 99)["x"]), method="split", trial={"covariates": ["x"]})
        gain = covariate_gain(model, 0.2)
        helped += [
            row.shorter_by > length_by_chance(model.trial, row.level, 0.2) for row in gain.itertuples()
        ]
    assert sum(helped) <= 2
