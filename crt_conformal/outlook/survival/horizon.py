"""An event with its follow-up time, as a yes/no outcome: did it happen by a set time, the horizon?"""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import InputError, counted, hint, quote
from crt_conformal.data.notes import remark, threat, warning
from crt_conformal.data.outcome import BINARY, Outcome
from crt_conformal.data.outcome_kinds import LOG
from crt_conformal.data.sample import ARMS, Sample
from crt_conformal.data.trial import Trial
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS, round_step, tidy
from crt_conformal.outlook.held_out import expected_outcomes
from crt_conformal.outlook.survival.censoring import (
    CompetingRisk,
    FollowUp,
    arms_leave_differently,
    evident_bias,
    hazards,
)

_FEW_FOLLOWED = 0.1  # of an arm
_NEXT_TO_NOTHING = 1e-9  # a weight that keeps a row in its place, and that can be divided by
_MOST_TIMES = 20.0
_ROUND_TIMES = {
    "day": (7, 14, 30, 60, 90, 180, 365, 730, 1095, 1825, 3650),
    "week": (1, 2, 4, 8, 12, 26, 52, 104, 156, 260),
    "month": (1, 2, 3, 6, 12, 18, 24, 36, 60, 120),
}


@dataclass(frozen=True, eq=False)
class _ArmTimes:
    """How the follow-up of each of an arm's patients ended, and when."""

    rows: np.ndarray  # a mask of the sample
    time: np.ndarray
    event: np.ndarray
    competing: np.ndarray

    @property
    def censored(self) -> np.ndarray:
        return ~(self.event | self.competing)


@dataclass(frozen=True, eq=False)
class _Risks:
    """Each has a value for every patient of the sample."""

    outcome: np.ndarray  # 1 if it happened by the horizon
    so_far: np.ndarray  # their arm's summed hazard while they were followed
    in_all: np.ndarray  # and until the horizon
    multiple: np.ndarray  # their own hazard, as a multiple of their arm's


def as_yes_no(trial: Trial, outcome: np.ndarray, better: str | None) -> Trial:
    """The trial with another outcome for each row of its sample, whose mean is a chance."""
    sample = replace(trial.sample, outcome=outcome, exposure=None)
    return replace(
        trial,
        sample=sample,
        scale=Outcome(trial.outcome, BINARY, 0.0, 1.0, better),
        ratio=None,
        competing=None,
    )


def by_horizon(trial: Trial, horizon: float) -> Trial:
    """The trial with a pseudo-value for each outcome, which is 0 or 1 if nobody was censored.

    An arm's pseudo-values average to its chance of the event by the horizon: Kaplan-Meier's, or with
    competing events the cumulative incidence of Aalen and Johansen.
    """
    values = np.empty(trial.n_patients)
    for arm in _arms(trial):
        values[arm.rows] = _pseudo_values(arm, horizon)
    return as_yes_no(trial, values, trial.scale.better)


def known_by_horizon(trial: Trial, horizon: float) -> Sample:
    """Outcomes of 0 or 1, with each patient's weight as their `exposure`. Models learn from this, since
    pseudo-values beyond 0 and 1 can drive log odds to infinity.

    Somebody censored before the horizon counts as part of a patient without the event: their odds of it by
    then, over their odds by the horizon. That stays right when follow-up depends on the inputs, as on age.
    With competing events that part could be negative, so the others stand in for the censored instead.
    """
    risks = _risks(trial, _had_event(trial), horizon)
    if _had_competing(trial).any():
        weights = _inverse_censoring_weights(trial, horizon)
    else:
        part = np.expm1(risks.multiple * risks.so_far) / np.expm1(risks.multiple * risks.in_all)
        weights = np.where(risks.outcome, 1, part.clip(_NEXT_TO_NOTHING, 1))
    return replace(trial.sample, outcome=risks.outcome, exposure=weights)


def longest_horizon(trial: Trial) -> float:
    """The last time to which somebody in each arm was followed."""
    return float(min(arm.time.max() for arm in _arms(trial)))


