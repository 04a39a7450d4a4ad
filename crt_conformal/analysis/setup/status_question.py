"""What to ask about an outcome that is a status with its follow-up time, and what to do with the answer.

`which` is the column of a further outcome, or None for the primary.
"""

from dataclasses import dataclass, replace

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.setup import first_guess, outcome_settings
from crt_conformal.data.arms import distinct_values, find_values
from crt_conformal.data.cells import as_number, fold
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError
from crt_conformal.data.outcome_kinds import COUNT, KINDS
from crt_conformal.data.ratio import is_total
from crt_conformal.data.status import Status, holds_status, means_death, value_counts


@dataclass(frozen=True)
class StatusQuestion:
    """A status column's values by name, and how they are read at present."""

    column: str
    counts: dict[str, int]
    event: str | None  # None until it is evident or answered
    competing: tuple[str, ...]
    may_be_counts: bool  # the values are numbers, which could count events
    are_counts: bool
    is_yes_for_event: bool = False

    @property
    def is_answered(self) -> bool:
        return self.are_counts or self.event is not None

    @property
    def censored(self) -> list[str]:
        return [name for name in self.counts if name != self.event and name not in self.competing]


def question(analysis: Analysis, which: str | None = None) -> StatusQuestion | None:
    """None unless the outcome has a follow-up time, and a few values that could be a status."""
    own, mapping = outcome_settings.settings_of(analysis, which), analysis.settings.mapping
    key = analysis.frame_key, own.outcome, own.per, own.outcome_type, own.event, own.competing, own.better
    return analysis.remember(
        f"status of {which}", (key, mapping.role_columns), lambda: _find(analysis, which)
    )


def answer_event(analysis: Analysis, which: str | None, event: str) -> None:
    """Name the event. Death among the other values evidently competes with it."""
    asked = question(analysis, which)
    assert asked is not None
    others = [name for name in asked.counts if name != event]
    competing = tuple(name for name in others if name in asked.competing or means_death(name))
    _change(analysis, which, event=event, competing=competing, outcome_type=None)


def answer_competing(analysis: Analysis, which: str | None, competing: list[str]) -> None:
    """Name the competing events. The event stays what it was, even if it was only evident."""
    asked, own = question(analysis, which), outcome_settings.settings_of(analysis, which)
    assert asked is not None
    outcome_settings.change(analysis, which, event=asked.event, competing=tuple(competing), better=own.better)


def answer_counts(analysis: Analysis, which: str | None) -> None:
    """Say that the values are numbers of events, to be added up."""
    _change(analysis, which, event=None, competing=(), outcome_type=COUNT)


def _change(analysis: Analysis, which: str | None, **reading: object) -> None:
    # What was said about one event is not true of another.
    outcome_settings.change(analysis, which, better=None, outcome_name="", good_name="", **reading)


def _find(analysis: Analysis, which: str | None) -> StatusQuestion | None:
    own, mapping = outcome_settings.settings_of(analysis, which), analysis.settings.mapping
    frame = analysis.prepared if which else first_guess.best_frame(analysis)
    present = set(map(fold, frame.columns))
    if not (own.outcome and own.per and {fold(own.outcome), fold(own.per)} <= present):
        return None
    column, per = (find_column(frame.columns, name) for name in (own.outcome, own.per))
    is_declared = own.event is not None or bool(own.competing)
    of_patients = not mapping.rows_are_clusters
    if fold(mapping.cluster) in present:
        of_patients = bool(frame[find_column(frame.columns, mapping.cluster)].duplicated().any())
    holds = holds_status(frame, column, per) if of_patients and not is_total(per) else False
    if holds is False and not is_declared:
        return None

    names, counts = distinct_values(frame, column), dict[str, int]()
    for key, count in sorted(value_counts(frame, column).items()):
        counts[names[key]] = counts.get(names[key], 0) + count
    are_counts = own.outcome_type is not None and not KINDS[own.outcome_type].is_chance
    may_be_counts = all(as_number(name) >= 0 for name in counts) and not names.keys() <= {"0", "1"}
    competing = tuple(names[key] for value in own.competing for key in find_values(names, value)[:1])
    asked = StatusQuestion(column, counts, None, competing, may_be_counts, are_counts)
    if are_counts:
        return asked if may_be_counts else None
    try:
        status = Status.describe(frame, column, per, own.event, own.competing)
    except InputError:
        return asked
    if status.leaves_in_doubt(own.better):
        return asked
    return replace(asked, event=status.event_name, is_yes_for_event=status.is_yes_for_event)
