"""An event, a count's episodes or a good result, as words that fit "8 more in 100 have ..."."""

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.errors import quote
from crt_conformal.outlook.good import GoodResult

_DEATH = ("death", "deaths", "died", "dead", "mortality")
_UNNAMED = ("outcome", "event", "status", "y")


def event(name: str, answer: str = "yes") -> tuple[str, str, str]:
    """The event's name, the words for having it, and the verb that stands for those."""
    if fold(answer) != "yes":
        name = f"{name} {quote(answer)}"
    elif fold(name) in _DEATH:
        return "death", "die", "die"
    elif fold(name) in _UNNAMED:
        name = "the event"
    return name, f"have {name}", "have that"


def as_a_noun(outcome: str) -> str:
    """A column named "died" is about death. Any time that follows the name stays."""
    name, *when = outcome.split(" at ", 1)
    return " at ".join(["death" if fold(name) in ("died", "dead") else name, *when])


def episodes(name: str) -> str:
    is_plural = name.endswith("s") and not name.endswith(("ss", "is", "us"))
    return f"one or more {name}" if is_plural else f"an episode of {name}"


def good(terms: Terms, rule: GoodResult, reference: str = "") -> str:
    """`reference` names the rule's column, unless that is the patient's own value before treatment."""
    name, lower, inclusive = terms.outcome, rule.better == "lower", rule.comparison.endswith("=")
    if rule.column is None:
        limit = amount(terms, rule.offset)
        if inclusive:
            return f"{name} of {limit} or {'less' if lower else 'more'}"
        return f"{name} {'below' if lower else 'above'} {limit}"
    share, points = (1 - rule.factor, -rule.offset) if lower else (rule.factor - 1, rule.offset)
    if min(share, points) < 0 or (share and points):
        return f"{name} {rule}"
    size = f"{100 * share:.10g}%" if share else amount(terms, points) if points else ""
    by, (change, reverse) = "at least" if inclusive else "more than", ("drop", "rise")[:: 1 if lower else -1]
    if reference:
        side, other = ("below", "above")[:: 1 if lower else -1]
        place = f"{by} {size} {side}" if size else f"not {other}" if inclusive else side
        return f"{name} {place} {reference}"
    if size:
        return f"a {change} of {by} {size} in {name}"
    return f"no {reverse} in {name}" if inclusive else f"any {change} in {name}"


def amount(terms: Terms, value: float) -> str:
    text = terms.as_level(as_text(float(f"{value * terms.factor:.12g}")))
    return "1 point" if text == "1 points" else text
