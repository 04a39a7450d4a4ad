"""One interval, or a table of them, in words."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import counted, quote, some
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.present.patient import patient_words
from crt_conformal.present.patient.outcome_names import as_a_noun

BELOW, ABOVE, OPEN, UNBOUNDED = "below", "above", "open", "unbounded"
TOO_SMALL = "Too small to matter"
NO_VERDICT_ON_YES_OR_NO = (
    "With a yes/no outcome, no single patient can be said to have been helped or harmed."
)


def sides(table: pd.DataFrame, labelled: bool = True) -> np.ndarray:
    """The side of zero on which each interval lies.

    One patient's yes or no is not `labelled`: it excludes zero whenever they had the rarer answer.
    """
    lower, upper = table["lower"].to_numpy(), table["upper"].to_numpy()
    conditions = [table["unbounded"].to_numpy(dtype=bool), labelled & (upper < 0), labelled & (lower > 0)]
    return np.select(conditions, [UNBOUNDED, BELOW, ABOVE], OPEN)


def side_names(terms: Terms) -> dict[str, str]:
    below, above = {"lower": ("Benefit", "Harm"), "higher": ("Harm", "Benefit"), None: ("Lower", "Higher")}[
        terms.better
    ]
    return {
        BELOW: f"{below} side",
        ABOVE: f"{above} side",
        OPEN: "No verdict" if terms.has_three_effects else "Includes zero",
        UNBOUNDED: "Unbounded",
    }


def direction_labels(terms: Terms) -> tuple[str, str]:
    """The words for the two halves of a plot, below zero and above."""
    treated = terms.arms[1]
    if terms.better is None:
        return f"Lower with {treated}", f"Higher with {treated}"
    benefit, harm = f"Better with {treated}", f"Worse with {treated}"
    return (benefit, harm) if terms.better == "lower" else (harm, benefit)


def measure(terms: Terms) -> str:
    if terms.level == "individual":
        return terms.outcome
    if terms.is_ratio:
        return terms.outcome if terms.is_percent else f"the rate of {as_a_noun(terms.outcome)}"
    if terms.answers:
        amount = "number" if terms.total else "share"
        name = as_a_noun(terms.outcome)
        if terms.answers[1].lower() != "yes":
            name += f" = {terms.answers[1]}"
        elif " " not in terms.outcome.split(" at ")[0] and name == terms.outcome:
            column, at, when = name.partition(" at ")  # a column's name, such as "cured", may be no noun
            name = f"the outcome {quote(column)}{at}{when}"
        return f"the {amount} of patients with {name}"
    return f"{'total' if terms.total else 'mean'} {terms.outcome}"


def axis_title(terms: Terms, most: int) -> str:
    unit = f" ({terms.unit})" if terms.unit else ""
    title = f"Difference in {terms.outcome if terms.is_yes_no or terms.is_ratio else measure(terms)}{unit}"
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
    if terms.level == INDIVIDUAL and "control_lower" in row:
        return patient_words.outcomes(terms, subject, row)
    if row["unbounded"]:
        return f"For {subject}, the interval for the effect of {treated} is unbounded at this alpha."
    if terms.has_three_effects:
        options = ", or ".join(possibilities(terms, row["lower"], row["upper"]))
        return f"For {subject}, with {treated} in place of {control}, {terms.outcome} could {options}."
    low, high, what = float(terms.down(row["lower"])), float(terms.up(row["upper"])), measure(terms)
    if terms.is_ratio and not terms.is_percent:  # a rate's unit is too long to say twice
        terms, what = replace(terms, unit=""), f"{what} ({terms.unit})"
    if low == high:
        extent = f"is predicted to be {_difference(terms, low)}"
    elif low > 0 or high < 0:
        near, far = sorted((low, high), key=abs)
        extent = f"could be anywhere from {terms.text(abs(near))} to {_difference(terms, far)}"
    else:
        extent = f"could be anywhere from {_difference(terms, low)} to {_difference(terms, high)}"
    return f"For {subject}, {what} {extent} with {treated} than with {control}."


def _difference(terms: Terms, shown: float) -> str:
    if shown == 0:
        return "no different"
    return f"{terms.with_unit(terms.text(abs(shown)))} {'lower' if shown < 0 else 'higher'}"


def reading(terms: Terms, row: pd.Series) -> str:
    """What may, and may not, be concluded."""
    lower, upper, noun = row["lower"], row["upper"], terms.noun
    if row["unbounded"]:
        return "There are too few comparable clusters. This says nothing about whether the treatment works."
    if terms.level == INDIVIDUAL and "control_lower" in row:
        names = side_names(terms)
        return patient_words.effect(terms, row, (names[BELOW].lower(), names[ABOVE].lower()))
    if terms.has_three_effects:
        return patient_words.fill("open_set", treated=terms.arms[1])
    if lower > 0 or upper < 0:
        side = side_names(terms)[ABOVE if lower > 0 else BELOW].lower()
        if row.get("in_trial"):
            return f"The whole interval lies on the {side} of zero, which proves nothing."
        return (
            f"The whole interval lies on the {side} of zero. That is a pointer, not proof: if the treatment "
            f"did nothing, up to {100 - in_hundred(row['guarantee'])} in 100 typical {noun}s would still get "
            "an interval that excludes zero."
        )
    if lower == upper:
        return (
            f"The same outcome is predicted under both arms. The treatment may still work for other {noun}s."
        )
    return f"The interval includes zero, so the trial cannot say which way it would go for this one {noun}."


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


def level(table: pd.DataFrame) -> str:
    """The lowest guarantee in a table of intervals, such as "90%" or "About 90%"."""
    percent = f"{in_hundred(table['guarantee'].min())}%"
    return f"About {percent}" if table["approximate"].any() else percent


def why_lower(alpha: float | None, floor: float, outcome_known: bool) -> str:
    """Why the guarantee is below 1 - alpha. Empty unless it is the one for two predictions."""
    if alpha is None or floor <= 0 or not math.isclose(floor, 1 - 2 * alpha):
        return ""
    usual, count = in_hundred(1 - alpha), in_hundred(floor)
    why = (
        "Here the treatment may have been chosen because of how the patient was likely to do."
        if outcome_known
        else "For a new patient both must be predicted, and either prediction can miss."
    )
    return (
        f"Why {count} in 100, where the trial's own results say {usual}? There, chance chose the treatment "
        f"and one of the two outcomes was seen. {why}"
    )


def guarantee(
    terms: Terms, row: pd.Series, subgroup: str | None, doubted: bool = False, judged: bool = False
) -> str:
    """An interval's guarantee in words.

    `doubted`: a warning could void it. `judged`: the arm may have been chosen with the outcome in mind.
    """
    count, noun = in_hundred(row["guarantee"]), terms.noun
    if row.get("in_trial"):
        return (
            "No guarantee applies to a cluster that was in the trial but is given as new: the models may "
            "have learned from it. Use its result among the trial's own."
        )
    if count == 0:
        return "At this alpha nothing is guaranteed for this kind of interval. Lower alpha."
    like = "the study's treated ones" if terms.observational else "the trial's"
    whom = "a typical patient of a typical cluster" if terms.level == INDIVIDUAL else "a typical cluster"
    within = f", within the subgroup {subgroup}" if subgroup else ""
    sentence = (
        f"{'Unless a warning above applies, intervals' if doubted else 'Intervals'} made this way contain "
        f"the true effect {'about' if row['approximate'] else 'at least'} {count} times in 100, for {whom} "
        f"like {like}{within}. That is a long-run average, not a promise for any one {noun}."
    )
    if judged:
        sentence += f" It holds over {noun}s on both arms together: among those on one arm it can be lower."
    if terms.observational:
        weights = (
            "It is approximate, as the weights are estimated,"
            if row["approximate"]
            else "It needs true propensities,"
        )
        sentence += f" {weights} and it fails if something unmeasured decided who was treated."
    return sentence


def by_chance(table: pd.DataFrame) -> int:
    """How many clusters' intervals could exclude zero, on average, if the treatment did nothing.

    It is no bound on a count of patients, since large clusters may be missed more often: see `typical_share`.
    """
    return math.ceil(len(table) * (1 - table["guarantee"].min()) - 1e-9)


def typical_share(table: pd.DataFrame, flagged: np.ndarray) -> float:
    """The share `flagged`, in 100, with every cluster counting equally, as in the guarantee."""
    return 100 * float(pd.Series(flagged).groupby(table["cluster"].to_numpy()).mean().mean())


def tally(terms: Terms, table: pd.DataFrame) -> str:
    side, names = sides(table), side_names(terms)
    below, above, unbounded = (int((side == each).sum()) for each in (BELOW, ABOVE, UNBOUNDED))
    intervals = counted(len(table), f"{terms.noun} interval")
    if unbounded == len(table):
        return f"Of {intervals}, none is bounded at this alpha."
    if terms.has_three_effects:
        return NO_VERDICT_ON_YES_OR_NO
    inside = len(table) - below - above - unbounded
    counts = {
        f"on the {names[BELOW].lower()}": below,
        f"on the {names[ABOVE].lower()}": above,
        "unbounded": unbounded,
    }
    parts = [f"{count:,} {'is' if count == 1 else 'are'} {where}" for where, count in counts.items() if count]
    parts.insert(0, f"{inside:,} {'includes' if inside == 1 else 'include'} zero")
    sentence = f"Of {intervals}, {some(parts)}."
    if not below + above or table["cluster"].nunique() == 1:
        return sentence
    if terms.level != INDIVIDUAL:
        return f"{sentence} Up to about {by_chance(table):,} of the {len(table):,} may miss the true effect."
    share = typical_share(table, np.isin(side, (BELOW, ABOVE)))
    return (
        f"{sentence} In a typical cluster, {share:.0f} in 100 exclude zero; up to "
        f"{100 - in_hundred(table['guarantee'].min())} in 100 could do so by chance alone."
    )


def short_tally(terms: Terms, table: pd.DataFrame) -> str:
    """How many clusters' intervals lie on each side of zero, and how many may miss."""
    side, names = sides(table), side_names(terms)
    counts = {names[each].lower(): int((side == each).sum()) for each in (BELOW, ABOVE) if each in side}
    if not counts:
        return f"For none of the {len(table):,} clusters is it clear which way the effect goes."
    (name, count), *others = sorted(counts.items(), key=lambda side: -side[1])
    verb = "lies" if count == 1 else "lie"
    sentence = f"{count:,} of {len(table):,} clusters {verb} on the {name}"
    for name, count in others:
        sentence += f" and {count:,} on the {name}"
    return f"{sentence}; up to about {by_chance(table):,} may miss."


def split_sensitivity(noun: str, rows: pd.DataFrame) -> str:
    seeds, times = int(rows["seeds"].iloc[0]), rows["excludes_zero"]
    return (
        f"Of {counted(len(rows), noun)}, {int((times > 0).sum()):,} had an interval that excluded zero "
        f"under at least one of {seeds} seeds, and {int((times == seeds).sum()):,} under all of them."
    )


def sensitivity_of(subject: str, times: int, seeds: int) -> str:
    return (
        f"{subject}: the interval excluded zero under {times} of {seeds} seeds. This shows how much the "
        "answer depends on the split. It is not a probability that the treatment works."
    )
