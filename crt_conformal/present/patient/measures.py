"""What a patient's answer says of each outcome, as far as that is the same for every patient."""

import math
import re
from dataclasses import dataclass, replace

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers, handover
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.form import Difference, Form, Values
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.setup import suggestions
from crt_conformal.data.errors import quote
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.patient import outcome_names, patient_words
from crt_conformal.present.patient.gain_words import AMOUNTS, COUNTS, Counting, fill
from crt_conformal.present.verdict import average_words
from crt_conformal.present.verdict.average_terms import mean_terms

# What is compared: the expected outcome (for an event, its chance), the chance of no event, or the chance of
# a good result or of none.
EXPECTED, NO_EVENT, GOOD, NOT_GOOD = "expected", "no event", "good", "not good"
_FEW_WORDS = 5  # a longer phrase is not repeated beside the dots
_RARE_LEAD, _RARE_ROW = 0.05, 0.02
_SPAN = re.compile(r"\b(year|month|week|day|night|hour)s?$")


@dataclass(frozen=True)
class Measure:
    """One outcome as a patient's answer counts and words it."""

    reads: str
    label: str  # in the table
    phrase: str  # in a sentence: after "would" for a chance, after "the average for" for an amount
    verb: str  # that stands for the phrase, beside the dots
    counting: Counting
    better: int  # the sign of a difference that is better, or 0
    shown: int  # the sign of the difference that the verdict shows on average, or 0
    varies: bool
    overall: Difference  # for a patient whose baseline is not known
    remark: str
    meaning: str = ""  # the threshold behind the phrase, and who chose it
    rest: str = "neither_way"  # the template for the dots of those who have it with neither arm
    constant: str = ""  # for an event that nobody had, or everybody: what stands in place of a range

    @property
    def has_threshold(self) -> bool:
        """Whether it counts those who pass a threshold, and so says nothing of the average."""
        return self.reads in (GOOD, NOT_GOOD)

    def at(self, form: Form, values: Values | None) -> Difference | None:
        """The difference for one kind of patient. None if an input that it needs is unknown."""
        if values is None:
            return None
        found = form.gain(values) if self.has_threshold else form.effect(values)
        return found.opposite() if found and self.reads in (NO_EVENT, NOT_GOOD) else found


@dataclass(frozen=True)
class _Counted:
    """What a measure counts, in words without their time."""

    reads: str
    label: str
    phrase: str
    verb: str
    overall: Difference
    counting: Counting = Counting.of_chances(100)  # noqa: RUF009  (it is frozen)
    rises: int = 1  # 1 if it goes up with the outcome, and -1 if it goes down


def measures(consultation: Consultation, parts: list[Analysis]) -> list[Measure]:
    """A measure for each of one treated arm's comparisons. All their chances have one denominator."""
    lead, with_time = parts[0], not common_time(parts)
    found = [_measure(consultation, part, lead, with_time) for part in parts]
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
    """When the outcome was counted, such as "at 12 months" or "within 1 year". Empty if that is unknown."""
    if (horizon := effects.horizon(analysis)) is None:
        return f"at {analysis.display.time_point}" if analysis.display.time_point else ""
    if span := _SPAN.search(mean_terms(analysis).unit):
        return f"within {horizon:g} {span[1] if horizon == 1 else span[1] + 's'}"
    return f"by the time that {quote(analysis.settings.mapping.per)} is {horizon:g}"


def name_of(analysis: Analysis) -> str:
    """The outcome's name, without its time."""
    return analysis.terms(INDIVIDUAL).outcome.removesuffix(f" at {analysis.display.time_point}")


def mention_of(analysis: Analysis) -> str:
    """The outcome's name for a sentence: in quotes, unless the user wrote it."""
    return name_of(analysis) if analysis.settings.display.outcome_name else quote(name_of(analysis))


def is_event(analysis: Analysis) -> bool:
    return analysis.trial.is_censored or analysis.terms(INDIVIDUAL).has_three_effects


def as_in_results(analysis: Analysis) -> tuple[Counting, Difference]:
    """The average effect, with the digits and the ends that Results gives it."""
    found = effects.average(analysis)
    terms, _, low, high = average_words.rounded(mean_terms(analysis), found)
    ends = low / terms.factor, high / terms.factor
    ways = COUNTS if terms.unit.startswith("per ") else AMOUNTS
    counting = Counting(terms.factor, terms.digits, terms.unit, False, ways, terms.as_level("0")[1:])
    return counting, Difference(found.control, found.treated, *ends)


def good_words(analysis: Analysis, time: str) -> str:
    """The good result's rule in words, which follow "a good result is". Empty if none is defined."""
    if (rule := answers.form(analysis).outlook.rule) is None:
        return ""
    is_lower = rule.better == "lower"
    if is_event(analysis):
        phrase = _event(analysis)[1]
        words = f"not to {phrase}" if is_lower else f"to {phrase}"
    elif _is_about_episodes(analysis):
        words = f"a count of {'0' if is_lower else '1 or more'} for {mention_of(analysis)}"
    else:
        is_own = rule.column in (None, analysis.baseline_outcome)
        reference = "" if is_own else quote(answers.an_input(analysis, str(rule.column)).label)
        terms = replace(analysis.terms(INDIVIDUAL), outcome=mention_of(analysis))
        words = outcome_names.good(terms, rule, reference)
    return f"{words} {time}".strip()


