"""Whether the treatment works on average, and whether that varies, in words."""

import math
from dataclasses import replace

import numpy as np

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import some
from crt_conformal.outlook.forecasts.variation import Variation
from crt_conformal.outlook.verdict import Average, Verdict
from crt_conformal.present.conformal.interval_words import measure
from crt_conformal.present.verdict import p_values

BENEFIT, HARM, DIFFERENCE, OPEN = "benefit", "harm", "difference", "open"
NOT_RANDOMIZED = (
    "This study was not randomized, so no average effect or chances are given: they would mix the "
    "treatment's effect with the reasons for giving it."
)
THIRDS = {1: "with the worst expected effect", 2: "in the middle", 3: "with the best expected effect"}
_UNDIRECTED_THIRDS = {
    1: "with the lowest expected effect",
    2: "in the middle",
    3: "with the highest expected effect",
}
NO_CLEAR_DIFFERENCE = "No clear difference"
_MOST_FURTHER_DIGITS = 3


def finding(terms: Terms, average: Average) -> str:
    """The verdict on one average, taken on its own, as a word."""
    return in_a_word(Verdict(average, terms.better))


def in_a_word(found: Verdict) -> str:
    """One of `BENEFIT`, `HARM`, `DIFFERENCE` and `OPEN`."""
    if not found.shown:
        return OPEN
    if found.better is None:
        return DIFFERENCE
    return BENEFIT if found.is_benefit else HARM


def verdict(terms: Terms, average: Average, doubted: bool = False, shown: bool = True) -> str:
    """Whether the treatment works on average, in one sentence.

    `doubted`: a warning about the set-up could make the average wrong too.
    `shown` is false for a further comparison that does not stand once their number is allowed for.
    """
    treated = terms.arms[1]
    found = finding(terms, average)
    small = is_too_small(terms, average)
    unless = "Unless the warning applies" if doubted else ""
    if found == OPEN:
        does = "makes a difference" if terms.better is None else "helps"
        claim = f"the trial does not show that {treated} {does} on average"
        if small:
            return _opened(unless, f"{claim}, and rules out an average as large as {what_matters(terms)}.")
        return _opened("", f"{claim}, nor does it rule that out.")
    does = {BENEFIT: "helps", HARM: "does harm", DIFFERENCE: "makes a difference"}[found]
    if not shown:
        return f"Among so many comparisons, the sign that {treated} {does} on average could be chance."
    but = f", but by less than {what_matters(terms)}" if small else ""
    return _opened(unless, f"the trial shows that {treated} {does} on average{but}.")


def enough_to_matter(terms: Terms, average: Average) -> str:
    """A sentence on whether an effect that is shown reaches the smallest difference that matters.

    Empty where it is too small, since the verdict has said so.
    """
    if terms.important is None or not average.is_shown or is_too_small(terms, average):
        return ""
    if is_large_enough(terms, average):
        return f"The whole interval reaches {what_matters(terms)}."
    return f"The trial leaves open whether the average reaches {what_matters(terms)}."


def what_matters(terms: Terms) -> str:
    """The phrase "the smallest difference that matters", with its size."""
    size = f"{(terms.important or 0) * terms.factor:,.10g}"
    amount = terms.with_unit(size)
    amount = amount.removesuffix("s") if size == "1" and amount.endswith("points") else amount
    return f"the smallest difference that matters ({amount})"


def responders(terms: Terms, gain: Average) -> str:
    """A sentence on `gain`, the difference in the share with a good result.

    A small average can still move many past a threshold.
    """
    if not math.isfinite(gain.upper - gain.lower):
        return ""
    shares = replace(terms, factor=100, digits=0, unit="")
    low, high = float(shares.down(gain.lower)), float(shares.up(gain.upper))
    estimate = min(max(float(shares.nearest(gain.estimate)), low), high)
    more = "more" if estimate > 0 else "fewer"
    near, far = sorted((abs(low), abs(high)))
    if not gain.is_shown:
        return (
            "There is no clear difference in how many had a good result "
            f"({shares.text(abs(low))} fewer to {shares.text(high)} more in 100)."
        )
    return (
        f"Even so, about {shares.text(abs(estimate))} {more} patients in 100 had a good result with "
        f"{terms.arms[1]} (95% confidence interval {shares.text(near)} to {shares.text(far)})."
    )


def period_name(period: object) -> str:
    """A period's name in a sentence. A bare number gets its noun; "2016Q3" needs none."""
    return f"period {period}" if len(str(period)) < 4 else str(period)


