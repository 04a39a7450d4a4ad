"""How far one kind of patient's expected gain may be from the truth, as a few numbers and a formula."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from crt_conformal.learners.additive import Additive, Link
from crt_conformal.outlook.averages.estimate import Estimate
from crt_conformal.outlook.averages.regression import DesignRows, Regression
from crt_conformal.outlook.forecasts.jumps import missed_variance
from crt_conformal.outlook.forecasts.rarity import rarity_of
from crt_conformal.outlook.held_out import Recentred
from crt_conformal.outlook.verdict import Average

_LEAST_SPREAD = 0.5
_LESS_SURE = 0.75  # the quantile of the trial's patients whose sureness a rare patient cannot exceed
# Where the model finds no sign that the effect follows the outlook, slopes that the trial could not rule out
# remain possible but are not all likely. This share of their margin is kept.
_UNSEEN_SHARE = 0.5


@dataclass(frozen=True)
class GainMargin:
    """Half the length of the 95% interval of a difference between a patient's two chances or outcomes.

    With `s0` and `s1` the sums of `Outlook.expected.functions`, and `p0` and `p1` the two values compared:

        v(p)   = p (1 - p) if `link` is "logit", p if it is "log", and 1 if it is "identity"
        spread = max(0.5, (v(p0) + v(p1)) / typical)
        apart  = s1 - s0 - effect
        margin = spread * sqrt(base² + misfit + (along_effect * apart)²
                                     + (along_risk * ((s0 + s1) / 2 - risk - risk_by_effect * apart))²)

    Unless the effect was found to vary, nobody is surer than the average. And a patient whom the trial hardly
    saw is never surer than its usual patients. With `r = min(1, rarity)`:

        margin = max(margin, least_doubt * |p1 - p0|)
        floor  = max(least, doubt * |p1 - p0| + overlap)
        margin = margin + r * max(0, floor - margin)

    The interval is `p1 - p0`, less and plus the margin, kept within `widest` of zero. `base` is the margin of
    the trial's average, and infinite if that has no interval. `misfit` and `rarity` are sums of a
    look-up for each covariate. `misfit` allows for a jump in an effect that was found to vary.
    """

    link: str
    typical: float
    base: float
    risk: float
    along_risk: float
    effect: float
    along_effect: float
    widest: float
    risk_by_effect: float = 0.0
    least: float = 0.0
    doubt: float = 0.0  # a usual patient's margin over their difference, up to 1
    overlap: float = 0.0  # how far a usual patient's interval reaches beyond zero
    least_doubt: float = 0.0  # the same as `doubt` for the average; 0 if the effect was found to vary
    rarity: Additive | None = None
    misfit: Additive | None = None

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The factor `spread` of the formula above, from an array of arms by patients."""
        return np.maximum(Link(self.link).slope(values).sum(axis=0) / self.typical, _LEAST_SPREAD)

    def half_length(self, sums: np.ndarray, values: np.ndarray, covariates: np.ndarray | None) -> np.ndarray:
        """Each patient's margin, from two arrays of arms by patients. The look-ups need `covariates`."""
        apart = sums[1] - sums[0] - self.effect
        risk = sums.mean(axis=0) - self.risk - self.risk_by_effect * apart
        squares = self.base**2 + (self.along_effect * apart) ** 2 + (self.along_risk * risk) ** 2
        if covariates is not None and self.misfit is not None:
            squares = squares + self.misfit(covariates)
        size = np.abs(values[1] - values[0])
        margin = np.maximum(self.spread(values) * np.sqrt(squares), self.least_doubt * size)
        if covariates is None or self.rarity is None:
            return margin
        floor = np.maximum(self.least, self.doubt * size + self.overlap)
        return np.maximum(margin, floor - (1 - np.minimum(self.rarity(covariates), 1)) * (floor - margin))

    def interval(
        self, sums: np.ndarray, values: np.ndarray, covariates: np.ndarray | None = None
    ) -> np.ndarray:
        """Rows of estimates, lower ends and upper ends."""
        estimate, margin = values[1] - values[0], self.half_length(sums, values, covariates)
        return np.array([estimate, estimate - margin, estimate + margin]).clip(-self.widest, self.widest)


