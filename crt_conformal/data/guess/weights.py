"""Recognising sampling weights, which no method here uses."""

import re
from collections.abc import Iterable

from crt_conformal.data.errors import quote
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.notes import warning

# A bare "weight" is more often a body's.
WEIGHTS = re.compile(
    r"\b(samp\w*|survey|svy|design|prob\w*|freq\w*|analy\w*|attrition|non ?response|ipw|selection"
    r"|post ?strat\w*|raking|expansion) ?(weights?|wgt|wght|wt)\b"
    r"|^((p|f|a|s|hh|pop) ?(weights?|wgt|wght)|pwt|ipw|iptw|ipcw|weights)$"
)


def weight_notes(columns: Iterable[Column]) -> list[str]:
    if (found := next((each for each in columns if each.levels > 1 and each.says(WEIGHTS)), None)) is None:
        return []
    text = (
        f"{quote(found.name)} seems to hold sampling weights, which are not used. The results are about "
        "people like those in the file, and not about the population that the weights stand for."
    )
    return [warning("weights", text, found.name)]
