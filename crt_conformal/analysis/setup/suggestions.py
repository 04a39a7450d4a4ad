"""The words and the short list of inputs that stand until the user gives others. None compares the arms."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.settings import Display, Settings
from crt_conformal.analysis.setup import preparing
from crt_conformal.analysis.setup.trial_file import TrialFile
from crt_conformal.data.cells import as_number, as_text, to_numbers
from crt_conformal.data.columns import find_column, name_words, value_labels, variable_label
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.names import Named, codes_in, plain_label, span
from crt_conformal.data.guess.timing import Timing, When
from crt_conformal.data.guess.totals import what_is_counted
from crt_conformal.data.prepare.period_rows import IS_CLUSTER_MEAN
from crt_conformal.data.role_names import names_matching
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.outlook.forecasts.good_result import GoodResult

MOST_SUGGESTED = 6
_SOME = 0.05
_ROUND_SIZES = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
_UNIT = re.compile(r"\b(month|week|day|year)")
_A_TIME = re.compile(
    r"\b(month|week|day|year|visit|wave|round|period)s?\b|\b(19|20)\d\d\b|\d\s?(m|mo|w|wk|y|yr)\b"
)
AGE = re.compile(
    r"^(patient |participant |child )?age"
    r"( ?(gp|grp|group|cat|years|yrs?|y|months|mn|mo|days|bl|base|baseline|0))?$"
)
_SEX = re.compile(r"^(patient |participant |child )?(sex|gender|female|male|woman|girl|boy)$")


def filled_in(
    trial: Trial, settings: Settings, baseline: str | None, file: TrialFile | None = None
) -> Display:
    """The display settings, with a suggestion wherever the user has said nothing.

    The `file` behind the trial can tell the unit in which its visits are counted.
    """
    display, named = settings.display, _named(trial)
    time = named.time or _visit(trial, settings, file)
    # A name of the user's own gets a time only if it has none, and the file has better than "follow-up".
    if display.outcome_name and (says_when(display.outcome_name) or time == "follow-up"):
        time = ""
    control, treated = (
        codes_in(variable_label(trial.frame, trial.arm)).get(each, "") for each in trial.arms.names
    )
    if display.good is None:
        good = _good(trial, baseline, display.important)
        display = replace(display, good=good, suggested_good=good)
    display = replace(
        display,
        outcome_name=display.outcome_name or named.name,
        unit=display.unit or named.unit,
        time_point=time if display.time_point is None else display.time_point,
        control_name=display.control_name or control,
        treated_name=display.treated_name or treated,
    )
    wanted = _inputs(trial, settings, baseline) if display.inputs is None else display.inputs
    needed = [rule.column] if (rule := _rule(trial, display.good)) and rule.column else []
    usable = [*trial.covariates, *needed]
    return replace(
        display, inputs=tuple(each for each in dict.fromkeys([*needed, *wanted]) if each in usable)
    )


def says_when(words: str) -> bool:
    """Whether a user's words name a time already, as "pain after a year" does."""
    return bool(_A_TIME.search(words.casefold()))


def baseline_outcome(trial: Trial) -> str | None:
    """The covariate that is the outcome's own measure, taken before randomization."""
    if trial.frame.attrs.get(IS_CLUSTER_MEAN):  # nobody's own earlier value
        return None
    if (made := trial.frame.attrs.get("baseline_outcome")) in trial.covariates:
        return made
    timing = Timing(trial.frame[[trial.outcome, *trial.covariates]])
    twins = [each for each in trial.covariates if timing.stem(each) == timing.stem(trial.outcome)]
    return next((each for each in twins if timing.of(each).when == When.BEFORE), None)


def _named(trial: Trial) -> Named:
    if trial.event_name:  # "fewer CNSR" would read backwards
        return Named(trial.event_name)
    share = trial.ratio and what_is_counted(trial.ratio.events.column, trial.ratio.per)
    return Named(share) if share else Named.outcome(trial.frame, str(trial.outcome))


