"""The words and the short list of inputs that stand until the user gives others. No outcome is looked at."""

import re
from contextlib import suppress
from dataclasses import replace

from crt_conformal.analysis.settings import Display, Settings
from crt_conformal.data.cells import as_number, as_text
from crt_conformal.data.columns import name_words, value_labels, variable_label
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.names import Named, codes_in, plain_label, span
from crt_conformal.data.guess.timing import Timing, When
from crt_conformal.data.outcome import BINARY, COUNT
from crt_conformal.data.rules import write_column
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.outlook.good import GoodResult

MOST_SUGGESTED = 6
AGE = re.compile(
    r"^(patient |participant |child )?age( ?(gp|grp|group|cat|years|yrs|y|months|days|bl|base|baseline|0))?$"
)
_SEX = re.compile(r"^(patient |participant |child )?(sex|gender|female|male|woman|girl|boy)$")


def filled_in(trial: Trial, settings: Settings, baseline: str | None) -> Display:
    """The display settings, with a suggestion wherever the user has said nothing."""
    display, named = settings.display, Named.outcome(trial.frame, str(trial.outcome))
    # A name of the user's own may already say when.
    time = "" if display.outcome_name else named.time or _visit(trial, settings)
    control, treated = (
        codes_in(variable_label(trial.frame, trial.arm)).get(each, "") for each in trial.arms.names
    )
    display = replace(
        display,
        outcome_name=display.outcome_name or named.name,
        unit=display.unit or named.unit,
        time_point=time if display.time_point is None else display.time_point,
        control_name=display.control_name or control,
        treated_name=display.treated_name or treated,
        good=_good(trial, baseline) if display.good is None else display.good,
    )
    wanted = _inputs(trial, settings, baseline) if display.inputs is None else display.inputs
    needed = [rule.column] if (rule := _rule(trial, display.good)) and rule.column else []
    usable = [*trial.covariates, *needed]
    return replace(
        display, inputs=tuple(each for each in dict.fromkeys([*needed, *wanted]) if each in usable)
    )


def baseline_outcome(trial: Trial) -> str | None:
    """The covariate that is the outcome's own measure, taken before randomization."""
    if (made := trial.frame.attrs.get("baseline_outcome")) in trial.covariates:
        return made
    timing = Timing(trial.frame[[trial.outcome, *trial.covariates]])
    twins = [each for each in trial.covariates if timing.stem(each) == timing.stem(trial.outcome)]
    return next((each for each in twins if timing.of(each).when == When.BEFORE), None)


def _visit(trial: Trial, settings: Settings) -> str:
    time, visit = settings.mapping.time, settings.mapping.follow_up
    if time is None or visit is None:
        return ""
    labels = {as_text(code): label for code, label in value_labels(trial.frame, time).items()}
    if visit in labels or as_number(visit) != as_number(visit):
        return labels.get(visit, visit).replace("_", " ")
    unit = re.search(r"month|week|day", f"{time} {plain_label(trial.frame, time)}".lower())
    return span(as_number(visit), unit[0]) if unit else "follow-up"


def _good(trial: Trial, baseline: str | None) -> str:
    """Any improvement, as only a clinician can say how much matters. Yes or no needs no rule."""
    scale = trial.scale
    if scale.kind == BINARY or scale.better is None or not trial.has_patient_rows:
        return ""
    if baseline is not None and trial.coding_of(baseline).categories is None:
        return f"{'<' if scale.better == 'lower' else '>'} {write_column(baseline)}"
    return "<= 0" if (scale.kind, scale.better) == (COUNT, "lower") else ""


def _rule(trial: Trial, text: str | None) -> GoodResult | None:
    with suppress(InputError):  # it is reported where the chances are asked for
        return GoodResult.parse(text).checked(trial) if text else None
    return None


def _inputs(trial: Trial, settings: Settings, baseline: str | None) -> list[str]:
    covariates = sorted(trial.covariates, key=list(trial.frame.columns).index)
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
