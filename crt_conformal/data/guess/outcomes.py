"""Finding the outcome. It stays open without real evidence: a wrong guess is too easily confirmed."""

import re

import pandas as pd

from crt_conformal.data.cells import agreement_within, to_numbers, value_codes
from crt_conformal.data.columns import is_id_name, name_words
from crt_conformal.data.guess.censoring import FollowUpTimes
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.guess.scales import counts_events
from crt_conformal.data.guess.selection import BOOKKEEPING
from crt_conformal.data.guess.timing import CONDUCT, Timing, When
from crt_conformal.data.guess.totals import denominators, own_denominator
from crt_conformal.data.guess.traits import is_personal_trait, is_place_trait
from crt_conformal.data.guess.weights import WEIGHTS
from crt_conformal.data.role_names import ARM, DENOMINATOR, TIME, names_matching

_OUTCOME = re.compile(r"\b(outcome|endpoint)\b|^y$")
_MEASURE = re.compile(r"\b(score|result|response)\b")
_EVENT = re.compile(r"\b(died|adverse|responder)\b")  # of the trial's conduct, these are outcomes too
_SPAN = r"(days?|weeks?|months?|time|date)"
# These come after randomization as an outcome does, but tell when and why somebody was seen or left.
_VISIT_RECORD = re.compile(
    rf"\b(code|reason)\b|^exit( status)?( \d+)?$"
    rf"|^((v|visit|fu|t|wave|round|follow ?up) ?\d* {_SPAN}|{_SPAN} (of )?(v|visit|fu) ?\d*)$"
)
_MARKS_THE_ROUND = re.compile(r"post|after|end ?line|follow ?up")
_WEAK_EVIDENCE, _REAL_EVIDENCE = 1, 2
_MOST_WORK, _FEWEST_ROWS = 20_000_000, 1_000
_NEARLY_ALWAYS = 0.9


def likely_outcome(
    frame: pd.DataFrame,
    columns: list[Column],
    patient: str | None,
    timing: Timing,
    cluster: Column | None = None,
) -> str | None:
    """The column with the best evidence of being the outcome. Weak evidence counts only with no rival.

    `patient` is given if the file has a row for each visit, and `cluster` if it has periods or rounds.
    """
    followed = cluster.codes if cluster else None
    if patient:
        followed = value_codes(frame[patient])
    times = _follow_up_times(frame, columns)
    measured = [each for each in columns if each in times or _could_be_outcome(frame, each, timing)]
    measured = [each for each in measured if each not in times.values()]  # an event stands for both
    if followed is not None:
        measured = [each for each in measured if agreement_within(followed, each.codes) < _NEARLY_ALWAYS]
    scores = {each.name: _evidence(frame, each, timing) for each in measured}
    for each in measured:
        if each in times and followed is None:  # over visits, a flag may just mark who is still seen
            scores[each.name] += _REAL_EVIDENCE
    if len(measured) == 1 and (followed is not None or _has_weak_evidence(frame, measured[0])):
        scores[measured[0].name] += _REAL_EVIDENCE
    top = max(scores.values(), default=0)
    best = [name for name, score in scores.items() if score == top]
    is_one_measure = len(set(map(timing.stem, best))) == 1  # perhaps at several visits
    return best[-1] if is_one_measure and top >= _REAL_EVIDENCE else None


def _follow_up_times(frame: pd.DataFrame, columns: list[Column]) -> dict[Column, Column]:
    """Each status column with its time. A large table is thinned first, since every pair is tried."""
    step = len(frame) * len(columns) ** 2 // _MOST_WORK
    rows = frame.iloc[:: min(step, len(frame) // _FEWEST_ROWS) + 1]
    thinned = columns if len(rows) == len(frame) else [Column.of(rows, each.name) for each in columns]
    pairs, whole = FollowUpTimes(rows, thinned), dict(zip(thinned, columns, strict=True))
    return {whole[each]: whole[time] for each in thinned if (time := pairs.time_of(each))}


def _evidence(frame: pd.DataFrame, column: Column, timing: Timing) -> float:
    return (
        4 * column.says(_OUTCOME)
        + 3 * timing.has_baseline_twin(column.name)
        + 3 * bool(own_denominator(frame, column.name))
        + 2 * (timing.of(column.name).when == When.LATER)
        + _WEAK_EVIDENCE * bool(column.says(_MEASURE))
    )


def _has_weak_evidence(frame: pd.DataFrame, column: Column) -> bool:
    """Whether it is named like a score or a count of events, or has a total beside it."""
    return bool(column.says(_MEASURE) or counts_events(column) or denominators(frame, column.name))


def _could_be_outcome(frame: pd.DataFrame, column: Column, timing: Timing) -> bool:
    name, cells = column.name, frame[column.name]
    if is_id_name(name) or column.is_named_id or names_matching(name) or cells.dtype.kind in "Mm":
        return False
    is_trait = is_personal_trait(frame, column) or is_place_trait(frame, column)
    if is_trait or timing.of(name).when == When.BEFORE:
        return False
    if any(each.fullmatch(column.words) for each in (ARM, TIME)):
        return False
    # As yes or no, "tested" is something that happened to a patient, and no total.
    if column.levels > 2 and (DENOMINATOR.fullmatch(column.words) or column.words == "n"):
        return False
    if any(each.search(column.words) for each in (BOOKKEEPING, WEIGHTS)):
        return False
    if _is_about_conduct(column) and not timing.has_baseline_twin(name):
        return False
    if column.levels == 2 and _MARKS_THE_ROUND.fullmatch(column.words):
        return any(name_words(each) in ("pre", "before", "baseline") for each in frame.columns)
    is_ordered = isinstance(cells.dtype, pd.CategoricalDtype) and bool(cells.dtype.ordered)
    return column.levels == 2 or is_ordered or to_numbers(cells)[1].sum() < column.filled / 2


def _is_about_conduct(column: Column) -> bool:
    """Whether it records how the trial was run, as attendance or withdrawal does."""
    if _VISIT_RECORD.search(column.words):
        return True
    return bool(CONDUCT.search(column.words)) and not (column.says(_OUTCOME) or column.says(_EVENT))
