"""Keeping some rows of a table, by a rule in the grammar of subgroups."""

import numpy as np
import pandas as pd

from crt_conformal.data.cells import fold
from crt_conformal.data.columns import find_column, name_rows
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.errors import InputError, counted, quote
from crt_conformal.data.flow import Step, with_step
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.rules import Condition, Rule, conditions, parse_rule
from crt_conformal.data.sample import INDIVIDUAL, Sample
from crt_conformal.data.subgroup import _test, _truth


def rule_columns(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(condition.column for condition in conditions(_parse(text))))


def has_columns(frame: pd.DataFrame, text: str) -> bool:
    return set(map(fold, rule_columns(text))) <= set(map(fold, frame.columns))


def row_truth(frame: pd.DataFrame, text: str) -> np.ndarray:
    """1 where the rule holds, 0 where it does not, and a half where a missing cell leaves it open."""
    n = len(frame)
    order = np.arange(n)
    in_order = Sample.sorted_from(
        np.empty((n, 0)), np.empty(0, bool), np.zeros(n), np.zeros(n, np.int8), np.ones(n), order, order
    )

    def test(condition: Condition) -> np.ndarray:
        column = find_column(frame.columns, condition.column)
        cells = frame[[column]]
        if cells[column].dtype.kind in "Mm":
            cells = cells.astype(str).where(cells.notna())
        return _test(condition, Covariate.describe(cells, column), cells, in_order, INDIVIDUAL)

    return _truth(_parse(text), test)


def keep_rows(frame: pd.DataFrame, text: str) -> pd.DataFrame:
    """The rows keep their index labels, and so their numbers in the file."""
    truth = row_truth(frame, text)
    kept, undecided = truth == 1, (truth > 0) & (truth < 1)
    if not kept.any():
        raise InputError(f"No row meets the rule {quote(text)}. Check its values against the file.")
    notes = [remark("rows", f"The rule {quote(text)} keeps {kept.sum():,} of {counted(len(frame), 'row')}.")]
    if undecided.any():
        notes.append(
            warning(
                "rows",
                f"Left out {counted(int(undecided.sum()), 'row')} where a cell that the rule {quote(text)} "
                f"needs is missing ({name_rows(frame, undecided)}).",
            )
        )
    step = Step(f"Left out: outside the rule {text}", int((~kept).sum()))
    return with_step(frame[kept], len(frame), step, notes)


def _parse(text: str) -> Rule:
    try:
        return parse_rule(text)
    except InputError as error:
        raise InputError(str(error).replace("subgroup rule", "rule for rows", 1)) from error
