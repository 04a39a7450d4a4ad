"""The trial's columns as things to ask for: in a form, an editable table or a template."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.data import lineage
from crt_conformal.data.cells import as_text, to_numbers
from crt_conformal.data.columns import find_column, variable_label
from crt_conformal.data.guess.names import input_label
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial
from crt_conformal.present.verdict.average_words import as_heading, unit_note

_MOST_LABELLED = 30


@dataclass(frozen=True)
class Field:
    column: str
    options: dict[float | str, str]  # each value and its words; empty where any value will do
    is_category: bool = False
    low: float = np.nan
    high: float = np.nan
    description: str = ""
    label: str = ""  # how it is asked for, if not by the column's name

    @classmethod
    def of(cls, trial: Trial, column: str) -> Self:
        coding, label = trial.coding_of(column), variable_label(trial.frame, column)
        if coding.categories is not None:
            return cls(column, {name: name for name in coding.categories.values()}, True, description=label)
        numbers = to_numbers(trial.frame[column])[0]
        values = np.unique(numbers[~np.isnan(numbers)]).tolist()
        labelled = len(values) <= _MOST_LABELLED and all(as_text(each) in coding.labels for each in values)
        options: dict[float | str, str] = {}
        if labelled or values == [0, 1]:
            options = {each: coding.labels.get(as_text(each), as_text(each)) for each in values}
        seen = f"{label}. In the trial: {coding.low:g} to {coding.high:g}.".removeprefix(". ")
        return cls(column, options, False, coding.low, coding.high, label if options else seen)

    @classmethod
    def outcome(cls, trial: Trial) -> Self:
        return cls(trial.outcome, {name: name for name in trial.scale.names or ()})


def baseline_columns(trial: Trial) -> list[str]:
    """What a subgroup can be built from, the covariates first."""
    taken = [trial.cluster, trial.arm, trial.outcome, trial.patient, *trial.covariates]
    taken += lineage.barred(trial.frame, trial.arm, trial.outcome)
    taken += [trial.ratio.events.column] if trial.ratio else []
    others = [
        name for name, cells in trial.frame.items() if name not in taken and cells.dtype.kind not in "Mm"
    ]
    return [*trial.covariates, *map(str, others)]


def needed_fields(analysis: Analysis) -> list[Field]:
    """What the models and the chosen subgroup need to know about somebody new."""
    trial = analysis.trial
    rules = [Subgroup.parse(each.rule) for level in analysis.levels if (each := analysis.subgroup_for(level))]
    extra = [find_column(trial.frame.columns, name) for rule in rules for name in rule.columns]
    columns = dict.fromkeys([*trial.covariates, *extra, *filter(None, [trial.propensity])])
    return [Field.of(trial, column) for column in columns]


def labelled_fields(analysis: Analysis, with_outcome: bool) -> list[Field]:
    """The fields for typing a clinic in, worded as in the patient's form. A known outcome comes first."""
    trial, fields = analysis.trial, []
    for field in needed_fields(analysis):
        asked = answers.an_input(analysis, field.column)
        coded = field.options and not field.is_category
        words = {
            value: asked.choices.get(float(value), word) for value, word in field.options.items() if coded
        }
        distinct = words and len(set(words.values())) == len(words)
        fields.append(replace(field, label=asked.label, options=words if distinct else field.options))
    if not with_outcome:
        return fields
    if trial.ratio:
        events = Field(trial.ratio.events.column, {name: name for name in trial.ratio.events.names or ()})
        parts = events, Field(trial.ratio.per, {})
        return [*(replace(each, label=input_label(trial.frame, each.column)) for each in parts), *fields]
    terms = analysis.terms(analysis.levels[-1])
    label = as_heading(terms.outcome) + unit_note(terms)
    return [replace(Field.outcome(trial), label=label), *fields]


def template(analysis: Analysis) -> pd.DataFrame:
    """An empty table with the headings for new data: no patient's data belongs in it."""
    trial = analysis.trial
    columns = [
        *(part for part in trial.cluster_parts if part != trial.arm),
        trial.patient,
        *(field.column for field in needed_fields(analysis)),
        *((trial.ratio.events.column, trial.ratio.per) if trial.ratio else [trial.outcome]),
    ]
    return pd.DataFrame(columns=list(dict.fromkeys(filter(None, columns))))