def usual_horizon(trial: Trial) -> float:
    """A round time to which half of each arm would have been followed, had nobody had an event.

    At least a tenth of each arm, and ten patients if it has them, are still followed then.
    """
    limits = []
    for arm in _arms(trial):
        times, _, hazard = hazards(arm.time, arm.censored)
        half_gone, size = times[np.cumprod(1 - hazard) <= 0.5], len(arm.time)
        limits += [*half_gone[:1], np.sort(arm.time)[-min(_enough(size), (size + 1) // 2)]]
    limit = float(min(limits))
    if np.mean(trial.sample.exposure == limit) >= 0.2:  # the planned end of follow-up
        return limit
    words = name_words(trial.ratio.per if trial.ratio else "").lower()
    marks = next((marks for unit, marks in _ROUND_TIMES.items() if unit in words), ())
    return float(max((each for each in marks if each <= limit), default=tidy(round_step(limit))))


def require_time(horizon: object) -> None:
    if horizon is not None and not (isinstance(horizon, Real) and 0 < float(horizon) < np.inf):
        raise InputError(
            f"The horizon cannot be {quote(horizon)}. Give a time above 0, in the unit of the follow-up time."
        )


def require_followed(trial: Trial, horizon: float) -> None:
    if not (trial.ratio and trial.is_censored):
        raise InputError(
            "A horizon needs a row for each patient, with a yes/no event as the outcome and their follow-up "
            f"time as `per`{hint('--per')}. Give those, or leave the horizon out."
        )
    if horizon > (longest := longest_horizon(trial)):
        raise InputError(
            f"The horizon {horizon:g} is beyond the follow-up: in one arm, {quote(trial.ratio.per)} goes no "
            f"further than {longest:.6g}. Choose a shorter one, such as {usual_horizon(trial):g}."
        )


def horizon_notes(trial: Trial, horizon: float) -> list[str]:
    """What the chances by a horizon assume, and why they may be off. Nothing if all were followed so far."""
    arms = _arms(trial)
    if not any((arm.censored & (arm.time < horizon)).any() for arm in arms):
        return []
    assumption = (
        f"Some patients were followed for less than the horizon of {horizon:g}. The chances assume that "
        "their risk was like that of the others in their arm."
    )
    notes: list[str] = [remark("censoring", assumption)]
    followed = [(int((arm.time >= horizon).sum()), _enough(len(arm.time))) for arm in arms]
    if few := [count for count, enough in followed if count < enough]:
        text = (
            f"One arm has only {counted(min(few), 'patient')} followed until {horizon:g}, so the chances are "
            f"rough. Choose a shorter horizon, such as {usual_horizon(trial):g}."
        )
        notes.append(warning("horizon", text))
    return notes + _bias_notes(trial, horizon)


def leaving_notes(trial: Trial) -> list[str]:
    """A threat to every comparison of a censored outcome, that of its rates too."""
    if not (trial.is_censored and trial.covariates) or trial.is_constant:
        return []
    horizon = usual_horizon(trial)
    control, treated = _with_risks(trial, horizon)
    text = (
        "Patients at high risk left follow-up sooner in one arm than in the other. That can pass for an "
        "effect, or hide one. Find out why they left, and report it with the result."
    )
    return [threat("uneven follow-up", text)] if arms_leave_differently(control, treated, horizon) else []


def _with_risks(trial: Trial, horizon: float) -> list[FollowUp]:
    multiple, had_competing = _risks(trial, _had_event(trial), horizon).multiple, _had_competing(trial)
    if not had_competing.any():
        return [(arm.time, arm.event, multiple[arm.rows], None) for arm in _arms(trial)]
    of_competing = _risks(trial, had_competing, horizon).multiple
    return [
        (arm.time, arm.event, multiple[arm.rows], CompetingRisk(arm.competing, of_competing[arm.rows]))
        for arm in _arms(trial)
    ]


def _bias_notes(trial: Trial, horizon: float) -> list[str]:
    sizes = []
    for name, follow_up in zip(("control", "treated"), _with_risks(trial, horizon), strict=True):
        time, event, multiple, competing = follow_up
        if bias := evident_bias(time, event, multiple, horizon, competing):
            digits, side = 0 if abs(bias) >= 0.01 else 1, "low" if bias < 0 else "high"
            sizes.append(f"about {100 * abs(bias):.{digits}f} in 100 too {side} in the {name} arm")
    text = (
        "How long patients were followed depends on their risk, so the chances of the event may be "
        f"{', and '.join(sizes)}. A shorter horizon lessens that."
    )
    return [warning("horizon", text)] if sizes else []


def _risks(trial: Trial, happened: np.ndarray, horizon: float) -> _Risks:
    """A model of proportional hazards for one way in which follow-up ends, given as a mask of patients."""
    sample = trial.sample
    outcome, so_far, in_all = np.empty((3, len(sample.outcome)))
    for arm in _arms(trial):
        outcome[arm.rows] = happened[arm.rows] & (arm.time <= horizon)
        times, _, hazard = hazards(arm.time, outcome[arm.rows])
        summed = np.cumsum(hazard) + _NEXT_TO_NOTHING * np.minimum(times / horizon, 1)
        so_far[arm.rows], in_all[arm.rows] = summed[np.searchsorted(times, arm.time)], summed[-1]
    if not outcome.any():
        return _Risks(outcome, so_far, in_all, np.ones(len(outcome)))
    multiples = expected_outcomes(
        replace(sample, outcome=outcome / so_far, exposure=so_far), LOG, interactions=False
    )
    control, treated = multiples.predict(sample)
    multiple = np.where(sample.arm, treated, control).clip(1 / _MOST_TIMES, _MOST_TIMES)
    return _Risks(outcome, so_far, in_all, multiple)


def _inverse_censoring_weights(trial: Trial, horizon: float) -> np.ndarray:
    """One over each patient's chance, given their inputs, of being followed until their result was known.

    Those censored before the horizon get next to nothing. The weights add up to the number of the others.
    """
    is_unknown = ~(_had_event(trial) | _had_competing(trial)) & (np.asarray(trial.sample.exposure) < horizon)
    multiple, weights = _risks(trial, is_unknown, horizon).multiple, np.empty(trial.n_patients)
    for arm in _arms(trial):
        times, share, hazard = hazards(arm.time, is_unknown[arm.rows])
        place, own = np.searchsorted(times, arm.time), multiple[arm.rows]
        mean_multiple = np.cumsum(np.bincount(place, own)[::-1])[::-1] / (share * len(own))
        steps = -np.log1p(-hazard.clip(max=1 - _NEXT_TO_NOTHING)) / mean_multiple
        before = (np.cumsum(steps) - steps)[place]  # an event comes before a censoring at the same time
        weights[arm.rows] = np.exp((own * before).clip(max=np.log(_MOST_TIMES)))
    return np.where(is_unknown, _NEXT_TO_NOTHING, weights / weights[~is_unknown].mean())


def _enough(patients: int) -> int:
    return max(FEWEST_PATIENTS, int(np.ceil(_FEW_FOLLOWED * patients)))


def _had_event(trial: Trial) -> np.ndarray:
    return trial.sample.outcome > 0


def _had_competing(trial: Trial) -> np.ndarray:
    if trial.competing is None:
        return np.zeros(trial.n_patients, dtype=bool)
    return trial.competing[trial.sample.row]


def _arms(trial: Trial) -> list[_ArmTimes]:
    time, event, competing = trial.sample.exposure, _had_event(trial), _had_competing(trial)
    assert time is not None
    masks = (trial.sample.arm == arm for arm in ARMS)
    return [_ArmTimes(rows, time[rows], event[rows], competing[rows]) for rows in masks]


def _pseudo_values(arm: _ArmTimes, horizon: float) -> np.ndarray:
    """The arm's cumulative incidence by the horizon, plus each patient's influence on it.

    A patient moves it in two ways: through the hazard of the event, and through the hazard of any event,
    which sets how many are left to have it later.
    """
    event, ended = (each & (arm.time <= horizon) for each in (arm.event, ~arm.censored))
    times, at_risk, hazard = hazards(arm.time, event)
    any_hazard, place = hazards(arm.time, ended)[2], np.searchsorted(times, arm.time)
    free_before = np.append(1, np.cumprod(1 - any_hazard)[:-1])
    incidence = np.cumsum(free_before * hazard)
    still_to_come = (incidence[-1] - incidence) / np.where(any_hazard < 1, 1 - any_hazard, 1)

    def influence(weight: np.ndarray, happened: np.ndarray, its_hazard: np.ndarray) -> np.ndarray:
        return happened * (weight / at_risk)[place] - np.cumsum(weight / at_risk * its_hazard)[place]

    return incidence[-1] + influence(free_before, event, hazard) - influence(still_to_come, ended, any_hazard)
