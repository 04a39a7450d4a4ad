"""Whether follow-up ended sooner for patients at higher or lower risk, and what that does to Kaplan-Meier."""

import numpy as np

_BEYOND_CHANCE = 3.0  # standard errors
_NOTABLE, _NOTABLE_SHARE, _NEGLIGIBLE = 0.02, 0.1, 0.001  # of all patients, of the chance, of all patients
_ALMOST_ALL = 1 - 1e-9


def evident_bias(time: np.ndarray, event: np.ndarray, multiple: np.ndarray, horizon: float) -> float:
    """How far one arm's Kaplan-Meier chance by the horizon is off; 0 if that is slight, or may be chance.

    `multiple` is each patient's hazard as a multiple of a common one. The yardstick is their mean chance
    under that model (Breslow's estimate), which allows follow-up to depend on the multiple.
    """
    place = np.unique(time, return_inverse=True)[1]
    if abs(_trend(place, ~event & (time < horizon), np.log(multiple))) < _BEYOND_CHANCE:
        return 0.0
    followed = _still_followed(place, np.ones(len(time)))
    hazard = np.bincount(place, event & (time <= horizon)) / followed
    steps = -np.log1p(-hazard.clip(max=_ALMOST_ALL))  # so that equal multiples give Kaplan-Meier's exactly
    common = (steps * followed / _still_followed(place, multiple)).sum()
    chance = 1 - np.exp(-multiple * common).mean()
    bias = float(1 - np.exp(-steps.sum()) - chance)
    return bias if abs(bias) > np.clip(_NOTABLE_SHARE * chance, _NEGLIGIBLE, _NOTABLE) else 0.0


def _trend(place: np.ndarray, left: np.ndarray, score: np.ndarray) -> float:
    """The log-rank statistic for a trend: do those who leave score higher than those who could have?"""
    score = score - score.mean()
    followed, total, squares = (_still_followed(place, score**power) for power in range(3))
    mean, leavers = total / followed, np.bincount(place, left)
    variance = leavers @ (squares / followed - mean**2)
    return float((score[left].sum() - leavers @ mean) / np.sqrt(variance)) if variance > 1e-12 else 0.0


def _still_followed(place: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At each distinct time, the sum of the values of those who were followed at least that long."""
    return np.cumsum(np.bincount(place, values)[::-1])[::-1]
