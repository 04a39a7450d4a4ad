"""The total or the person-time by which an outcome can be divided."""

import re

import numpy as np
import pandas as pd

from crt_conformal.data.cells import to_numbers
from crt_conformal.data.columns import name_words, variable_label
from crt_conformal.data.role_names import DENOMINATOR, FOLLOW_UP_TIME

_ABOVE = re.compile(r"\b(num|numer|numerator)\b")
_BELOW = re.compile(r"\b(den|denom|denominator)\b")
_HOLDS_THE_EVENTS = re.compile(
    r"\b(tested|examined|screened|eligible|sampled|trials|den|denom\w*)\b|^(n|total|size)$"
)


def denominators(frame: pd.DataFrame, outcome: str) -> tuple[str, ...]:
    """The columns by which the outcome could be divided. Empty unless it counts something."""
    events, words = to_numbers(frame[outcome])
    if words.any() or (events < 0).any() or (events[np.isfinite(events)] % 1 > 0).any():
        return ()
    own = own_denominator(frame, outcome)

    def could_divide(name: str) -> bool:
        texts = name_words(name), name_words(variable_label(frame, name))
        is_size = texts[0] in ("n", "total", "size") and bool((events > 1).any())
        is_named = any(each.fullmatch(text) for each in (DENOMINATOR, FOLLOW_UP_TIME) for text in texts)
        if name == outcome or not (is_size or is_named or name == own):
            return False
        totals, stray = to_numbers(frame[name])
        return not stray.any() and bool((totals > 1).any()) and not (is_size and (events > totals).any())

    return tuple(filter(could_divide, frame.columns))


def own_denominator(frame: pd.DataFrame, outcome: str) -> str | None:
    """The "screened_denom" beside "screened_num": names that leave no doubt."""
    if not _ABOVE.search(name_words(outcome)):
        return None
    return next((name for name in frame.columns if what_is_counted(outcome, name) is not None), None)


def what_is_counted(numerator: str, denominator: str) -> str | None:
    """The "screened" of "screened_num" and "screened_denom". None unless they are named as such a pair."""
    above, below = name_words(numerator), name_words(denominator)
    is_pair = _ABOVE.search(above) and _ABOVE.sub("/", above) == _BELOW.sub("/", below)
    return " ".join(_ABOVE.sub("", above).split()) if is_pair else None


def is_share(frame: pd.DataFrame, outcome: str, per: str) -> bool:
    """Whether the total counts those among whom the events were found, so that the ratio cannot pass 1."""
    events, totals = (to_numbers(frame[name])[0] for name in (outcome, per))
    return bool(_HOLDS_THE_EVENTS.search(name_words(per))) and not (events > totals).any()
