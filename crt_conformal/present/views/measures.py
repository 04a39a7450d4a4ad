"""What a patient's answer says of each outcome, as far as that is the same for every patient."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crt_conformal.analysis import answers, effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.consultation import Consultation, Standing
from crt_conformal.analysis.effects import Average
from crt_conformal.analysis.form import Difference, Form, Values
from crt_conformal.data.errors import quote
from crt_conformal.data.outcome import COUNT
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.outlook.model import Outlook
from crt_conformal.present.views.averages import mean_terms
from crt_conformal.present.wording import average, outcome_names
from crt_conformal.present.wording.gain import AMOUNTS, COUNTS, Counting

# What is compared: the expected outcome (for a yes or no, its chance), or the chance of a good result or not.
EXPECTED, GOOD, NOT_GOOD = "expected", "good", "not good"
_RARE_LEAD, _RARE_ROW = 0.05, 0.02
_SPAN = re.compile(r"\b(year|month|week|day|night|hour)s?$")


@dataclass(frozen=True)
class Measure:
    reads: str
    label: str  # in the table
    phrase: str  # in a sentence
    verb: str  # that stands for the phrase, beside the array
    counting: Counting
    better: int  # the sign of a difference that is better, or 0
    shown: int  # the sign of the difference that the trial shows on average, or 0
    varies: bool
    overall: Difference  # for a patient whose baseline is not known
    remark: str

    def at(self, form: Form, values: Values | None) -> Difference | None:
        if values is None:
            return None
        found = form.effect(values) if self.reads == EXPECTED else form.gain(values)
        return found.opposite() if found and self.reads == NOT_GOOD else found


def measures(consultation: Consultation, parts: list[Analysis]) -> list[Measure]:
    """For one treated arm's comparisons. All their chances have one denominator."""
    lead, with_time = parts[0], not common_time(parts)
    found = [_measure(part, consultation.standing(part), lead, with_time) for part in parts]
    limits = [_RARE_LEAD] + [_RARE_ROW] * (len(found) - 1)
    if not any(map(_is_rare, found, limits)):
        return found
    finer = Counting.of_chances(1000)
    return [replace(each, counting=finer) if each.counting.is_chance else each for each in found]


def lead_measure(analysis: Analysis) -> Measure:
    return measures(Consultation.of(analysis), [analysis])[0]


def common_time(parts: list[Analysis]) -> str:
    times = set(map(when, parts))
    return times.pop() if len(times) == 1 else ""


def when(analysis: Analysis) -> str:
    """Such as "at 12 months" or "within 1 year"."""
    if (horizon := effects.horizon(analysis)) is None:
        return f"at {analysis.display.time_point}" if analysis.display.time_point else ""
    if span := _SPAN.search(mean_terms(analysis).unit):
        return f"within {horizon:g} {span[1]}{'s' * (horizon != 1)}"
    return f"by the time that {quote(analysis.settings.mapping.per)} is {horizon:g}"


def name_of(analysis: Analysis) -> str:
    """The outcome without its time."""
    return analysis.terms(INDIVIDUAL).outcome.removesuffix(f" at {analysis.display.time_point}")


def is_event(analysis: Analysis) -> bool:
    return analysis.trial.is_censored or analysis.terms(INDIVIDUAL).is_set


def as_in_results(analysis: Analysis) -> tuple[Counting, Difference]:
    """The average effect, with the digits and the ends that Results gives it."""
    found = effects.average(analysis)
    terms, _, low, high = average.rounded(mean_terms(analysis), found)
    ends = low / terms.factor, high / terms.factor
    ways = COUNTS if terms.unit.startswith("per ") else AMOUNTS
    counting = Counting(terms.factor, terms.digits, terms.unit, False, ways, terms.as_level("0")[1:])
    return counting, Difference(found.control, found.treated, *ends)


