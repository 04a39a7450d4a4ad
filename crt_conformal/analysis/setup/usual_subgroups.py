"""The subgroups into which one column usually divides a trial. None looks at the outcome."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.cells import as_text, is_missing, to_numbers
from crt_conformal.data.rules import write_column, write_value
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial

MOST_CATEGORIES = 12


def usual_subgroups(analysis: Analysis, column: str) -> list[NamedSubgroup]:
    """One subgroup for each category of the column, or one for each side of its median.

    They are subgroups of clusters if the column describes clusters, and otherwise of patients. One that the
    analysis already has keeps its name.
    """
    trial = analysis.trial
    level = _level(trial, column)
    existing = {(each.rule, each.level): each for each in analysis.settings.subgroups}
    taken = {each.name for each in existing.values()}
    found = []
    for name, rule in _named_rules(trial, column, level).items():
        if not Subgroup.parse(rule).units(trial, level).any():
            continue
        new = NamedSubgroup(name, rule, level)
        if name in taken:
            new = replace(new, name=rule)
        found.append(existing.get((rule, level), new))
    return found if len(found) > 1 else []


def _level(trial: Trial, column: str) -> str:
    cells = trial.frame[column].iloc[trial.sample.row].reset_index(drop=True)
    known = ~is_missing(cells)
    values_by_cluster = cells[known].groupby(pd.Series(trial.sample.cluster)[known]).nunique()
    return INDIVIDUAL if (values_by_cluster > 1).any() else CLUSTER


def _named_rules(trial: Trial, column: str, level: str) -> dict[str, str]:
    coding, written = trial.coding_of(column), write_column(column)
    if coding.categories is not None:
        names = list(dict.fromkeys(coding.categories.values()))
        if len(names) > MOST_CATEGORIES:
            return {}
        return {f"{column}: {name}": f"{written} == {write_value(name)}" for name in names}

    numbers = pd.Series(to_numbers(trial.frame[column])[0][trial.sample.row])
    if level == CLUSTER:
        numbers = numbers.groupby(trial.sample.cluster).first()
    numbers = numbers.dropna()
    values = [as_text(each) for each in np.unique(numbers)]
    if len(values) < 2:
        return {}
    is_labelled = len(values) <= MOST_CATEGORIES and all(each in coding.labels for each in values)
    if is_labelled or len(values) == 2:
        return {f"{column}: {coding.labels.get(each, each)}": f"{written} == {each}" for each in values}
    cut = as_text(_round_median(numbers))
    return {f"{column} under {cut}": f"{written} < {cut}", f"{column} {cut} or more": f"{written} >= {cut}"}


def _round_median(numbers: pd.Series) -> float:
    """The median, with as few digits as leave the two sides nearly as they were. Neither side is empty."""
    median = float(numbers.quantile(0.5, interpolation="higher"))
    if median == numbers.min():
        median = float(numbers[numbers > median].min())
    share_below = (numbers < median).mean()
    for digits in range(2, 7):
        cut = float(f"{median:.{digits}g}")
        below = (numbers < cut).mean()
        if 0 < below < 1 and abs(below - share_below) <= 0.05:
            return cut
    return median
