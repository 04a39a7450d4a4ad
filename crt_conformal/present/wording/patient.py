"""One patient's answer, in words. The calculator page fills in the same templates."""

import math

import pandas as pd

from crt_conformal.analysis.inputs import BEYOND, FAR, FRACTION, Input
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.cells import as_text
from crt_conformal.data.errors import quote, some
from crt_conformal.outlook.good import GoodResult

TEMPLATES = {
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
    "unbounded": "For {subject}, the interval is unbounded: the trial has too few clusters for this alpha.",
    "both": "For {subject}, {outcome} {treated_range} with {treated}, and {control_range} with {control}.",
    "known": "For {subject}, {outcome} was {seen} with {own}. With {other} it {other_range}.",
    "either_way": "For {subject}, it could turn out either way, with {treated} or with {control}.",
    "known_answer": "For {subject}, who had {own}, {outcome}: {seen}. With {other} it {other_range}.",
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
ARRAY_KEY = "Filled: a good result."
NOT_TREATED = "Not treated yet"


def fill(template: str, **values: object) -> str:
    """Users' text only ever arrives as a value, so braces in it mean nothing."""
    return TEMPLATES[template].format(**values)


def count_in_hundred(chance: float) -> int:
    return math.floor(100 * chance + 0.5)


def count_words(count: int) -> str:
    return fill("hardly_any" if count == 0 else "nearly_all" if count == 100 else "about", count=count)


def good_result(terms: Terms, rule: GoodResult, baseline: str | None, reference: str) -> str:
    """`reference` is the label of the rule's column, and `baseline` the column of the outcome at baseline."""
    return (
        "A good result is "
        f"{_good(terms, rule, 'before treatment' if rule.column == baseline else reference)}."
    )


def _good(terms: Terms, rule: GoodResult, start: str) -> str:
    lower, inclusive = rule.better == "lower", rule.comparison.endswith("=")
    if terms.answers and rule.column is None:
        met = rule.met(pd.Series([0.0, 1.0]).to_numpy(), rule.thresholds(pd.DataFrame(index=[0, 1])))
        answers = [answer for answer, is_good in zip(terms.answers, met, strict=True) if is_good]
        return (
            terms.outcome if answers == ["yes"] else f"{terms.outcome} = {' or '.join(answers) or 'neither'}"
        )
    if rule.column is None:
        amount = terms.with_unit(as_text(rule.offset))
        if inclusive:
            return f"{terms.outcome} of {amount} or {'less' if lower else 'more'}"
        return f"{terms.outcome} {'below' if lower else 'above'} {amount}"
    way, by = rule.better, "at least" if inclusive else "more than"
    gain = (1 - rule.factor, -rule.offset) if lower else (rule.factor - 1, rule.offset)
    if gain == (0, 0):
        return (
            f"{terms.outcome} {'no ' + ('higher' if lower else 'lower') if inclusive else way} than {start}"
        )
    if gain[0] > 0 and gain[1] == 0:
        return f"{terms.outcome} {by} {100 * gain[0]:.10g}% {way} than {start}"
    if gain[0] == 0 and gain[1] > 0:
        return f"{terms.outcome} {by} {terms.with_unit(as_text(gain[1]))} {way} than {start}"
    return f"{terms.outcome} {rule}"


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
        "known_answer" if terms.answers else "known",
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
    if terms.is_set:
        unknown = [arm for number, arm in enumerate(("control", "treated")) if row.get("arm") != number]
        is_open = all(row[f"{arm}_lower"] < row[f"{arm}_upper"] for arm in unknown)
        return fill("open_set" if is_open else "narrow_set", treated=treated)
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
    return terms.answers[int(value)] if terms.answers else terms.with_unit(terms.text(terms.nearest(value)))


def _range(terms: Terms, lower: float, upper: float) -> str:
    if lower == upper:
        return fill("only", value=_value(terms, lower))
    if terms.answers:
        return fill("either")
    return fill("range", low=terms.text(terms.down(lower)), high=terms.with_unit(terms.text(terms.up(upper))))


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
    if math.isinf(most):
        return f"{label} must be a number" + f", {least:g} or more" * math.isfinite(least) + "."
    return f"{label} must be {f'{most:g} or less' if math.isinf(least) else f'from {least:g} to {most:g}'}."


def situations(terms: Terms) -> dict[int | None, str]:
    """Whether the patient has had an arm already."""
    return {None: NOT_TREATED} | {arm: f"Had {terms.arms[arm]}, outcome known" for arm in (1, 0)}
