"""A table of intervals, ready to show: as sentences, a picture and a rounded table."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis, Question
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.patient.form import Known, Values
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.conformal.guarantee import FIXED, OBSERVED, UNKNOWN
from crt_conformal.data.cells import as_text
from crt_conformal.data.columns import file_rows
from crt_conformal.data.errors import counted
from crt_conformal.data.new_data import UNNAMED_CLUSTER
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.charts.spec import MOST_LABELLED_ROWS, IntervalChart, shorten
from crt_conformal.present.conformal import guidance, interval_words
from crt_conformal.present.exports import for_export

_MOST_NAMED = 8
NEW = UNNAMED_CLUSTER  # also the name of a lone new patient without an ID


@dataclass(frozen=True, eq=False)
class Intervals:
    """Intervals at one level, and their words. `table` is the engine's, with a `name` for each row."""

    terms: Terms
    table: pd.DataFrame
    subgroup: str | None
    doubted: bool = False  # a warning about the set-up could void the guarantee
    judged: bool = False  # the current arm may have been chosen with the outcome in mind

    @classmethod
    def of_trial(cls, analysis: Analysis, level: str) -> Self:
        return cls.of_subgroup(analysis, level, analysis.subgroup_for(level))

    @classmethod
    def of_subgroup(cls, analysis: Analysis, level: str, subgroup: NamedSubgroup | None) -> Self:
        table = named(analysis.intervals(level, subgroup), level, analysis.frame)
        return cls(analysis.terms(level), table, subgroup.name if subgroup else None, bool(analysis.threats))

    @classmethod
    def of_new(cls, analysis: Analysis, new: pd.DataFrame, level: str, question: Question) -> Self:
        table, subgroup = (
            named(analysis.new_intervals(new, level, question), level, new, numbered=True),
            analysis.subgroup_for(level),
        )
        table["in_trial"] = (
            table["cluster"].map(as_text).isin(map(as_text, analysis.trial.sample.cluster_ids))
        )
        terms, is_mixed = analysis.terms(level), "arm" in table and table["arm"].nunique() > 1
        judged = question.assignment == UNKNOWN or (question.assignment == FIXED and is_mixed)
        judged = judged and question.approach == OBSERVED and not terms.observational
        return cls(terms, table, subgroup.name if subgroup else None, bool(analysis.threats), judged)

    @classmethod
    def of_form(cls, analysis: Analysis, values: Values, known: Known | None, assignment: str) -> Self:
        table, subgroup = answers.new_patient(analysis, values, known, assignment)
        return cls(
            analysis.terms(INDIVIDUAL),
            table.assign(name=NEW, cluster=NEW),
            subgroup.name if subgroup else None,
            bool(analysis.threats),
            known is not None and assignment == UNKNOWN,
        )

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def names(self) -> list[str]:
        return self.table["name"].tolist()

    @property
    def notes(self) -> list[str]:
        return self.table.attrs.get("notes", [])

    @property
    def floor(self) -> float:
        return float(self.table["guarantee"].min())

    @property
    def is_unbounded(self) -> bool:
        """Whether there is no interval to show."""
        return bool(self.table["unbounded"].all())

    @property
    def warnings(self) -> list[str]:
        """The engine's notes, and a floor too low to be of use."""
        return [*self.notes, *guidance.low_floor(float(self.table["guarantee"].max()))]

    def where(self, mask: np.ndarray | pd.Series) -> Self:
        return replace(self, table=self.table[mask])

    def in_cluster(self, cluster: object) -> Self:
        return self.where(self.table["cluster"] == cluster)

    @property
    def has_estimates(self) -> bool:
        """Whether estimates are shown. With a known outcome, a patient's is mostly their own noise."""
        return self.terms.level == CLUSTER or "outcome" not in self.table

    def by_estimate(self) -> Self:
        """These intervals in order of estimate. Patients without one keep the order of the file."""
        if not self.has_estimates:
            return self
        return replace(self, table=self.table.sort_values(["estimate", "lower"], kind="stable"))

    def export(
        self, analysis: Analysis, new: pd.DataFrame | None = None, whole: bool = False
    ) -> pd.DataFrame:
        """The unrounded table, with what the screen says beside it: a file travels without the screen.

        Only the `whole` table, which programs read, has estimates that the screen withholds.
        """
        table = for_export(self.table, analysis.frame if new is None else new)
        if not (whole or self.has_estimates):
            table = table.drop(columns="estimate")
        warnings = " ".join(at_least(Severity.WARNING, [*analysis.threats, *self.warnings]))
        beside = {"method": self.table.attrs["method"], "subgroup": self.subgroup, "warning": warnings}
        return table.assign(**{name: text for name, text in beside.items() if text})

    @property
    def tally(self) -> str:
        return interval_words.tally(self.terms, self.table)

    @property
    def guarantee(self) -> str:
        weakest = self.table.iloc[np.lexsort([~self.table["approximate"], self.table["guarantee"]])[0]]
        return interval_words.guarantee(self.terms, weakest, self.subgroup, self.doubted, self.judged)

    @cached_property
    def labels(self) -> list[str]:
        return [label(self.terms.noun, name) for name in self.names]

    def chart(self, upright: bool = False, chosen: int | None = None) -> IntervalChart:
        """These intervals in the table's order, in the units that are shown."""
        terms, table = self.terms, self.table
        lower, upper, side = (
            terms.down(table["lower"]),
            terms.up(table["upper"]),
            interval_words.sides(table, not terms.has_three_effects),
        )
        spans = [
            terms.with_unit(f"{terms.text(a, True)} to {terms.text(b, True)}")
            for a, b in zip(lower, upper, strict=True)
        ]
        estimate = table["estimate"] * (1 if self.has_estimates else np.nan)
        within = f" in the subgroup {shorten(self.subgroup, 40)}" if self.subgroup else ""
        value_title, row_title = interval_words.axis_title(terms, 90), ""
        if upright or len(table) >= MOST_LABELLED_ROWS:
            order = ", in order of estimate" if self.has_estimates else ""
            row_title = f"{counted(len(table), terms.noun)}{within}{order}"
        elif self.subgroup:
            value_title += f", for {terms.noun}s{within}"
        if terms.has_three_effects:  # nothing lies between yes and no
            estimate, spans = estimate * np.nan, self._possibilities()
        return IntervalChart(
            labels=self.labels,
            details=spans,
            lower=table["lower"].to_numpy() * terms.factor,
            estimate=estimate.to_numpy() * terms.factor,
            upper=table["upper"].to_numpy() * terms.factor,
            side=side,
            side_names=interval_words.side_names(terms),
            directions=interval_words.direction_labels(
                replace(terms, better=None) if terms.has_three_effects else terms
            ),
            better=terms.better,
            value_title=value_title,
            row_title=row_title,
            important=terms.important and terms.important * terms.factor,
            upright=upright,
            chosen=chosen,
            set_ticks=interval_words.set_ticks(terms) if terms.has_three_effects else (),
        )

    def overview(self, chosen: str | None = None) -> IntervalChart:
        """Everybody in order of estimate: named rows for a few, and side by side for many."""
        ordered = self.by_estimate()
        return ordered.chart(len(self) > _MOST_NAMED, None if chosen is None else ordered.names.index(chosen))

    def chart_under(self, cluster: "Intervals") -> IntervalChart:
        """One cluster's mean, and after it these patients of it, on the patients' scale.

        A subgroup of patients leaves the mean as that of everybody, so the axis does not name it.
        """
        top, rest = cluster.chart(), self.chart()
        size = cluster.table["patients"].iloc[0] if cluster.terms.total else 1
        mean, row_title = "mean", rest.row_title
        if self.subgroup:
            mean, row_title = "mean of all", f"Patients in the subgroup {shorten(self.subgroup, 40)}"
        return replace(
            rest,
            labels=[f"{top.labels[0]} ({mean})", *rest.labels],
            details=top.details + rest.details,
            value_title=top.value_title if cluster.subgroup else interval_words.axis_title(self.terms, 90),
            row_title=row_title,
            lower=np.append(top.lower / size, rest.lower),
            estimate=np.append(top.estimate / size, rest.estimate),
            upper=np.append(top.upper / size, rest.upper),
            side=np.append(top.side, rest.side),
            lead=True,
        )

    def grouped_by_set(self) -> Self:
        """A row for each set of possible effects on a yes/no outcome, with its `count` of patients."""
        sets = self.table.groupby(["lower", "upper", "unbounded"]).size().reset_index(name="count")
        names = [f"For {counted(count, 'patient')}" for count in sets["count"]]
        return replace(self, table=sets.assign(name=names, estimate=np.nan))

    def _possibilities(self) -> list[str]:
        pairs = list(zip(self.table["lower"], self.table["upper"], strict=True))
        words = {pair: ", or ".join(interval_words.possibilities(self.terms, *pair)) for pair in set(pairs)}
        return [words[pair] for pair in pairs]

    def rounded(self) -> pd.DataFrame:
        """The table for reading. Ends are rounded outwards."""
        terms, table = self.terms, self.table
        columns: dict[str, object] = {terms.noun.capitalize(): table["name"]}
        columns |= (
            {"Patients": table["patients"]}
            if terms.level == CLUSTER
            else {"Cluster": table["cluster"].map(as_text)}
        )
        if "arm" in table:
            observed = (
                np.take(terms.answers, table["outcome"].astype(int))
                if terms.has_three_effects and terms.answers
                else terms.nearest(table["outcome"])
            )
            unit = ""
            if terms.is_percent:
                unit = " (%)"
            elif terms.is_ratio:
                unit = f" ({terms.unit})"
            columns |= {"Arm": np.take(terms.arms, table["arm"]), f"Observed{unit}": observed}
        if not terms.has_three_effects:
            columns |= {"Effect from": terms.down(table["lower"]), "Effect to": terms.up(table["upper"])}
            columns |= {"Estimate": terms.nearest(table["estimate"])} if self.has_estimates else {}
            names = interval_words.side_names(terms)
            columns["Interval"] = [names[side] for side in interval_words.sides(table)]
        return pd.DataFrame(columns, index=table.index)


