"""The expected outcome under each arm, from one additive model of the whole trial.

The arm's main effect is free. Covariates, and their interactions with the arm, are shrunk as far as the data
ask. Patients of a cluster are exchangeable, so a term that varies only between clusters is judged on the
clusters. Chances and counts are fitted by estimating equations, and so are averages over clusters.
"""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from crt_conformal.data.outcome import Outcome
from crt_conformal.data.sample import ARMS, Sample
from crt_conformal.learners.additive import IDENTITY, LOG, LOGIT, Additive, Link
from crt_conformal.learners.covariate_terms import CovariateTerms
from crt_conformal.learners.shrinkage import FREE, MainEffects, Moments, with_interactions

_ROUNDS = 6  # stopping short of convergence shrinks a little more, which predicts better
_MOST_STEPS, _LONGEST_STEP = 60, 1.5
_CELLS_AT_ONCE = 2_000_000
_LOG_ODDS_UNIT = 1.8  # the logistic distribution's standard deviation
# The prior variance of the intercept and the arm: flat, but finite for an arm with no events.
_FREE_VARIANCE = {IDENTITY: 1e6, LOGIT: 25.0, LOG: 50.0}

Slopes = tuple[np.ndarray, np.ndarray]  # of the main effects, and of the terms' products with the arm


