"""Adding columns that are defined by a rule."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values, value_key
from crt_conformal.data.cells import as_text, fold, is_missing, map_distinct, to_numbers
from crt_conformal.data.columns import Labels, find_column, value_labels
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.definitions import AcrossVisits, Cases, Copy, Definition, Score, parse_definition
from crt_conformal.data.errors import InputError, counted, quote, some
from crt_conformal.data.files.no_answer import NO_ANSWER, NoAnswer, no_answers_in
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.guess.timing import is_baseline
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.lineage import (
    DEFINED,
    definitions,
    is_same_at_every_visit,
    looks_across_visits,
    patient_columns,
    sources,
)
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.outcome import refuse_cells
from crt_conformal.data.prepare.across_visits import across_notes, patient_ids, summarize
from crt_conformal.data.prepare.rows import rule_truth
from crt_conformal.data.rule_notes import absent_value_notes, order_notes
from crt_conformal.data.subgroup import keys_of

DEFINITION = "definition"  # the kind of the notes
_NO_AND_YES = {0: "No", 1: "Yes"}
_MOST_LISTED = 8


def define_columns(frame: pd.DataFrame, texts: Iterable[str]) -> pd.DataFrame:
    """The table with a further column for each "NAME = RULE". A rule may use the columns before it."""
    for definition in map(parse_definition, texts):
        if definitions(frame).get(definition.name) != definition.text:
            try:
                frame = _with_column(frame, definition)
            except InputError as error:
                raise InputError(f"The column {quote(definition.name)} cannot be defined. {error}") from error
    return frame


def needed_for(texts: Sequence[str], columns: Iterable[str]) -> tuple[list[str], set[str]]:
    """The definitions behind some columns, and the folded names of the file's own columns behind those."""
    needed: list[str] = []
    names = set(map(fold, columns))
    for text in reversed(texts):
        definition = parse_definition(text)
        if fold(definition.name) in names:
            needed.insert(0, text)
            names = names - {fold(definition.name)} | set(map(fold, definition.columns))
    return needed, names


def define_for_new(
    new: pd.DataFrame, trial: pd.DataFrame, texts: Iterable[str], called: dict[str, str]
) -> pd.DataFrame:
    """Add the defined columns that new data lacks, wherever it has their sources.

    Labels and orders are those of the `trial`'s table. `called` gives the new data's name for a column,
    where that differs.
    """

    def given(name: str) -> pd.Series | None:
        own = called.get(name, name)
        return new[find_column(new.columns, own)] if fold(own) in map(fold, new.columns) else None

    for definition in map(parse_definition, texts):
        if looks_across_visits(trial, definition.name):
            continue  # new data have a row for each patient, and so no visits
        columns = [find_column(trial.columns, name) for name in definition.columns]
        present = {name: cells for name in columns if (cells := given(name)) is not None}
        ready = given(definition.name)
        if len(present) < len(set(columns)) or (ready is not None and not is_missing(ready).all()):
            continue
        cells = pd.DataFrame(present)
        cells.attrs = {"row_shifts": new.attrs.get("row_shifts")}
        try:
            values = _values(definition, cells, trial)
        except InputError as error:
            raise InputError(f"The new data does not give {quote(definition.name)}. {error}") from error
        new = new.copy(deep=False)
        new[called.get(definition.name, definition.name) if ready is None else ready.name] = values
    return new


def levels_in_order(frame: pd.DataFrame, column: str) -> dict[str, str]:
    """The key and name of each category, lowest first. Empty if the file gives them no order."""
    if order := Covariate.order_of(frame[column]):
        return order
    numbers, stray = to_numbers(frame[column])
    labels, seen = value_labels(frame, column), np.unique(numbers[np.isfinite(numbers)])
    if stray.any() or not len(seen) or not (labels or frame[column].dtype == "category"):
        return {}
    # A level that nobody chose still counts as a step, but a code for no answer lies beyond the scale.
    between = [code for code in labels if not isinstance(code, str) and seen[0] < code < seen[-1]]
    return {value_key(code): labels.get(code, as_text(code)) for code in sorted({*seen.tolist(), *between})}


