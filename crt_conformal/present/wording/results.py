"""One interval, or a table of them, in words."""

import math

import numpy as np
import pandas as pd

from crt_conformal.analysis.terms import Terms
from crt_conformal.data.errors import counted
from crt_conformal.evaluate.average import AverageEffect

BELOW, ABOVE, OPEN, UNBOUNDED = "below", "above", "open", "unbounded"
TOO_SMALL = "Too small to matter"
ONE_SIDED_SETS = (
    "A patient's bar lies to one side only because a known answer can change in just one direction: that "
    "is no sign of benefit or harm."
)


def sides(table: pd.DataFrame) -> np.ndarray:
    conditions = [table["unbounded"], table["upper"] < 0, table["lower"] > 0]
    return np.select(conditions, [UNBOUNDED, BELOW, ABOVE], OPEN)


def side_names(terms: Terms) -> dict[str, str]:
    below, above = {"lower": ("Benefit", "Harm"), "higher": ("Harm", "Benefit"), None: ("Lower", "Higher")}[
        terms.better
    ]
    return {BELOW: f"{below} side", ABOVE: f"{above} side", OPEN: "Includes zero", UNBOUNDED: "Unbounded"}


def direction_labels(terms: Terms) -> tuple[str, str]:
    """For the two halves of a plot, below zero and above."""
    treated = terms.arms[1]
    if terms.better is None:
        return f"Lower with {treated}", f"Higher with {treated}"
    benefit, harm = f"Benefit: better with {treated}", f"Harm: worse with {treated}"
    return (benefit, harm) if terms.better == "lower" else (harm, benefit)


def measure(terms: Terms) -> str:
    if terms.level == "individual":
        return terms.outcome
    if terms.answers:
        amount = "number" if terms.total else "share"
        return f"the {amount} of patients with {terms.outcome} = {terms.answers[1]}"
    return f"{'total' if terms.total else 'mean'} {terms.outcome}"


def axis_title(terms: Terms, most: int) -> str:
    unit = f" ({terms.unit})" if terms.unit else ""
    title = f"Difference in {terms.outcome if terms.answers else measure(terms)}{unit}"
    return title if len(title) <= most else f"Difference{unit}"


def possibilities(terms: Terms, lower: float, upper: float) -> list[str]:
    """A yes/no outcome's effects, -1, 0 and 1, in words."""
    no, yes = terms.answers or ("no", "yes")
    words = {-1: f"change from {yes} to {no}", 0: "stay the same", 1: f"change from {no} to {yes}"}
    return [words[effect] for effect in (0, -1, 1) if lower <= effect <= upper]


def set_ticks(terms: Terms) -> tuple[str, str, str]:
    no, yes = terms.answers or ("no", "yes")
    return f"From {yes} to {no}", "No change", f"From {no} to {yes}"


def headline(terms: Terms, subject: str, row: pd.Series) -> str:
    control, treated = terms.arms
    if row["unbounded"]:
        return f"For {subject}, the interval for the effect of {treated} is unbounded at this alpha."
    if terms.answers and terms.is_set:
        return f"For {subject}, {_set_headline(terms, terms.answers, row)}."
    low, high = float(terms.down(row["lower"])), float(terms.up(row["upper"]))
    if low == high:
        extent = f"is predicted to be {_difference(terms, low)}"
    elif low > 0 or high < 0:
        near, far = sorted((low, high), key=abs)
        extent = f"could be anywhere from {terms.text(abs(near))} to {_difference(terms, far)}"
    else:
        extent = f"could be anywhere from {_difference(terms, low)} to {_difference(terms, high)}"
    return f"For {subject}, {measure(terms)} {extent} with {treated} than with {control}."


def _set_headline(terms: Terms, answers: tuple[str, str], row: pd.Series) -> str:
    """With a known answer, "could change from yes to no" alone would read as a finding."""
    is_open = row["lower"] < row["upper"]
    if "outcome" not in row:
        options = ", or ".join(possibilities(terms, row["lower"], row["upper"]))
        verb = "could" if is_open else "is predicted to"
        return f"with {terms.arms[1]} in place of {terms.arms[0]}, {terms.outcome} {verb} {options}"
    arm, seen = int(row["arm"]), int(row["outcome"])
    other = answers[seen if row["lower"] == 0 else 1 - seen]
    unseen = f"could be either {answers[1]} or {answers[0]}" if is_open else f"is predicted to be {other}"
    return (
        f"{terms.outcome} was {answers[seen]} with {terms.arms[arm]}. With {terms.arms[1 - arm]} it {unseen}"
    )


def _difference(terms: Terms, shown: float) -> str:
    if shown == 0:
        return "no different"
    return f"{terms.with_unit(terms.text(abs(shown)))} {'lower' if shown < 0 else 'higher'}"


