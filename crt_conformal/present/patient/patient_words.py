"""One patient's answer, in words. The calculator page fills in the same templates."""

import math

import numpy as np
import pandas as pd

from crt_conformal.analysis.patient.inputs import BEYOND, FAR, FRACTION, OTHER, Input
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import quote, some
from crt_conformal.outlook.forecasts.good_result import GoodResult
from crt_conformal.present.patient import gain_words, outcome_names

TEMPLATES = {
    "cannot_tell": "The trial cannot tell how one person will respond.",
    "cannot_tell_known": "The trial cannot tell what difference {treated} makes for one person.",
    "pointer": "The trial points to a {kind} for this one person, but cannot prove it.",
    "one": "With {treated}, {effect} could be up to {first}, or up to {last}.",
    "one_or_same": "With {treated}, {effect} could be up to {first}, or no different.",
    "one_pointer": "With {treated}, {effect} could be between {first} and {last}.",
    "one_exactly": "With {treated}, {effect} is predicted to be {first}.",
    "one_unbounded": "It has too few clusters to give a range at this alpha.",
    "censored": "Follow-up ended at different times, so there is no range for one person.",
    "own": "For {subject}, the result for {outcome} was {seen} with {own}.",
    "own_answer": "For {subject}, who had {own}, the answer for {outcome} was {seen}.",
    "about_alpha": (
        "Alpha is how often you accept that the range for one patient's outcome misses it: 0.10 is 10 times "
        "in 100. A larger alpha gives a shorter range that is wrong more often. It moves none of the figures "
        "for the group. Do not try values until the answer pleases."
    ),
    "unbounded": "For {subject}, the interval is unbounded: the trial has too few clusters for this alpha.",
    "both": (
        "For {subject}, the result for {outcome} {treated_range} with {treated}, and {control_range} with "
        "{control}."
    ),
    "known": "For {subject}, the result for {outcome} was {seen} with {own}. With {other} it {other_range}.",
    "either_way": "For {subject}, it could turn out either way, with {treated} or with {control}.",
    "known_answer": (
        "For {subject}, who had {own}, the answer for {outcome} was {seen}. With {other} it {other_range}."
    ),
    "range": "could be {low} to {high}",
    "either": "could be either",
    "only": "is predicted to be {value}",
    "lower": "{amount} lower",
    "higher": "{amount} higher",
    "same": "no different",
    "open": (
        "The difference between the two could be anywhere from {low} to {high} with {treated}, so the trial "
        "cannot say {question}."
    ),
    "one_side": (
        "The difference between the two could be anywhere from {near} to {far} with {treated}: the whole "
        "interval lies on the {side}. That is a pointer, not proof."
    ),
    "unchanged": "No difference is predicted, though the treatment may still matter for some such patients.",
    "open_set": "The trial cannot say whether {treated} would make the difference for them.",
    "narrow_set": (
        "A predicted answer is only the usual one among such patients. It does not show what {treated} "
        "does, or did, for this one."
    ),
    "missing": "Enter {labels} to see this patient's answer.",
}
THIS_PATIENT = "this one patient"
SHORT_NAME = 2  # words
SUGGESTED = "The software suggested this threshold."
HOW_SURE = "How sure is this?"
SO_FAR = "The trial's treatment so far"
OPTIONAL = "More inputs, for the other outcomes"
NOT_TREATED = "Not treated yet"


def fill(template: str, **values: object) -> str:
    """A template with its values. Users' text is only ever a value, so braces in it mean nothing."""
    return TEMPLATES[template].format(**values)


def good_result(terms: Terms, rule: GoodResult, baseline: str | None, reference: str) -> str:
    """The sentence that defines a good result.

    `reference` is the label of the rule's column, and `baseline` the column of the outcome at baseline.
    """
    if not (terms.answers and rule.column is None):
        return definition(outcome_names.good(terms, rule, "" if rule.column == baseline else reference))
    met = rule.met(np.array([0.0, 1.0]), rule.thresholds(pd.DataFrame(index=[0, 1])))
    answers = [answer for answer, is_good in zip(terms.answers, met, strict=True) if is_good]
    return definition(f"the answer {' or '.join(answers) or 'neither'} for {terms.outcome}")


