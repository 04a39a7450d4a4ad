"""A patient's forecast as two arrays, one for each arm, beside the average of their third."""

import math
from dataclasses import dataclass, replace
from typing import Self

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.form import Values
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.sample import CONTROL, INDIVIDUAL, TREATED
from crt_conformal.present.conformal import interval_words
from crt_conformal.present.patient.forecast import good_definition
from crt_conformal.present.verdict import average_words
from crt_conformal.present.verdict.averages import mean_terms, scaled_terms, variation_sentence

ARRAY_KEY = "Filled: a good result."
_TEMPLATES = {
    "chances": (
        "Of 100 patients like this one, {treated_count} would have a good result with {treated}, and "
        "{control_count} with {control}."
    ),
    "about": "about {count}",
    "hardly_any": "fewer than 1",
    "nearly_all": "more than 99",
    "array": "With {arm}: {count} in 100",
    "array_expected": "Expected {outcome}: {amount}",
    "expected": (
        "Patients like this one can expect {outcome} of about {treated_amount} with {treated}, and about "
        "{control_amount} with {control}."
    ),
}


def _fill(template: str, **values: object) -> str:
    return _TEMPLATES[template].format(**values)


def count_in_hundred(chance: float) -> int:
    return math.floor(100 * chance + 0.5)


def count_words(count: int) -> str:
    return _fill("hardly_any" if count == 0 else "nearly_all" if count == 100 else "about", count=count)


def form_thirds(analysis: Analysis) -> dict[int, Average] | None:
    """The average in each third of expected benefit, if the effect varies and the inputs show how."""
    if not answers.variation(analysis).found:
        return None
    short = answers.form(analysis)
    found = analysis.remember("form variation", short, short.outlook.variation)
    return (
        {int(third): Average.of(row) for third, row in found.thirds.iterrows()} if found.by_thirds else None
    )


@dataclass(frozen=True)
class Array:
    """A hundred figures, of which `count` have a good result."""

    title: str
    count: int
    caption: str


@dataclass(frozen=True)
class Context:
    """The average to quote beside a patient. Unless it shows a benefit, it comes `first`."""

    first: str
    after: str

    @classmethod
    def of(cls, analysis: Analysis, third: int | None) -> Self:
        terms, whole = scaled_terms(analysis), answers.average(analysis)
        quoted, among = whole, ""
        varies = variation_sentence(analysis, with_test=False)
        if third and (thirds := form_thirds(analysis)) and third in thirds:
            quoted, varies = thirds[third], ""
            among = (
                f"This patient is expected to be in the third {average_words.third(terms, third)}. "
                "In that third of the trial"
            )
        verdict = average_words.verdict(terms, whole, bool(analysis.threats))
        sentence = average_words.sentence(terms, quoted, among)
        if average_words.finding(terms, whole) in (average_words.OPEN, average_words.HARM):
            return cls(f"{verdict} {sentence}", varies)
        if average_words.finding(terms, quoted) in (average_words.OPEN, average_words.HARM):
            return cls(
                f"{verdict[:-1]}, but not that it does for patients like this one. {sentence}",
                varies,
            )
        return cls("", f"{verdict} {sentence} {varies}".strip())


@dataclass(frozen=True)
class Forecast:
    context: Context
    sentence: str
    definition: str  # of a good result, if there are chances
    arrays: tuple[Array, ...]
    notes: tuple[str, ...]

    @classmethod
    def of(cls, analysis: Analysis, values: Values) -> Self:
        form, terms = answers.form(analysis), analysis.terms(INDIVIDUAL)
        found, (control, treated) = form.forecast(values), terms.arms
        amounts = [expected_amount(expected_terms(analysis), each) for each in found.expected]
        context, notes = Context.of(analysis, found.third), tuple(form.outlook.notes)
        if found.chances is None:
            sentence = _fill(
                "expected",
                outcome=expected_name(terms),
                control=control,
                treated=treated,
                control_amount=amounts[CONTROL],
                treated_amount=amounts[TREATED],
            )
            return cls(context, sentence, "", (), notes)
        counts = [count_in_hundred(each) for each in found.chances]
        words = [count_words(each) for each in counts]
        arrays = tuple(
            Array(
                _fill("array", arm=terms.arms[arm], count=words[arm]),
                counts[arm],
                ""
                if terms.has_three_effects
                else _fill("array_expected", outcome=terms.outcome, amount=amounts[arm]),
            )
            for arm in (TREATED, CONTROL)
        )
        sentence = _chances(terms, counts)
        return cls(context, sentence, good_definition(analysis), arrays, notes)


def _chances(terms: Terms, counts: list[int]) -> str:
    (control, treated), words = terms.arms, [count_words(each) for each in counts]
    return _fill(
        "chances",
        control=control,
        treated=treated,
        control_count=words[CONTROL],
        treated_count=words[TREATED],
    )


def expected_terms(analysis: Analysis) -> Terms:
    """An expected count has decimals, and an expected yes or no is a percentage."""
    terms = mean_terms(analysis)
    return replace(terms, unit="in 100") if terms.answers else terms


def expected_name(terms: Terms) -> str:
    return f"a chance of {terms.outcome} = {terms.answers[1]}" if terms.answers else terms.outcome


def expected_amount(terms: Terms, value: float) -> str:
    return terms.with_unit(terms.text(terms.nearest(value)))


def axis(terms: Terms) -> str:
    return interval_words.axis_title(terms, 90) + f". Shaded: {interval_words.TOO_SMALL.lower()}" * bool(
        terms.important
    )