def over_periods(design: str, names: list[str], by_clusters: bool) -> str:
    """A sentence on the periods in which the arms are compared."""
    if len(names) == 1:
        return (
            f"The arms of this {design} are compared in {period_name(names[0])}, the only one that allows it."
        )
    weights = "each counting equally" if by_clusters else "each weighted by its patients"
    return f"This is the mean over {len(names)} periods of the {design} ({some(names, 6)}), {weights}."


def precise_enough(terms: Terms, average: Average) -> Terms:
    """The terms with enough digits to write an average.

    An average is surer than one outcome, so it gets one more digit, or more if its interval is narrow.
    """
    width = (average.upper - average.lower) * terms.factor
    wanted = 1 - math.floor(math.log10(width)) if 0 < width < math.inf else 0
    return replace(terms, digits=min(terms.digits + _MOST_FURTHER_DIGITS, max(terms.digits + 1, wanted)))


def rounded(terms: Terms, average: Average) -> tuple[Terms, float, float, float]:
    """The one way to round an average: the terms that write it, its estimate, and its ends, outwards."""
    terms = precise_enough(terms, average)
    low, high = float(terms.down(average.lower)), float(terms.up(average.upper))
    # An estimate must not be rounded out of its own interval.
    return terms, min(max(float(terms.nearest(average.estimate)), low), high), low, high


def cell(terms: Terms, average: Average) -> str:
    """For a table: the estimate, and its interval in brackets."""
    if math.isnan(average.estimate):
        return ""
    terms, *numbers = rounded(terms, average)
    return "{} ({} to {})".format(*(terms.text(each, signed=True) for each in numbers))


def arm_values(terms: Terms, average: Average) -> tuple[str, str]:
    """The control arm's value and the treated arm's, rounded so that they differ by the printed difference.

    Only a percentage carries its unit.
    """
    terms, difference, _, _ = rounded(terms, average)
    exact = np.array([average.control, average.treated])
    shown = terms.nearest(exact)
    if abs(shown[1] - shown[0] - difference) < 1.5 * 10.0**-terms.digits:
        # The value that rounds more nearly stands, and the other gives way in its last digit.
        errors = np.abs(shown - exact * terms.factor)
        first = shown[0] if errors[0] <= errors[1] else shown[1] - difference
        shown = np.round([first, first + difference], terms.digits) + 0.0
    unit = "%" if terms.is_percent else ""
    control, treated = ("" if math.isnan(each) else terms.text(each) + unit for each in shown)
    return control, treated


def degrees_of_freedom(average: Average) -> str:
    """The degrees of freedom, for a table. A dash where the interval is exact, or there is none."""
    if math.isnan(average.df):
        return p_values.NONE
    digits = 1 if average.df < 100 else 0
    return f"{average.df:,.{digits}f}"


def sentence(terms: Terms, average: Average, among: str = "") -> str:
    """The average effect and its interval in a sentence. `terms` are those of a cluster's mean."""
    if everybody := all_alike(terms, average):
        return _opened(among, f"{everybody.lower()} in either arm had the outcome {terms.outcome}.")
    if math.isnan(average.estimate) or math.isinf(average.upper - average.lower):
        return _opened(
            among, "there are too few clusters, or too few differing outcomes, to estimate an average effect."
        )
    terms, estimate, low, high = rounded(terms, average)
    control, treated = terms.arms
    if average.is_shown:
        interval = " to ".join(terms.text(each) for each in sorted((abs(low), abs(high))))
    else:
        below = terms.text(abs(low))
        interval = f"{below if estimate else terms.with_unit(below)} lower to {terms.text(high)} higher"
    size = terms.with_unit(terms.text(abs(estimate)))
    way = "lower" if estimate < 0 else "higher"
    by = f"{way} by {size}" if terms.is_ratio and not terms.is_percent else f"{size} {way}"
    compared = f"{by} with {treated} than" if estimate else f"about the same with {treated} as"
    return _opened(
        among, f"{measure(terms)} was {compared} with {control} (95% confidence interval {interval})."
    )


def rate_beside(terms: Terms, rate: Average) -> str:
    """The difference in rates, to follow a sentence on the chance by the horizon."""
    if not rate.is_bounded:
        return ""
    terms, estimate, low, high = rounded(terms, rate)
    size = terms.text(estimate, signed=True)
    ends = (terms.text(each, signed=True) for each in (low, high))
    return f"The rate differed by {terms.with_unit(size)} ({' to '.join(ends)})."