def definition(good: str) -> str:
    return f"A good result is {good}."


def the_effect(terms: Terms, name: str, is_only_outcome: bool) -> str:
    """What one person's interval is about. Below a lead that has named the outcome, a unit stands for it."""
    is_clear = is_only_outcome and (terms.unit or len(name.split()) > SHORT_NAME)
    return "the result" if is_clear else f"the result for {name}"


def gist(terms: Terms, row: pd.Series) -> str:
    """What one person's interval means, which is said before its numbers."""
    if not (terms.has_three_effects or row["unbounded"]):
        low, high = ends(terms, row)
        if low > 0 or high < 0:
            return fill("pointer", kind=gain_words.fill(tones(terms)[low > 0]))
    return fill("cannot_tell_known" if "outcome" in row else "cannot_tell", treated=terms.arms[1])


def tones(terms: Terms) -> tuple[str, str]:
    """The tones of a difference below zero, and above."""
    return {"lower": ("gain", "loss"), "higher": ("loss", "gain"), None: ("plain", "plain")}[terms.better]


def in_one_sentence(terms: Terms, effect: str, row: pd.Series) -> str:
    """The numbers of one person's interval, to follow its `gist`. Empty for a yes or no, which has none."""
    if terms.has_three_effects:
        return ""
    if row["unbounded"]:
        return fill("one_unbounded")
    low, high = ends(terms, row)
    words = {"treated": terms.arms[1], "effect": effect}
    if low == high:
        return fill("one_exactly", first=end(terms, low, True) if low else fill("same"), **words)
    if low > 0 or high < 0:
        near, far = sorted((low, high), key=abs)
        return fill("one_pointer", first=terms.text(abs(near)), last=end(terms, far, True), **words)
    if low == 0 or high == 0:
        return fill("one_or_same", first=end(terms, low or high, True), **words)
    return fill("one", first=end(terms, low, True), last=end(terms, high), **words)


def ends(terms: Terms, row: pd.Series) -> tuple[float, float]:
    return float(terms.down(row["lower"])), float(terms.up(row["upper"]))


def end(terms: Terms, shown: float, with_unit: bool = False) -> str:
    if shown == 0:
        return gain_words.fill("no_change")
    size = terms.text(abs(shown))
    return f"{terms.with_unit(size) if with_unit else size} {ways(terms)[shown > 0]}"


def ways(terms: Terms) -> tuple[str, str]:
    """The words for a difference below zero, and above."""
    named = {"lower": ("better", "worse"), "higher": ("worse", "better"), None: ("lower", "higher")}
    return named[terms.better]


def own_result(terms: Terms, subject: str, row: pd.Series) -> str:
    seen, own = _value(terms, row["outcome"]), terms.arms[int(row["arm"])]
    return fill(
        "own_answer" if terms.is_yes_no else "own", subject=subject, outcome=terms.outcome, seen=seen, own=own
    )


def is_open(row: pd.Series) -> bool:
    """Whether neither answer to a yes/no outcome is ruled out, under any arm that was not seen."""
    unknown = [arm for number, arm in enumerate(("control", "treated")) if row.get("arm") != number]
    return all(row.get(f"{arm}_lower", 0) < row.get(f"{arm}_upper", 1) for arm in unknown)


def unlearned(asked: Input) -> str:
    """Said beside an input that the models pass over, lest it seem to make no difference."""
    if asked.is_ignored:
        return "Too few in the trial differed in this, so the answer cannot allow for it."
    if asked.ignores_others:
        return f"Too few in the trial had {quote(OTHER)}, so the answer cannot allow for that."
    return ""


