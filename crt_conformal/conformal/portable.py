"""One arm's interval as rounded aggregates, which a page can add up and which give no patient away."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from crt_conformal.conformal.allocation import Weights
from crt_conformal.conformal.method import Bounds
from crt_conformal.conformal.request import members, parsed
from crt_conformal.conformal.shift import Shift
from crt_conformal.conformal.tilted import Tilted
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.learners.additive import Additive, Curve, Levels
from crt_conformal.learners.catalogue import ADDITIVE
from crt_conformal.learners.outcome_model import AdditiveModel

if TYPE_CHECKING:
    from crt_conformal.conformal.model import ConformalEffects

_FINER = 1000  # a tilt's values are rounded so much more finely than a cutoff


@dataclass(frozen=True)
class ArmInterval:
    """The outcome under one arm, before it is cut to its range. Only the cutoffs depend on alpha."""

    centre: tuple[Additive, ...]  # their sum: the model, and the tilt if there is one
    slack: tuple[Additive, ...]  # the sum of their absolute values widens each end
    below: float
    above: float

    def bounds(self, covariates: np.ndarray) -> Bounds:
        centre = np.sum([each(covariates) for each in self.centre], axis=0)
        slack = sum(np.abs(each(covariates)) for each in self.slack)
        return Bounds.holding(centre, centre - slack - self.below, centre + slack + self.above)


class PortableArm:
    """The interval of a new patient whose stratum is not known, for a model with `learner="additive"`.

    It holds the model's own interval, and each end is further out by at most a fifth of the last digit shown.
    `direct` says that no outcome is known; `swaps_training` is then the `is_reversed` of `aligned`.
    """

    def __init__(
        self,
        model: "ConformalEffects",
        arm: int,
        subgroup: Subgroup | str | None = None,
        direct: bool = False,
    ) -> None:
        fitted, trial = model.fitted, model.trial
        engine = fitted.without_stratum(
            fitted.direct_engine(INDIVIDUAL) if direct else fitted.engine(INDIVIDUAL)
        )
        if model.learner != ADDITIVE or not isinstance(engine.method, Shift):
            raise InputError(
                'A portable interval needs learner="additive", and the default method or "shift".'
            )
        self.swaps_training = engine.method.swaps_training
        self._step = step = 10.0 ** (math.floor(math.log10(trial.sample.outcome.std() or 1)) - 1) / 5
        rule, fits = parsed(subgroup), engine.fits_for_new(arm, INDIVIDUAL)
        self._inside = None if rule is None else members(trial, rule, INDIVIDUAL)
        # Any one patient shows the cutoffs, which are the same for all.
        somebody = trial.sample.take_patients(np.arange(trial.n_patients) == 0).without_stratum()
        self._somebody = somebody.covariates
        self._calibrator = engine.for_new(somebody, arm, INDIVIDUAL, like_other_arm=not direct)

        tilt: list[Additive] = []
        slack: list[Additive] = []
        if isinstance(engine.method, Tilted) and fits.folds[0].scored.any():
            fit = engine.method.tilted_shift(fits, self._inside, Weights.equal(trial.sample, somebody))
            directions = engine.method.tilt(fits).directions
            if fit is not None:
                tilt = [directions.additive(fit.slopes.middle)] if fit.slopes.middle.any() else []
                slack = [directions.additive(each) for each in np.diag(fit.slopes.half) if each.any()]
        tilt, slack = ([_rounded(each, step / _FINER) for each in part] for part in (tilt, slack))
        # Each rounded value is off by half a unit at most, for this patient and for any other.
        self._rounding = (len(tilt) + len(slack)) * len(trial.coding) * step / _FINER

        trained, nothing = fits.models[0], Additive(0.0, (Curve((0.0,), (0.0,)),) * len(trial.coding))
        function = trained.functions[arm] if isinstance(trained, AdditiveModel) else nothing
        # With one training cluster, the intercept is that cluster's mean. The shifted one is the arm's.
        unshifted = ArmInterval((function, *tilt), (), 0, 0).bounds(self._somebody).estimate
        level = function.intercept + float((self._calibrator(0.01, self._inside).estimate - unshifted)[0])
        function = replace(function, intercept=round(level / step) * step)
        self._bare = ArmInterval((function, *tilt), tuple(slack), 0.0, 0.0)

    def at(self, alpha: float) -> ArmInterval:
        """The cutoffs are rounded outwards, so that none is anybody's own residual. They can be infinite."""
        exact, bare = self._calibrator(alpha, self._inside), self._bare.bounds(self._somebody)
        reaches = np.concatenate([bare.lower - exact.lower, exact.upper - bare.upper]) + self._rounding
        below, above = (np.ceil(reaches / self._step - 1e-9) * self._step).tolist()
        return replace(self._bare, below=below, above=above)


def _rounded(function: Additive, unit: float) -> Additive:
    def near(value: float) -> float:
        return float(f"{round(value / unit) * unit:.12g}")

    terms = [replace(each, values=tuple(map(near, each.values))) for each in function.terms]
    return replace(
        function, terms=tuple(replace(t, other=near(t.other)) if isinstance(t, Levels) else t for t in terms)
    )