def is_too_small(terms: Terms, average: Average) -> bool:
    """Whether the whole interval falls short of the smallest difference that matters."""
    return terms.important is not None and max(-average.lower, average.upper) < terms.important


def is_large_enough(terms: Terms, average: Average) -> bool:
    """Whether the whole interval reaches the smallest difference that matters."""
    return terms.important is not None and max(average.lower, -average.upper) >= terms.important


def all_alike(terms: Terms, average: Average) -> str:
    """The word "Nobody" or "Everybody", if that is who had an event in both arms. Otherwise empty."""
    if average.is_bounded or average.control != average.treated:
        return ""
    if average.control == 0:
        return "Nobody"
    return "Everybody" if terms.is_percent and math.isclose(average.control, 1) else ""


def reading(terms: Terms, average: Average, shown: bool) -> str:
    """The verdict in a few words, for a table. `shown` allows for the number of comparisons."""
    if everybody := all_alike(terms, average):
        return f"{everybody} had it"
    if not average.is_bounded:
        return "Too few to tell"
    if (found := finding(terms, average)) == OPEN:
        return NO_CLEAR_DIFFERENCE
    change = "fall" if average.upper < 0 else "rise"
    word = found if terms.better else change
    if not shown:
        return f"Possible {word}, not shown"
    return f"{word.capitalize()}, too small to matter" if is_too_small(terms, average) else word.capitalize()


def about_comparisons(count: int, adjusted: bool) -> str:
    """The text on how to read a table of several comparisons."""
    text = f"There are {count} comparisons, and the primary one gives the verdict."
    if count > 2:
        text += (
            f" Among the other {count - 1}, an interval can leave out zero by luck, so their readings "
            "allow for their number (Holm's method)."
        )
    return f"{text} The arms' values are adjusted for the covariates." if adjusted else text


def unit_note(terms: Terms) -> str:
    """The unit in brackets, for a heading. Empty for a percentage, or without a unit."""
    return f" ({terms.unit})" if terms.unit and not terms.is_percent else ""


def as_heading(name: str) -> str:
    """A name with a capital first letter. A column's name, such as "pH" or "laz_2", stays as it is."""
    first = name.partition(" ")[0]
    return name[0].upper() + name[1:] if first.replace("-", "").isalpha() and first.islower() else name


def _opened(among: str, sentence: str) -> str:
    return f"{among}, {sentence}" if among else as_heading(sentence)


def third(terms: Terms, number: int) -> str:
    """The words for a third of expected effect, such as "in the middle"."""
    return (THIRDS if terms.better else _UNDIRECTED_THIRDS)[number]


def harmed_third(terms: Terms, worst: Average) -> str:
    """A sentence if the worst third is shown to be harmed, which "some gain less" would hide."""
    if finding(terms, worst) != HARM:
        return ""
    return f"In the third {THIRDS[1]}, {terms.arms[1]} does harm: {terms.with_unit(cell(terms, worst))}."


def p_value(found: Variation | Average) -> str:
    """A clause such as "p = 0.03". Empty for a test that could not be run."""
    if math.isnan(found.p_value):
        return ""
    return p_values.p_clause(found.p_value)


def tests(effect: Average, found: Variation, noun: str) -> str:
    """Each p-value with its question, so that one is not taken for the other."""
    questions = {
        "Is there an effect on average?": p_value(effect),
        f"Does it differ between kinds of {noun}?": p_value(found) if found.tested else "",
    }
    return " ".join(f"{question} {answer}." for question, answer in questions.items() if answer)


def variation(terms: Terms, found: Variation, noun: str, modifiers: list[str], with_test: bool = True) -> str:
    """What the test for effect modification found, in words."""
    claim = (
        f"some kinds of {noun} gain more than others"
        if terms.better
        else f"the effect differs between kinds of {noun}"
    )
    if not found.tested:
        return f"There are too few covariates or clusters to test whether {claim}."
    test = f" ({p_value(found)})" if with_test else ""
    if found.found:
        by = f" It shows most clearly with {some(modifiers, 3)}." if modifiers else ""
        return f"There is evidence that {claim}{test}.{by}"
    risk = ", beyond what follows from how common the outcome is for them" if found.follows_risk else ""
    return (
        f"There is no sign that {claim}{test}{risk}. The effect may still differ from place to place, for "
        "reasons that the trial did not record or is too small to find."
    )
