"""Each patient's expected outcomes from a model that never saw their cluster, or its matched set."""

from functools import cached_property

import numpy as np

from crt_conformal.data.sample import INDIVIDUAL, Sample
from crt_conformal.data.trial import Trial
from crt_conformal.learners.additive import IDENTITY, LOG, LOGIT
from crt_conformal.learners.expected import ExpectedOutcomes
from crt_conformal.outlook import design
from crt_conformal.outlook.averages.arm_means import ArmEstimates

_FOLDS, _FOLDS_IF_LARGE, _LARGE = 10, 5, 20_000
_MOST_IN_REFERENCE = 3000
_COMMON = 0.1  # events per total from which their ceiling of 1 matters


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` positions, spread over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def link_of(trial: Trial) -> str:
    """The link on which the outcome is modelled.

    Log odds for yes/no and for shares of a total, the log for counts and rates, and otherwise none.
    """
    outcome, exposure = trial.sample.outcome, trial.sample.exposure
    if exposure is None:
        return trial.scale.traits.link
    if outcome.min() < 0:
        return IDENTITY
    is_share = outcome.max() <= 1 and not (exposure % 1).any() and not trial.is_censored
    return LOGIT if is_share and np.average(outcome, weights=exposure) >= _COMMON else LOG


def expected_outcomes(
    sample: Sample, link: str, limits: tuple[float, float] = (-np.inf, np.inf), interactions: bool = True
) -> ExpectedOutcomes:
    """The model of a sample's expected outcomes, averaged over the strata.

    It is weighted so that each arm has every stratum in the same proportion.
    """
    weights = design.balancing_weights(sample)
    return ExpectedOutcomes(
        sample,
        binary=link == LOGIT,
        count=link == LOG,
        limits=limits,
        interactions=interactions,
        per_exposure=True,
        cluster_weights=weights if np.ptp(weights) else None,
    )


class HeldOut:
    """A trial's cross-fitted models: one of the whole trial, and one without each fold.

    Nothing is fitted until it is asked for. Arrays of expected outcomes are arms by patients.

    The models learn from `training`: the trial's sample, or the same rows with other outcomes and weights.
    """

    def __init__(self, trial: Trial, training: Sample | None = None) -> None:
        self.trial, self._sample, self.training = trial, trial.sample, training or trial.sample
        self.level = INDIVIDUAL

    @cached_property
    def weights(self) -> np.ndarray:
        """How much each patient's result counts in its arm, with a mean of 1."""
        sample = self._sample
        weights = design.counting_weights(sample.cluster, None, self.level)
        weights = weights * design.balancing_weights(sample)[sample.cluster]
        return weights / weights.mean()

    def _fitted_to(self, sample: Sample) -> ExpectedOutcomes:
        return expected_outcomes(sample, link_of(self.trial), (self.trial.scale.low, self.trial.scale.high))

    @cached_property
    def whole(self) -> ExpectedOutcomes:
        """The model of the whole trial."""
        return self._fitted_to(self.training)

    @cached_property
    def folds(self) -> list[np.ndarray]:
        """Masks of patients: whole independent units, dealt out arm by arm."""
        sample, block = self._sample, self._sample.cluster_block
        treated = np.bincount(block, sample.cluster_arm) / np.bincount(block)
        count = min(len(treated), _FOLDS if len(sample.outcome) <= _LARGE else _FOLDS_IF_LARGE)
        assigned = (np.argsort(np.argsort(treated, kind="stable")) % count)[block[sample.cluster]]
        return [assigned == fold for fold in range(count)]

    @cached_property
    def models(self) -> list[ExpectedOutcomes]:
        """A model trained without each fold. A trial of one matched set has nothing to hold out."""
        if len(self.folds) == 1:
            return [self.whole]
        return [self._fitted_to(self.training.take_patients(~fold)) for fold in self.folds]

    @cached_property
    def reference(self) -> np.ndarray:
        """Covariates that stand for the whole trial's, on which models can be compared."""
        return self._sample.covariates[evenly(len(self._sample.outcome), _MOST_IN_REFERENCE)]

    @cached_property
    def expected(self) -> np.ndarray:
        """Each patient's expected outcomes, from the model trained without their fold."""
        expected = np.empty((2, len(self._sample.outcome)))
        for fold, model in zip(self.folds, self.models, strict=True):
            expected[:, fold] = model.at(self._sample.covariates[fold])
        return expected

    @cached_property
    def levelled(self) -> np.ndarray:
        """The same as `expected`, with each model moved to the level of the whole trial's.

        Leaving out a high fold lowers the model, so that raw predictions run against the outcomes.
        """
        levelled, scale = self.expected.copy(), self.trial.scale
        level = self.whole.at(self.reference).mean(axis=1)
        for fold, model in zip(self.folds, self.models, strict=True):
            levelled[:, fold] += (level - model.at(self.reference).mean(axis=1))[:, None]
        return np.clip(levelled, scale.low, scale.high)

    def in_own_arm(self, expected: np.ndarray) -> np.ndarray:
        """From an array of arms by patients, each patient's value in the arm that they were in."""
        return np.where(self._sample.arm, expected[1], expected[0])


class Recentred(HeldOut):
    """The same models, each arm moved so that its expected outcomes average to that arm's quoted mean."""

    def __init__(
        self, free: HeldOut, means: ArmEstimates, level: str, quoted: ArmEstimates | None = None
    ) -> None:
        """`means` are those of the models' own patients. `quoted` are others, if the lost were filled in."""
        super().__init__(free.trial)
        self._uncentred, self.level = free, level
        self._means = (quoted or means).values
        self._contributions = np.nan_to_num([means.control.contributions, means.treated.contributions])
        self.counting = design.counting_weights(self._sample.cluster, self._sample.exposure, level)

    @cached_property
    def whole(self) -> ExpectedOutcomes:
        return self._moved(self._uncentred.whole, self._means, slice(None))

    @cached_property
    def models(self) -> list[ExpectedOutcomes]:
        """The folds' models, each moved to the quoted means less its own fold's contribution."""
        unit = design.units(self._sample)[self._sample.cluster]
        sizes = np.bincount(unit)
        models = []
        for fold, model in zip(self.folds, self._uncentred.models, strict=True):
            means = self._means - self._contributions @ (np.bincount(unit, fold) / sizes)
            others = np.flatnonzero(~fold if len(self.folds) > 1 else fold)
            models.append(self._moved(model, means, others[evenly(len(others), _MOST_IN_REFERENCE)]))
        return models

    def _moved(
        self, model: ExpectedOutcomes, means: np.ndarray, rows: np.ndarray | slice
    ) -> ExpectedOutcomes:
        if np.isnan(means).any():  # no stratum holds both arms, and the average says so
            return model
        if (link := model.link).name != IDENTITY:
            # No chance is 0 or 1. Both arms move in by half an event, which keeps their difference.
            exposure = self._sample.exposure
            spare = min(0.5 / (len(self.counting) if exposure is None else exposure.sum()), 0.25)
            spare = min(spare, means.max() / 2) if means.max() > 0 else spare
            means = means + max(link.low + spare - means.min(), 0) - max(means.max() + spare - link.high, 0)
            means = means.clip(link.low + spare, link.high - spare)
        return model.averaging(
            means.clip(link.low, link.high), self._sample.covariates[rows], self.counting[rows]
        )
