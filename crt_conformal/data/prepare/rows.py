"""Keeping some rows of a table, by a rule in the grammar of subgroups."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.data.arms import distinct_values, find_value
from crt_conformal.data.cells import as_number
from crt_conformal.data.columns import find_column, name_rows, value_labels
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.flow import Step, with_step
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.prepare.keys import key_texts
from crt_conformal.data.rule_notes import order_notes
from crt_conformal.data.rules import Condition, Rule, conditions, parse_rule, write_column, write_value
from crt_conformal.data.sample import INDIVIDUAL, Sample
from crt_conformal.data.subgroup import tested, truth_of


def row_conditions(text: str) -> list[Condition]:
    return conditions(_parse(text))


def rule_columns(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(condition.column for condition in row_conditions(text)))


def rule_for(frame: pd.DataFrame, column: str, names: Sequence[str]) -> str:
    """The rule that keeps some values of a column, named as `distinct_values` names them."""
    is_numeric = pd.api.types.is_numeric_dtype(frame[column]) and not value_labels(frame, column)
    values = [name if is_numeric and _is_literal(name) else write_value(name) for name in names]
    test = f"== {values[0]}" if len(values) == 1 else f"in ({', '.join(values)})"
    return f"{write_column(column)} {test}"


def chosen_values(frame: pd.DataFrame, text: str | None) -> tuple[str | None, list[str]]:
    """The column and values of a rule, if it is one that `rule_for` could have written."""
    with suppress(InputError):
        rule = _parse(text or "")
        if isinstance(rule, Condition) and rule.operator == "in" and not rule.absolute:
            column = find_column(frame.columns, rule.column)
            names = distinct_values(frame, column)
            keys = [find_value(names, value) for value in rule.values]
            return column, list(dict.fromkeys(names[key] for key in keys if key is not None))
    return None, []


def row_truth(frame: pd.DataFrame, text: str) -> np.ndarray:
    """1 where the rule holds, 0 where it does not, and a half where a missing cell leaves it open."""
    rule = _parse(text)
    try:
        return rule_truth(frame, rule, frame)
    except InputError as error:
        raise InputError(f"The rule for rows {quote(text)} cannot be used. {error}") from error


def rule_truth(frame: pd.DataFrame, rule: Rule, coded_as: pd.DataFrame) -> np.ndarray:
    """As `row_truth`. The labels and orders of the columns are those of the table `coded_as`."""
    n = len(frame)
    order = np.arange(n)
    in_order = Sample.sorted_from(
        np.empty((n, 0)), np.empty(0, bool), np.zeros(n), np.zeros(n, np.int8), np.ones(n), order, order
    )

    def test(condition: Condition) -> np.ndarray:
        column = find_column(frame.columns, condition.column)
        cells, known = frame[[column]], coded_as
        if cells[column].dtype.kind in "Mm":
            cells = known = pd.DataFrame({column: key_texts(cells[column])})
            days = (
                each.removesuffix(" 00:00:00") if isinstance(each, str) else each for each in condition.values
            )
            condition = replace(condition, values=tuple(days))
        return tested(condition, Covariate.describe(known, column), cells, in_order, INDIVIDUAL)

    return truth_of(rule, test)


def keep_rows(frame: pd.DataFrame, text: str) -> pd.DataFrame:
    """The rows that meet a rule. They keep their index labels, and so their numbers in the file."""
    truth = row_truth(frame, text)
    kept, undecided = truth == 1, (truth > 0) & (truth < 1)
    if not kept.any():
        raise InputError(f"No row meets the rule {quote(text)}. Check its values against the file.")
    notes = [remark("rows", f"The rule {quote(text)} keeps {kept.sum():,} of {counted(len(frame), 'row')}.")]
    if undecided.any():
        notes.append(
            warning(
                "rows",
                f"Left out {counted(int(undecided.sum()), 'row')} where a cell that the rule for rows "
                f"needs is missing ({name_rows(frame, undecided)}).",
            )
        )
    step = Step(f"Left out: outside the rule {text}", int((~kept).sum()))
    return with_step(frame[kept], len(frame), step, [*notes, *order_notes(frame, _parse(text))])


def _is_literal(name: str) -> bool:
    return name in ("True", "False") or bool(np.isfinite(as_number(name)))


def _parse(text: str) -> Rule:
    return parse_rule(text, "rule for rows")
