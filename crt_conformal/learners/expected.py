"""The expected outcome under each arm, from one additive model of the whole trial.

The arm's main effect is free. Covariates, and their interactions with the arm, are shrunk as far as the data
ask. Patients of a cluster are exchangeable, so a term that varies only between clusters is judged on the
clusters. Chances and counts are fitted by estimating equations, and so are averages over clusters.
"""

from typing import Self

import numpy as np

from crt_conformal.data.outcome import BINARY, COUNT, Outcome
from crt_conformal.data.sample import ARMS, Sample
from crt_conformal.learners.additive import IDENTITY, LOG, LOGIT, Additive, Link
from crt_conformal.learners.covariate_terms import Terms
from crt_conformal.learners.shrinkage import FREE, MainEffects, Moments, with_interactions

_ROUNDS = 6  # stopping short of convergence shrinks a little more, which predicts better
_CELLS_AT_ONCE = 2_000_000
_LOG_ODDS_UNIT = 1.8  # the logistic distribution's standard deviation
# The prior variance of the intercept and the arm: flat, but finite for an arm with no events.
_FREE_VARIANCE = {IDENTITY: 1e6, LOGIT: 25.0, LOG: 50.0}


class ExpectedOutcomes:
    """Learns from `training` alone, and has no seed. If that holds one arm, both predictions are the same.

    A prediction is `link.outcome(functions[arm](covariates))` and nothing else. Yes/no outcomes are worked on
    the log odds and counts on the log. `limits` is the outcome's possible range.
    """

    def __init__(
        self,
        training: Sample,
        binary: bool = False,
        count: bool = False,
        limits: tuple[float, float] = (-np.inf, np.inf),
        interactions: bool = True,
    ) -> None:
        low, high = (0.0, 1.0) if binary else (max(limits[0], 0.0), limits[1]) if count else limits
        self.link = Link(LOGIT if binary else LOG if count else IDENTITY, float(low), float(high))
        self.functions = _Fit(training, self.link.name).functions(interactions)

    @classmethod
    def on_scale(cls, training: Sample, scale: Outcome) -> Self:
        """With the link and the limits that suit a trial's outcome."""
        return cls(training, scale.kind == BINARY, scale.kind == COUNT, (scale.low, scale.high))

    def predict(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """Each patient's expected outcome under control and under treatment, in the sample's order."""
        control, treated = self.at(sample.covariates)
        return control, treated

    def at(self, covariates: np.ndarray) -> np.ndarray:
        """Arms by patients, for a matrix that is coded like the training sample's."""
        return np.array([self.link.outcome(function(covariates)) for function in self.functions])


class _Fit:
    """Works in standard units: the sum on the link's scale is `centre + unit * (design @ slopes)`."""

    def __init__(self, training: Sample, link: str) -> None:
        self._sample, self._link, self._terms = training, link, Terms(training)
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
        terms, linear = self._terms, self._link == IDENTITY
        main = MainEffects(terms.covariate, terms.is_bend, _FREE_VARIANCE[self._link], self._link == LOGIT)
        moments, modifiers = self._moments(None), np.zeros(len(terms.covariate))
        for _ in range(_ROUNDS):
            if not linear:
                moments = self._moments((main.slopes(moments), modifiers))
            main.update(moments)
        slopes = main.slopes(moments)
        for _ in range(0 if not (interactions and self._both_arms) else 1 if linear else 3):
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

    def _moments(self, fitted: tuple[np.ndarray, np.ndarray] | None) -> Moments:
        sample = self._sample
        products = np.zeros((len(ARMS), self._width + 1, self._width + 1))
        totals = np.zeros((sample.n_clusters, self._width + 1))
        for rows in self._batches:
            design = self._design(rows) if self._kept is None else self._kept
            data = self._working(design, sample.outcome[rows], fitted)
            for arm in ARMS:
                own = data[sample.arm[rows] == arm]
                products[arm] += own.T @ own
            cluster = sample.cluster[rows]
            starts = np.flatnonzero(np.diff(cluster, prepend=-1))
            totals[cluster[starts]] += np.add.reduceat(data, starts)
        return Moments(products, totals, sample.sizes, sample.cluster_arm)

    def _working(
        self, design: np.ndarray, outcome: np.ndarray, fitted: tuple[np.ndarray, np.ndarray] | None
    ) -> np.ndarray:
        """The design beside the target, linearised about the fit so far and weighted to equal variance."""
        if self._link == IDENTITY:
            return np.column_stack([design, (outcome - self._centre) / self._unit])
        if fitted is not None:
            total = self._centre + self._unit * (
                design @ fitted[0] + design[:, 1] * (design[:, FREE:] @ fitted[1])
            )
        elif self._link == LOGIT:  # starting near each outcome keeps the first step from overshooting
            total = np.where(outcome > 0.5, 1.0, -1.0)
        else:
            total = np.log((outcome + np.exp(self._centre)) / 2)
        total = (
            np.clip(total, -12, 12)
            if self._link == LOGIT
            else np.clip(total, self._centre - 8, self._centre + 12)
        )
        mean = Link(self._link).outcome(total)
        variance = mean * (1 - mean) if self._link == LOGIT else mean
        target = total - self._centre + (outcome - mean) / variance
        return np.column_stack([self._unit * design, target]) * np.sqrt(variance)[:, None]
