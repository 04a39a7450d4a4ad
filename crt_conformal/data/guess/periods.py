"""Designs with periods that the arm does not show: a baseline survey, and a wedge's phases or sequences."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values, evident_control, value_key
from crt_conformal.data.cells import as_number, as_text
from crt_conformal.data.columns import name_words, value_labels
from crt_conformal.data.guess.profile import Column, share_constant
from crt_conformal.data.guess.rounds import find_rounds
from crt_conformal.data.guess.switching import (
    MOST_STAGES,
    STEPPED_WEDGE,
    Switching,
    find_switching,
    possible_periods,
)
from crt_conformal.data.prepare.visits.times import BASELINE, visit_values
from crt_conformal.data.role_names import ARM

TRANSITION = re.compile(r"\b(transi\w*|wash ?(out|in)|(roll|run|phase|wash) in|training|implementation)\b")


@dataclass(frozen=True)
class Stages:
    """The values of a column through which one cluster after another passes, as in a stepped wedge."""

    column: str
    period: str
    names: tuple[str, ...]  # in order, so the control is first
    is_numbered: bool
    is_brief: bool  # no cluster spends more than one period between the first stage and the last

    @property
    def has_evident_transition(self) -> bool:
        """Whether the middle of three stages is a transition. Of a mere number, that has to be asked."""
        if self.is_numbered or len(self.names) != 3:
            return False
        middle, last = (name_words(name) for name in self.names[1:])
        if TRANSITION.search(middle):
            return True
        return not ARM.search(middle) and (self.is_brief or bool(ARM.match(last)))


def baseline_survey(frame: pd.DataFrame, cluster: str, taken: Iterable[str | None]) -> str | None:
    """The column of survey rounds, if it is evidently one and its first round is the baseline."""
    others = frame.drop(columns=[cluster, *filter(None, taken)], errors="ignore")
    rounds = find_rounds(others, frame[cluster])
    if rounds is None or not rounds.is_evident:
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


def find_stages(
    frame: pd.DataFrame, candidates: list[Column], periods: list[Column], cluster: Column
) -> Stages | None:
    """The first of the candidates that has several values, which the clusters pass through in one order."""
    candidates = [each for each in candidates if each is not cluster and 2 < each.levels <= MOST_STAGES]
    possible = possible_periods(periods, cluster.codes, [each.codes for each in candidates])
    for column, its_periods in zip(candidates, possible, strict=True):
        others = [each for each in its_periods if each not in (column, cluster)]
        found = find_switching(frame, others, cluster.codes, column.codes, True)
        if found and found.design == STEPPED_WEDGE and found.can_be_analysed:
            return _stages(frame, column, found)
    return None


def _stages(frame: pd.DataFrame, column: Column, found: Switching) -> Stages:
    names, cells = distinct_values(frame, column.name), found.cells
    first_rows = np.unique(column.codes, return_index=True)[1][-column.levels :]
    key_of_code = [value_key(value) for value in frame[column.name].iloc[first_rows]]
    # A stage's place is the mean of its places among each cluster's own stages.
    visited = cells.drop_duplicates(["cluster", "arm"])
    places = visited.groupby("cluster").cumcount().groupby(visited["arm"]).mean()
    codes = places.sort_values(kind="stable").index
    keys = list(dict.fromkeys(key_of_code[code] for code in codes))
    is_numbered = all(np.isfinite(as_number(name)) for name in names.values())
    if is_numbered:
        keys.sort(key=lambda key: as_number(names[key]))
    elif keys[-1] == evident_control(names):  # labels that tell no time leave its direction open
        keys.reverse()
    in_between = cells[cells["arm"].isin(codes[1:-1])]
    is_brief = not in_between.duplicated("cluster").any()
    return Stages(column.name, found.period, tuple(names[key] for key in keys), is_numbered, is_brief)