def counted_as_answers(frame: pd.DataFrame, name: str, source: str) -> list[NoAnswer]:
    """The codes of a source that seem to mean no answer, and yet give the defined column a value."""
    codes = no_answers_in(frame, source)
    return [each for each in codes if frame[name][frame[source] == each.code].notna().any()]


def _with_column(frame: pd.DataFrame, definition: Definition) -> pd.DataFrame:
    name = definition.name
    if fold(name) in map(fold, frame.columns):
        raise InputError("There is already a column of that name. Choose another name.")
    columns = [find_column(frame.columns, each) for each in definition.columns]
    for column in columns:  # the rule would hide them from every later check
        infinite = np.isinf(to_numbers(frame[column])[0])
        refuse_cells(
            frame, column, infinite, "holds infinite values", "Correct them, or declare them missing."
        )
    values = _values(definition, frame, frame)
    if values.isna().all():
        raise InputError("It would be missing in every row. Check the rule's values against the file.")
    record = _lineage(frame, definition, columns)
    result = frame.copy(deep=False)
    result[name] = values
    result.attrs[DEFINED] = Labels(frame.attrs.get(DEFINED, {}) | {name: record})
    if definition.is_yes_or_no:
        result.attrs["value_labels"] = Labels(frame.attrs.get("value_labels", {}) | {name: _NO_AND_YES})
    result.attrs["notes"] = [*frame.attrs.get("notes", ()), *_notes(result, definition)]
    return result


def _lineage(frame: pd.DataFrame, definition: Definition, columns: list[str]) -> dict[str, Any]:
    """The new column's entry in `attrs[DEFINED]`."""
    if isinstance(definition.formula, AcrossVisits):
        patient = patient_ids(frame, definition.formula)
        columns = [each for each in columns if each not in patient] or columns
        of_no_visit = True
    else:
        patient = [name for each in columns for name in patient_columns(frame, each)]
        of_no_visit = bool(patient) and all(
            frame.groupby(list(set(patient)))[each].nunique().max() <= 1 for each in columns
        )
    roots = list(dict.fromkeys(root for each in columns for root in sources(frame, each) or [each]))
    record: dict[str, Any] = {
        "rule": definition.text,
        "sources": roots,
        "settled": [each for each in roots if _is_settled(frame, each)],
    }
    if patient:
        record |= {"patient": list(dict.fromkeys(patient)), "of no visit": of_no_visit}
    return record


def _is_settled(frame: pd.DataFrame, name: str) -> bool:
    return is_personal_trait(frame, Column.of(frame, name)) or is_baseline(frame, name)


def _values(definition: Definition, frame: pd.DataFrame, coded_as: pd.DataFrame) -> pd.Series:
    formula = definition.formula
    if isinstance(formula, Score):
        values = _scores(formula, frame, coded_as)
    elif isinstance(formula, AcrossVisits):
        values = summarize(frame, formula)
    elif isinstance(formula, Cases):
        values = _by_cases(formula, frame, coded_as)
    else:
        truth = rule_truth(frame, formula, coded_as)
        values = np.where(np.isin(truth, (0, 1)), truth, np.nan)
    cells = pd.Series(values, frame.index)
    if any(isinstance(each, str) for each in cells.unique()):
        return cells.map(as_text, na_action="ignore").astype("str")
    cells = cells.astype(float)
    return cells.astype(np.int64) if ((cells % 1 == 0) & (cells.abs() < 2**53)).all() else cells


def _by_cases(cases: Cases, frame: pd.DataFrame, coded_as: pd.DataFrame) -> np.ndarray:
    """The value of the first case that holds. After a case that cannot be told, it is missing."""
    values, undecided = np.full(len(frame), None, dtype=object), np.ones(len(frame), dtype=bool)
    in_words = any(isinstance(value, str) for value, _ in cases.cases)
    for value, rule in cases.cases:
        truth = np.ones(len(frame)) if rule is None else rule_truth(frame, rule, coded_as)
        rows = undecided & (truth == 1)
        values[rows] = _copied(value, frame, coded_as, in_words)[rows] if isinstance(value, Copy) else value
        undecided &= truth == 0
    return values


