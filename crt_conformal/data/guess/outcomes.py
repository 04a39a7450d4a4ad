"""Finding the outcome. It stays open without real evidence: a wrong guess is too easily confirmed."""

import re

import pandas as pd

from crt_conformal.data.cells import agreement_within, to_numbers, value_codes
from crt_conformal.data.columns import is_id_name, name_words
from crt_conformal.data.guess.censoring import CENSORED, is_bare_time, is_follow_up_time, time_of
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.guess.selection import BOOKKEEPING
from crt_conformal.data.guess.timing import Timing, When
from crt_conformal.data.guess.totals import own_denominator
from crt_conformal.data.guess.traits import is_personal_trait, is_place_trait
from crt_conformal.data.guess.weights import WEIGHTS
from crt_conformal.data.role_names import ARM, DENOMINATOR, TIME, names_matching

_OUTCOME = re.compile(r"\b(outcome|endpoint|primary (outcome|endpoint))\b|^y$")
_MEASURE = re.compile(r"\b(score|total|result|response)\b")
_BACKGROUND = re.compile(r"\b(size|educ\w*|income|smok\w*)\b|^n$")
_SPAN = r"(days?|weeks?|months?|time|date)"
_UNITS = r"(households?|hhs?|villages|clinics|schools|clusters|sites|children|patients|people|participants)"
# How the trial was run, and whom it enrolled.
_ADMINISTRATIVE = re.compile(
    r"\b(code|reason|withdr[ae]w\w*|drop ?out|attrit\w*|ltfu|lost|consent\w*|attend\w*|sessions?|cohort"
    r"|sequence|seq|batch|version|interviewer|enumerator|assessor|per protocol|itt|imp|imputation"
    r"|enrol\w*|recruit\w*|randomi[sz]\w*|eligib\w*|discontinu\w*|members)\b"
    rf"|^((v|visit|fu|t|wave|round|follow ?up) ?\d* {_SPAN}|{_SPAN} (of )?(v|visit|fu) ?\d*)$"
    rf"|^((n|no|num|number|total)( of)? ?)?{_UNITS}( (n|count|total))?$"
    r"|^(step|quarter|survey|season|exit( status)?( \d+)?)$"
)
_MARKS_THE_ROUND = re.compile(r"post|after|end ?line|follow ?up")
_REAL_EVIDENCE, _MOST_WORDS = 2, 8


def likely_outcome(
    frame: pd.DataFrame, columns: list[Column], patient: str | None, timing: Timing
) -> str | None:
    """`patient` is given if the file has a row for each visit."""
    measured = [each for each in columns if _could_be_outcome(frame, each, timing)]
    if patient:
        patients = value_codes(frame[patient])
        measured = [each for each in measured if agreement_within(patients, each.codes) < 0.9]
    times = [time_of(frame, measured, each) for each in measured]
    measured = [each for each in measured if each not in times]  # an event stands for both
    scores = {each.name: _evidence(frame, each, timing) for each in measured}
    candidates = [
        each.name for each in measured if not _BACKGROUND.search(each.words) or scores[each.name] > 2
    ]
    if len(candidates) == 1 and not any(_is_rival(frame, each, timing) for each in columns):
        return candidates[0]  # nothing else was measured
    top = max((scores[name] for name in candidates), default=0)
    best = [name for name in candidates if scores[name] == top]
    is_one_measure = len(set(map(timing.stem, best))) == 1  # perhaps at several visits
    return best[-1] if is_one_measure and top >= _REAL_EVIDENCE else None


def _is_rival(frame: pd.DataFrame, column: Column, timing: Timing) -> bool:
    """A few words, such as a swab's result, are an outcome once the user says which of them count."""
    if not 2 < column.levels <= _MOST_WORDS or _is_readable(frame, column):
        return False
    return _could_be_outcome(frame, column, timing, any_values=True) and not _BACKGROUND.search(column.words)


def _evidence(frame: pd.DataFrame, column: Column, timing: Timing) -> float:
    return (
        4 * column.says(_OUTCOME)
        + 3 * timing.has_baseline_twin(column.name)
        + 3 * bool(own_denominator(frame, column.name))
        + 2 * (timing.of(column.name).when == When.LATER)
        + (column.says(_MEASURE) > 0)
    )


def _could_be_outcome(frame: pd.DataFrame, column: Column, timing: Timing, any_values: bool = False) -> bool:
    name, cells = column.name, frame[column.name]
    if is_id_name(name) or column.is_named_id or names_matching(name) or cells.dtype.kind in "Mm":
        return False
    if (
        timing.of(name).when == When.BEFORE
        or is_personal_trait(frame, column)
        or is_place_trait(frame, column)
    ):
        return False
    is_duration = column.words == "time" and is_bare_time(column)
    if any(each.fullmatch(column.words) for each in (ARM, TIME)) and not is_duration:
        return False
    # As yes or no, "tested" is something that happened to a patient, and no total.
    if column.levels > 2 and (DENOMINATOR.fullmatch(column.words) or is_follow_up_time(frame, column)):
        return False
    if any(each.search(column.words) for each in (BOOKKEEPING, CENSORED, WEIGHTS)):
        return False
    if _ADMINISTRATIVE.search(column.words) and not timing.has_baseline_twin(name):
        return False
    if column.levels == 2 and _MARKS_THE_ROUND.fullmatch(column.words):
        return any(name_words(each) in ("pre", "before", "baseline") for each in frame.columns)
    return any_values or _is_readable(frame, column)


def _is_readable(frame: pd.DataFrame, column: Column) -> bool:
    cells = frame[column.name]
    is_ordered = isinstance(cells.dtype, pd.CategoricalDtype) and bool(cells.dtype.ordered)
    return column.levels == 2 or is_ordered or to_numbers(cells)[1].sum() < column.filled / 2