def reading(terms: Terms, row: pd.Series) -> str:
    """What may, and may not, be concluded."""
    lower, upper, noun = row["lower"], row["upper"], terms.noun
    if row["unbounded"]:
        return "There are too few comparable clusters. This says nothing about whether the treatment works."
    if terms.is_set and upper - lower == (1 if "outcome" in row else 2):
        return (
            "This rules nothing out, as is usual for one patient with a yes/no outcome: an answer is ruled "
            "out only where it is rare among similar patients. It does not mean that the treatment does "
            f"not work. {ONE_SIDED_SETS + ' ' if 'outcome' in row else ''}A cluster's risk difference says "
            "more."
        )
    if lower > 0 or upper < 0:
        side = side_names(terms)[ABOVE if lower > 0 else BELOW].lower()
        if row.get("in_trial"):
            return f"The whole interval lies on the {side} of zero, which proves nothing."
        return (
            f"The whole interval lies on the {side} of zero. That is a pointer, not proof: if the treatment "
            f"did nothing, up to {100 - in_hundred(row['guarantee'])} in 100 {noun}s would still get an "
            "interval that excludes zero."
        )
    if lower == upper:
        return (
            f"The same outcome is predicted under both arms. The treatment may still work for other {noun}s."
        )
    return (
        f"The interval includes zero, so the trial cannot tell whether this {noun} would do differently "
        "with the treatment. That does not mean that the treatment does not work."
    )


def importance(terms: Terms, row: pd.Series) -> str:
    """The interval against the smallest difference that matters, if the user gave one."""
    if terms.important is None or row["unbounded"]:
        return ""
    size, lower, upper = terms.important, row["lower"], row["upper"]
    below, above = {
        "lower": ("a benefit", "a harm"),
        "higher": ("a harm", "a benefit"),
        None: ("a fall", "a rise"),
    }[terms.better]
    matter = f"large enough to matter ({terms.with_unit(terms.text(size * terms.factor))} or more)"
    if upper <= -size or lower >= size:
        return f"Every value in the interval is {below if upper < 0 else above} {matter}."
    if lower <= -size and upper >= size:
        return f"The interval includes both {below} and {above} {matter}."
    if lower <= -size or upper >= size:
        change = below if lower <= -size else above
        return f"The interval includes {change} {matter}, but also differences too small to matter."
    return f"No value in the interval is {matter}."


def in_hundred(guarantee: float) -> int:
    return math.floor(100 * guarantee + 1e-9)


def guarantee(terms: Terms, row: pd.Series, subgroup: str | None) -> str:
    count, noun = in_hundred(row["guarantee"]), terms.noun
    if row.get("in_trial"):
        return (
            "No guarantee applies to a cluster that was in the trial but is given as new: the models may "
            "have learned from it. Use its result among the trial's own."
        )
    if count == 0:
        return "At this alpha nothing is guaranteed for this kind of interval. Lower alpha."
    like = "the study's treated ones" if terms.observational else "those in the trial"
    within = f", within the subgroup {subgroup}" if subgroup else ""
    sentence = (
        "Intervals made this way contain the true effect for "
        f"{'about' if row['approximate'] else 'at least'} {count} in 100 {noun}s like {like}{within}. That "
        f"is an average over many {noun}s and trials, not the chance for any one {noun}."
    )
    if terms.observational:
        weights = (
            "It is approximate, as the weights are estimated,"
            if row["approximate"]
            else "It needs true propensities,"
        )
        sentence += f" {weights} and it fails if something unmeasured decided who was treated."
    return sentence


def by_chance(table: pd.DataFrame) -> int:
    """How many of these intervals could exclude zero, on average, if the treatment did nothing."""
    return math.ceil(len(table) * (1 - table["guarantee"].iloc[0]) - 1e-9)


def tally(terms: Terms, table: pd.DataFrame) -> str:
    side, names = sides(table), side_names(terms)
    below, above, unbounded = (int((side == each).sum()) for each in (BELOW, ABOVE, UNBOUNDED))
    intervals = counted(len(table), f"{terms.noun} interval")
    if unbounded == len(table):
        return f"Of {intervals}, none is bounded at this alpha."
    found = f"{below:,} on the {names[BELOW].lower()} and {above:,} on the {names[ABOVE].lower()}"
    number = below + above
    return (
        f"Of {intervals}, {f'{number:,}' if number else 'none'} exclude{'s' if number < 2 else ''} "
        f"zero{f': {found}' if number else ''}. If the treatment did nothing, up to about "
        f"{by_chance(table):,} could do so on average.{f' Unbounded: {unbounded:,}.' if unbounded else ''}"
    )


def average(terms: Terms, effect: AverageEffect) -> str:
    counting = (
        "each cluster counts equally" if effect.name.startswith("Cluster") else "each patient counts equally"
    )
    estimate, lower, upper = (
        terms.text(terms.nearest(v), True) for v in (effect.estimate, effect.lower, effect.upper)
    )
    return (
        f"{effect.name} effect ({counting}): {terms.with_unit(estimate)}, "
        f"95% confidence interval {lower} to {upper}."
    )


def split_sensitivity(noun: str, rows: pd.DataFrame) -> str:
    seeds, times = int(rows["seeds"].iloc[0]), rows["excludes_zero"]
    return (
        f"Of {counted(len(rows), noun)}, {int((times > 0).sum()):,} had an interval that excluded zero "
        f"under at least one of {seeds} seeds, and {int((times == seeds).sum()):,} under all of them. If "
        f"the treatment did nothing, up to about {by_chance(rows):,} could do so under any one seed."
    )


def sensitivity_of(subject: str, times: int, seeds: int) -> str:
    return (
        f"{subject}: the interval excluded zero under {times} of {seeds} seeds. This shows how much the "
        "answer depends on the split. It is not a probability that the treatment works."
    )
