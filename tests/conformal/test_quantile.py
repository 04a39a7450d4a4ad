from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from crt_conformal.conformal.fits import Scores
from crt_conformal.conformal.jackknife import upper_ends
from crt_conformal.conformal.quantile import allowance, cluster_cutoff, clusters_needed, cutoff, row_cutoffs
from tests.conformal import reference

# Few distinct scores and round alphas, so that ties and exact boundaries are common.
clusters = st.lists(st.lists(st.integers(0, 12).map(float), min_size=1, max_size=7), min_size=1, max_size=25)
alphas = st.one_of(st.sampled_from([0.05, 0.1, 0.2, 0.25, 0.5]), st.integers(1, 99).map(lambda n: n / 100))


def flat(groups):
    return np.concatenate(groups), np.repeat(np.arange(len(groups)), list(map(len, groups)))


@pytest.mark.parametrize(
    ("n", "alpha", "rank"),
    [(9, 0.1, 9), (19, 0.1, 18), (4, 0.2, 4), (19, 0.05, 19), (99, 0.29, 71), (9, 1 - 0.9, 9), (10, 0.1, 10)],
)
@pytest.mark.parametrize("size", [1, 3, 7, 49])
def test_rounding_does_not_move_a_boundary_rank(n, alpha, rank, size):
    assert cluster_cutoff(*flat([[float(score)] * size for score in range(1, n + 1)]), alpha) == rank


def test_infinite_exactly_below_one_over_n_plus_one():
    for n in range(1, 130):
        scores, boundary = (np.arange(n) + 1.0, np.arange(n)), 1 / (n + 1)
        assert cluster_cutoff(*scores, boundary) == n
        assert cluster_cutoff(*scores, boundary * (1 - 1e-9)) == np.inf
        assert (clusters_needed(boundary), clusters_needed(boundary * (1 - 1e-9))) == (n, n + 1)


def test_no_scores_give_no_limit():
    assert cluster_cutoff(np.empty(0), np.empty(0, dtype=int), 0.99) == np.inf


@given(clusters, alphas)
def test_equals_the_definition_in_exact_fractions(groups, alpha):
    scores, cluster = flat(groups)
    expected = reference.quantile(groups, alpha)
    weights = 1 / np.bincount(cluster)[cluster]
    assert cluster_cutoff(scores, cluster, alpha) == expected
    assert row_cutoffs(scores[None], weights, allowance(alpha, len(groups)))[0] == expected


@given(clusters, alphas, st.integers(2, 9))
def test_a_cluster_gains_no_weight_by_being_large(groups, alpha, copies):
    swollen = [groups[0] * copies, *groups[1:]]
    assert cluster_cutoff(*flat(swollen), alpha) == cluster_cutoff(*flat(groups), alpha)


@given(clusters, alphas, alphas)
def test_falls_as_alpha_rises(groups, one, other):
    assert cluster_cutoff(*flat(groups), min(one, other)) >= cluster_cutoff(*flat(groups), max(one, other))


@given(clusters, alphas)
@example([[float(score)] for score in range(10)], 0.1)
def test_covers_when_each_cluster_in_turn_is_the_new_one(groups, alpha):
    groups = [*groups, [6.5]]
    shares = []
    for turn, new in enumerate(groups):
        limit = cluster_cutoff(*flat(groups[:turn] + groups[turn + 1 :]), alpha)
        shares.append(Fraction(sum(score <= limit for score in new), len(new)))
    assert sum(shares) / len(shares) >= 1 - reference.exact(alpha)


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 9)), min_size=1), st.integers(1, 9), alphas)
def test_weighted_equals_the_definition(points, test_weight, alpha):
    scores, weights = np.array(sorted(points, reverse=True)).T
    expected = reference.quantile([[score] for score in scores], alpha, weights.tolist(), test_weight)
    assert cutoff(scores, weights / 7, allowance(alpha, weights.sum() / 7, test_weight / 7)) == expected


@given(clusters, alphas, st.sampled_from([0, 0.01, 1, 30]), st.integers(0, 99))
def test_the_jackknife_shortcut_misses_no_candidate(groups, alpha, disagreement, seed):
    random = np.random.default_rng(seed)
    centre = disagreement * random.normal(size=(len(groups), 3))
    scale = random.uniform(0.3, 3, centre.shape) if seed % 2 else np.ones_like(centre)
    values, cluster = flat(groups)
    order = np.argsort(-values)
    expected = [
        reference.quantile([[c[k] + s[k] * v for v in group] for k, group in enumerate(groups)], alpha)
        for c, s in zip(centre.T, scale.T, strict=True)
    ]
    found = upper_ends(centre, scale, Scores(values[order], order, cluster[order], cluster[order]), alpha)
    assert found.tolist() == expected
