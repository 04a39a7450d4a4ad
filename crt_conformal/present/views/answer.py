"""One result for one cluster or patient: a sentence, a picture and a table, all from one row."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.analysis import answers
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.form import Known, Values
from crt_conformal.analysis.inputs import BEYOND, OTHER, Input
from crt_conformal.data.arms import value_key
from crt_conformal.data.cells import as_text, is_missing
from crt_conformal.data.columns import find_column
from crt_conformal.data.newcomers import optional_column
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.present.charts.spec import IntervalChart
from crt_conformal.present.views.forecast import Forecast
from crt_conformal.present.views.intervals import NEW, Intervals
from crt_conformal.present.wording import patient, results


@dataclass(frozen=True, eq=False)
class Answer:
    own: Intervals  # one row
    subject: str
    patients: Intervals | None = None  # a cluster's
    inputs: dict[str, str] = field(default_factory=dict)
    forecast: Forecast | None = None  # for patients like this one
    cautions: tuple[str, ...] = ()  # about the inputs

    @classmethod
    def for_cluster(cls, clusters: Intervals, position: int, patients: Intervals | None) -> Self:
        own = clusters.where(np.arange(len(clusters)) == position)
        members = patients.in_cluster(own.table["cluster"].iloc[0]).by_estimate() if patients else None
        return cls(own, _subject(own), members if members else None)

    @classmethod
    def for_patient(cls, patients: Intervals, position: int, trial: Trial, frame: pd.DataFrame) -> Self:
        own = patients.where(np.arange(len(patients)) == position)
        return cls(own, _subject(own), inputs=_inputs(trial, frame.loc[own.table.index]))

    @classmethod
    def for_form(cls, analysis: Analysis, values: Values, known: Known | None, assignment: str) -> Self:
        inputs = {each.label: _entered(each, values[each.column]) for each in answers.inputs(analysis)}
        own = Intervals.of_form(analysis, values, known, assignment)
        faults = answers.faults(analysis, values, known)
        return cls(own, patient.THIS_PATIENT, inputs=inputs)._with(Forecast.of(analysis, values), faults)

    def _with(self, forecast: Forecast | None, faults: list[tuple[Input, str]]) -> Self:
        warnings = at_least(Severity.WARNING, forecast.notes if forecast else ())
        return replace(
            self, forecast=forecast, cautions=(*(patient.fault(*each) for each in faults), *warnings)
        )

    def with_forecast(self, analysis: Analysis, frame: pd.DataFrame) -> Self:
        """For a patient from a file. One patient's interval must never stand alone."""
        if self.own.terms.observational:
            return self
        row = frame.loc[self.own.table.index]
        values = answers.values_in(analysis, row)
        labelled = {each.column: each for each in answers.inputs(analysis)}
        inputs = {each.label: _entered(each, values[each.column]) for each in labelled.values()}
        others = {name: text for name, text in self.inputs.items() if name not in labelled}
        faults = answers.faults(analysis, values)
        own = replace(self.own, table=self.own.table.assign(approximate=True)) if faults else self.own
        is_sound = all(kind == BEYOND for _, kind in faults)
        return replace(self, own=own, inputs=inputs | others)._with(
            Forecast.of(analysis, values) if is_sound else None, faults
        )

    @property
    def _row(self) -> pd.Series:
        return self.own.table.iloc[0]

    @property
    def heading(self) -> str:
        return "This patient's own result" if "outcome" in self._row else "What is not known"

    @property
    def sentence(self) -> str:
        return results.headline(self.own.terms, self.subject, self._row)

    @property
    def explanation(self) -> list[str]:
        terms = self.own.terms
        return [
            text for text in (results.reading(terms, self._row), results.importance(terms, self._row)) if text
        ]

    @property
    def guarantee(self) -> str:
        return self.own.guarantee

    @cached_property
    def chart(self) -> IntervalChart:
        return (
            self.patients.chart_under(self.own)
            if self.patients and self.shows_each_patient
            else self.own.chart()
        )

    @property
    def has_chart(self) -> bool:
        """A patient's yes or no would fill one side of zero, and be read as benefit or harm."""
        return not self.own.terms.is_set

    @property
    def shows_each_patient(self) -> bool:
        return self.patients is not None and not self.patients.terms.is_set

    @property
    def about_patients(self) -> list[str]:
        if not self.patients:
            return []
        return [self.patients.tally, *[self.patients.guarantee] * self.shows_each_patient]

    @property
    def table(self) -> pd.DataFrame:
        """The outcome under each arm beside the difference."""
        terms, row = self.own.terms, self._row
        lines = [
            (f"With {terms.arms[arm]}", *self._outcome(prefix, row.get("arm") == arm))
            for arm, prefix in enumerate(("control_", "treated_"))
            if prefix + "lower" in row
        ]
        if not terms.is_set:
            estimate = terms.text(terms.nearest(row["estimate"]), signed=True)
            source = (
                "unbounded"
                if row["unbounded"]
                else "predicted" + f" (estimate {estimate})" * self.own.has_estimates
            )
            lines.append(("Difference", terms.with_unit(terms.span(row["lower"], row["upper"])), source))
        measure = results.measure(terms).removeprefix("the ")
        measure = measure if terms.level == INDIVIDUAL else measure[0].upper() + measure[1:]
        return pd.DataFrame(lines, columns=["", measure if measure != "Source" else "Outcome", "Source"])

    def _outcome(self, prefix: str, observed: bool) -> tuple[str, str]:
        terms, lower, upper = self.own.terms, self._row[prefix + "lower"], self._row[prefix + "upper"]
        if terms.is_set and terms.answers:
            text = " or ".join(terms.answers[int(lower) : int(upper) + 1])
        else:
            text = terms.text(terms.nearest(lower)) if observed else terms.span(lower, upper, signed=False)
            text = f"{text}%" if terms.factor > 1 else terms.with_unit(text)
        return text, "observed" if observed else "predicted"


def _entered(asked: Input, value: float) -> str:
    return (
        "unknown"
        if np.isnan(value)
        else asked.choices.get(value, OTHER)
        if asked.choices
        else f"{value:.10g}"
    )


def _subject(own: Intervals) -> str:
    name, label = own.table["name"].iloc[0], own.labels[0]
    if name == NEW:
        return f"the new {own.terms.noun}"
    return f"{own.terms.noun} {name}" if label != name else name


def _inputs(trial: Trial, row: pd.DataFrame) -> dict[str, str]:
    cluster = optional_column(row, trial.cluster)
    shown = {} if cluster is None else {str(trial.cluster): as_text(row[cluster].iloc[0])}
    for covariate in sorted(trial.coding, key=lambda each: trial.covariates.index(each.column)):
        cell = row[find_column(row.columns, covariate.column)]
        value = cell.iloc[0]
        text = f"{value:g}" if isinstance(value, float) and value % 1 else as_text(value)
        shown[str(covariate.column)] = (
            "unknown" if is_missing(cell)[0] else covariate.labels.get(value_key(value), text)
        )
    return shown
