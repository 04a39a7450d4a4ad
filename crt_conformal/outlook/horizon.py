"""An event with its follow-up time, as a yes/no outcome: did it happen by a set time, the horizon?"""

from dataclasses import replace
from numbers import Real

import numpy as np

from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import InputError, counted, hint, quote
from crt_conformal.data.notes import remark, threat, warning
from crt_conformal.data.outcome import BINARY, Outcome
from crt_conformal.data.sample import ARMS, Sample
from crt_conformal.data.trial import Trial
from crt_conformal.learners.additive import LOG
from crt_conformal.learners.covariate_terms import FEWEST_PATIENTS, round_step, tidy
from crt_conformal.outlook.censoring import FollowUp, arms_leave_differently, evident_bias, hazards
from crt_conformal.outlook.held_out import expected_outcomes

_FEW_FOLLOWED = 0.1  # of an arm
_NEXT_TO_NOTHING = 1e-9  # a weight that keeps a row in its place, and that can be divided by
_MOST_TIMES = 20.0
_ROUND_TIMES = {
    "day": (7, 14, 30, 60, 90, 180, 365, 730, 1095, 1825, 3650),
    "week": (1, 2, 4, 8, 12, 26, 52, 104, 156, 260),
    "month": (1, 2, 3, 6, 12, 18, 24, 36, 60, 120),
}


def as_yes_no(trial: Trial, outcome: np.ndarray, better: str | None) -> Trial:
    """The trial with another outcome for each row of its sample, whose mean is a chance."""
    sample = replace(trial.sample, outcome=outcome, exposure=None)
    return replace(trial, sample=sample, scale=Outcome(trial.outcome, BINARY, 0.0, 1.0, better), ratio=None)


def by_horizon(trial: Trial, horizon: float) -> Trial:
    """Each outcome becomes a pseudo-value: 0 or 1 if nobody was censored, and on average Kaplan-Meier's."""
    sample, values = trial.sample, np.empty(trial.n_patients)
    for arm, (time, event) in zip(ARMS, _follow_up(sample), strict=True):
        values[sample.arm == arm] = _pseudo_values(time, event, horizon)
    return as_yes_no(trial, values, trial.scale.better)


def known_by_horizon(trial: Trial, horizon: float) -> Sample:
    """Outcomes of 0 or 1, with each patient's weight as their `exposure`. Models learn from this, since
    pseudo-values beyond 0 and 1 can drive log odds to infinity.

    Somebody censored before the horizon counts as part of a patient without the event: their odds of it by
    then, over their odds by the horizon. That stays right when follow-up depends on the inputs, as on age.
    """
    outcome, so_far, in_all, multiple = _risks(trial.sample, horizon)
    part = np.expm1(multiple * so_far) / np.expm1(multiple * in_all)
    weights = np.where(outcome, 1, part.clip(_NEXT_TO_NOTHING, 1))
    return replace(trial.sample, outcome=outcome, exposure=weights)


def longest_horizon(trial: Trial) -> float:
    """The last time to which somebody in each arm was followed."""
    return float(min(time.max() for time, _ in _follow_up(trial.sample)))


