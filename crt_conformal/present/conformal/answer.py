"""One result for one cluster or patient: a sentence, a picture and a table, all from one row."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.consultation import Consultation
from crt_conformal.analysis.patient.form import Known, Values
from crt_conformal.analysis.patient.inputs import BEYOND, OTHER, Input
from crt_conformal.analysis.results import periods
from crt_conformal.data.arms import value_key
from crt_conformal.data.cells import as_text, is_missing
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import InputError
from crt_conformal.data.new_data import optional_column
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.present.charts.spec import IntervalChart
from crt_conformal.present.conformal import interval_words
from crt_conformal.present.conformal.intervals import NEW, Intervals
from crt_conformal.present.patient import patient_words
from crt_conformal.present.patient.fact_box import FactBox
from crt_conformal.present.patient.measures import mention_of

_AXIS_SDS = 6  # room for an interval from the inputs alone, which is over 3 each way at alpha 0.1


@dataclass(frozen=True, eq=False)
class Answer:
    own: Intervals  # one row
    subject: str
    patients: Intervals | None = None  # a cluster's
    inputs: dict[str, str] = field(default_factory=dict)
    forecast: FactBox | None = None  # for patients like this one
    cautions: tuple[str, ...] = ()  # about the inputs
    name: str = ""  # the outcome's, without its time
    alpha: float | None = None
    is_censored: bool = False  # then a patient has no interval
    reach: float = 0.0  # of the axis on which a patient's interval is drawn

    @classmethod
    def for_cluster(cls, clusters: Intervals, position: int, patients: Intervals | None) -> Self:
        own = clusters.where(np.arange(len(clusters)) == position)
        members = patients.in_cluster(own.table["cluster"].iloc[0]).by_estimate() if patients else None
        return cls(own, _subject(own), members if members else None)

    @classmethod
    def for_patient(cls, patients: Intervals, position: int, trial: Trial, frame: pd.DataFrame) -> Self:
        own = patients.where(np.arange(len(patients)) == position)
        return cls(
            own, _subject(own), inputs=_inputs(trial, frame.loc[own.table.index]), reach=reach_of(trial)
        )

    @classmethod
    def for_form(
        cls,
        analysis: Analysis,
        values: Values,
        known: Known | None,
        assignment: str,
        whole: Analysis | None = None,
    ) -> Self:
        """The answer to the form, for a comparison of `whole`. Inputs of further outcomes may be left out."""
        if reason := periods.no_forecast(analysis):
            raise InputError(reason)
        consultation = Consultation.of(analysis, whole)
        if (leading := consultation.values_for(analysis, values)) is None:
            raise InputError(
                patient_words.missing([e for e in answers.inputs(analysis) if e.column not in values])
            )
        own = Intervals.of_form(analysis, leading, known, assignment)
        own = replace(own, table=own.table.assign(approximate=answers.is_approximate(analysis)))
        return cls(own, patient_words.THIS_PATIENT, reach=reach_of(analysis.trial))._with(
            consultation, values, known
        )

    def with_forecast(self, analysis: Analysis, frame: pd.DataFrame, whole: Analysis | None = None) -> Self:
        """A patient from a file, with the figures for people like them: an interval never stands alone."""
        if self.own.terms.observational or periods.no_forecast(analysis):
            return replace(self, alpha=analysis.alpha, is_censored=analysis.trial.is_censored)
        consultation = Consultation.of(analysis, whole)
        values = consultation.values_in(frame.loc[self.own.table.index], frame is analysis.frame)
        return self._with(consultation, values, None)

    def _with(self, consultation: Consultation, values: Values, known: Known | None) -> Self:
        lead, faults = consultation.parts[0], consultation.faults(values, known)
        box = None
        if all(kind == BEYOND for _, kind in faults):
            box = FactBox.of(consultation, values, is_addressed="outcome" not in self._row)
        asked = [each for each in consultation.inputs if each.column in values]
        inputs = {each.label: _entered(each, values[each.column]) for each in asked}
        is_beyond = any(each.column not in consultation.optional for each, _ in faults)
        return replace(
            self,
            own=replace(self.own, table=self.own.table.assign(approximate=True)) if is_beyond else self.own,
            inputs=inputs | {name: text for name, text in self.inputs.items() if name not in values},
            forecast=box,
            cautions=(*(patient_words.fault(*each) for each in faults), *(box.warnings if box else ())),
            name=mention_of(lead),
            alpha=lead.alpha,
            is_censored=lead.trial.is_censored,
        )

    @property
    def _row(self) -> pd.Series:
        return self.own.table.iloc[0]

    @property
    def heading(self) -> str:
        return "This patient's own result" if "outcome" in self._row else "What is not known"

    @property
    def sentence(self) -> str:
        return interval_words.headline(self.own.terms, self.subject, self._row)

    @property
    def explanation(self) -> list[str]:
        terms = self.own.terms
        return [
            text
            for text in (
                interval_words.reading(terms, self._row),
                interval_words.importance(terms, self._row),
            )
            if text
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
        return not self.own.terms.has_three_effects

    @property
    def shows_each_patient(self) -> bool:
        return self.patients is not None and not self.patients.terms.has_three_effects

    @property
    def about_patients(self) -> list[str]:
        if not self.patients:
            return []
        if self.shows_each_patient and not self.patients.is_unbounded:
            return [self.patients.tally, self.patients.guarantee]
        return [self.patients.tally]

    @property
    def table(self) -> pd.DataFrame:
        """The outcome under each arm beside the difference."""
        terms, row = self.own.terms, self._row
        lines = [
            (f"With {terms.arms[arm]}", *self._outcome(prefix, row.get("arm") == arm))
            for arm, prefix in enumerate(("control_", "treated_"))
            if prefix + "lower" in row
        ]
        if not terms.has_three_effects:
            estimate = terms.text(terms.nearest(row["estimate"]), signed=True)
            source = f"predicted (estimate {estimate})" if self.own.has_estimates else "predicted"
            if row["unbounded"]:
                source = "unbounded"
            lines.append(("Difference", terms.with_unit(terms.span(row["lower"], row["upper"])), source))
        measure = interval_words.measure(terms).removeprefix("the ")
        measure = measure if terms.level == INDIVIDUAL else measure[0].upper() + measure[1:]
        return pd.DataFrame(lines, columns=["", measure if measure != "Source" else "Outcome", "Source"])

    def _outcome(self, prefix: str, observed: bool) -> tuple[str, str]:
        terms, lower, upper = self.own.terms, self._row[prefix + "lower"], self._row[prefix + "upper"]
        if terms.has_three_effects and terms.answers:
            text = " or ".join(terms.answers[int(lower) : int(upper) + 1])
        else:
            text = terms.text(terms.nearest(lower)) if observed else terms.span(lower, upper, signed=False)
            text = terms.as_level(text)
        return text, "observed" if observed else "predicted"


def reach_of(trial: Trial) -> float:
    """Half the length of the axis for a patient's interval. It ignores alpha, so that alpha moves the bar."""
    rough = float(f"{_AXIS_SDS * trial.sample.outcome.std():.1g}")
    return min(rough, trial.scale.high - trial.scale.low)


def _entered(asked: Input, value: float) -> str:
    if np.isnan(value):
        return "unknown"
    text = asked.choices.get(value, OTHER) if asked.choices else f"{value:.10g}"
    return text + patient_words.aside(asked, text)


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