def _visit(trial: Trial, settings: Settings, file: TrialFile | None) -> str:
    time, visit = settings.mapping.time, settings.mapping.follow_up
    if time is None or visit is None or (file and file.rollout):  # a rollout's verdict is about all periods
        return ""
    if file and preparing.summary_of_visits(file.prepared, settings.mapping):
        return ""
    labels = {as_text(code): label for code, label in value_labels(trial.frame, time).items()}
    if visit in labels or np.isnan(number := as_number(visit)):
        return labels.get(visit, visit).replace("_", " ")
    words = name_words(f"{time} {plain_label(trial.frame, time)}")
    if number > 1900:  # a calendar year
        return visit
    if unit := _UNIT.search(words) or (file and _unit_of_visits(file.prepared, time)):
        return span(number, unit[0])
    counted = re.search(r"\b(wave|round|period|survey)\b", words)
    return f"{counted[0] if counted else 'visit'} {visit}"


def _unit_of_visits(frame: pd.DataFrame, time: str) -> re.Match[str] | None:
    """The unit of another column, such as "months since baseline", that matches the visits' numbers."""
    visits = to_numbers(frame[find_column(frame.columns, time)])[0]
    for name in frame.columns:
        unit = _UNIT.search(name_words(f"{name} {variable_label(frame, name)}"))
        if unit and frame[name].dtype.kind in "if":
            typical = pd.Series(to_numbers(frame[name])[0]).groupby(visits).median().dropna()
            if len(typical) > 1 and np.allclose(
                typical, typical.index, rtol=0, atol=0.1 * np.ptp(typical.index)
            ):
                return unit
    return None


def _good(trial: Trial, baseline: str | None, important: float | None) -> str:
    """The suggested rule: an improvement that matters, or else one of half the baseline's spread."""
    scale = trial.scale
    if scale.traits.is_chance or scale.better is None or not trial.has_patient_rows or trial.ratio:
        return ""
    lower = scale.better == "lower"
    has_baseline = baseline is not None and trial.coding_of(baseline).categories is None
    before = to_numbers(trial.frame[baseline])[0] if has_baseline else np.zeros(0)
    # Whether a count was above zero is worth knowing only if some are not.
    has_zeros = np.mean((before if has_baseline else trial.sample.outcome) == 0) >= _SOME
    if scale.traits.counts_episodes and has_zeros and not (has_baseline and important):
        return "<= 0" if lower else ">= 1"
    if not (has_baseline and (size := important or _half_the_spread(before[np.isfinite(before)]))):
        return ""
    return str(GoodResult("<=" if lower else ">=", 1, baseline, -size if lower else size))


def _half_the_spread(values: np.ndarray) -> float:
    """Half the standard deviation as a round number, which is whole on a scale of whole numbers."""
    if len(values) < 2 or not (half := values.std(ddof=1) / 2) > 0:
        return 0.0
    sizes = _ROUND_SIZES * 10.0 ** np.floor(np.log10(half))
    if not (values % 1).any():
        sizes = np.ceil(sizes.round(9))
    return float(f"{sizes[np.abs(np.log(sizes / half)).argmin()]:.2g}")


def _rule(trial: Trial, text: str | None) -> GoodResult | None:
    with suppress(InputError):  # it is reported where the chances are asked for
        return GoodResult.parse(text).checked(trial) if text else None
    return None


def _inputs(trial: Trial, settings: Settings, baseline: str | None) -> list[str]:
    # A clinician knows neither a stratum's code nor the cluster's mean at baseline.
    unknown = [trial.stratum, trial.frame.attrs.get("baseline_outcome")]
    covariates = [
        each
        for each in sorted(trial.covariates, key=list(trial.frame.columns).index)
        if each == baseline or (each not in unknown and not names_matching(each))
    ]
    traits = [
        next((each for each in covariates if pattern.match(name_words(each))), None)
        for pattern in (AGE, _SEX)
    ]
    grouping: list[str] = []
    for subgroup in settings.subgroups:
        with suppress(InputError):
            grouping += Subgroup.parse(subgroup.rule).columns
    found = [each for each in dict.fromkeys([baseline, *traits, *grouping]) if each in covariates]
    # With nothing to go by, a list that is short already is better than none.
    return [*filter(None, found)][:MOST_SUGGESTED] or (
        covariates if len(covariates) <= MOST_SUGGESTED else []
    )
