"""Subgroups: which patients or clusters a rule takes in."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import require_constant_in_clusters, value_key
from crt_conformal.data.cells import as_number, fold, is_missing, map_distinct, mended, to_numbers
from crt_conformal.data.columns import find_column
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.lineage import refuse_barred
from crt_conformal.data.outcome import refuse_cells
from crt_conformal.data.rules import Condition, Rule, Value, conditions, parse_rule
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, Sample
from crt_conformal.data.trial import Trial

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_UNKNOWN = 0.5  # between false and true, so that min, max and 1 - x give three-valued logic


@dataclass(frozen=True)
class Subgroup:
    """A rule on baseline columns. Somebody whose answer is unknown is outside it.

    At the cluster level, numbers are compared with cluster means.
    """

    text: str = field(compare=False)
    rule: Rule = field(repr=False)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a rule such as `age >= 70 and sex == 'F'`."""
        if not isinstance(text, str):
            raise InputError(f'A subgroup rule is text, such as "age >= 70", not {quote(text)}.')
        return cls(text.strip(), parse_rule(text))

    def __str__(self) -> str:
        return self.text

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(condition.column for condition in conditions(self.rule)))

    def units(self, trial: Trial, level: str = INDIVIDUAL) -> np.ndarray:
        """A mask of the trial's units that are inside, in the order of its sample."""
        return self.units_among(trial, trial.frame, trial.sample, level)

    def units_among(self, trial: Trial, frame: pd.DataFrame, sample: Sample, level: str) -> np.ndarray:
        """The same mask for other rows, such as new data, which are read as the trial's were."""

        def test(condition: Condition) -> np.ndarray:
            return tested(condition, _describe(trial, condition.column), frame, sample, level)

        return truth_of(self.rule, test) == 1


def _describe(trial: Trial, name: str) -> Covariate:
    column = find_column(trial.frame.columns, name)
    outcome = trial.ratio.events.column if trial.ratio else trial.outcome
    if column in (trial.outcome, outcome, trial.arm):
        raise InputError(
            f"A subgroup cannot depend on {quote(column)}, the "
            f"{'arm' if column == trial.arm else 'outcome'}: the guarantee would not hold. Use columns that "
            "were known before randomization."
        )
    refuse_barred(trial.frame, [column], trial.arm, outcome)
    return trial.coding_of(column)


def truth_of(rule: Rule, test: Callable[[Condition], np.ndarray]) -> np.ndarray:
    """A rule's value for each unit: 1 if true, 0 if false and 0.5 if unknown."""
    if isinstance(rule, Condition):
        return test(rule)
    parts = [truth_of(part, test) for part in rule.parts]
    if rule.operator == "not":
        return 1 - parts[0]
    return np.min(parts, axis=0) if rule.operator == "and" else np.max(parts, axis=0)


def tested(
    condition: Condition, covariate: Covariate, frame: pd.DataFrame, sample: Sample, level: str
) -> np.ndarray:
    """One condition's value for each unit: 1 if true, 0 if false and 0.5 if unknown."""
    column = find_column(frame.columns, covariate.column)
    cells = covariate.with_codes(frame[column])
    if condition.is_by_order:
        condition = _by_order(condition, covariate, frame, column)
    meant = [keys_of(covariate, value) for value in condition.values]
    wanted = {keys[0] for keys in meant}
    # Codes that share a label count as one, also in a cluster's mean.
    if twins := {key: keys[0] for keys in meant for key in keys[1:]}:
        cells = pd.Series(map_distinct(cells, lambda cell: twins.get(value_key(cell), cell), None, object))
        wanted -= twins.keys()
    if covariate.categories is not None and condition.operator not in _ORDERINGS:
        values = map_distinct(cells, value_key, None, object)
        values[is_missing(cells)] = None
        values = (
            _shared_category(values[sample.row], column, sample) if level == CLUSTER else values[sample.row]
        )
        holds = pd.Series(values).isin(wanted).to_numpy()
    else:
        values, stray = to_numbers(cells)
        refuse_cells(
            frame, column, stray, "is compared with a number, but holds text", "Use == with quoted text."
        )
        values = _known_means(values[sample.row], sample) if level == CLUSTER else values[sample.row]
        holds = _compare(condition, np.abs(values) if condition.absolute else values, wanted, level)
    unknown = pd.isna(values)
    return unknown.astype(float) if condition.operator == "missing" else np.where(unknown, _UNKNOWN, holds)


def _by_order(condition: Condition, covariate: Covariate, frame: pd.DataFrame, column: str) -> Condition:
    """A comparison with a category becomes the list of those that meet it. A label stands for its code."""
    level = condition.values[0]
    key = keys_of(covariate, level)[0]
    codes = {key: label for key, label in covariate.labels.items() if np.isfinite(as_number(key))}
    if not (levels := covariate.order or codes):
        raise InputError(
            f"{quote(column)} has no ordered categories, so {condition.operator} needs a number, not "
            f"{quote(level)}. For text, use == or list the values, as in: health in ('Good', 'Excellent')."
        )
    listing = some(map(quote, levels.values()), 12)
    if key not in levels:
        raise InputError(f"{quote(column)} has no category {quote(level)}. Choose from {listing}.")
    if not covariate.order:
        return condition
    cells = covariate.with_codes(frame[column])
    unranked = map_distinct(cells, lambda cell: value_key(cell) not in levels, False, bool)
    refuse_cells(
        frame, column, unranked & ~is_missing(cells), "has values outside its order", f"Use {listing}."
    )
    meets, place = _ORDERINGS[condition.operator], list(levels).index(key)
    return replace(condition, operator="in", values=tuple(k for n, k in enumerate(levels) if meets(n, place)))


def keys_of(covariate: Covariate, value: Value) -> list[str]:
    """The codes that a rule's value stands for."""
    if not isinstance(value, str):
        return [value_key(value)]
    # A rule may have been saved while the file's letters were misread.
    for text in (value, mended(value)):
        if keys := [key for key, label in covariate.labels.items() if fold(label) == fold(text)]:
            return keys
        if value_key(text) in (covariate.categories or ()):
            return [value_key(text)]
    return [value_key(value)]


def _compare(condition: Condition, numbers: np.ndarray, wanted: set[str], level: str) -> np.ndarray:
    limits, stray = to_numbers(pd.Series(sorted(wanted), dtype=object))
    if stray.any():
        raise InputError(f"{quote(condition.column)} holds numbers, so a rule must compare it with a number.")
    if level == CLUSTER:
        for limit in limits:  # averaging must not round a cluster across the boundary
            numbers = np.where(np.isclose(numbers, limit, rtol=1e-12, atol=0), limit, numbers)
    ordering = _ORDERINGS.get(condition.operator)
    return ordering(numbers, limits[0]) if ordering else np.isin(numbers, limits)


def _known_means(numbers: np.ndarray, sample: Sample) -> np.ndarray:
    known = ~np.isnan(numbers)
    with np.errstate(invalid="ignore"):
        return sample.means(np.where(known, numbers, 0)) / sample.means(known.astype(float))


def _shared_category(keys: np.ndarray, column: str, sample: Sample) -> np.ndarray:
    require_constant_in_clusters(
        keys,
        sample.cluster_ids[sample.cluster],
        f"The category {quote(column)}",
        "A subgroup of clusters is a condition on cluster means, and a category has no mean. "
        "Use it for a subgroup of patients, or code it as 0 and 1 and compare the share.",
    )
    return pd.Series(keys).groupby(sample.cluster).first().to_numpy()
