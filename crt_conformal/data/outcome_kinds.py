"""The kinds of outcome, and everything that follows from the kind.

Other modules ask `trial.scale.traits` for a property, and never compare a kind by its name. A new kind is
one more entry in `KINDS`.
"""

from dataclasses import dataclass
from math import inf

CONTINUOUS, BINARY, COUNT = "continuous", "binary", "count"
IDENTITY, LOGIT, LOG = "identity", "logit", "log"


@dataclass(frozen=True)
class OutcomeKind:
    """What a kind of outcome is like. The defaults are a measurement's."""

    name: str  # in settings and on the command line
    label: str  # in a menu
    low: float = -inf  # the widest range that the kind allows
    high: float = inf
    link: str = IDENTITY  # the scale on which expected outcomes are additive
    is_whole: bool = False  # a patient's outcome is a whole number
    ratio_name: str | None = None  # of the treated arm's mean over the control's, if that has a meaning
    is_chance: bool = False  # a mean is a chance, so a direction is enough to say what is a good result
    counts_episodes: bool = False  # "none at all" is a natural good result

    @property
    def has_ratio(self) -> bool:
        """Whether outcomes count events, so that they have a total and the arms have a ratio."""
        return self.ratio_name is not None

    @property
    def factor(self) -> int:
        """By what a mean is multiplied on screen: a chance is shown in percent."""
        return 100 if self.is_chance else 1

    @property
    def has_unit(self) -> bool:
        return not self.is_chance


KINDS = {
    kind.name: kind
    for kind in (
        OutcomeKind(CONTINUOUS, "A measurement"),
        OutcomeKind(
            BINARY,
            "Yes or no",
            low=0.0,
            high=1.0,
            link=LOGIT,
            is_whole=True,
            ratio_name="risk ratio",
            is_chance=True,
        ),
        OutcomeKind(
            COUNT,
            "A count",
            low=0.0,
            link=LOG,
            is_whole=True,
            ratio_name="ratio of mean counts",
            counts_episodes=True,
        ),
    )
}
OUTCOME_TYPES = tuple(KINDS)
