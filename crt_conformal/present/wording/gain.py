"""A difference between the arms for patients like one: its rounding and its words.

The calculator's script has a twin of each function, and fills in the same templates.
"""

import math
from dataclasses import dataclass
from typing import Self

from crt_conformal.analysis.form import Difference
from crt_conformal.analysis.vocabulary import MINUS

CLEAR, PERHAPS, UNCLEAR = "clear", "perhaps", "unclear"
AMOUNTS, COUNTS = ("lower", "higher"), ("fewer", "more")
TEMPLATES = {
    "gain_clear": "About {change}",
    "gain_perhaps": "Perhaps {change}",
    "gain_slight": "Slightly {way}",
    "gain_unclear": "No clear difference.",
    "chance_lead": "{whom} {phrase} with {treated}: {with_treated}, against {with_control} with {control}.",
    "chance_level": (
        "Of {denominator} {whom}, {with_treated} {phrase} with {treated}, against {with_control} with "
        "{control}."
    ),
    "amount_lead": (
        "is the expected difference in {phrase} with {treated}, for {whom}: {with_treated}, against "
        "{with_control} with {control}."
    ),
    "amount_level": (
        "For {whom}, expect {phrase} of {with_treated} with {treated}, against {with_control} with {control}."
    ),
    "alike": "patients like this one",
    "everybody": "of the trial's patients",
    "allows": "It could be {span}.",
    "allows_by_chance": "The range is {span}, but that could be chance.",
    "no_range": "The trial has too few clusters, or differing results, to give a range.",
    "from_to": "{first} to {last}",
    "no_change": "no change",
    "under": "under {amount}",
    "over": "over {amount}",
    "both_ways": "would {verb} anyway",
    "neither_way": "would not {verb} either way",
    "changed_gain": "{way} with {treated} (net benefit)",
    "changed_loss": "{way} with {treated} (net harm)",
    "changed_plain": "{way} with {treated} (net)",
    "changed_unsure": "{way}, possibly by chance",
    "cell_clear": "{change}",
    "cell_perhaps": "perhaps {change}",
    "cell_unclear": "no clear difference",
    "cell_span": "({span})",
    "cell_by_chance": "({span}, which could be chance)",
    "tag_gain": "benefit",
    "tag_loss": "harm",
    "whole_trial": "Trial average.",
    "varies": "{verdict}. It varies: such patients average {change} ({span}).",
    "varies_plainly": "{verdict}. It varies between patients, and these figures allow for that.",
    "less_sure": "For patients like this one, that is less sure.",
    "too_small": "That average is too small to matter (under {size}).",
    "too_small_yet": "That is too small to matter (under {size}), yet some gain.",
    "may_matter": "That may be too small to matter (under {size}).",
    "matters": "That is enough to matter ({size} or more).",
    "about_too_small": "An average that is too small to matter can still move some patients over the line.",
    "about_perhaps": (
        "“Perhaps” means that the trial shows a difference over all its patients, but the range for this "
        "figure takes in no change."
    ),
}


def fill(template: str, **values: object) -> str:
    return TEMPLATES[template].format(**values)


@dataclass(frozen=True)
class Counting:
    """How a chance or an amount is shown: times `factor`, in steps of its last digit."""

    factor: float
    digits: int = 0
    unit: str = ""
    is_chance: bool = False
    ways: tuple[str, str] = AMOUNTS  # below zero, and above
    suffix: str = ""  # follows an amount itself, as `unit` follows a difference

    @classmethod
    def of_chances(cls, denominator: int) -> Self:
        return cls(denominator, 0, f"in {denominator:,}", True, COUNTS)

    def exact(self, value: float) -> float:
        return value * self.factor * 10**self.digits

    def numeral(self, steps: int) -> str:
        return MINUS * (steps < 0) + f"{abs(steps) / 10**self.digits:,.{self.digits}f}"

    def level(self, steps: int) -> str:
        """No trial shows that a chance is nil, or certain."""
        if self.is_chance and steps == 0:
            return fill("under", amount=1)
        if self.is_chance and steps == self.factor:
            return fill("over", amount=self.numeral(steps - 1))
        return self.numeral(steps)

    def size(self, value: float) -> str:
        steps = _whole(abs(self.exact(value)))
        return self.numeral(steps) if steps else fill("under", amount=self.numeral(1))

    def way(self, value: float) -> str:
        return self.ways[value > 0]

    def change(self, value: float, with_unit: bool = False) -> str:
        """Such as "0.5 points lower" or "8 more in 100"."""
        size, way, unit = self.size(value), self.way(value), self.unit * with_unit
        return " ".join(filter(None, (size, way, unit) if self.ways == COUNTS else (size, unit, way)))

    def span(self, lower: float, upper: float, with_way: bool = True) -> str:
        """Empty if there is no interval."""
        if not math.isfinite(upper - lower):
            return ""
        lower, upper = self._down(lower), -self._down(-upper)
        if lower > 0 or upper < 0:
            near, far = sorted((lower, upper), key=abs)
            return fill(
                "from_to", first=self.size(near), last=self.change(far) if with_way else self.size(far)
            )
        # An end at zero is no claim that the other side is ruled out.
        first, last = (self.change(end) if end else fill("no_change") for end in (lower, upper))
        return fill("from_to", first=first, last=last)

    def _down(self, end: float) -> float:
        """Ends are rounded outwards, as on Results. One just above zero stays so, and reads "under 1"."""
        steps = math.floor(self.exact(end) + 1e-9)
        return (steps or 0.25 * (end > 0)) / self.exact(1)

    def pair(self, found: Difference) -> tuple[int, int]:
        """Control and treated, rounded so that they differ by the rounded difference."""
        control, treated = self.exact(found.control), self.exact(found.treated)
        change = _whole(abs(treated - control)) * (1 if treated > control else -1)
        first = _whole((control + treated - change) / 2)
        return first, first + change


def _whole(value: float) -> int:
    return math.floor(value + 0.5)


def way_of(found: Difference) -> int:
    return (found.treated > found.control) - (found.treated < found.control)


def excludes_zero(found: Difference) -> bool:
    return found.lower > 0 or found.upper < 0


def state_of(counting: Counting, found: Difference, shown: int, varies: bool) -> str:
    """One kind of patient is credited with no more than the trial has shown, unless the effect varies.

    `shown` is the sign of the difference that the trial shows on average, or 0.
    """
    agrees, (control, treated) = shown != 0 and way_of(found) == shown, counting.pair(found)
    if excludes_zero(found) and (agrees or varies):
        return CLEAR
    return PERHAPS if agrees and control != treated else UNCLEAR


def tone_of(state: str, way: int, better: int) -> str:
    return "unsure" if state == UNCLEAR else ("loss", "plain", "gain")[1 + way * better]


def mattering(found: Difference, size: float) -> str:
    """The template that holds an interval against the smallest difference that matters."""
    if max(-found.lower, found.upper) < size:
        return "too_small"
    return "matters" if max(found.lower, -found.upper) >= size else "may_matter"
