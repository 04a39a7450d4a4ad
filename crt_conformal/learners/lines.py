"""Straight lines in the covariates, in a form that a page can look up and add."""

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.learners.additive import Additive, Curve, Levels
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS, CategoryTerms, tidy

_FARTHEST = 4.0  # standard deviations, beyond which a line is flat


class Lines:
    """Centred columns: the numbers, then the categories. An unknown value counts as the average patient's.

    A number that sets hardly anybody apart gets no column, so no column is about a few patients.
    """

    def __init__(self, training: Sample) -> None:
        covariates, self._count = training.covariates, len(training.is_category)
        places = np.flatnonzero(~training.is_category)
        numbers = covariates[:, places]
        known = np.maximum((~np.isnan(numbers)).sum(axis=0), 1)
        mean = np.nansum(numbers, axis=0) / known
        apart = numbers - mean
        usable = np.minimum((apart > 0).sum(axis=0), (apart < 0).sum(axis=0)) >= FEWEST_PATIENTS
        self._places, self._mean = places[usable], mean[usable]
        self._spread = np.sqrt(np.nansum(apart**2, axis=0) / known)[usable]
        step = 10 ** np.floor(np.log10(self._spread))
        self._ends = np.round((self._mean + np.outer([-_FARTHEST, _FARTHEST], self._spread)) / step) * step
        self._categories = {
            int(place): CategoryTerms(covariates[:, place]) for place in np.flatnonzero(training.is_category)
        }
        self.width = len(self._places) + sum(each.width for each in self._categories.values())

    def __call__(self, covariates: np.ndarray) -> np.ndarray:
        numbers = (covariates[:, self._places].clip(*self._ends) - self._mean) / self._spread
        numbers[np.isnan(numbers)] = 0
        return np.hstack([numbers, *(terms(covariates[:, at]) for at, terms in self._categories.items())])

    def additive(self, slopes: np.ndarray) -> Additive:
        """The columns times `slopes`, as a look-up for each covariate."""
        terms: list[Curve | Levels] = [Curve((0.0,), (0.0,))] * self._count
        start = len(self._places)
        values = (self._ends - self._mean) / self._spread * slopes[:start]
        for place, ends, own in zip(self._places, self._ends.T, values.T, strict=True):
            terms[place] = Curve(tuple(map(tidy, ends)), tuple(own.tolist()))
        for place, category in self._categories.items():
            terms[place] = category.fitted(slopes[start : start + category.width])
            start += category.width
        return Additive(0.0, tuple(terms))
