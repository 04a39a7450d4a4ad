"""Whether follow-up ended sooner for patients at higher or lower risk, and what that does to the chances."""

from dataclasses import dataclass

import numpy as np

_BEYOND_CHANCE = 3.0  # standard errors
_NOTABLE, _NOTABLE_SHARE, _NEGLIGIBLE = 0.02, 0.1, 0.001  # of all patients, of the chance, of all patients
_ALMOST_ALL, _TINY = 1 - 1e-9, 1e-9
_MOST_STEPS, _MOST_PATIENTS = 200, 2000


@dataclass(frozen=True, eq=False)
class CompetingRisk:
    """In one arm: who had the competing event, and each patient's hazard of it as a multiple of the arm's."""

    event: np.ndarray
    multiple: np.ndarray


# One arm's times, events and multiples of the hazard, and any competing risk.
FollowUp = tuple[np.ndarray, np.ndarray, np.ndarray, CompetingRisk | None]


def hazards(time: np.ndarray, event: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct times, the share still followed at each, and the share of those who then had the event."""
    times, place, counts = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = np.cumsum(counts[::-1])[::-1]
    return times, at_risk / len(time), np.bincount(place, event) / at_risk


def evident_bias(
    time: np.ndarray,
    event: np.ndarray,
    multiple: np.ndarray,
    horizon: float,
    competing: CompetingRisk | None = None,
) -> float:
    """How far one arm's estimated chance by the horizon is off; 0 if that is slight, or may be chance.

    `multiple` is each patient's hazard as a multiple of a common one. The yardstick is their mean chance
    under that model (Breslow's estimate), which allows follow-up to depend on the multiple.
    """
    ended = event if competing is None else event | competing.event
    multiples = [multiple] if competing is None else [multiple, competing.multiple]
    trends = [_trend(time, ended, each, horizon) for each in multiples]
    if all(abs(excess) < _BEYOND_CHANCE * np.sqrt(variance) for excess, variance in trends):
        return 0.0
    if competing is None:
        estimate, chance = _chances(time, event, multiple, horizon)
    else:
        estimate, chance = _competing_chances(time, event, multiple, horizon, competing)
    bias = float(estimate - chance)
    return bias if abs(bias) > np.clip(_NOTABLE_SHARE * chance, _NEGLIGIBLE, _NOTABLE) else 0.0


def arms_leave_differently(control: FollowUp, treated: FollowUp, horizon: float) -> bool:
    """Whether leaving follows the risk more steeply in one arm, and biases a chance enough to matter."""
    trends, biases = [], []
    for time, event, multiple, competing in (control, treated):
        ended = event if competing is None else event | competing.event
        trends.append(_trend(time, ended, multiple, horizon))
        biases.append(evident_bias(time, event, multiple, horizon, competing))
    excess, variance = np.transpose(trends)
    is_beyond_chance = np.ptp(excess / variance) > _BEYOND_CHANCE * np.sqrt((1 / variance).sum())
    return bool(is_beyond_chance) and any(biases)


def _chances(
    time: np.ndarray, event: np.ndarray, multiple: np.ndarray, horizon: float
) -> tuple[float, float]:
    """Kaplan-Meier's chance by the horizon, and the patients' mean chance under the model."""
    times, share, hazard = hazards(time, event & (time <= horizon))
    steps = -np.log1p(-hazard.clip(max=_ALMOST_ALL))  # so that equal multiples give Kaplan-Meier's exactly
    common = (steps * share * len(time) / _still_followed(np.searchsorted(times, time), multiple)).sum()
    return 1 - np.exp(-steps.sum()), 1 - np.exp(-multiple * common).mean()


def _competing_chances(
    time: np.ndarray, event: np.ndarray, multiple: np.ndarray, horizon: float, competing: CompetingRisk
) -> tuple[float, float]:
    """As `_chances`, for the cumulative incidence. Each of the two causes has multiples of its own."""
    times, share, any_cause = hazards(time, (event | competing.event) & (time <= horizon))
    place, all_steps = np.searchsorted(times, time), -np.log1p(-any_cause.clip(max=_ALMOST_ALL))
    starts = np.unique(np.linspace(0, len(times) - 1, _MOST_STEPS).astype(int))
    patients = np.argsort(multiple)[:: 1 + len(time) // _MOST_PATIENTS]
    of_arm, of_patients = [], []
    for had_it, own_multiple in ((event, multiple), (competing.event, competing.multiple)):
        hazard = hazards(time, had_it & (time <= horizon))[2]
        steps = all_steps * hazard / any_cause.clip(_TINY)
        common = steps * share * len(time) / _still_followed(place, own_multiple)
        of_arm.append(np.add.reduceat(steps, starts)[None])
        of_patients.append(np.outer(own_multiple[patients], np.add.reduceat(common, starts)))
    return _mean_incidence(*of_arm), _mean_incidence(*of_patients)


def _mean_incidence(own: np.ndarray, competing: np.ndarray) -> float:
    """The mean cumulative incidence, from the two causes' hazards as patients by steps of time."""
    total = own + competing
    still_free = np.exp(total - np.cumsum(total, axis=1))
    return float((still_free * -np.expm1(-total) * own / total.clip(_TINY)).sum(axis=1).mean())


def _trend(time: np.ndarray, ended: np.ndarray, multiple: np.ndarray, horizon: float) -> tuple[float, float]:
    """The log-rank test for trend: the leavers' log risk beyond that of all still there; its variance."""
    place, left = np.unique(time, return_inverse=True)[1], ~ended & (time < horizon)
    score = np.log(multiple) - np.log(multiple).mean()
    followed, total, squares = (_still_followed(place, score**power) for power in range(3))
    mean, leavers = total / followed, np.bincount(place, left)
    variance = leavers @ (squares / followed - mean**2)
    return float(score[left].sum() - leavers @ mean), max(float(variance), _TINY)


def _still_followed(place: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At each distinct time, the sum of the values of those who were followed at least that long."""
    return np.cumsum(np.bincount(place, values)[::-1])[::-1]
