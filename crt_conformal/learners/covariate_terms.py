"""Each covariate as centred columns of a regression, and fitted slopes back as a curve or a table."""

import math

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.learners.additive import Curve, Levels, positions

FEWEST_PATIENTS = 10  # no value is learned from a smaller group
_MOST_CATEGORIES, _MOST_CURVES = 50, 20
_BENDS = {40: (0.2, 0.5, 0.8), 300: (0.08, 0.27, 0.5, 0.73, 0.92)}  # quantiles, from this many patients on


def round_step(largest: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that does not exceed `largest`."""
    power = 10.0 ** math.floor(math.log10(largest) + 1e-9)
    return power * max(digit for digit in (1, 2, 5) if digit * power <= largest * (1 + 1e-8))


def tidy(number: float) -> float:
    """A round number, without the rounding error that binary arithmetic leaves on it."""
    return float(f"{number:.15g}") + 0.0


class NumberTerms:
    """A numeric covariate's columns: a line, then a bend at each inner knot.

    An unknown number counts as the average patient's.
    """

    def __init__(self, numbers: np.ndarray, curved: bool) -> None:
        known = numbers[~np.isnan(numbers)]
        self._knots = _round_knots(np.sort(known), curved)
        self.width = len(self._knots) - 1
        self.lines = min(self.width, 1)
        if not self.width:
            return
        hinges = self._hinges(known)
        self._centre = hinges.mean(axis=0)
        hinges -= self._centre
        products = hinges.T @ hinges / len(known)
        on_line = products[0, 1:] / products[0, 0]
        bent = (products.diagonal()[1:] - on_line * products[0, 1:]).sum()
        self._mixing = np.eye(self.width)
        self._mixing[0, 1:] = -on_line
        self._mixing[:, 0] /= np.sqrt(products[0, 0])
        self._mixing[:, 1:] /= np.sqrt(max(bent, 1e-4 * products[0, 0]))

    def _hinges(self, numbers: np.ndarray) -> np.ndarray:
        knots = self._knots
        return np.maximum(np.minimum(numbers, knots[-1])[:, None] - knots[:-1], 0) / (knots[-1] - knots[0])

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        if not self.width:
            return np.empty((len(numbers), 0))
        columns = (self._hinges(numbers) - self._centre) @ self._mixing
        columns[np.isnan(numbers)] = 0
        return columns

    def fitted(self, slopes: np.ndarray) -> Curve:
        return Curve(tuple(self._knots.tolist()), tuple((self(self._knots) @ slopes).tolist()))


class CategoryTerms:
    """A column for each common category, and one for all the rare ones if together they are enough."""

    def __init__(self, codes: np.ndarray) -> None:
        levels, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
        kept = np.sort(commonest[counts[commonest] >= FEWEST_PATIENTS])
        self._codes = levels[kept]
        rest = counts.sum() - counts[kept].sum()
        groups = np.append(counts[kept], [rest] if rest >= FEWEST_PATIENTS else [])
        self.width = self.lines = len(groups) if len(groups) > 2 else max(len(groups) - 1, 0)
        self._table = np.zeros((len(kept) + 2, self.width))
        if self.width:
            shares = groups / groups.sum()
            centred = (np.eye(len(groups)) - shares)[:, : self.width]
            self._table[: len(groups)] = centred / np.sqrt((shares @ centred**2).sum())

    def __call__(self, codes: np.ndarray) -> np.ndarray:
        return self._table[positions(codes, self._codes)]

    def fitted(self, slopes: np.ndarray) -> Levels:
        *values, other, unknown = (self._table @ slopes).tolist()
        return Levels(tuple(map(int, self._codes)), tuple(values), other, unknown)


class CovariateTerms:
    """The columns of all covariates side by side. A covariate's lines have variance 1, as have its bends."""

    def __init__(self, training: Sample, curves: bool = True) -> None:
        curved = _worth_a_curve(training) if curves else set()
        self.parts: list[CategoryTerms | NumberTerms] = [
            CategoryTerms(column) if training.is_category[place] else NumberTerms(column, place in curved)
            for place, column in enumerate(training.covariates.T)
        ]
        self.covariate = np.repeat(np.arange(len(self.parts)), [part.width for part in self.parts])
        self.is_bend = np.array([at >= part.lines for part in self.parts for at in range(part.width)], bool)

    def __call__(self, covariates: np.ndarray) -> np.ndarray:
        blocks = [part(column) for part, column in zip(self.parts, covariates.T, strict=True)]
        return np.hstack([covariates[:, :0], *blocks])

    def fitted(self, slopes: np.ndarray) -> tuple[Curve | Levels, ...]:
        """Each covariate's curve or table, from the slopes of its columns."""
        return tuple(part.fitted(slopes[self.covariate == place]) for place, part in enumerate(self.parts))


def _worth_a_curve(training: Sample) -> set[int]:
    """The positions of the covariates that get a curve.

    That is every numeric one or, among very many, those that go most with the outcome.
    """
    numeric = np.flatnonzero(~training.is_category).tolist()
    if len(numeric) <= _MOST_CURVES:
        return set(numeric)

    def strength(place: int) -> float:
        known = ~np.isnan(training.covariates[:, place])
        numbers = training.covariates[known, place]
        spread = numbers.std() if known.any() else 0
        return abs((numbers - numbers.mean()) @ training.outcome[known]) / spread if spread else 0.0

    return set(sorted(numeric, key=strength)[-_MOST_CURVES:])


def _round_knots(ordered: np.ndarray, curved: bool) -> np.ndarray:
    """Ends that take in all but wild values, and bends near quantiles. One knot if all are alike."""
    count = len(ordered)
    if not count or (ordered != ordered[count // 2]).sum() < FEWEST_PATIENTS:
        return np.zeros(1)
    low, high = ordered[1 + count // 50], ordered[-2 - count // 50]
    if low == high:
        low, high = ordered[FEWEST_PATIENTS // 2 - 1], ordered[-FEWEST_PATIENTS // 2]
    span = high - low
    if span <= 1e-12 * max(abs(low), abs(high)):
        return np.zeros(1)
    step = round_step(span / 4)
    first = tidy(math.floor(max(ordered[0], low - span / 2) / step + 1e-9) * step)
    last = tidy(math.ceil(min(ordered[-1], high + span / 2) / step - 1e-9) * step)
    reached = [fewest for fewest in _BENDS if curved and count >= fewest]
    shares = _BENDS[max(reached)] if reached else ()
    marks = sorted({low, high, *(ordered[int(share * count)] for share in shares)})
    knots = {first, last}
    for before, mark, after in zip(marks, marks[1:], marks[2:], strict=False):
        step = round_step(max((after - before) / 4, 1e-6 * span))
        knot = tidy(round(mark / step) * step)
        if ordered[FEWEST_PATIENTS - 1] < knot < ordered[-FEWEST_PATIENTS] and first < knot < last:
            knots.add(knot)
    return np.array(sorted(knots))