def interval_levels(analysis: Analysis) -> tuple[str, ...]:
    """The levels whose intervals are shown. A patient has none for an event with its follow-up time."""
    return (CLUSTER,) if analysis.trial.is_censored else analysis.levels


def label(noun: str, name: str) -> str:
    """A name for the screen: a bare number gets its noun, and "Clinic 12" needs none."""
    if name == NEW:
        return f"New {noun}"
    is_bare = name[:1].isdigit() or name.startswith(("in row", "no. ")) or len(name) < 3
    return f"{noun.capitalize()} {name}" if is_bare else name


def named(table: pd.DataFrame, level: str, frame: pd.DataFrame, numbered: bool = False) -> pd.DataFrame:
    """The table with a `name`. A patient with no ID is named by their row, or `numbered` from the first."""
    if level == CLUSTER:
        return table.assign(name=table["cluster"].astype(str))
    if "patient" in table and table["patient"].is_unique and not table["patient"].hasnans:
        return table.assign(name=table["patient"].astype(str))
    places = (
        frame.index.get_indexer(table.index) + 1 if numbered else file_rows(frame, table.index.to_numpy())
    )
    by_row = ("no. " if numbered else "in row ") + pd.Series(places, index=table.index).astype(str)
    if "patient" not in table:
        return table.assign(name=NEW if len(frame) == 1 else by_row)
    names = table["patient"].astype(str)
    unclear = names.duplicated(keep=False)
    return table.assign(name=names.mask(unclear, names + " " + by_row).fillna(by_row))
