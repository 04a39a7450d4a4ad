"""One result for one cluster or patient: a sentence, a picture and a table, all from one row."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.data.arms import value_key
from crt_conformal.data.cells import as_text, is_missing
from crt_conformal.data.columns import find_column
from crt_conformal.data.newcomers import optional_column
from crt_conformal.data.sample import INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.present.charts.spec import IntervalChart
from crt_conformal.present.intervals import NEW, Intervals
from crt_conformal.present.wording import results


@dataclass(frozen=True, eq=False)
class Answer:
    own: Intervals  # one row
    subject: str
    patients: Intervals | None = None  # a cluster's, in order of estimate
    inputs: dict[str, str] = field(default_factory=dict)

    @classmethod
    def for_cluster(cls, clusters: Intervals, position: int, patients: Intervals | None) -> Self:
        own = clusters.where(np.arange(len(clusters)) == position)
        members = patients.in_cluster(own.table["cluster"].iloc[0]).by_estimate() if patients else None
        return cls(own, _subject(own), members if members else None)

    @classmethod
    def for_patient(cls, patients: Intervals, position: int, trial: Trial, frame: pd.DataFrame) -> Self:
        own = patients.where(np.arange(len(patients)) == position)
        return cls(own, _subject(own), inputs=_inputs(trial, frame.loc[own.table.index]))

    @property
    def _row(self) -> pd.Series:
        return self.own.table.iloc[0]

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

    @property
    def chart(self) -> IntervalChart:
        if not self.patients:
            return self.own.chart()
        return (self.patients if self.shows_each_patient else self.patients.grouped_by_set()).chart_under(
            self.own
        )

    @property
    def shows_each_patient(self) -> bool:
        return self.patients is not None and not self.patients.terms.is_set

    @property
    def about_patients(self) -> list[str]:
        if not self.patients:
            return []
        one_sided = self.patients.terms.is_set and "outcome" in self.patients.table
        return [self.patients.tally, *[results.ONE_SIDED_SETS] * one_sided, self.patients.guarantee]

    @property
    def table(self) -> pd.DataFrame:
        """The outcome under each arm beside the difference."""
        terms, row = self.own.terms, self._row
        lines = [
            (f"With {terms.arms[arm]}", *self._outcome(prefix, row.get("arm") == arm))
            for arm, prefix in enumerate(("control_", "treated_"))
            if prefix + "lower" in row
        ]
        if terms.is_set:
            lines.append(
                (
                    "Difference",
                    ", or ".join(results.possibilities(terms, row["lower"], row["upper"])),
                    "predicted",
                )
            )
        else:
            estimate = terms.text(terms.nearest(row["estimate"]), signed=True)
            lines.append(
                (
                    "Difference",
                    terms.with_unit(terms.span(row["lower"], row["upper"])),
                    "unbounded" if row["unbounded"] else f"predicted (estimate {estimate})",
                )
            )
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
