"""A status column beside a follow-up time. Each of its values is the event, a competing event or censored."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values, find_values, value_key
from crt_conformal.data.cells import as_number, as_text, fold, is_missing, map_distinct, to_numbers
from crt_conformal.data.columns import name_words, variable_label
from crt_conformal.data.errors import InputError, hint, quote, some
from crt_conformal.data.follow_up import grows_with_time, piles_up_at_end
from crt_conformal.data.outcome import NO_AND_YES, refuse_cells

MOST_VALUES = 12
_MOST_UNLABELLED_CODES = 5

# Names of columns. Files use the second kind both ways round: 1 in "cens" is as often the event as not.
CENSORING_FLAG = re.compile(r"(?<!not )(?<!non )\b(cnsr|censored)\b")
MAYBE_A_FLAG = re.compile(
    r"\b((?!un|non)\w*(cens(?!e|us|ing)|cnsr)\w*|alive|survived|event free|no events?)\b"
)
STATUS_NAME = re.compile(r"\b(\w*status|stat|cause|(event|exit|outcome) ?(type|code|reason))\b|^event$")
COUNT_NAME = re.compile(
    r"\b(counts?|number|times|episodes|events|cases|falls|visits|\w*admissions|attacks|seizures|infections"
    r"|exacerbations|hospitali[sz]ations|deaths)\b|^(n|num|no|nb|nr) "
)
# Names of values. "Lost" could be the event of a trial on retention, so it is not evidence by itself.
_NO_EVENT = re.compile(
    r"(\w+ )?censored( .*)?|cens|censor|censoring|(still )?alive|living|survived|none|(event|disease) free"
    r"|no (?!longer|more).+|alive (and )?(well|event free|without .+|at .+)"
)
_LEFT = re.compile(
    r"lost( to .+)?|ltfu|withdr[ae]wn?( .+)?|dropped out|dropout|moved( away)?|complete(d)?( .+)?|ongoing"
    r"|end of .+|study end(ed)?|administrative"
)
_DEATH = re.compile(r"\b(died?|dead|deaths?|deceased|mortality|dth\w*)\b")
_NOT_A_CAUSE = re.compile(r"\b(all|any|causes?|overall|status|flag|ind|indicator|is|has|yn|by|at|\d+|\w)\b")


class UnclearStatusError(InputError):
    """The user must say which value is the event."""


@dataclass(frozen=True)
class Status:
    """How the values of a status column are read. Values go by their keys, as `distinct_values` has them."""

    column: str
    names: dict[str, str]
    events: tuple[str, ...]  # several only where codes share a label
    competing: tuple[str, ...] = ()
    is_declared: bool = False  # the user named the event

    @classmethod
    def describe(
        cls, rows: pd.DataFrame, column: str, per: str, event: Any = None, competing: Sequence[Any] = ()
    ) -> Self:
        """Read the column as the user says, or else as is evident. Raises `UnclearStatusError` otherwise."""
        names = distinct_values(rows, column)
        rivals = _competing_keys(rows, column, names, competing)
        if event is None:
            return cls._evident(rows, column, per, names, rivals)
        events = find_values(names, event)
        if not events and len(names.keys() - rivals) > 1:
            raise InputError(_no_such_value(column, names, event))
        if set(events) & set(rivals):
            raise InputError(
                f"{quote(event)} cannot be both the event and a competing event of {quote(column)}. Name it "
                "as one of the two."
            )
        if not events:  # nobody had it
            events = [value_key(event)]
            names = names | {events[0]: as_text(event)}
        return cls(column, names, tuple(events), rivals, is_declared=True)

    @classmethod
    def _evident(
        cls, rows: pd.DataFrame, column: str, per: str, names: dict[str, str], rivals: tuple[str, ...]
    ) -> Self:
        others = {key: name for key, name in names.items() if key not in rivals}
        event = _event_by_words(others) or _event_by_flag(rows, column, per, others)
        if event is None:
            raise UnclearStatusError(_which_is_the_event(rows, column, names))
        return cls(column, names | {event: names.get(event, event)}, (event,), rivals)

    @property
    def event_name(self) -> str:
        return self.names[self.events[0]]

    @property
    def censored(self) -> tuple[str, ...]:
        return tuple(key for key in self.names if key not in (*self.events, *self.competing))

    @property
    def is_yes_for_event(self) -> bool:
        """Whether the column is 1 or yes for the event, so that its name is the event's name."""
        return any(self.events == (yes,) or fold(self.event_name) == yes for _, yes in NO_AND_YES)

    @property
    def is_plain(self) -> bool:
        """Whether the column is just 0 and 1, which can be added up."""
        return self.events == ("1",) and self.names.keys() <= {"0", "1"} and not self.is_declared

    @property
    def is_turned(self) -> bool:
        """Whether 0 or no is the event, as in a censoring flag."""
        return any(self.events == (no,) or fold(self.event_name) == no for no, _ in NO_AND_YES)

    def leaves_in_doubt(self, better: str | None) -> bool:
        """Whether a direction could mean two things: "higher" of a censoring flag, or of its event."""
        return self.is_turned and not self.is_declared and better == "higher"

    def name_of(self, key: str) -> str:
        """What happened to those with a value: "Readmitted", or "status 2" for a bare code."""
        name = self.names[key]
        is_bare = np.isfinite(as_number(name)) or any(fold(name) in pair for pair in NO_AND_YES)
        return f"{self.column} {name}" if is_bare else name

    def read(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        """1 for the event, 0 for any other value, and NaN where the cell is missing."""
        return self._is_among(frame, column, self.events)

    def read_competing(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        """A mask of the rows with a competing event."""
        return self._is_among(frame, column, self.competing) == 1

    def _is_among(self, frame: pd.DataFrame, column: str, wanted: Collection[str]) -> np.ndarray:
        lookup = {fold(name): key in wanted for key, name in self.names.items()}
        lookup |= {key: key in wanted for key in self.names}
        if all(np.isnan(as_number(key)) for key in self.names):  # new data may give words as 0 and 1
            lookup |= {"0": False, "1": self.events[0] in wanted}
        cells = frame[column]
        values = map_distinct(cells, lambda cell: lookup.get(value_key(cell), np.nan), np.nan, float)
        refuse_cells(
            frame,
            column,
            np.isnan(values) & ~is_missing(cells),
            f"holds values other than {some(map(quote, self.names.values()))}",
            "Correct these cells, or declare the value as a missing code.",
        )
        return values


def holds_status(rows: pd.DataFrame, column: str, per: str) -> bool | None:
    """Whether a column beside patients' follow-up times holds a status, and not their numbers of events.

    None where a few small numbers could be either.
    """
    if rows[column].nunique() > 2 * MOST_VALUES:
        return False
    names = distinct_values(rows, column)
    codes = np.array([as_number(key) for key in names])
    if len(names) > MOST_VALUES or (np.isnan(codes).sum() == 1 and len(names) > 3):
        return False  # one word among numbers is a stray
    if np.isnan(codes).any() or names.keys() <= {"0", "1"}:
        return True
    if (codes % 1).any():
        return False
    times, numbers = to_numbers(rows[per])[0], to_numbers(rows[column])[0]
    known = np.isfinite(times) & np.isfinite(numbers)
    if is_named(column, COUNT_NAME):  # a name alone must not have codes added up without a word
        is_few = len(names) <= _MOST_UNLABELLED_CODES and known.any()
        return None if is_few and grows_with_time(times[known], numbers[known]) is False else False
    is_labelled = all(np.isnan(as_number(name)) for name in names.values())
    if is_labelled or any(is_named(column, each) for each in (STATUS_NAME, CENSORING_FLAG)):
        return True
    if len(names) > _MOST_UNLABELLED_CODES:
        return False
    if len(names) == 2 or (codes < 0).any() or not known.any():
        return True
    grows = grows_with_time(times[known], numbers[known])
    return None if grows is None else not grows


def is_named(column: str, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(name_words(column)))


def means_no_event(name: str) -> bool:
    """Whether a value's name, such as "Censored" or "Lost to follow-up", says that nothing happened."""
    return _says_no_event(name) or bool(_LEFT.fullmatch(name_words(name)))


def means_death(name: str) -> bool:
    """Whether a name speaks of death, of any cause or of one."""
    return bool(_DEATH.search(name_words(name)))


def means_any_death(name: str) -> bool:
    """Whether a name speaks of death and of no cause, so that nothing can compete with it."""
    return means_death(name) and not _NOT_A_CAUSE.sub("", _DEATH.sub("", name_words(name))).strip()


def _says_no_event(name: str) -> bool:
    words = name_words(name)
    return bool(_NO_EVENT.fullmatch(words)) and not re.match(r"(not|non) censored|no censoring", words)


def _event_by_words(names: dict[str, str]) -> str | None:
    """The one value that is left beside those such as "Censored" or "Alive"."""
    left = [key for key, name in names.items() if not means_no_event(name)]
    return left[0] if len(left) == 1 and any(map(_says_no_event, names.values())) else None


def _event_by_flag(rows: pd.DataFrame, column: str, per: str, names: dict[str, str]) -> str | None:
    """1 or yes, but 0 or no in a censoring flag. None where the times contradict a flag's name."""
    is_flag = is_named(column, CENSORING_FLAG) or _is_labelled_as_flag(rows, column)
    pair = _no_and_yes(names)
    if pair is None and is_flag and "0" in names:  # further codes give the reasons for censoring
        pair = ("0", "1")
    if pair is None:
        return None
    event = pair[0] if is_flag else pair[1]
    if is_flag or is_named(column, MAYBE_A_FLAG):
        times = to_numbers(rows[per])[0]
        had_it = map_distinct(rows[column], lambda cell: value_key(cell) == event, False, bool)
        known = np.isfinite(times) & ~is_missing(rows[column])
        if piles_up_at_end(times[known], had_it[known]):
            return None
    return event


def _is_labelled_as_flag(rows: pd.DataFrame, column: str) -> bool:
    return bool(re.match(r"censored$|.*\b1 (if )?censored\b", name_words(variable_label(rows, column))))


def _no_and_yes(names: dict[str, str]) -> tuple[str, str] | None:
    """The keys of no and yes, if the values are these two or one of them."""
    for pair in NO_AND_YES:
        no, yes = (next(iter(find_values(names, word)), word) for word in pair)
        if names.keys() <= {no, yes}:
            return no, yes
    return None


def _competing_keys(
    rows: pd.DataFrame, column: str, names: dict[str, str], competing: Sequence[Any]
) -> tuple[str, ...]:
    # One period of a file, or the rows that a rule kept, may lack a value that is no slip.
    is_part_of_file = bool(rows.attrs.get("steps"))
    keys: list[str] = []
    for value in competing:
        found = find_values(names, value)
        is_misspelt = get_close_matches(fold(value), list(map(fold, names.values())), cutoff=0.8)
        if not found and (is_misspelt or not is_part_of_file):
            raise InputError(_no_such_value(column, names, value))
        keys += found
    return tuple(dict.fromkeys(keys))


def _no_such_value(column: str, names: dict[str, str], value: Any) -> str:
    listing = some(map(quote, names.values()), MOST_VALUES)
    return f"The column {quote(column)} has no value {quote(value)}. Choose from {listing}."


def _which_is_the_event(rows: pd.DataFrame, column: str, names: dict[str, str]) -> str:
    counts = value_counts(rows, column)
    listing = some((f"{quote(name)} ({counts[key]:,} rows)" for key, name in names.items()), MOST_VALUES)
    text = f"It is not evident which value of {quote(column)} is the event: it holds {listing}. "
    text += f"Name the event{hint('--event')}"
    if len(names) > 2:
        text += f", and any value that rules it out, such as death{hint('--competing')}"
    text += ". Other values count as censored."
    if all(as_number(key) >= 0 for key in names) and names.keys() != {"0", "1"}:
        text += f" If these are numbers of events, declare a count{hint('--outcome-type count')}."
    return text


def value_counts(rows: pd.DataFrame, column: str) -> dict[str, int]:
    """The number of rows with each value, by its key."""
    cells = rows[column][~is_missing(rows[column])]
    keys = pd.Series(map_distinct(cells, value_key, None, object))
    return {str(key): int(count) for key, count in keys.value_counts().items()}
