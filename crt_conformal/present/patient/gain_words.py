"""A difference between the arms for patients like one: its rounding and its words.

The calculator's script has a twin of each function, and fills in the same templates.
"""

import math
from dataclasses import dataclass
from typing import Self

from crt_conformal.analysis.patient.form import Difference
from crt_conformal.analysis.vocabulary import MINUS

CLEAR, PERHAPS, UNCLEAR = "clear", "perhaps", "unclear"
AMOUNTS, COUNTS = ("lower", "higher"), ("fewer", "more")
# No frame makes a noun or a verb of a name, and "would" spares the verbs from agreeing with a number.
TEMPLATES = {
    "chance": (
        "Of {denominator} {whom}, {with_treated} would {phrase} with {treated}, and {with_control} with "
        "{control}."
    ),
    "amount": (
        "For {whom}, the average for {phrase} would be about {with_treated} with {treated}, and "
        "{with_control} with {control}."
    ),
    "you": "people like you",
    "similar": "similar people",
    "everybody": "people like those in the trial",
    "about": "about {amount}",
    "hardly_any": "fewer than 1",
    "nearly_all": "more than {amount}",
    "gain": "benefit",
    "loss": "harm",
    "plain": "difference",
    "gain_clear": "That is a {kind}: about {change}.",
    "gain_slight": "That is a very small {kind}.",
    "gain_perhaps": "That is about {change}, but it is not certain.",
    "gain_unclear": "That is no clear difference.",
    "gain_unconfirmed": "That could be chance.",
    "allows": "It could be {span}.",
    "allows_by_chance": "Taken alone it could be {span}, but the trial as a whole does not confirm it.",
    "no_range": "The trial has too few clusters, or differing results, to give a range.",
    "between": "between {near} and {far}",
    "almost_none": "very small, or up to {far}",
    "or_none": "up to {far}, or no real difference",
    "either_side": "up to {far}, or up to {opposite}",
    "no_change": "no change",
    "under": "under {amount}",
    "over": "over {amount}",
    "means": "{name} means {good}.",
    "both_ways": "would {verb} either way",
    "neither_way": "would not, either way",
    "alive": "would survive either way",
    "changed": "{way} with {treated}",
    "changed_unsure": "{way} with {treated} (not certain)",
    "tag_gain": "Better",
    "tag_loss": "Worse",
    "tag_plain": "Different",
    "tag_unsure": "Not clear",
    "tag_unconfirmed": "Not confirmed",
    "tag_nobody": "Nobody had it",
    "tag_everybody": "Everybody had it",
    "constant": "That is among {patients} patients in the trial, so a rare exception is still possible.",
    "on_average": "Overall, the trial shows a {kind}.",
    "whole_trial": "Trial average.",
    "varies": "{verdict}. It varies: such people average {change}{matters}.",
    "varies_unclear": "{verdict}. It varies, and for such people the average is not clear.",
    "varies_plainly": "{verdict}. It varies between people, and these figures allow for that.",
    "less_sure": "The figure for such people is less sure.",
    "too_small": ", short of the {size} said to matter",
    "may_matter": ", perhaps short of the {size} said to matter",
    "matters": ", which reaches the {size} said to matter",
    "rules_out": "It rules out an average as large as {size}.",
    "worth": "Whether that is worth it is a personal choice.",
    "about_too_small": "A small average can still take some people over the line to a good result.",
    "about_perhaps": (
        "The trial can show a difference over all its patients and still leave a figure here uncertain, "
        "because one kind of person, or one threshold, gives it less to go on."
    ),
}
_NEGLIGIBLE_SHARE = 0.2  # of the far end; an opposite end of one step is "no real difference" only below it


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
        sign = MINUS if steps < 0 else ""
        return f"{sign}{abs(steps) / 10**self.digits:,.{self.digits}f}"

    def level(self, steps: int) -> str:
        """A chance or an amount for a table. No model shows that a chance is nil, or certain."""
        if self.is_chance and steps == 0:
            return fill("under", amount=1)
        if self.is_chance and steps == self.factor:
            return fill("over", amount=self.numeral(steps - 1))
        return self.numeral(steps)

    def people(self, steps: int, is_first: bool) -> str:
        """A chance as a number of people in a sentence, where only the first says "about"."""
        if steps == 0:
            return fill("hardly_any")
        if steps == self.factor:
            return fill("nearly_all", amount=self.numeral(steps - 1))
        return fill("about", amount=self.numeral(steps)) if is_first else self.numeral(steps)

    def size(self, value: float) -> str:
        steps = _whole(abs(self.exact(value)))
        return self.numeral(steps) if steps else fill("under", amount=self.numeral(1))

    def way(self, value: float) -> str:
        return self.ways[value > 0]

    def change(self, value: float, with_unit: bool = False) -> str:
        """Such as "0.5 points lower" or "8 more in 100"."""
        size, way, unit = self.size(value), self.way(value), self.unit if with_unit else ""
        words = (size, way, unit) if self.ways == COUNTS else (size, unit, way)
        return " ".join(filter(None, words))

    def span(self, lower: float, upper: float, with_way: bool = True) -> str:
        """An interval as words that follow "it could be". Empty if there is none.

        Its ends are rounded outwards. Only one that lies wholly on one side can do without its way.
        """
        if not math.isfinite(upper - lower):
            return ""
        steps = math.floor(self.exact(lower) + 1e-9), math.ceil(self.exact(upper) - 1e-9)
        near, far = sorted(steps, key=abs)
        if far == 0:
            return ""
        near_value, far_value = near / self.exact(1), far / self.exact(1)
        if lower > 0 or upper < 0:
            last = self.change(far_value) if with_way else self.size(far_value)
            return fill("between" if near else "almost_none", near=self.size(near_value), far=last)
        if abs(near) <= min(1, _NEGLIGIBLE_SHARE * abs(far)):
            return fill("or_none", far=self.change(far_value))
        return fill("either_side", far=self.change(far_value), opposite=self.change(near_value))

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
    """How sure one kind of patient's difference is: `CLEAR`, `PERHAPS` or `UNCLEAR`.

    They are credited with no more than the trial has shown, unless the effect varies. `shown` is the sign
    of the difference that the verdict shows on average, or 0.
    """
    agrees, (control, treated) = shown != 0 and way_of(found) == shown, counting.pair(found)
    if excludes_zero(found) and (agrees or varies):
        return CLEAR
    return PERHAPS if agrees and control != treated else UNCLEAR


def tone_of(state: str, way: int, better: int) -> str:
    """The colour, shape and badge of a difference. Only a clear one is called better or worse."""
    return ("loss", "plain", "gain")[1 + way * better] if state == CLEAR else "unsure"


def mattering(found: Difference, size: float) -> str:
    """The template that holds an interval against the smallest difference that matters."""
    if max(-found.lower, found.upper) < size:
        return "too_small"
    return "matters" if max(found.lower, -found.upper) >= size else "may_matter"
