"""Ready-made subgroups from a covariate along which the effect varies."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.cells import as_text, to_numbers
from crt_conformal.data.columns import variable_label
from crt_conformal.data.covariates import Covariate
from crt_conformal.data.rules import write_column, write_value
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.learners.covariate_terms import round_step, tidy

_MOST_KINDS = 4


def subgroups_by(trial: Trial, column: str) -> list[NamedSubgroup]:
    """Subgroups that divide the trial by one covariate.

    There is one for each of the commonest categories, or of two values. Other numbers are halved at a round
    number.

    A trait of whole clusters gives subgroups of clusters.
    """
    coding, sample = trial.coding_of(column), trial.sample
    cells = coding.with_codes(trial.frame[column])
    read = to_numbers(cells)[0] if coding.categories is None else coding.read(trial.frame, column)
    by_cluster = pd.Series(read[sample.row]).groupby(sample.cluster)
    level = CLUSTER if by_cluster.nunique().max() <= 1 else INDIVIDUAL
    values = (by_cluster.first() if level == CLUSTER else pd.Series(read)).dropna()
    label = variable_label(trial.frame, column) or str(column)
    few = coding.categories is not None or values.nunique() <= 2
    return [
        NamedSubgroup(f"{label}{words}", f"{write_column(str(column))} {test}", level)
        for words, test in (_categories(coding, values) if few else _halves(values.to_numpy()))
    ]


def _categories(coding: Covariate, values: pd.Series) -> list[tuple[str, str]]:
    """The end of a name and of a rule for each of the commonest values."""
    common = sorted(values.value_counts().index[:_MOST_KINDS])
    if coding.categories is None:
        plain = {"0": "no", "1": "yes"} if common == [0, 1] else {}
        return [(f": {(plain | coding.labels).get(key, key)}", f"== {key}") for key in map(as_text, common)]
    named = [list(coding.categories.items())[int(code)] for code in common]
    return [(f": {coding.labels.get(key, name)}", f"== {write_value(name)}") for key, name in named]


def _halves(values: np.ndarray) -> list[tuple[str, str]]:
    """The end of a name and of a rule for each side of a round number near the median."""
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    step = round_step(((high - low) or np.ptp(values)) / 2)
    marks = np.array([tidy((np.floor(middle / step) + each) * step) for each in (0, 1)])
    share_below = (values[:, None] < marks).mean(axis=0)
    cut = as_text(float(marks[np.abs(share_below - 0.5).argmin()]))
    return [(f" below {cut}", f"< {cut}"), (f" {cut} or more", f">= {cut}")]
