"""An event, a count's episodes or a good result, as words that fit "about 8 would ...".

A column can be called "readmitted", "deaths" or "laz", so a name is only ever mentioned, in quotes or after
"for" or "in". It is never made the subject or the object of a sentence.
"""

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import name_words
from crt_conformal.data.errors import quote
from crt_conformal.outlook.forecasts.good_result import GoodResult

DIE = "die"
_DEATH = {"death", "deaths", "died", "dead", "mortality"}
_OF_ANY_KIND = {"all", "any", "cause", "from", "overall", "total", "child", "infant", "patient"}
_UNNAMED = ("outcome", "event", "events", "status", "y")


def event(name: str, answer: str = "yes") -> tuple[str, str, str]:
    """An event's label in a table, the words for having it, and those that stand for them beside the dots."""
    if fold(answer) not in ("yes", fold(name)):
        name = answer if fold(name) in _UNNAMED else f"{name}: {answer}"
    if is_death(name):
        return "death", DIE, DIE
    if fold(name) in _UNNAMED:
        return "the trial's event", "have the event that the trial counted", "have the event"
    phrase = f"have the outcome {quote(name)}"
    return name, phrase, phrase


def mention(name: str) -> str:
    """An event as words that follow "the chance of". A name of several words is taken to be a phrase."""
    if is_death(name):
        return "death"
    if fold(name) in _UNNAMED:
        return "the event"
    return name if " " in name else f"the outcome {quote(name)}"


def is_death(name: str) -> bool:
    """Whether a name is that of death from any cause. "Cardiac death" and "death or stroke" are not."""
    words = set(name_words(name).replace("-", " ").split())
    return bool(words & _DEATH) and words <= _DEATH | _OF_ANY_KIND


def as_a_noun(outcome: str) -> str:
    """A column named "died" is about death. Any time that follows the name stays."""
    name, *when = outcome.split(" at ", 1)
    return " at ".join(["death" if fold(name) in ("died", "dead") else name, *when])


def episodes(name: str) -> str:
    """A count above zero, as words that follow "have"."""
    return f"the outcome {quote(name)} at least once"


def good(terms: Terms, rule: GoodResult, reference: str = "") -> str:
    """A good result, as words that follow "have".

    `reference` names the rule's column, unless that is the patient's own value before treatment.
    """
    name, is_lower, inclusive = terms.outcome, rule.better == "lower", rule.comparison.endswith("=")
    side, other_side = ("below", "above") if is_lower else ("above", "below")
    if rule.column is None:
        limit = amount(terms, rule.offset)
        if inclusive:
            return f"a value of {limit} or {'less' if is_lower else 'more'} for {name}"
        return f"a value {side} {limit} for {name}"
    share, points = (1 - rule.factor, -rule.offset) if is_lower else (rule.factor - 1, rule.offset)
    if min(share, points) < 0 or (share and points):
        place = f"not {other_side}" if inclusive else side
        return f"a value for {name} that is {place} {_threshold(terms, rule, reference)}"
    size = f"{100 * share:.10g}%" if share else amount(terms, points)
    by = "at least" if inclusive else "more than"
    if reference:
        place = f"not {other_side}" if inclusive else side
        if share or points:
            place = f"{by} {size} {side}"
        return f"a value for {name} that is {place} {reference}"
    change, reverse = ("drop", "rise") if is_lower else ("rise", "drop")
    if share or points:
        return f"a {change} of {by} {size} in {name}"
    return f"no {reverse} in {name}" if inclusive else f"any {change} in {name}"


def _threshold(terms: Terms, rule: GoodResult, reference: str) -> str:
    """Such as "70% of the value before treatment, plus 1 point"."""
    words = reference or "the value before treatment"
    if rule.factor != 1:
        words = f"{100 * rule.factor:.10g}% of {words}"
    if rule.offset:
        words += f", {'plus' if rule.offset > 0 else 'less'} {amount(terms, abs(rule.offset))}"
    return words


def amount(terms: Terms, value: float) -> str:
    text = terms.as_level(as_text(float(f"{value * terms.factor:.12g}")))
    return "1 point" if text == "1 points" else text
