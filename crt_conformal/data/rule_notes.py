"""Where a rule may not mean what its writer thinks."""

import pandas as pd

from crt_conformal.data.arms import distinct_values, find_value
from crt_conformal.data.columns import find_column, value_labels
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.errors import quote, some
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.rules import Rule, conditions


def order_notes(frame: pd.DataFrame, rule: Rule) -> list[str]:
    """A remark on the order of each column that a rule compares by order.

    A scale may run from best to worst, and then `>= 'Good'` takes in the poor.
    """
    by_order = [each.column for each in conditions(rule) if each.is_by_order]
    notes: list[str] = []
    for column in dict.fromkeys(find_column(frame.columns, name) for name in by_order):
        labelled = [label for _, label in sorted(value_labels(frame, column).items())]
        levels = some(map(quote, list(Covariate.order_of(frame[column]).values()) or labelled), 12)
        notes.append(remark("order", f"From lowest to highest, {quote(column)} runs {levels}.", column))
    return notes


def absent_value_notes(frame: pd.DataFrame, rule: Rule) -> list[str]:
    """Warnings about values that a rule names and no row has: they would quietly count as "no"."""
    notes: list[str] = []
    for condition in conditions(rule):
        column = find_column(frame.columns, condition.column)
        words = [each for each in condition.values if isinstance(each, str) and condition.operator == "in"]
        if not words or frame[column].dtype.kind in "Mm":
            continue
        names = distinct_values(frame, column)
        if absent := [quote(each) for each in words if find_value(names, each) is None]:
            held = some(map(quote, names.values()))
            text = f"No row has {some(absent)} in {quote(column)}, which holds {held}."
            notes.append(warning("absent value", f"{text} Check the rule's spelling.", column))
    return notes
