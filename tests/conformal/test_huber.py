import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal.conformal.huber import location, location_range
from tests.conformal.reference import huber_root

VALUES = st.lists(st.integers(-20, 20).map(lambda n: n / 4), min_size=2, max_size=12).map(np.array)
K = st.sampled_from([0.1, 0.25, 1.0, 30.0])


@pytest.mark.parametrize(
    ("values", "k", "expected"),
    [
        ([1, 2, 3], 10, (2 - 10 / 3, 2 + 10 / 3)),  # nothing is clipped: the sum is 6 - 3t, give or take 10
        ([0, 10, 20], 1, (1, 19)),  # with a fourth value, any point between the middle two is a root
        ([0, 10, 20, 30], 1, (10, 20)),
        ([0, 10, 20], 0, (0, 20)),
        ([5, 5], 0, (5, 5)),
    ],
)
def test_by_hand(values, k, expected):
    assert location_range(np.array(values, float), k) == pytest.approx(expected)


@given(VALUES, K)
def test_against_bisection(values, k):
    assert location_range(values, k) == pytest.approx([huber_root(values, k, s) for s in (-1, 1)], abs=1e-7)


@given(VALUES, st.sampled_from([0.0, 0.1, 1.0, 30.0]), st.floats(-1e3, 1e3))
def test_no_further_value_moves_the_location_out_of_the_range(values, k, further):
    low, high = location_range(values, k)
    assert low - 1e-6 <= location(np.append(values, further), k) <= high + 1e-6
    assert low - 1e-9 <= location(values, k) <= high + 1e-9
