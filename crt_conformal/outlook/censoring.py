"""Whether follow-up ended sooner for patients at higher or lower risk, and what that does to Kaplan-Meier."""

import numpy as np

_BEYOND_CHANCE = 3.0  # standard errors
_NOTABLE, _NOTABLE_SHARE, _NEGLIGIBLE = 0.02, 0.1, 0.001  # of all patients, of the chance, of all patients
_ALMOST_ALL, _LEAST_VARIANCE = 1 - 1e-9, 1e-9

FollowUp = tuple[np.ndarray, np.ndarray, np.ndarray]  # one arm's times, events and multiples of the hazard


def hazards(time: np.ndarray, event: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct times, the share still followed at each, and the share of those who then had the event."""
    times, place, counts = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(counts[::-1])[::-1]
    return times, at_risk / len(time), np.bincount(place, event) / at_risk


def evident_bias(time: np.ndarray, event: np.ndarray, multiple: np.ndarray, horizon: float) -> float:
    """How far one arm's Kaplan-Meier chance by the horizon is off; 0 if that is slight, or may be chance.

    `multiple` is each patient's hazard as a multiple of a common one. The yardstick is their mean chance
    under that model (Breslow's estimate), which allows follow-up to depend on the multiple.
    """
    excess, variance = _trend(time, event, multiple, horizon)
    if abs(excess) < _BEYOND_CHANCE * np.sqrt(variance):
        return 0.0
    times, share, hazard = hazards(time, event & (time <= horizon))
    steps = -np.log1p(-hazard.clip(max=_ALMOST_ALL))  # so that equal multiples give Kaplan-Meier's exactly
    common = (steps * share * len(time) / _still_followed(np.searchsorted(times, time), multiple)).sum()
    chance = 1 - np.exp(-multiple * common).mean()
    bias = float(1 - np.exp(-steps.sum()) - chance)
    return bias if abs(bias) > np.clip(_NOTABLE_SHARE * chance, _NEGLIGIBLE, _NOTABLE) else 0.0


def arms_leave_differently(control: FollowUp, treated: FollowUp, horizon: float) -> bool:
    """Whether leaving follows the risk more steeply in one arm, and biases a chance enough to matter."""
    excess, variance = np.transpose([_trend(*arm, horizon) for arm in (control, treated)])
    is_beyond_chance = np.ptp(excess / variance) > _BEYOND_CHANCE * np.sqrt((1 / variance).sum())
    return bool(is_beyond_chance) and any(evident_bias(*arm, horizon) for arm in (control, treated))


def _trend(time: np.ndarray, event: np.ndarray, multiple: np.ndarray, horizon: float) -> tuple[float, float]:
    """The log-rank test for trend: the leavers' log risk beyond that of all still there; its variance."""
    place, left = np.unique(time, return_inverse=True)[1], ~event & (time < horizon)
    score = np.log(multiple) - np.log(multiple).mean()
    followed, total, squares = (_still_followed(place, score**power) for power in range(3))
    mean, leavers = total / followed, np.bincount(place, left)
    variance = leavers @ (squares / followed - mean**2)
    return float(score[left].sum() - leavers @ mean), max(float(variance), _LEAST_VARIANCE)


def _still_followed(place: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At each distinct time, the sum of the values of those who were followed at least that long."""
    return np.cumsum(np.bincount(place, values)[::-1])[::-1]
