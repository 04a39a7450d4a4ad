"""Designs with periods that the arm does not show: a baseline survey, and a wedge's phases or sequences."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from crt_conformal.data.cells import as_text, to_numbers
from crt_conformal.data.columns import name_words, value_labels
from crt_conformal.data.guess.profile import Column, share_constant
from crt_conformal.data.guess.switching import STEPPED_WEDGE, find_switching
from crt_conformal.data.prepare.rounds import find_rounds
from crt_conformal.data.prepare.visits.times import BASELINE, visit_values
from crt_conformal.data.role_names import ARM

_STAGE = re.compile(r"\b(phase|stage|status|state|exposure|exposed|treat\w*|interv\w*|condition|arm|trt)\b")
_MOST_STAGES = 6


def baseline_survey(frame: pd.DataFrame, cluster: str, taken: Iterable[str | None]) -> str | None:
    """The column of survey rounds, if its first is called the baseline or is numbered 0."""
    others = frame.drop(columns=[cluster, *filter(None, taken)], errors="ignore")
    if (rounds := find_rounds(others, frame[cluster])) is None:
        return None
    first = visit_values(frame, rounds.column)[0]
    words = name_words(value_labels(frame, rounds.column).get(first, as_text(first)))
    return rounds.column if words == "0" or BASELINE.search(words) else None


def arm_behind_sequence(
    frame: pd.DataFrame, columns: list[Column], cluster: Column, group: Column
) -> Column | None:
    """The column that changes over periods, where the `group` of a cluster only says in which order."""
    for each in columns:
        if each.levels != 2 or each.says(ARM) < 1 or share_constant(group.codes, each.codes) > 0:
            continue
        periods = [other for other in columns if other not in (each, cluster, group)]
        found = find_switching(frame, periods, cluster.codes, each.codes, False)
        if found and found.can_be_analysed:
            return each
    return None


def staged_rollout(frame: pd.DataFrame, columns: list[Column], cluster: Column) -> tuple[Column, str] | None:
    """A column such as a phase, which rises from 0 in one cluster after another; and the period's name."""
    for each in columns:
        if not (2 < each.levels <= _MOST_STAGES and each.says(_STAGE)):
            continue
        numbers = to_numbers(frame[each.name])[0]
        if not (numbers == 0).any() or (numbers < 0).any():
            continue
        started = np.where(np.isnan(numbers), -1, numbers > 0)
        periods = [other for other in columns if other not in (each, cluster)]
        found = find_switching(frame, periods, cluster.codes, started, True)
        if found and found.design == STEPPED_WEDGE and found.can_be_analysed:
            return each, found.period
    return None