class ExpectedOutcomes:
    """An additive model of the expected outcome under each arm.

    It is trained on `training` alone, and has no seed. If that holds one arm, both predictions are the same.

    A prediction is `link.outcome(functions[arm](covariates))` and nothing else. Yes/no outcomes are worked on
    the log odds and counts on the log. `limits` is the outcome's possible range.

    With `per_exposure`, a row counts by its total or time, so that expected rates are ratios of totals.
    `cluster_weights`, with a mean of 1, say how much each cluster counts.
    """

    def __init__(
        self,
        training: Sample,
        binary: bool = False,
        count: bool = False,
        limits: tuple[float, float] = (-np.inf, np.inf),
        interactions: bool = True,
        per_exposure: bool = False,
        cluster_weights: np.ndarray | None = None,
    ) -> None:
        low, high = limits
        if binary:
            self.link = Link(LOGIT, 0.0, 1.0)
        elif count:
            self.link = Link(LOG, float(max(low, 0.0)), float(high))
        else:
            self.link = Link(IDENTITY, float(low), float(high))
        fit = _RatioFit if per_exposure and training.exposure is not None else _Fit
        self.functions = fit(training, self.link.name, cluster_weights).functions(interactions)

    @classmethod
    def on_scale(cls, training: Sample, scale: Outcome) -> Self:
        """The model with the link and the limits that suit a trial's outcome."""
        return cls(training, scale.traits.link == LOGIT, scale.traits.link == LOG, (scale.low, scale.high))

    def predict(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """Each patient's expected outcome under control and under treatment, in the sample's order."""
        control, treated = self.at(sample.covariates)
        return control, treated

    def at(self, covariates: np.ndarray) -> np.ndarray:
        """Expected outcomes, as arms by patients, for a matrix coded like the training sample's."""
        return np.array([self.link.outcome(function(covariates)) for function in self.functions])

    def averaging(self, means: np.ndarray, covariates: np.ndarray, weights: np.ndarray) -> Self:
        """A copy with each arm's intercept moved, so that over these patients it averages to `means`."""
        moved = copy(self)
        control, treated = (
            replace(each, intercept=each.intercept + _shift(self.link, each(covariates), weights, mean))
            for each, mean in zip(self.functions, means, strict=True)
        )
        moved.functions = control, treated
        return moved


def _shift(link: Link, totals: np.ndarray, weights: np.ndarray, mean: float) -> float:
    """The constant to add to `totals` so that the expected outcomes average to `mean`.

    It is found by Newton's steps, held within a bracket because the link is flat towards its limits.
    """
    shares = weights / weights.sum()
    shift, low, high = 0.0, -np.inf, np.inf
    for _ in range(_MOST_STEPS):
        expected = link.outcome(totals + shift)
        miss = mean - shares @ expected
        if abs(miss) <= 1e-13 * (shares @ np.abs(expected)):
            break
        low, high = (shift, high) if miss > 0 else (low, shift)
        slope = shares @ (link.slope(expected) * ((link.low < expected) & (expected < link.high)))
        step = miss / (slope or 1.0)
        shift += step if link.name == IDENTITY else np.clip(step, -1, 1)
        if np.isfinite(high - low) and not low < shift < high:
            shift = (low + high) / 2
    return float(shift)


class _Fit:
    """The fitting of one `ExpectedOutcomes`.

    It works in standard units: the sum on the link's scale is `centre + unit * (design @ slopes)`.
    """

    def __init__(self, training: Sample, link: str, cluster_weights: np.ndarray | None) -> None:
        self._sample, self._link, self._terms = training, link, CovariateTerms(training)
        self._cluster_weights = cluster_weights
        self._is_linear, self._knows_noise = link == IDENTITY, link == LOGIT
        self._contrast = np.array(ARMS) - training.arm.mean()
        self._both_arms = bool(np.ptp(training.arm))
        outcome = training.outcome
        if link == IDENTITY:
            self._centre, self._unit = outcome.mean(), outcome.std() or 1.0
        elif link == LOGIT:
            self._centre = np.log((outcome.sum() + 0.5) / (len(outcome) - outcome.sum() + 0.5))
            self._unit = _LOG_ODDS_UNIT
        else:
            self._centre, self._unit = np.log((outcome.sum() + 0.5) / len(outcome)), 1.0
        self._width = FREE + len(self._terms.covariate)
        step = max(_CELLS_AT_ONCE // self._width, 1)
        self._batches = [slice(start, start + step) for start in range(0, len(outcome), step)]
        self._kept = self._design(self._batches[0]) if len(self._batches) == 1 else None

    def functions(self, interactions: bool) -> tuple[Additive, Additive]:
        terms, linear = self._terms, self._is_linear
        main = MainEffects(terms.covariate, terms.is_bend, _FREE_VARIANCE[self._link], self._knows_noise)
        moments, modifiers = self._moments(None), np.zeros(len(terms.covariate))
        for _ in range(_ROUNDS):
            if not linear:
                moments = self._moments((main.slopes(moments), modifiers))
            main.update(moments)
        slopes = main.slopes(moments)
        interaction_rounds = 0
        if interactions and self._both_arms:
            interaction_rounds = 1 if linear else 3
        for _ in range(interaction_rounds):
            if not linear:
                moments = self._moments((slopes, modifiers))
            slopes, modifiers = with_interactions(
                main.information(moments), main.penalty, self._contrast, terms.is_bend
            )
        control, treated = (
            Additive(
                float(self._centre + self._unit * (slopes[0] + contrast * slopes[1])),
                terms.fitted(self._unit * (slopes[FREE:] + contrast * modifiers)),
            )
            for contrast in self._contrast * self._both_arms
        )
        return control, treated

    def _design(self, rows: slice) -> np.ndarray:
        contrast = self._contrast[self._sample.arm[rows].astype(int)]
        return np.column_stack([np.ones(len(contrast)), contrast, self._terms(self._sample.covariates[rows])])

    def _moments(self, fitted: Slopes | None) -> Moments:
        sample = self._sample
        products = np.zeros((len(ARMS), self._width + 1, self._width + 1))
        totals = np.zeros((sample.n_clusters, self._width + 1))
        for rows in self._batches:
            design = self._design(rows) if self._kept is None else self._kept
            data, summands = self._weighed(design, rows, fitted)
            for arm in ARMS:
                own = data[sample.arm[rows] == arm]
                products[arm] += own.T @ own
            cluster = sample.cluster[rows]
            starts = np.flatnonzero(np.diff(cluster, prepend=-1))
            totals[cluster[starts]] += np.add.reduceat(summands, starts)
        return Moments(products, totals, sample.sizes, sample.cluster_arm)

    def _weighed(
        self, design: np.ndarray, rows: slice, fitted: Slopes | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows as they enter the products, and as they enter their clusters' totals."""
        data = self._by_cluster(self._working(design, self._sample.outcome[rows], fitted), rows)
        return data, data

    def _by_cluster(self, data: np.ndarray, rows: slice) -> np.ndarray:
        if self._cluster_weights is None:
            return data
        return data * np.sqrt(self._cluster_weights)[self._sample.cluster[rows], None]

    def _total(self, design: np.ndarray, fitted: Slopes) -> np.ndarray:
        return self._centre + self._unit * (
            design @ fitted[0] + design[:, 1] * (design[:, FREE:] @ fitted[1])
        )

    def _working(self, design: np.ndarray, outcome: np.ndarray, fitted: Slopes | None) -> np.ndarray:
        """The design beside the target, linearised about the fit so far and weighted to equal variance."""
        if self._link == IDENTITY:
            return np.column_stack([design, (outcome - self._centre) / self._unit])
        if fitted is not None:
            total = self._total(design, fitted)
        elif self._link == LOGIT:  # starting near each outcome keeps the first step from overshooting
            total = np.where(outcome > 0.5, 1.0, -1.0)
        else:
            total = np.log((outcome + np.exp(self._centre)) / 2)
        if self._link == LOGIT:
            total = np.clip(total, -12, 12)
        else:
            total = np.clip(total, self._centre - 8, self._centre + 12)
        mean = Link(self._link).outcome(total)
        variance = mean * (1 - mean) if self._link == LOGIT else mean
        target = total - self._centre + (outcome - mean) / variance
        return np.column_stack([self._unit * design, target]) * np.sqrt(variance)[:, None]


class _RatioFit(_Fit):
    """The fit for events over a total or time.

    No sum holds a row's ratio unless multiplied by that total or time, so a death on the first day is one
    death. That goes for the noise too, which is measured here and not left to the shrinkage, where such a row
    would pass for a great deal of it.
    """

    def __init__(self, training: Sample, link: str, cluster_weights: np.ndarray | None) -> None:
        super().__init__(training, link, cluster_weights)
        assert training.exposure is not None
        self._is_linear, self._knows_noise = False, True
        self._weights = training.exposure / training.exposure.mean()
        self._squares = 0.0
        self._mean = float(self._weights @ training.outcome / len(self._weights))
        if link == IDENTITY:
            self._unit = float((self._weights * (training.outcome - self._mean)).std()) or 1.0
        else:
            half_an_event = min(0.5 / training.exposure.sum(), 0.25)
            highest = 1 - half_an_event if link == LOGIT else np.inf
            self._mean = float(np.clip(self._mean, 0 if self._mean else half_an_event, highest))
        self._centre = float(Link(link).total(np.array(self._mean)))
        self._log_odds = np.full(len(self._weights), self._centre)

    def _moments(self, fitted: Slopes | None) -> Moments:
        self._squares = 0.0
        plain = super()._moments(fitted)
        noise = max(self._squares / len(self._weights), 1e-12)
        sizes = np.bincount(self._sample.cluster, self._weights)
        return Moments(plain.products / noise, plain.totals / np.sqrt(noise), sizes, plain.arm)

    def _weighed(
        self, design: np.ndarray, rows: slice, fitted: Slopes | None
    ) -> tuple[np.ndarray, np.ndarray]:
        link, outcome, weights = Link(self._link), self._sample.outcome[rows], self._weights[rows]
        if self._link == LOGIT:  # log odds run away unless each of Newton's steps is short
            total = self._log_odds[rows]
            if fitted is not None:
                total += (self._total(design, fitted) - total).clip(-_LONGEST_STEP, _LONGEST_STEP)
        elif fitted is None:  # starting near each outcome keeps the first step from overshooting
            total = link.total((weights * outcome + self._mean) / (weights + 1))
        else:
            total = self._total(design, fitted)
        if self._link != IDENTITY:
            total = total.clip(self._centre - 8, self._centre + 12)
        mean = link.outcome(total)
        variance = link.slope(mean)
        fair = np.full(len(mean), self._mean) if fitted is None else mean  # the start has seen each outcome
        self._squares += float((weights * (outcome - fair)) ** 2 @ (1 / link.slope(fair)))
        target = total - self._centre + (outcome - mean) / variance
        data = np.column_stack([self._unit * design, target]) * np.sqrt(variance * weights)[:, None]
        data = self._by_cluster(data, rows)
        return data, data * np.sqrt(weights)[:, None]
