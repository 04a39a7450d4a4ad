"""How far one kind of patient's expected gain may be from the truth, as a few numbers and a formula."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from crt_conformal.learners.additive import Link
from crt_conformal.outlook.estimate import Estimate
from crt_conformal.outlook.held_out import Tied
from crt_conformal.outlook.regression import Regression, Rows
from crt_conformal.outlook.verdict import Average

_LEAST_SPREAD = 0.5
_PATIENTS_A_BAND, _MOST_BANDS = 30, 20  # finer than the curves, or the bands would see nothing missed
# Where the model finds no sign that the effect follows the outlook, slopes that the trial could not rule out
# remain possible but are not all likely. This share of their margin is kept.
_UNSEEN_SHARE = 0.5


@dataclass(frozen=True)
class Margin:
    """Half the length of the 95% interval of a difference between a patient's two chances or outcomes.

    With `s0` and `s1` the sums of `Outlook.expected.functions`, and `p0` and `p1` the two values compared:

        v(p)   = p (1 - p) if `link` is "logit", p if it is "log", and 1 if it is "identity"
        spread = max(0.5, (v(p0) + v(p1)) / typical)
        margin = spread * sqrt(base² + (along_risk * ((s0 + s1) / 2 - risk))²
                                     + (along_effect * (s1 - s0 - effect))²)

    The interval is `p1 - p0`, less and plus the margin, kept within `widest` of zero. `base` is the margin of
    the trial's average, and infinite if that has no interval. Where the effect was found to vary, it also
    takes in what the model's curves miss of that.
    """

    link: str
    typical: float
    base: float
    risk: float
    along_risk: float
    effect: float
    along_effect: float
    widest: float

    def spread(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(Link(self.link).slope(values).sum(axis=0) / self.typical, _LEAST_SPREAD)

    def interval(self, sums: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Estimates, lower ends and upper ends, from two arrays of arms by patients."""
        margin = self.spread(values) * np.sqrt(
            self.base**2
            + (self.along_risk * (sums.mean(axis=0) - self.risk)) ** 2
            + (self.along_effect * (sums[1] - sums[0] - self.effect)) ** 2
        )
        estimate = values[1] - values[0]
        return np.array([estimate, estimate - margin, estimate + margin]).clip(-self.widest, self.widest)


def margin_of(
    tied: Tied,
    results: np.ndarray,
    values: np.ndarray,
    link: str,
    average: Estimate,
    widest: float,
    drivers: Sequence[int],
    quoted: Average,
) -> Margin:
    """`results` are the trial's own, NaN where unknown, and `values` what is expected of them in each arm.

    `drivers` are the positions of the covariates along which the effect was found to vary. `quoted` is
    the interval of `average` as it is shown, which with few events is wider than CR2's.
    """
    sample, known = tied.trial.sample, ~np.isnan(results)
    covariates, weights = sample.covariates[known], tied.counting[known]
    sums = np.array([function(covariates) for function in tied.whole.functions])
    values, rows = values[:, known], Rows.of(sample, known, tied.level)
    typical = max(float(np.average(Link(link).slope(values).sum(axis=0), weights=weights)), 1e-12)
    directions = [sums.mean(axis=0), sums[1] - sums[0]]
    risk, effect = (float(np.average(each, weights=weights)) for each in directions)
    base = max(average.margin(), quoted.upper - quoted.estimate, quoted.estimate - quoted.lower)
    found = Margin(link, typical, base, risk, 0.0, effect, 0.0, widest)
    if np.isinf(found.base):
        return found
    missed = _Missed(rows, results[known] - np.where(rows.arm, values[1], values[0]), found.spread(values))
    (risk_left, risk_reach), along_effect = (
        missed.along(each, found.base) if each.std() > 1e-9 * np.abs(sums).max() else (0.0, 0.0)
        for each in (directions[0] - risk, directions[1] - effect)
    )
    misfit = sum(missed.between(_bands(covariates[:, each], sample.is_category[each])) for each in drivers)
    return replace(
        found,
        base=float(np.hypot(found.base, average.multiplier() * np.sqrt(misfit))),
        along_risk=float(np.hypot(risk_left, _UNSEEN_SHARE * risk_reach)),
        along_effect=float(np.hypot(*along_effect)),
    )


class _Missed:
    """The part of the effect that the model leaves in its residuals, for a patient whose spread is 1."""

    def __init__(self, rows: Rows, residuals: np.ndarray, spread: np.ndarray) -> None:
        self._rows, self._residuals, self._spread = rows, residuals, spread
        self._side = (rows.arm - rows.arm.mean()) * spread

    def along(self, apart: np.ndarray, otherwise: float) -> tuple[float, float]:
        """Its slope along a centred direction, and that slope's margin.

        Where there is none, the margin over one standard deviation is `otherwise`.
        """
        size = float(apart.std())
        columns = [self._side * apart / size, self._side, apart / size, self._spread * apart / size]
        slope = self._first_slope(np.column_stack(columns), np.ones(len(apart), bool))
        if np.isinf(slope.error):
            return 0.0, otherwise / size
        return slope.estimate / size, slope.margin() / size

    def between(self, band: np.ndarray) -> float:
        """Its variance between bands of patients, less what noise would give."""
        columns = np.column_stack([self._side, self._spread])
        overall, variance = self._first_slope(columns, np.ones(len(band), bool)), 0.0
        for inside in (band == each for each in np.unique(band)):
            apart = self._first_slope(columns, inside) - overall
            if np.isfinite(apart.error):
                variance += inside.mean() * (apart.estimate**2 - apart.error**2)
        return max(variance, 0.0)

    def _first_slope(self, columns: np.ndarray, inside: np.ndarray) -> Estimate:
        return Regression(self._rows.take(inside), columns[inside], self._residuals[inside]).slope()


def _bands(values: np.ndarray, is_category: bool) -> np.ndarray:
    """Categories, or groups of neighbouring numbers. Those with no value are a band too."""
    count = int(np.clip(len(values) // _PATIENTS_A_BAND, 2, _MOST_BANDS))
    if not is_category and len(np.unique(known := values[~np.isnan(values)])) > count:
        edges = np.quantile(known, np.arange(1, count) / count)
        values = np.where(np.isnan(values), np.nan, np.searchsorted(edges, values))
    return np.unique(values, return_inverse=True)[1]