def _copied(copy: Copy, frame: pd.DataFrame, coded_as: pd.DataFrame, in_words: bool) -> np.ndarray:
    """Another column's values. Beside text, labelled codes are given by their labels."""
    column = find_column(coded_as.columns, copy.column)
    coding = Covariate.describe(coded_as, column)
    cells = coding.with_codes(frame[column])
    numbers, stray = to_numbers(cells)
    if not (in_words or stray.any()):
        return numbers
    names = distinct_values(coded_as, column)
    values = map_distinct(cells, lambda cell: names.get(value_key(cell), as_text(cell)), None, object)
    values[is_missing(cells)] = None
    return values


def _score_steps(score: Score, frame: pd.DataFrame) -> list[tuple[str, list[str]]]:
    """For each score from 1 upwards, the name and the keys of its level."""
    column = find_column(frame.columns, score.column)
    if score.levels:
        coding = Covariate.describe(frame, column)
        steps = [(as_text(level), keys_of(coding, level)) for level in score.levels]
        if len({keys[0] for _, keys in steps}) < len(steps):
            raise InputError("A level is listed twice. List each once, the lowest first.")
        return steps
    if not (levels := levels_in_order(frame, column)):
        raise InputError(
            f"The file gives {quote(column)} no ordered categories. List them, the lowest first, as in: "
            "score(health, 'Poor', 'Fair', 'Good')."
        )
    return [(name, [key]) for key, name in levels.items()]


def _scores(score: Score, frame: pd.DataFrame, coded_as: pd.DataFrame) -> np.ndarray:
    column = find_column(coded_as.columns, score.column)
    ranks = {key: rank for rank, (_, keys) in enumerate(_score_steps(score, coded_as), 1) for key in keys}
    cells = Covariate.describe(coded_as, column).with_codes(frame[column])
    scores = map_distinct(cells, lambda cell: ranks.get(value_key(cell), np.nan), np.nan, float)
    remedy = "List them too, or declare them missing codes."
    refuse_cells(frame, column, np.isnan(scores) & ~is_missing(cells), "has values with no score", remedy)
    return scores


def _notes(frame: pd.DataFrame, definition: Definition) -> list[str]:
    name, formula = definition.name, definition.formula
    text = f"By the rule {quote(definition.text)}, the new column {quote(name)} has {_tally(frame, name)}."
    if isinstance(formula, Score):
        steps = (f"{quote(level)} {n}" for n, (level, _) in enumerate(_score_steps(formula, frame), 1))
        text += f" The scores are {some(steps, 12)}, which treats the steps between them as equal."
    notes: list[str] = [remark(DEFINITION, text, name)]
    if isinstance(formula, AcrossVisits):
        notes += across_notes(frame, name, formula)
    for rule in definition.rules:
        notes += [*order_notes(frame, rule), *absent_value_notes(frame, rule)]
    if frame[name].nunique() == 1:
        same = f"The new column {quote(name)} has one value only. Check its rule against the file."
        notes.append(warning(DEFINITION, same, name))
    if codes := [code for column in sources(frame, name) for code in counted_as_answers(frame, name, column)]:
        counts = f"{quote(name)} counts {some(codes)} as a real answer. If it is none, declare it missing."
        notes.append(warning(NO_ANSWER, counts, *dict.fromkeys(each.column for each in codes)))
    return notes


def _tally(frame: pd.DataFrame, name: str) -> str:
    """The new column's values, counted in rows, or in patients if each has one value."""
    cells, noun = frame[name], "row"
    if is_same_at_every_visit(frame, name):
        cells, noun = frame.groupby(patient_columns(frame, name), observed=True)[name].first(), "patient"
    if cells.nunique() > _MOST_LISTED:
        parts = [f"a value in {counted(cells.count(), noun)}"]
    else:
        names = distinct_values(frame, name)
        parts = [
            f"{quote(names.get(value_key(value), value))} in {counted(n, noun)}"
            for value, n in cells.value_counts().sort_index().items()
        ]
    if cells.isna().any():
        parts.append(f"missing in {cells.isna().sum():,}")
    return some(parts, _MOST_LISTED + 1)
