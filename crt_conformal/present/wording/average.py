"""Whether the treatment works on average, and whether that varies, in words."""

import math
from dataclasses import replace

from crt_conformal.analysis.answers import Average
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import some
from crt_conformal.outlook.variation import Variation
from crt_conformal.present.wording.results import measure

BENEFIT, HARM, DIFFERENCE, OPEN = "benefit", "harm", "difference", "open"
NOT_RANDOMIZED = (
    "This study was not randomized, so no average effect or chances are given: they would mix the "
    "treatment's effect with the reasons for giving it."
)
THIRDS = {1: "with the worst effect", 2: "with a middling effect", 3: "with the best effect"}
_UNDIRECTED_THIRDS = {
    1: "with the lowest effect",
    2: "with a middling effect",
    3: "with the highest effect",
}
_STEPS_ACROSS = 4


def finding(terms: Terms, average: Average) -> str:
    if not (average.lower > 0 or average.upper < 0):
        return OPEN
    if terms.better is None:
        return DIFFERENCE
    return BENEFIT if (average.upper < 0) == (terms.better == "lower") else HARM


def verdict(terms: Terms, average: Average, doubted: bool = False) -> str:
    """`doubted`: a warning about the set-up could make the average wrong too."""
    treated = terms.arms[1]
    if (found := finding(terms, average)) == OPEN:
        does = "makes a difference" if terms.better is None else "helps"
        return f"The trial does not show that {treated} {does} on average, nor does it rule that out."
    does = {BENEFIT: "helps", HARM: "does harm", DIFFERENCE: "makes a difference"}[found]
    return _opened(
        "Unless the warning applies" * doubted, f"the trial shows that {treated} {does} on average."
    )


def precise_enough(terms: Terms, average: Average) -> Terms:
    """An average is surer than one patient's outcome, and may need more digits."""
    width = (average.upper - average.lower) * terms.factor
    if not 0 < width < math.inf:
        return terms
    return replace(
        terms, digits=min(terms.digits + 3, max(terms.digits, math.ceil(-math.log10(width / _STEPS_ACROSS))))
    )


def sentence(terms: Terms, average: Average, among: str = "") -> str:
    """`terms` are those of a cluster's mean."""
    if math.isnan(average.estimate) or math.isinf(average.upper - average.lower):
        return _opened(
            among, "there are too few clusters, or too few differing outcomes, to estimate an average effect."
        )
    terms, (control, treated) = precise_enough(terms, average), terms.arms
    estimate = float(terms.nearest(average.estimate))
    low, high = float(terms.down(average.lower)), float(terms.up(average.upper))
    if low > 0 or high < 0:
        interval = " to ".join(terms.text(each) for each in sorted((abs(low), abs(high))))
        # An estimate must not be rounded out of its own interval.
        estimate = min(max(estimate, low), high)
    else:
        interval = f"{terms.text(abs(low))} lower to {terms.text(high)} higher"
    size = (
        f"{terms.with_unit(terms.text(abs(estimate)))} {'lower' if estimate < 0 else 'higher'} with "
        f"{treated} than"
    )
    subject = f"{measure(terms)} was"
    compared = size if estimate else f"about the same with {treated} as"
    return _opened(among, f"{subject} {compared} with {control} (95% confidence interval {interval}).")


def _opened(among: str, sentence: str) -> str:
    return f"{among}, {sentence}" if among else sentence[0].upper() + sentence[1:]


def third(terms: Terms, number: int) -> str:
    return (THIRDS if terms.better else _UNDIRECTED_THIRDS)[number]


def p_value(found: Variation) -> str:
    return "p < 0.001" if found.p_value < 0.001 else f"p = {found.p_value:.2g}"


def variation(terms: Terms, found: Variation, noun: str, drivers: list[str], with_test: bool = True) -> str:
    claim = (
        f"some kinds of {noun} gain more than others"
        if terms.better
        else f"the effect differs between kinds of {noun}"
    )
    if not found.tested:
        return f"With these covariates and clusters, it cannot be tested whether {claim}."
    test = f" ({p_value(found)})" * with_test
    if found.found:
        by = f" It shows most clearly with {some(drivers, 3)}." * bool(drivers)
        return f"There is evidence that {claim}{test}.{by}"
    if found.follows_risk:
        return (
            f"There is no sign that {claim}{test}, beyond what follows from how common the outcome is for "
            "them."
        )
    return f"There is no sign that {claim}{test}, though a trial can miss that."
