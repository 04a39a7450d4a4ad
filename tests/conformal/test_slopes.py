"""A slope's range holds the slope that any new cluster would give, worked out here the slow way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from crt_conformal.conformal.slopes import bar, between_clusters, within_clusters

SEEDS = st.integers(0, 10**6)


def garrote(slope, threshold):
    return slope * max(0, 1 - threshold**2 / slope**2) if slope else 0.0


def slope_within(covariance, variance, spread, usual, teachers):
    def total(slope):
        return np.clip(covariance - slope * variance, -spread, spread).sum() - usual / 2 * slope

    error = spread * np.sqrt(1 / len(covariance) + 1 / max(teachers, len(covariance) - 1)) / usual
    return garrote(brentq(total, -1e4, 1e4, xtol=1e-12), bar(1) * error)


@settings(max_examples=60)
@given(SEEDS, st.integers(1, 25), st.sampled_from([0, 0.4, -1, 3]))
def test_the_range_within_clusters_is_that_of_the_two_most_extreme_newcomers(seed, n, slope):
    random = np.random.default_rng(seed)
    variance = random.exponential(size=n) * (random.random(n) < 0.8)
    covariance = slope * variance + 0.5 * np.sqrt(variance) * random.standard_t(2, n)
    found = within_clusters(covariance[:, None], variance[:, None], np.array([0.5]), np.array([0.9]), 12)
    low, between, high = (
        slope_within(np.append(covariance, new), np.append(variance, 1), 0.5, 0.9, 12)
        for new in (-1e6, 0.3, 1e6)
    )
    ends = [(found.middle - found.half)[0], (found.middle + found.half)[0]]
    assert ends == pytest.approx([low, high], abs=1e-5)
    assert ends[0] - 1e-11 <= low <= between + 1e-11 and high <= ends[1] + 1e-11


def gap_between(means, is_high, least_spread):
    if min(is_high.sum(), (~is_high).sum()) < 3:
        return 0.0
    high, low = np.median(means[is_high]), np.median(means[~is_high])
    distances = np.sort(np.abs(means - np.where(is_high, high, low)))
    spread = max(distances[min(int(np.ceil(0.9 * len(means))), len(means) - 1) - 1] / 1.645, least_spread)
    return garrote(
        high - low, (bar(1) + 1.5) * 1.25 * spread * np.sqrt(1 / is_high.sum() + 1 / (~is_high).sum())
    )


@settings(max_examples=100)
@given(SEEDS, st.integers(6, 30), st.sampled_from([0, 2, -4, 20]), st.sampled_from([0.05, 0.15, 0.5, 0.9]))
def test_the_range_between_clusters_holds_every_newcomers_gap(seed, n, gap, share):
    random = np.random.default_rng(seed)
    is_high = random.random(n) < share
    means = (gap * is_high + 0.5 * random.standard_t(3, n)).round(1)
    found = between_clusters(means, is_high[:, None], 0.1)
    for new in (-1e3, 1e3, *means[:4], 0, gap):
        for side in (True, False):
            true = gap_between(np.append(means, new), np.append(is_high, side), 0.1)
            assert abs(true - found.middle[0]) <= found.half[0] + 1e-9


def test_a_clear_gap_is_found_with_little_slack_and_a_trait_that_only_goes_with_it_is_not():
    random = np.random.default_rng(0)
    matters = np.arange(30) < 12
    merely = matters ^ (np.arange(30) % 4 == 0)
    found = between_clusters(5 * matters + random.normal(0, 0.3, 30), np.column_stack([matters, merely]), 0.3)
    assert found.middle == pytest.approx([5, 0], abs=0.4) and found.half.max() < 0.2
