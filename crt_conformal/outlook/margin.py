"""How far one kind of patient's expected gain may be from the truth, as a few numbers and a formula."""

from dataclasses import dataclass, replace

import numpy as np

from crt_conformal.learners.additive import Link
from crt_conformal.outlook.held_out import Tied
from crt_conformal.outlook.jackknife import Jackknife
from crt_conformal.outlook.regression import Rows, regress

_LEAST_SPREAD = 0.5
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
    the trial's average, and infinite if that has no interval.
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
    tied: Tied, results: np.ndarray, values: np.ndarray, link: str, average: Jackknife, widest: float
) -> Margin:
    """`results` are the trial's own, NaN where unknown, and `values` what is expected of them in each arm."""
    sample, known = tied.trial.sample, ~np.isnan(results)
    sums = np.array([function(sample.covariates[known]) for function in tied.whole.functions])
    values, rows, weights = values[:, known], Rows.of(sample, known, tied.level), tied.counting[known]
    typical = max(float(np.average(Link(link).slope(values).sum(axis=0), weights=weights)), 1e-12)
    directions = [sums.mean(axis=0), sums[1] - sums[0]]
    risk, effect = (float(np.average(each, weights=weights)) for each in directions)
    found = Margin(link, typical, average.margin(), risk, 0.0, effect, 0.0, widest)
    spread, residuals = found.spread(values), results[known] - np.where(rows.arm, values[1], values[0])

    def missed(apart: np.ndarray) -> tuple[float, float]:
        """The slope of the effect along a direction that is left in the residuals, and its margin."""
        if (size := apart.std()) <= 1e-9 * np.abs(sums).max():
            return 0.0, 0.0
        along, side = apart / size, (rows.arm - rows.arm.mean()) * spread
        columns = np.column_stack([side * along, side, along, spread * along])
        slopes, load = regress(rows, columns, residuals[:, None])
        slope = Jackknife(slopes[:, 0, 0], load)
        # With no interval of its own, a slope is as uncertain over one standard deviation as the average is.
        known = np.isfinite(slope.error)
        return (slope.estimate / size, slope.margin() / size) if known else (0.0, found.base / size)

    if np.isinf(found.base):
        return found
    left, reach = missed(directions[0] - risk)
    along_effect = float(np.hypot(*missed(directions[1] - effect)))
    return replace(found, along_risk=float(np.hypot(left, _UNSEEN_SHARE * reach)), along_effect=along_effect)