def aside(asked: Input, entered: str) -> str:
    """As `unlearned`, to follow a value in print."""
    if asked.is_ignored or (asked.ignores_others and entered == OTHER):
        return " (not allowed for: too few in the trial)"
    return ""


def question(terms: Terms) -> str:
    return "whether this patient would do better or worse" if terms.better else "which way it would go"


def outcomes(terms: Terms, subject: str, row: pd.Series) -> str:
    """The outcome under each arm."""
    control, treated = terms.arms
    if row["unbounded"]:
        return fill("unbounded", subject=subject)
    ranges = [_range(terms, row[f"{arm}_lower"], row[f"{arm}_upper"]) for arm in ("control", "treated")]
    if "outcome" not in row:
        return fill(
            "either_way" if ranges == [fill("either")] * 2 else "both",
            subject=subject,
            outcome=terms.outcome,
            control=control,
            treated=treated,
            control_range=ranges[0],
            treated_range=ranges[1],
        )
    arm = int(row["arm"])
    return fill(
        "known_answer" if terms.is_yes_no else "known",
        subject=subject,
        outcome=terms.outcome,
        seen=_value(terms, row["outcome"]),
        own=terms.arms[arm],
        other=terms.arms[1 - arm],
        other_range=ranges[1 - arm],
    )


def effect(terms: Terms, row: pd.Series, sides: tuple[str, str]) -> str:
    """What follows for the effect. `sides` name the sides of zero, which a yes or no does not use."""
    treated = terms.arms[1]
    if row["unbounded"]:
        return ""
    if terms.has_three_effects:
        return fill("open_set" if is_open(row) else "narrow_set", treated=treated)
    low, high = float(terms.down(row["lower"])), float(terms.up(row["upper"]))
    if low == high == 0:
        return fill("unchanged")
    if low > 0 or high < 0:
        near, far = (_difference(terms, each) for each in sorted((low, high), key=abs))
        return fill("one_side", treated=treated, near=near, far=far, side=sides[low > 0])
    return fill(
        "open",
        treated=treated,
        low=_difference(terms, low),
        high=_difference(terms, high),
        question=question(terms),
    )


def _value(terms: Terms, value: float) -> str:
    return terms.answers[int(value)] if terms.answers else terms.as_level(terms.text(terms.nearest(value)))


def _range(terms: Terms, lower: float, upper: float) -> str:
    if lower == upper:
        return fill("only", value=_value(terms, lower))
    if terms.answers:
        return fill("either")
    return fill("range", low=terms.text(terms.down(lower)), high=terms.as_level(terms.text(terms.up(upper))))


def _difference(terms: Terms, shown: float) -> str:
    return fill(
        "same" if shown == 0 else "lower" if shown < 0 else "higher",
        amount=terms.with_unit(terms.text(abs(shown))),
    )


def missing(inputs: list[Input]) -> str:
    return fill("missing", labels=some((quote(each.label) for each in inputs), len(inputs)))


def seen_range(asked: Input) -> str:
    return f"{asked.seen[0]:g} to {asked.seen[1]:g}"


def fault(asked: Input, kind: str) -> str:
    label, (least, most) = quote(asked.label), asked.possible
    if kind == BEYOND:
        return (
            f"{label} is outside the trial's range ({seen_range(asked)}), so the answer may not carry over."
        )
    if kind == FAR:
        return (
            f"{label} is far outside the trial's range ({seen_range(asked)}). Check the value and its unit."
        )
    if kind == FRACTION:
        return f"{label} must be a whole number."
    if math.isinf(least) and math.isinf(most):
        return f"{label} must be a number."
    if math.isinf(most):
        return f"{label} must be a number, {least:g} or more."
    if math.isinf(least):
        return f"{label} must be {most:g} or less."
    return f"{label} must be from {least:g} to {most:g}."


def situations(terms: Terms) -> dict[int | None, str]:
    """Whether the patient has had an arm already."""
    return {None: NOT_TREATED} | {arm: f"Had {terms.arms[arm]}, outcome known" for arm in (1, 0)}