def usual_horizon(trial: Trial) -> float:
    """A round time to which half of each arm would have been followed, had nobody had the event.

    At least a tenth of each arm, and ten patients if it has them, are still followed then.
    """
    limits = []
    for time, event in _follow_up(trial.sample):
        times, _, hazard = hazards(time, ~event)
        half_gone = times[np.cumprod(1 - hazard) <= 0.5]
        limits += [*half_gone[:1], np.sort(time)[-min(_enough(len(time)), (len(time) + 1) // 2)]]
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
    arms, notes = _follow_up(trial.sample), list[str]()
    if any((~event & (time < horizon)).any() for time, event in arms):
        notes.append(
            remark(
                "censoring",
                f"Some patients were followed for less than the horizon of {horizon:g}. The chances assume "
                "that their risk was like that of the others in their arm.",
            )
        )
        followed = [(int((time >= horizon).sum()), _enough(len(time))) for time, _ in arms]
        if few := [count for count, enough in followed if count < enough]:
            notes.append(
                warning(
                    "horizon",
                    f"One arm has only {counted(min(few), 'patient')} followed until {horizon:g}, "
                    f"so the chances are rough. Choose a shorter horizon, such as {usual_horizon(trial):g}.",
                )
            )
        notes += _bias_notes(trial.sample, horizon)
    return notes


def leaving_notes(trial: Trial) -> list[str]:
    """A threat to every comparison of a censored outcome, that of its rates too."""
    if not (trial.is_censored and trial.covariates):
        return []
    horizon = usual_horizon(trial)
    control, treated = _with_risks(trial.sample, horizon)
    text = (
        "Patients at high risk left follow-up sooner in one arm than in the other. That can pass for an "
        "effect, or hide one. Find out why they left, and report it with the result."
    )
    return [threat("uneven follow-up", text)] if arms_leave_differently(control, treated, horizon) else []


def _with_risks(sample: Sample, horizon: float) -> list[FollowUp]:
    *_, multiple = _risks(sample, horizon)
    arms = zip(ARMS, _follow_up(sample), strict=True)
    return [(time, event, multiple[sample.arm == arm]) for arm, (time, event) in arms]


def _bias_notes(sample: Sample, horizon: float) -> list[str]:
    biases = [evident_bias(*arm, horizon) for arm in _with_risks(sample, horizon)]
    sizes = [
        f"about {100 * abs(bias):.{0 if abs(bias) >= 0.01 else 1}f} in 100 "
        f"too {'low' if bias < 0 else 'high'} in the {name} arm"
        for name, bias in zip(("control", "treated"), biases, strict=True)
        if bias
    ]
    text = (
        "How long patients were followed depends on their risk, so the chances of the event may be "
        f"{', and '.join(sizes)}. A shorter horizon lessens that."
    )
    return [warning("horizon", text)] if sizes else []


def _risks(sample: Sample, horizon: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each patient: whether they had the event by the horizon; their arm's summed hazard while they were
    followed, and until the horizon; and their own hazard as a multiple of their arm's.
    """
    outcome, so_far, in_all = np.empty((3, len(sample.outcome)))
    for arm, (time, event) in zip(ARMS, _follow_up(sample), strict=True):
        own = sample.arm == arm
        outcome[own] = event & (time <= horizon)
        times, _, hazard = hazards(time, outcome[own])
        summed = np.cumsum(hazard) + _NEXT_TO_NOTHING * np.minimum(times / horizon, 1)
        so_far[own], in_all[own] = summed[np.searchsorted(times, time)], summed[-1]
    multiples = expected_outcomes(
        replace(sample, outcome=outcome / so_far, exposure=so_far), LOG, interactions=False
    )
    multiple = np.where(sample.arm, *multiples.predict(sample)[::-1]).clip(1 / _MOST_TIMES, _MOST_TIMES)
    return outcome, so_far, in_all, multiple


def _enough(patients: int) -> int:
    return max(FEWEST_PATIENTS, int(np.ceil(_FEW_FOLLOWED * patients)))


def _follow_up(sample: Sample) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each arm's times, and whether each ended in the event."""
    assert sample.exposure is not None
    return [(sample.exposure[sample.arm == arm], sample.outcome[sample.arm == arm] > 0) for arm in ARMS]


def _pseudo_values(time: np.ndarray, event: np.ndarray, horizon: float) -> np.ndarray:
    """The Kaplan-Meier risk, plus each patient's influence on it."""
    event = event & (time <= horizon)
    times, at_risk, hazard = hazards(time, event)
    survival, place = np.prod(1 - hazard), np.searchsorted(times, time)
    weight = survival / (at_risk * np.where(hazard < 1, 1 - hazard, 1))
    return 1 - survival + event * weight[place] - np.cumsum(weight * hazard)[place]
