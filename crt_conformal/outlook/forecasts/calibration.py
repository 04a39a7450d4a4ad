"""Whether the chances come true in clusters that played no part in them."""

import numpy as np
import pandas as pd

from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import ARMS
from crt_conformal.outlook.forecasts.tabulation import Tabulation
from crt_conformal.outlook.verdict import CONFIDENCE

_MOST_BINS, _PATIENTS_A_BIN = 4, 40
_CLOSEST = 0.03  # bins with nearer forecasts than this are one


def calibration_of(tabulation: Tabulation) -> pd.DataFrame:
    """Forecast against observed shares, with a row for each bin of each arm.

    The `p_value` in `attrs` is the worst bin's, times their number.
    """
    held_out, thresholds = tabulation.held_out, tabulation.thresholds
    sample = held_out.trial.sample
    if min(len(np.unique(sample.cluster_block[sample.cluster_arm == arm])) for arm in ARMS) < 2:
        raise InputError("The chances cannot be checked on held-out clusters: that takes two in each arm.")
    forecast = np.empty((len(ARMS), len(thresholds)))
    for fold, model in zip(held_out.folds, held_out.models, strict=True):
        table = tabulation.table(~fold, model)
        for arm in ARMS:
            forecast[arm, fold] = table.chance(arm, held_out.expected[arm, fold], thresholds[fold])
    good, weights = tabulation.good_results, held_out.weights
    rows = []
    for arm in ARMS:
        own = np.flatnonzero((sample.arm == arm) & ~np.isnan(thresholds))
        # Binned without the folds' own levels, which would sort the clusters by their outcomes.
        bins = _bins(tabulation.whole.chance(arm, held_out.levelled[arm, own], thresholds[own]))
        for members in (own[bins == each] for each in np.unique(bins)):
            mean = float(np.average(forecast[arm, members], weights=weights[members]))
            checked = _observed(good[members], weights[members], sample.cluster[members], mean)
            rows.append((held_out.trial.arms.names[arm], bool(arm), mean, *checked, len(members)))
    columns = ["arm", "treated", "forecast", "observed", "lower", "upper", "p_value", "patients"]
    checks = pd.DataFrame(rows, columns=columns)
    p_value = float(min(1, len(checks) * checks.pop("p_value").min()))
    checks.attrs = {"p_value": p_value, "agrees": p_value > 1 - CONFIDENCE}
    return checks


def _bins(chances: np.ndarray) -> np.ndarray:
    """Each chance's bin: as many quantile bins as are large enough and far enough apart."""
    count = int(np.clip(len(chances) // _PATIENTS_A_BIN, 1, _MOST_BINS))
    chances = chances.round(6)
    while count > 1:
        edges = np.quantile(chances, np.arange(1, count) / count)
        bins = np.unique(np.searchsorted(edges, chances), return_inverse=True)[1]
        sizes = np.bincount(bins)
        means = np.bincount(bins, chances) / sizes
        closest = _CLOSEST * 2 * np.sqrt(chances.mean() * (1 - chances.mean()))  # less for a rare result
        if (np.diff(means) >= closest).all() and sizes.min() >= _PATIENTS_A_BIN / 2:
            return bins
        count -= 1
    return np.zeros(len(chances), int)


def _observed(
    good: np.ndarray, weights: np.ndarray, cluster: np.ndarray, forecast: float
) -> tuple[float, float, float, float]:
    """The share, its interval and the forecast's p-value: exact binomial ones on the effective patients.

    This is Korn and Graubard's interval, which allows for clusters and still holds when results are rare.
    """
    from scipy.special import betainc, betaincinv, ndtri, stdtrit

    share = float(np.clip(np.average(good, weights=weights), 0, 1))
    clusters, tail = len(np.unique(cluster)), (1 - CONFIDENCE) / 2
    if clusters < 2:
        return share, 0.0, 1.0, 1.0
    totals = np.bincount(cluster, (good - share) * weights / weights.mean())
    inflation = (
        float(totals @ totals) * clusters / (clusters - 1) / max(len(good) * share * (1 - share), 1e-12)
    )
    effective = len(good) / max(inflation, 1) * (ndtri(tail) / stdtrit(clusters - 1, tail)) ** 2
    yes, no = effective * share, effective * (1 - share)
    lower, as_many = 0.0, 1.0
    if yes:
        lower = betaincinv(yes, no + 1, tail)
        as_many = betainc(yes, no + 1, forecast)
    upper, as_few = 1.0, 1.0
    if no:
        upper = betaincinv(yes + 1, no, 1 - tail)
        as_few = 1 - betainc(yes + 1, no, forecast)
    return share, lower, upper, min(1.0, 2 * min(as_many, as_few))
