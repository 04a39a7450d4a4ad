"""How far to shrink main effects and interactions, by marginal likelihood with exchangeable clusters."""

from dataclasses import dataclass

import numpy as np

from crt_conformal.learners.variances import Groups, Intercepts, group_variances, pull

_EXPECTED_OF_LINES, _EXPECTED_OF_BENDS = 0.15, 0.02  # shares of the outcome's variance
_LARGEST_VARIANCE = 25.0  # keeps slopes finite when a covariate separates the outcomes
_VARIANCES = np.append(0, np.geomspace(1e-7, 10, 100))
_EVIDENCE_FOR_ALL = 1.5  # the gain in log likelihood that lets every covariate modify the effect a little
_LARGEST_ALONG_RISK = 2.0  # a score that is mostly noise has small slopes, and must not be blown up
_MOST_SINGLES = 12
FREE = 2  # the intercept and the arm come first


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over rows of [1, centred arm, terms, target]: products in each arm, and totals in each cluster."""

    products: np.ndarray
    totals: np.ndarray
    sizes: np.ndarray
    arm: np.ndarray


class MainEffects:
    """The variances of a model without interactions, improved by MacKay's fixed-point updates.

    A covariate's lines share a variance, as do its bends, and each leans towards that of its family.
    """

    def __init__(self, covariate: np.ndarray, is_bend: np.ndarray, free: float, known_noise: bool) -> None:
        groups, of_term = np.unique(2 * covariate + is_bend, return_inverse=True)
        family = groups % 2
        prior = np.where(family, _EXPECTED_OF_BENDS, _EXPECTED_OF_LINES) / np.bincount(family)[family]
        self._groups = Groups(of_term, family, prior)
        self._variance, self._free, self._known_noise = 3 * prior, free, known_noise
        self.noise, self._between = 1.0, 0.1

    @property
    def penalty(self) -> np.ndarray:
        return np.diag(1 / np.append([self._free] * FREE, self._variance[self._groups.of_term]))

    def information(self, moments: Moments) -> np.ndarray:
        """Each arm's products, less what its clusters' intercepts explain, over the noise."""
        scaled = moments.totals * np.sqrt(pull(self._between, self.noise, moments.sizes))[:, None]
        shared = [own.T @ own for own in (scaled[moments.arm == 0], scaled[moments.arm == 1])]
        return (moments.products - shared) / self.noise

    def slopes(self, moments: Moments) -> np.ndarray:
        whole = self.information(moments).sum(axis=0)
        return np.linalg.solve(whole[:-1, :-1] + self.penalty, whole[:-1, -1])

    def update(self, moments: Moments) -> None:
        whole, penalty = self.information(moments).sum(axis=0), self.penalty
        covariance = np.linalg.inv(whole[:-1, :-1] + penalty)
        slopes = covariance @ whole[:-1, -1]
        determined = np.clip(1 - covariance.diagonal() * penalty.diagonal(), 0, 1)
        if len(self._variance):
            learned = group_variances(self._groups, slopes[FREE:], determined[FREE:])
            self._variance = np.minimum(learned, _LARGEST_VARIANCE)
        design = moments.totals[:, :-1]
        intercepts = Intercepts.given(
            slopes,
            determined.sum(),
            ((design @ covariance) * design).sum(axis=1),
            products=moments.products.sum(axis=0),
            totals=moments.totals,
            sizes=moments.sizes,
            between=self._between,
            noise=self.noise,
        )
        self.noise = self.noise if self._known_noise else max(intercepts.noise, 1e-6)
        self._between = intercepts.variance(self.noise)


def with_interactions(
    information: np.ndarray, penalty: np.ndarray, contrast: np.ndarray, is_bend: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The main slopes, and the slopes of the terms' products with the centred arm (`contrast`)."""
    terms = slice(FREE, -1)
    whole, once, twice = (np.tensordot(contrast**power, information, 1) for power in range(3))
    cross = once[:-1, terms]
    solved = np.linalg.solve(whole[:-1, :-1] + penalty, np.column_stack([cross, whole[:-1, -1]]))
    absorbed, main = solved[:, :-1], solved[:, -1]
    if not len(is_bend):
        return main, np.zeros(0)
    evidence = _Evidence(twice[terms, terms] - cross.T @ absorbed, once[terms, -1] - cross.T @ main)
    modifiers = evidence.slopes(main[FREE:], ~is_bend)
    return main - absorbed @ modifiers, modifiers


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The likelihood of the interactions, with the main effects integrated out.

    Their prior covariance has three parts, each zero unless the data ask for it: the prognostic score with
    each line in proportion to its share in it, single terms that stand out from the many tried, and a
    little of every line.
    """

    information: np.ndarray
    score: np.ndarray

    def slopes(self, prognostic: np.ndarray, is_line: np.ndarray) -> np.ndarray:
        lines = np.eye(len(is_line))[:, is_line]
        along = np.column_stack([prognostic, prognostic[:, None] * lines])
        risk = self._part(along, np.zeros_like(self.information), 0, _LARGEST_ALONG_RISK)
        singles = self._singles(risk)
        if singles.any():  # the score may only have stood in for them
            risk = self._part(along, singles, 0, _LARGEST_ALONG_RISK)
        prior = risk + singles
        prior = prior + self._part(lines, prior, needed=_EVIDENCE_FOR_ALL)
        return prior @ self._beyond(prior)[1]

    def _beyond(self, prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The information and score that are left for further parts."""
        if not prior.any():
            return self.information, self.score
        spread = np.eye(len(prior)) + self.information @ prior
        solved = np.linalg.solve(spread, np.column_stack([self.information, self.score]))
        return solved[:, :-1], solved[:, -1]

    def _part(
        self, directions: np.ndarray, prior: np.ndarray, needed: float, largest: float = np.inf
    ) -> np.ndarray:
        """The prior covariance to add along `directions`. Zero unless the log likelihood gains `needed`."""
        information, score = self._beyond(prior)
        power, axes = np.linalg.eigh(directions.T @ information @ directions)
        variances = _VARIANCES[largest >= _VARIANCES, None]
        stretch = 1 + variances * np.maximum(power, 0)
        gains = (variances * (score @ directions @ axes) ** 2 / stretch - np.log(stretch)).sum(axis=1) / 2
        return (gains.max() > needed) * variances[gains.argmax()] * directions @ directions.T

    def _singles(self, prior: np.ndarray) -> np.ndarray:
        """The prior covariance of the single terms that stand out, picked one at a time."""
        information, score = self._beyond(prior)
        variances = np.zeros(len(score))
        bar = 2 * np.log(len(score)) + 4  # passed by chance once in about 25
        for _ in range(_MOST_SINGLES):
            power = np.maximum(information.diagonal(), 1e-6)
            squares = np.where(variances > 0, 0, score**2 / power)
            best = squares.argmax()
            if squares[best] <= bar:
                break
            variances[best] = min((squares[best] - 1) / power[best], _LARGEST_VARIANCE)
            taken = information[:, best] / (1 / variances[best] + power[best])
            information, score = information - np.outer(taken, information[best]), score - taken * score[best]
        return np.diag(variances)
