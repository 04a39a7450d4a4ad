"""A paper's figures as text. As everywhere, an interval's ends are rounded outwards."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.outlook.averages.summaries import ArmSummary
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.verdict import average_words
from crt_conformal.present.verdict.p_values import NONE as NONE
from crt_conformal.present.verdict.p_values import p_clause as p_clause
from crt_conformal.present.verdict.p_values import p_value as p_value

NO_INTERVAL = "no interval"


def difference(terms: Terms, effect: Average) -> str:
    """A difference with its interval in brackets, or a dash if there is no estimate."""
    if math.isnan(effect.estimate):
        return NONE
    cell = average_words.cell(terms, effect)
    return cell if math.isfinite(effect.upper - effect.lower) else f"{cell.partition(' ')[0]} ({NO_INTERVAL})"


def ratio(found: Average) -> str:
    """A ratio with its interval in brackets.

    An arm with no event gives 0 or ∞, and one end that is worth knowing.
    """
    if math.isnan(found.estimate):
        return "not estimable"
    if found.lower == 0 and math.isinf(found.upper):
        return f"{_ratio(found.estimate, round)} ({NO_INTERVAL})"
    lower = _ratio(found.lower, math.floor, apart=found.lower > 1)
    upper = _ratio(found.upper, math.ceil, apart=found.upper < 1)
    estimate = _ratio(found.estimate, round, apart=not found.lower <= 1 <= found.upper)
    return f"{estimate} ({lower} to {upper})"


def correlation(found: Average) -> str:
    """An intracluster correlation with its interval in brackets."""
    if math.isnan(found.estimate):
        return NONE
    if not math.isfinite(found.upper - found.lower):
        return f"{found.estimate:.3f} ({NO_INTERVAL})"
    return (
        f"{found.estimate:.3f} ({_fixed(found.lower, 3, math.floor)} to {_fixed(found.upper, 3, math.ceil)})"
    )


def number_needed(found: Average) -> str:
    """The number needed to treat, with its interval. The estimate is rounded up, as is the custom."""
    digits = 0 if found.lower >= 1 else 1 - math.floor(math.log10(found.lower))
    ends = (found.estimate, math.ceil), (found.lower, math.floor), (found.upper, math.ceil)
    return "{} ({} to {})".format(*(_fixed(value, digits, way) for value, way in ends))


def person_time(terms: Terms) -> str:
    """The words after the number in "per 1,000 child-years". Empty unless the outcome is such a rate."""
    found = re.search(r"\bper (?:[\d,]+ )?(.+)", terms.unit) if terms.is_ratio else None
    return found[1] if found else ""


def observed(terms: Terms, arm: ArmSummary, effect: Average) -> tuple[str, str]:
    """What was counted or measured in an arm, and what follows from it. A mean has the effect's digits."""
    terms = replace(terms, digits=1) if terms.is_percent else average_words.precise_enough(terms, effect)
    mean = terms.text(terms.nearest(arm.mean)) + ("%" if terms.is_percent else "")
    if arm.exposure is not None:
        return f"{_amount(arm.events or 0)}/{_amount(arm.exposure)}", f"({mean})"
    if terms.is_yes_no:
        return f"{_amount(arm.events or 0)}/{arm.patients:,}", f"({mean})"
    return (
        f"{mean} ({NONE if math.isnan(arm.sd) else terms.text(terms.nearest(arm.sd))})",
        f"n = {arm.patients:,}",
    )


def unit_clause(terms: Terms) -> str:
    """The unit as a clause, such as ", in points". Empty without a unit."""
    if not terms.unit:
        return ""
    return f", {terms.unit}" if terms.unit.startswith("per ") else f", in {terms.unit}"


def stacked(cell: str) -> str:
    """A cell with the interval under its estimate, for a narrow column."""
    return cell.replace(" (", "\n(", 1)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 or not value % 1 else f"{value:.3g}"


def _ratio(value: float, way: Callable[[float], int], apart: bool = False) -> str:
    """A ratio rounded by `way`. With `apart`, it gets the digits that keep it off 1."""
    if value == 0 or math.isinf(value):
        return "∞" if value else "0"
    if value >= 100:
        digits = 0
    elif value >= 10:
        digits = 1
    else:
        digits = max(2, 1 - math.floor(math.log10(value)))
    if apart and value != 1:
        digits = max(digits, -math.floor(math.log10(abs(value - 1))))
    return _fixed(value, digits, way)


def _fixed(value: float, digits: int, way: Callable[[float], int]) -> str:
    return f"{way(round(value * 10**digits, 7)) / 10**digits:,.{digits}f}"
