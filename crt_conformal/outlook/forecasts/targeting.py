"""Moving a table of chances so that each arm's average is the share that the trial found."""

from dataclasses import replace

import numpy as np

from crt_conformal.data.sample import ARMS
from crt_conformal.outlook.forecasts.chances import ChanceTable

_FURTHEST = 4.0  # on the log odds
_SUREST, _DIGITS = 0.001, 3


def averaging_to(
    table: ChanceTable, shares: np.ndarray, expected: np.ndarray, thresholds: np.ndarray, weights: np.ndarray
) -> ChanceTable:
    """The table, moved so that each arm's chances average to its share in `shares`.

    A treatment can change the shape of the outcomes, and so lower their mean without bringing anybody over
    the threshold. One constant on each arm's log odds mends that. `expected` is arms by patients.
    """
    from scipy.optimize import brentq
    from scipy.special import expit, logit

    if np.isnan(shares).any():  # no stratum holds both arms, and the average says so
        return table
    log_odds = logit(np.clip([table.control, table.treated], _SUREST, 1 - _SUREST))
    half_a_patient = min(1 / len(weights), 0.25)  # of one arm: no trial shows that a chance is nil
    shares = shares.clip(half_a_patient, 1 - half_a_patient)

    def cells(arm: int, shift: float) -> np.ndarray:
        return expit(log_odds[arm] + shift).clip(_SUREST, 1 - _SUREST)

    def miss(shift: float, arm: int) -> float:
        moved = replace(table, **dict.fromkeys(("control", "treated"), cells(arm, shift)))  # type: ignore[arg-type]
        return float(np.average(moved.chance(arm, expected[arm], thresholds), weights=weights) - shares[arm])

    def best_shift(arm: int) -> float:
        misses = {end: miss(end, arm) for end in (-_FURTHEST, 0.0, _FURTHEST)}
        if misses[-_FURTHEST] * misses[_FURTHEST] < 0:
            return brentq(miss, -_FURTHEST, _FURTHEST, (arm,), xtol=1e-4)
        return min(misses, key=lambda end: (round(abs(misses[end]), _DIGITS), abs(end)))

    control, treated = (
        tuple(map(tuple, cells(arm, best_shift(arm)).round(_DIGITS).tolist())) for arm in ARMS
    )
    return replace(table, control=control, treated=treated)