def _measure(consultation: Consultation, analysis: Analysis, lead: Analysis, with_time: bool) -> Measure:
    if analysis.trial.is_constant:
        return _constant(analysis, with_time)
    leads, rule = analysis is lead, answers.form(analysis).outlook.rule
    standing = consultation.standing(analysis)
    counted, time = _counted(analysis, leads), when(analysis)
    meaning, remarks = [], []
    phrase = f"{counted.phrase} {time}".strip()
    if phrase == outcome_names.DIE:  # with no time, it would hold for everybody
        phrase += " during the trial"
    if _has_good_name(analysis):
        good_name = analysis.display.good_name
        meaning.append(
            fill("means", name=quote(average_words.as_heading(good_name)), good=good_words(analysis, ""))
        )
        if suggestions.says_when(good_name):
            phrase, time = counted.phrase, ""
    if counted.reads in (GOOD, NOT_GOOD) and handover.is_suggested(analysis):
        meaning.append(patient_words.SUGGESTED)
    if not leads:
        remarks += meaning
        if standing.unasked:
            remarks.append("It varies with something that is not asked.")
        if set(analysis.threats) - set(lead.threats):
            remarks.append("The analysis has a warning about this outcome.")
    direction = analysis.trial.scale.better or (rule.better if rule else None)
    return Measure(
        reads=counted.reads,
        label=average_words.as_heading(f"{counted.label} {time}".strip() if with_time else counted.label),
        phrase=phrase,
        verb=counted.verb if len(counted.verb.split()) <= _FEW_WORDS else "have this result",
        counting=counted.counting,
        better={"higher": 1, "lower": -1, None: 0}[direction] * counted.rises,
        shown=consultation.finding(analysis).verdict.direction * counted.rises,
        varies=standing.varies,
        overall=counted.overall,
        remark=" ".join(remarks),
        meaning=" ".join(meaning),
        rest="alive" if counted.verb == outcome_names.DIE else "neither_way",
    )


def _constant(analysis: Analysis, with_time: bool) -> Measure:
    """An event that nobody had, or everybody: the trial's own share, with no model and no interval."""
    label, phrase, verb = _event(analysis)
    if with_time:
        label = f"{label} {when(analysis)}".strip()
    share = float(analysis.trial.sample.outcome.any())
    return Measure(
        reads=EXPECTED,
        label=average_words.as_heading(label),
        phrase=phrase,
        verb=verb,
        counting=Counting.of_chances(100),
        better=0,
        shown=0,
        varies=False,
        overall=Difference(share, share, -math.inf, math.inf),
        remark="",
        constant=fill("constant", patients=f"{analysis.trial.n_patients:,}"),
    )


def _counted(analysis: Analysis, leads: bool) -> _Counted:
    rule, name = answers.form(analysis).outlook.rule, name_of(analysis)
    rises = -1 if rule and rule.better == "lower" else 1  # for the chance of a good result
    if _has_good_name(analysis):
        label = analysis.display.good_name
        words = label, f"have {label}", f"have {label}"
        if not is_event(analysis):
            return _Counted(GOOD, *words, _good_results(analysis), rises=rises)
        if rises < 0:
            return _Counted(NO_EVENT, *words, _events(analysis).opposite(), rises=rises)
        return _Counted(EXPECTED, *words, _events(analysis))
    if is_event(analysis):
        return _Counted(EXPECTED, *_event(analysis), _events(analysis))
    if _is_about_episodes(analysis):
        words = f"{name} (at least once)", f"have {outcome_names.episodes(name)}", "have it at least once"
        if rises < 0:
            return _Counted(NOT_GOOD, *words, _good_results(analysis).opposite())
        return _Counted(GOOD, *words, _good_results(analysis))
    if rule and (leads or not handover.is_suggested(analysis)):  # a row needs no threshold that nobody chose
        label = good_words(analysis, "")
        return _Counted(
            GOOD, label, f"have {label}", "have this result", _good_results(analysis), rises=rises
        )
    counting, overall = as_in_results(analysis)
    scale, unit = analysis.trial.scale, counting.unit
    if mean_terms(analysis).is_percent:
        unit = "%"
    elif math.isfinite(scale.high - scale.low) and not analysis.trial.ratio:
        unit = f"{scale.low:g} to {scale.high:g}"
    return _Counted(
        EXPECTED, f"{name} ({unit})" if unit else name, mention_of(analysis), "", overall, counting
    )


def _has_good_name(analysis: Analysis) -> bool:
    return bool(analysis.display.good_name) and answers.form(analysis).outlook.rule is not None


def _event(analysis: Analysis) -> tuple[str, str, str]:
    answer = (analysis.terms(INDIVIDUAL).answers or ("no", "yes"))[1]
    return outcome_names.event(name_of(analysis), answer)


def _is_about_episodes(analysis: Analysis) -> bool:
    """Whether the good result parts a count's zeros from all the rest."""
    rule = answers.form(analysis).outlook.rule
    if not analysis.trial.scale.traits.counts_episodes or rule is None or rule.column is not None:
        return False
    return 0 <= rule.thresholds(pd.DataFrame(index=[0]))[0] < 1


def _events(analysis: Analysis) -> Difference:
    """The whole trial's difference in the chance of the event, estimated as the verdict's average is."""
    plan = replace(chosen_plan(analysis), horizon=effects.horizon(analysis))
    return _difference(verdict(analysis, plan).average)


def _good_results(analysis: Analysis) -> Difference:
    table = answers.form(analysis).outlook.responders()
    return _difference(Average.of(table.loc[effects.quoted_level(analysis)]))


def _difference(found: Average) -> Difference:
    return Difference(found.control, found.treated, found.lower, found.upper)


def _is_rare(measure: Measure, limit: float) -> bool:
    """Whether a chance is rare in both arms, or so nearly certain that its absence is."""
    if measure.constant:
        return False
    chances = measure.overall.control, measure.overall.treated
    return measure.counting.is_chance and (max(chances) < limit or min(chances) > 1 - limit)
