"""Each patient's expected outcomes from a model that never saw their cluster, or its matched set."""

from functools import cached_property

import numpy as np

from crt_conformal.data.trial import Trial
from crt_conformal.learners.expected import ExpectedOutcomes

_FOLDS, _FOLDS_IF_LARGE, _LARGE = 10, 5, 20_000
_MOST_IN_REFERENCE = 3000


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` positions, spread over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


class HeldOut:
    """Nothing is fitted until it is asked for. Arrays of expected outcomes are arms by patients."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self._sample = trial, trial.sample

    @cached_property
    def whole(self) -> ExpectedOutcomes:
        """The model of the whole trial."""
        return ExpectedOutcomes.on_scale(self._sample, self.trial.scale)

    @cached_property
    def folds(self) -> list[np.ndarray]:
        """Masks of patients: whole independent units, dealt out arm by arm."""
        sample, block = self._sample, self._sample.cluster_block
        treated = np.bincount(block, sample.cluster_arm) / np.bincount(block)
        count = min(len(treated), _FOLDS if len(sample.outcome) <= _LARGE else _FOLDS_IF_LARGE)
        turn = (np.argsort(np.argsort(treated, kind="stable")) % count)[block[sample.cluster]]
        return [turn == fold for fold in range(count)]

    @cached_property
    def models(self) -> list[ExpectedOutcomes]:
        """One without each fold. A trial of a single matched set has nothing to hold out."""
        if len(self.folds) == 1:
            return [self.whole]
        return [
            ExpectedOutcomes.on_scale(self._sample.take_patients(~fold), self.trial.scale)
            for fold in self.folds
        ]

    @cached_property
    def reference(self) -> np.ndarray:
        """Covariates that stand for the whole trial's, on which models can be compared."""
        return self._sample.covariates[evenly(len(self._sample.outcome), _MOST_IN_REFERENCE)]

    @cached_property
    def expected(self) -> np.ndarray:
        expected = np.empty((2, len(self._sample.outcome)))
        for fold, model in zip(self.folds, self.models, strict=True):
            expected[:, fold] = model.at(self._sample.covariates[fold])
        return expected

    @cached_property
    def levelled(self) -> np.ndarray:
        """With each model moved to the level of the whole trial's.

        Leaving out a high fold lowers the model, so that raw predictions run against the outcomes.
        """
        levelled, scale = self.expected.copy(), self.trial.scale
        level = self.whole.at(self.reference).mean(axis=1)
        for fold, model in zip(self.folds, self.models, strict=True):
            levelled[:, fold] += (level - model.at(self.reference).mean(axis=1))[:, None]
        return np.clip(levelled, scale.low, scale.high)

    def in_own_arm(self, expected: np.ndarray) -> np.ndarray:
        return np.where(self._sample.arm, expected[1], expected[0])
