"""The values that could mark an event, from before `data.status` read status columns."""

import pandas as pd

from crt_conformal.data.arms import distinct_values
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.censoring import CENSORED
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.outcome import Outcome


def event_values(frame: pd.DataFrame, column: str) -> list[str] | None:
    """The values that could mark the event. None if the column is plainly yes for an event."""
    names, described = distinct_values(frame, column), Column.of(frame, column)
    try:
        answers = Outcome.describe(frame, column, None, None, None, None).names
    except InputError:
        answers = None
    if answers is None or "cens" in described.words.split():  # files use "cens" both ways round
        return list(names.values())
    return [answers[0]] if described.says(CENSORED) and "uncensored" not in described.words else None
