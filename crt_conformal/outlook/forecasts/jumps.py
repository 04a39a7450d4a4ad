"""What the model's smooth curves may miss of an effect that varies: a jump at some value of a covariate.

A trial can seldom tell a jump from a slope. So each possible place for one is weighed by its evidence, and a
patient's interval allows for the error that the likely jumps would give it.
"""

import math
from collections.abc import Sequence

import numpy as np

from crt_conformal.learners.additive import Additive, Curve, Levels
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS, round_step, tidy
from crt_conformal.outlook.averages.cr2 import sums_by
from crt_conformal.outlook.averages.regression import DesignRows, variance_components
from crt_conformal.outlook.held_out import Recentred

_PRIOR_ODDS = 0.5  # that an effect which varies with a covariate has a jump
_HEAVY_TAILS = 2.0  # a jump's error is absent or large, so a 95% interval needs more than its variance
_ANY_SIZE = 9.0  # the prior variance of a jump of any size, in squared standard errors
_MOST_MODIFIERS, _MOST_CATEGORIES = 5, 50


def missed_variance(tied: Recentred, modifiers: Sequence[int], factor: float = 1.0) -> Additive:
    """The variance to allow in a patient's effect for jumps that the model missed, times `factor`.

    `modifiers` are the positions of the covariates with which the effect was found to vary.
    """
    terms: list[Curve | Levels] = [
        Levels((), ()) if is_category else Curve((0.0,), (0.0,))
        for is_category in tied.trial.sample.is_category
    ]
    for place in modifiers[:_MOST_MODIFIERS]:
        jumps = _Jumps(tied, place, _HEAVY_TAILS * factor)
        found = jumps.of_category() if tied.trial.sample.is_category[place] else jumps.of_number()
        terms[place] = found or terms[place]
    return Additive(0.0, tuple(terms))


class _Jumps:
    """The evidence for jumps in the effect along one covariate, among the patients for whom it is known."""

    def __init__(self, tied: Recentred, place: int, factor: float) -> None:
        sample, model = tied.trial.sample, tied.whole
        known = ~np.isnan(sample.covariates[:, place])
        self._values, self._factor = sample.covariates[known, place], factor
        self._rows = DesignRows.of(sample, known, tied.level)
        expected = model.at(sample.covariates)
        slope = model.link.slope(expected).mean(axis=0)[known]
        self._side = (
            (self._rows.arm - np.average(self._rows.arm, weights=self._rows.weight)) * slope / slope.mean()
        )
        self._residuals = (sample.outcome - tied.in_own_arm(expected))[known]
        control, treated = (function.terms[place](self._values) for function in model.functions)
        self._followed = slope.mean() * (treated - control)  # the part of the effect that the model gives it

    def of_number(self) -> Curve | None:
        """The variance to allow along a numeric covariate. None if it has too few values.

        Jumps are looked for at round numbers, which are the curve's knots too.
        """
        values, ordered = self._values, np.sort(self._values)
        if len(np.unique(values)) <= 2 or len(values) <= 2 * FEWEST_PATIENTS:
            return None
        low, high = ordered[FEWEST_PATIENTS - 1], ordered[-FEWEST_PATIENTS]
        if low == high:
            return None
        step = round_step((high - low) / 15)
        knots = np.array([tidy(k * step) for k in range(math.ceil(low / step), math.floor(high / step) + 1)])
        cuts = knots[np.unique(np.searchsorted(ordered, knots, "right"), return_index=True)[1]]
        cuts = cuts[cuts < high]

        def line(numbers: np.ndarray) -> np.ndarray:
            return np.column_stack([np.ones(len(numbers)), (numbers - values.mean()) / values.std()])

        smooth, jumps = line(values), 1.0 * (values[:, None] > cuts)
        followed = np.linalg.lstsq(smooth, jumps)[0]
        # A jump that is the whole of the effect's trend along this covariate has a size that is known.
        outcome = self._residuals + self._side * self._followed
        trend = self._fit(np.hstack([smooth, smooth * self._side[:, None]]), outcome)[-1]
        squares = self._squared_sizes(smooth, jumps, outcome, trend / followed[1])
        missed = (knots[:, None] > cuts) - line(knots) @ followed
        errors = missed**2 @ squares
        return Curve(tuple(knots.tolist()), tuple(errors.tolist()), float(errors.mean()))

    def of_category(self) -> Levels | None:
        """The variance to allow in each category. None if fewer than two are common.

        Here a jump is one category whose effect lies apart from what the model gives it.
        """
        codes, counts = np.unique(self._values, return_counts=True)
        commonest = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES])
        codes = codes[commonest][counts[commonest] >= FEWEST_PATIENTS]
        if len(codes) < 2:
            return None
        jumps = 1.0 * (self._values[:, None] == codes)
        squares = self._squared_sizes(np.ones((len(jumps), 1)), jumps, self._residuals, np.zeros(len(codes)))
        errors = (np.eye(len(codes)) - jumps.mean(axis=0)) ** 2 @ squares
        typical = float(errors.mean())
        return Levels(tuple(map(int, codes)), tuple(errors.tolist()), typical, typical)

    def _squared_sizes(
        self, smooth: np.ndarray, jumps: np.ndarray, outcome: np.ndarray, likely: np.ndarray
    ) -> np.ndarray:
        """For each column of `jumps`, its posterior chance times its expected squared size.

        Half of the prior is a size near `likely`, and half any size. The evidence is the outcome's slope on
        the jump's product with the arm, beyond the smooth shape and a jump that both arms share.
        """
        rows, side = self._rows, self._side[:, None]
        root, allowed = np.sqrt(rows.weight)[:, None], np.hstack([smooth, smooth * side])
        shared, products = (
            (each - allowed @ self._fit(allowed, each)) * root for each in (jumps, jumps * side)
        )
        products -= shared * (products * shared).sum(axis=0) / np.maximum((shared**2).sum(axis=0), 1e-12)
        information = (products**2).sum(axis=0)
        influence = products * root / np.maximum(information, 1e-12)
        within, between = variance_components(self._residuals, rows.exposure, rows.cluster)
        noise = within * (influence**2).T @ (1 / rows.exposure)
        noise += between * (sums_by(rows.cluster, influence) ** 2).sum(axis=0)
        is_seen = (information > 1e-6 * rows.weight.mean()) & (noise > 0)
        squares = np.zeros(jumps.shape[1])
        if not is_seen.any():
            return squares
        error = np.sqrt(noise[is_seen])
        seen = outcome @ influence[:, is_seen] / error  # from here on, in standard errors
        means = np.array([likely[is_seen] / error, np.zeros(len(error))])
        variances = np.array([1 + (means[0] / 3) ** 2, np.full(len(error), _ANY_SIZE)])
        evidence = (seen**2 - (seen - means) ** 2 / (1 + variances) - np.log1p(variances)) / 2
        log_odds = np.log(_PRIOR_ODDS / means.size) + evidence
        chances = np.exp(log_odds - np.logaddexp.reduce(np.append(log_odds, 0)))
        shrinkage = variances / (1 + variances)
        sizes = means + shrinkage * (seen - means)
        squares[is_seen] = self._factor * error**2 * (chances * (sizes**2 + shrinkage)).sum(axis=0)
        return squares

    def _fit(self, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The slopes of weighted least squares."""
        root = np.sqrt(self._rows.weight)
        return np.linalg.lstsq(columns * root[:, None], (values.T * root).T, rcond=1e-9)[0]
