"""An analysis's average effects, and whether they vary."""

from dataclasses import dataclass

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.outlook.model import Outlook
from crt_conformal.outlook.variation import Variation


@dataclass(frozen=True)
class Average:
    """An average effect, with its 95% confidence interval."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def of(cls, row: pd.Series) -> "Average":
        return cls(float(row["estimate"]), float(row["lower"]), float(row["upper"]))


def outlook(analysis: Analysis) -> Outlook:
    """From all the covariates. The chances come from the form's."""
    return analysis.remember("outlook", analysis.trial_key, lambda: Outlook().fit(analysis.trial))


def averages(
    analysis: Analysis, subgroup: NamedSubgroup | None = None, adjusted: bool = True
) -> pd.DataFrame:
    kept: dict[object, pd.DataFrame] = analysis.remember("averages", analysis.trial_key, dict)
    rule, level = (subgroup.rule, subgroup.level) if subgroup else (None, INDIVIDUAL)
    if (key := (rule, level, adjusted)) not in kept:
        kept[key] = outlook(analysis).average(rule, level, adjusted)
    return kept[key]


def average(analysis: Analysis, subgroup: NamedSubgroup | None = None) -> Average:
    """The one to quote: every patient counts equally."""
    return Average.of(averages(analysis, subgroup).loc[INDIVIDUAL])


def variation(analysis: Analysis) -> Variation:
    return analysis.remember("variation", analysis.trial_key, outlook(analysis).variation)