def good_words(analysis: Analysis, time: str) -> str:
    """Empty if no good result is defined."""
    if (rule := answers.form(analysis).outlook.rule) is None:
        return ""
    if is_event(analysis) or _is_about_episodes(analysis):
        noun = _event(analysis)[0] if is_event(analysis) else outcome_names.episodes(name_of(analysis))
        counted = name_of(analysis) if _is_about_episodes(analysis) else noun
        good = "no " + counted.removeprefix("the ") if rule.better == "lower" else noun
        return f"{good} {time}".strip()
    is_own = rule.column in (None, analysis.baseline_outcome)
    reference = "" if is_own else quote(answers.an_input(analysis, str(rule.column)).label)
    terms = replace(analysis.terms(INDIVIDUAL), outcome=name_of(analysis))
    return f"{outcome_names.good(terms, rule, reference)} {time}".strip()


def _measure(analysis: Analysis, standing: Standing, lead: Analysis, with_time: bool) -> Measure:
    leads = analysis is lead
    rule, scale, name = answers.form(analysis).outlook.rule, analysis.trial.scale, name_of(analysis)
    counting, reads, verb = Counting.of_chances(100), EXPECTED, "have it"
    if is_event(analysis):
        label, phrase, verb = _event(analysis)
        overall = _events(analysis)
    elif rule and _is_about_episodes(analysis):
        label, verb = outcome_names.episodes(name), "have one"
        phrase, reads = f"have {label}", GOOD if rule.better == "higher" else NOT_GOOD
        overall = _good_results(analysis) if reads == GOOD else _good_results(analysis).opposite()
    elif rule and (leads or analysis.settings.display.good):  # a row needs no threshold that nobody chose
        label, verb, reads = good_words(analysis, ""), "reach that", GOOD
        phrase, overall = f"have {label}", _good_results(analysis)
    else:
        counting, overall = as_in_results(analysis)
        bounded = math.isfinite(scale.high - scale.low) and not analysis.trial.ratio
        unit = f"{scale.low:g} to {scale.high:g}" if bounded else counting.unit
        label, phrase = name + f" ({'%' if mean_terms(analysis).is_percent else unit})" * bool(unit), name
    # Whether what is counted goes up with the outcome.
    rises = -1 if reads == GOOD and rule and rule.better == "lower" else 1
    better = {"higher": 1, "lower": -1, None: 0}[scale.better or (rule.better if rule else None)]
    time = when(analysis)
    remarks = {
        "It varies with something that is not asked.": standing.unasked,
        "The analysis has a warning about this outcome.": set(analysis.threats) - set(lead.threats),
    }
    return Measure(
        reads,
        average.as_heading(f"{label} {time * with_time}".strip()),
        f"{phrase} {time}".strip(),
        verb,
        counting,
        better * rises,
        int(np.sign(effects.average(analysis).estimate)) * rises if standing.shown else 0,
        standing.varies,
        overall,
        "" if leads else " ".join(text for text, applies in remarks.items() if applies),
    )


def _event(analysis: Analysis) -> tuple[str, str, str]:
    answer = (analysis.terms(INDIVIDUAL).answers or ("no", "yes"))[1]
    return outcome_names.event(name_of(analysis), answer)


def _is_about_episodes(analysis: Analysis) -> bool:
    """Whether the good result parts a count's zeros from all the rest."""
    rule = answers.form(analysis).outlook.rule
    if analysis.trial.scale.kind != COUNT or rule is None or rule.column is not None:
        return False
    return 0 <= rule.thresholds(pd.DataFrame(index=[0]))[0] < 1


def _events(analysis: Analysis) -> Difference:
    if (horizon := effects.horizon(analysis)) is None:
        return _difference(effects.average(analysis))

    def by_horizon() -> Difference:
        table = Outlook(">= 1", horizon, analysis.display.average).fit(analysis.trial).responders()
        return _difference(Average.of(table.loc[effects.quoted_level(analysis)]))

    key = analysis.trial_key, horizon, analysis.display.average
    return analysis.remember("events by the horizon", key, by_horizon)


def _good_results(analysis: Analysis) -> Difference:
    table = answers.form(analysis).outlook.responders()
    return _difference(Average.of(table.loc[effects.quoted_level(analysis)]))


def _difference(found: Average) -> Difference:
    return Difference(found.control, found.treated, found.lower, found.upper)


def _is_rare(measure: Measure, limit: float) -> bool:
    """Or all but certain, so that its absence is rare."""
    chances = measure.overall.control, measure.overall.treated
    return measure.counting.is_chance and (max(chances) < limit or min(chances) > 1 - limit)
