"""How far a patient lies outside what the trial saw well, as a look-up for each covariate."""

import math

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.learners.additive import Additive, Curve, Levels
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS, round_step, tidy

_HARDLY_SEEN, _FEWEST_BEYOND = 0.02, 4  # a share of the patients, and a count


def rarity_of(sample: Sample) -> Additive:
    """A sum that is 0 for common values, and 1 or more if the trial hardly saw one of a patient's values.

    That is a category that holds at most 2% of the patients or fewer than ten, or a number with no more than
    2% or four beyond it. Knots are round numbers, so that they are nobody's own values.
    """
    few = int(_HARDLY_SEEN * len(sample.outcome))
    terms = (
        _of_category(column, max(few, FEWEST_PATIENTS - 1))
        if is_category
        else _of_number(column, max(few, _FEWEST_BEYOND))
        for column, is_category in zip(sample.covariates.T, sample.is_category, strict=True)
    )
    return Additive(0.0, tuple(terms))


def _of_category(codes: np.ndarray, few: int) -> Levels:
    seen, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    common = tuple(map(int, seen[counts > few]))
    return Levels(common, (0.0,) * len(common), other=1.0)


def _of_number(numbers: np.ndarray, few: int) -> Curve:
    """A number's rarity, which rises from 0 to 1 over one round step at each end."""
    ordered = np.sort(numbers[~np.isnan(numbers)])
    if len(ordered) <= 2 * few:
        return Curve((0.0,), (1.0,))
    low, high = ordered[few], ordered[-1 - few]
    if not (span := high - low or np.ptp(ordered)):
        span = abs(low) or 1.0
    step = round_step(span / 10)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    if first > last:  # nearly all have one value, which lies between two round numbers
        first, last = last, first
    marks = {first - 1: 1.0, first: 0.0, last: 0.0, last + 1: 1.0}
    return Curve(tuple(tidy(mark * step) for mark in marks), tuple(marks.values()))