def margin_of(
    tied: Recentred,
    results: np.ndarray,
    values: np.ndarray,
    link: str,
    average: Estimate,
    widest: float,
    modifiers: Sequence[int],
    quoted: Average,
    steepness: float = 1.0,
) -> GainMargin:
    """The margin of a difference in `values`: what is expected, in each arm, of the trial's `results`.

    A result is NaN where unknown. `steepness` is how fast a value changes with the expected outcome.
    `modifiers` are the positions of the covariates along which the effect was found to vary. `quoted` is
    the interval of `average` as it is shown, which with few events is wider than CR2's.
    """
    sample, known = tied.trial.sample, ~np.isnan(results)
    covariates, weights = sample.covariates[known], tied.counting[known]
    sums = np.array([function(covariates) for function in tied.whole.functions])
    values, rows = values[:, known], DesignRows.of(sample, known, tied.level)
    typical = max(float(np.average(Link(link).slope(values).sum(axis=0), weights=weights)), 1e-12)
    risks, effects = sums.mean(axis=0), sums[1] - sums[0]
    risk, effect = (float(np.average(each, weights=weights)) for each in (risks, effects))
    base = max(average.margin(), quoted.upper - quoted.estimate, quoted.estimate - quoted.lower)
    found = GainMargin(link, typical, base, risk, 0.0, effect, 0.0, widest)
    if np.isinf(found.base):
        return found
    # The model learns from the outcomes themselves, so it is their residuals that show its errors.
    expected = tied.whole.at(covariates)
    slope = tied.whole.link.slope(expected).sum(axis=0)
    residuals = sample.outcome[known] - np.where(rows.arm, expected[1], expected[0])
    missed = _Missed(
        rows, steepness * residuals, np.maximum(slope / np.average(slope, weights=weights), _LEAST_SPREAD)
    )
    grain = 1e-9 * np.abs(sums).max()  # smaller differences are only rounding
    apart = effects - effect
    # Where the effect follows the outlook, the two directions are one, and must not be counted twice.
    risk_by_effect = float((risks - risk) @ apart / (apart @ apart)) if apart.std() > grain else 0.0

    def missed_along(direction: np.ndarray) -> tuple[float, float]:
        return missed.along(direction, base) if direction.std() > grain else (0.0, 0.0)

    risk_left, risk_reach = missed_along(risks - risk - risk_by_effect * apart)
    effect_left, effect_reach = missed_along(apart)
    found = replace(
        found,
        misfit=missed_variance(tied, modifiers, (average.multiplier() * steepness) ** 2),
        along_risk=float(np.hypot(risk_left, _UNSEEN_SHARE * risk_reach)),
        along_effect=float(np.hypot(effect_left, effect_reach)),
        risk_by_effect=risk_by_effect,
        least_doubt=0.0 if modifiers else base / max(abs(average.value), base, np.finfo(float).tiny),
    )
    return _with_floor(found, sums, values, rarity_of(sample))


def _with_floor(margin: GainMargin, sums: np.ndarray, values: np.ndarray, rarity: Additive) -> GainMargin:
    """The margin with its floor for rare patients, from the sums and values of the trial's own."""
    halves, sizes = margin.half_length(sums, values, None), np.abs(values[1] - values[0])
    doubts = halves / np.maximum(sizes, np.maximum(halves, np.finfo(float).tiny))
    least, doubt, overlap = (
        float(np.quantile(each, _LESS_SURE)) for each in (halves, doubts, halves - sizes)
    )
    return replace(margin, least=least, doubt=doubt, overlap=max(overlap, 0.0), rarity=rarity)


class _Missed:
    """The part of the effect that the model leaves in its residuals, for a patient whose spread is 1."""

    def __init__(self, rows: DesignRows, residuals: np.ndarray, spread: np.ndarray) -> None:
        self._rows, self._residuals, self._spread = rows, residuals, spread
        self._side = (rows.arm - rows.arm.mean()) * spread

    def along(self, apart: np.ndarray, otherwise: float) -> tuple[float, float]:
        """Its slope along a centred direction, and that slope's margin.

        Where there is none, the margin over one standard deviation is `otherwise`.
        """
        size = float(apart.std())
        columns = [self._side * apart / size, self._side, apart / size, self._spread * apart / size]
        slope = Regression(self._rows, np.column_stack(columns), self._residuals).slope()
        if np.isinf(slope.error):
            return 0.0, otherwise / size
        return slope.estimate / size, slope.margin() / size
