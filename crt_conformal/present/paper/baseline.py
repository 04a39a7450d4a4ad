"""Groups described at baseline, side by side and with no tests."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient.answers import an_input
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.setup.period_frames import cluster_ids
from crt_conformal.analysis.vocabulary import MINUS
from crt_conformal.data.arms import distinct_values, value_key
from crt_conformal.data.cells import as_text, is_missing, map_distinct, to_numbers
from crt_conformal.data.columns import find_column, variable_label
from crt_conformal.data.errors import InputError
from crt_conformal.data.guess.names import codes_in, input_label
from crt_conformal.data.identifiers import in_natural_order
from crt_conformal.data.prepare.period_rows import IS_CLUSTER_MEAN, cluster_means
from crt_conformal.data.prepare.visits import baseline_name
from crt_conformal.data.prepare.visits.times import rows_at
from crt_conformal.data.sample import CLUSTER
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.present.paper.blocks import INDENT, Block, Row, TableBlock
from crt_conformal.present.paper.groups import RandomizedGroup, allocated
from crt_conformal.present.paper.participants import typical_size
from crt_conformal.present.paper.rules import rows_rule
from crt_conformal.present.verdict.average_words import as_heading, unit_note
from crt_conformal.present.verdict.averages import mean_terms

KEY = "baseline"
_MOST_GROUPS, _MOST_CATEGORIES = 7, 12
_SKEWED = 1.0  # beyond this skewness, a median says more than a mean
_NONE, _MISSING = "\N{EN DASH}", f"{INDENT}Missing"


@dataclass(frozen=True, eq=False)
class Variable:
    """One column in each group: numbers, or the names of categories. A cluster's trait counts once."""

    label: str
    values: list[pd.Series]
    categories: list[str] | None
    of_clusters: bool
    is_skewed: bool

    @classmethod
    def of(cls, analysis: Analysis, column: str, groups: Sequence[RandomizedGroup]) -> Self:
        cells = pd.concat([each.rows[column] for each in groups], ignore_index=True)
        names = _category_names(analysis, column, cells)
        if names is None:
            numbers = to_numbers(analysis.trial.coding_of(column).with_codes(cells))[0]
            values = pd.Series(np.where(np.isfinite(numbers), numbers, np.nan))
        else:
            named = map_distinct(cells, lambda cell: names.get(value_key(cell)), None, object)
            values = pd.Series(named, dtype=object).mask(is_missing(cells))
        clusters = np.concatenate([each.cluster for each in groups])
        is_fixed = values.nunique() > 1 and values.groupby(clusters).nunique().max() == 1
        of_clusters = bool(is_fixed or not analysis.trial.has_patient_rows)
        ends = np.cumsum([len(each) for each in groups])
        parts = [values.iloc[end - len(each) : end] for each, end in zip(groups, ends, strict=True)]
        if of_clusters:
            parts = [part.groupby(each.cluster).first() for part, each in zip(parts, groups, strict=True)]
        seen = set(values.dropna()) if names else set()
        categories = (
            None if names is None else [name for name in dict.fromkeys(names.values()) if name in seen]
        )
        name = label(analysis, column)
        if categories == ["No", "Yes"] and len(name.split()) < 3 and not _has_words(analysis, column):
            name += " = 1"  # under a name such as "Sex", it need not mean yes
        if column == cluster_mean(analysis):
            terms = mean_terms(analysis)
            name += " (%)" if terms.is_percent else unit_note(terms)
            parts = [each * terms.factor for each in parts]
        # Judged on the whole file, so that every table gives the same summary of a column.
        skew = pd.Series(to_numbers(analysis.frame[column])[0]).skew() if names is None else 0
        return cls(name, parts, categories, of_clusters, bool(abs(skew) > _SKEWED))

    def rows(self) -> list[Row]:
        known = [each.dropna() for each in self.values]
        rows = self._numbers(known) if self.categories is None else self._counts(known, self.categories)
        missing = [len(each) - len(own) for each, own in zip(self.values, known, strict=True)]
        if any(missing):
            rows.append((_MISSING, *(f"{count:,}" for count in missing)))
        return rows

    def _numbers(self, known: list[pd.Series]) -> list[Row]:
        pooled = pd.concat(known)
        spread = pooled.std()
        digits = max(0, 1 - math.floor(math.log10(spread))) if spread > 0 else 1
        digits = max(digits, int(spread < 100))
        if not self.is_skewed:
            cells = [
                f"{_number(each.mean(), digits)} ({_number(each.std(), digits)})" if len(each) else _NONE
                for each in known
            ]
            return [(f"{self.label}, mean (SD)", *cells)]
        middle = float(np.diff(pooled.quantile([0.25, 0.75]))[0])
        digits = max(0, 1 - math.floor(math.log10(middle))) if middle > 0 else digits
        quartiles = [each.quantile([0.5, 0.25, 0.75]).to_numpy() for each in known]
        if not (np.nan_to_num(quartiles) % 1).any():
            digits = 0
        cells = [
            _NONE
            if np.isnan(each[0])
            else "{} ({} to {})".format(*(_number(value, digits) for value in each))
            for each in quartiles
        ]
        return [(f"{self.label}, median (quartiles)", *cells)]

    def _counts(self, known: list[pd.Series], categories: list[str]) -> list[Row]:
        def row(name: str, among: list[str]) -> Row:
            return name, *(share(int(each.isin(among).sum()), len(each)) for each in known)

        if sorted(map(str.lower, categories)) == ["no", "yes"]:
            return [row(f"{self.label}, n (%)", [max(categories, key=str.lower)])]
        rare: list[str] = []
        if len(categories) > _MOST_CATEGORIES:
            rare = pd.concat(known).value_counts().index[_MOST_CATEGORIES - 1 :].tolist()
        rows = [row(INDENT + name, [name]) for name in categories if name not in rare]
        if rare:
            rows.append(row(f"{INDENT}{len(rare):,} other values", rare))
        return [(f"{self.label}, n (%)", *[""] * len(known)), *rows]


def baseline(whole: Analysis) -> list[Block]:
    groups, columns = allocated(whole), described_columns(whole)
    who = "in the study" if whole.terms(CLUSTER).observational else "randomized"
    if whole.rollout:
        about = f"All clusters that were {who}, by their first treated period, as they were when first seen."
    elif whole.has_periods:
        about = f"All in period {whole.period}, with or without an outcome."
    else:
        about = f"All who were {who} and are in the data, with or without an outcome."
    if whole.settings.steps.rows:
        about += f" Only the rows where {rows_rule(whole)} are counted."
    rows, title = describe(whole, columns, groups), "Characteristics at baseline"
    if outcome := _outcome_before_rollout(whole, groups):
        end = rows.index(("Patients",)) if whole.trial.has_patient_rows else len(rows)
        rows[end:end] = outcome.rows()
    about += percentages(rows) if columns else " No covariates were chosen, so there is no more to describe."
    return [
        TableBlock(
            ("", *(as_heading(each.name) for each in groups[start : start + _MOST_GROUPS])),
            tuple((row[0], *row[1 + start : 1 + start + _MOST_GROUPS]) for row in rows),
            f"{title}, continued" if start else title,
            about,
            KEY,
        )
        for start in range(0, len(groups), _MOST_GROUPS)
    ]


def _outcome_before_rollout(whole: Analysis, groups: Sequence[RandomizedGroup]) -> Variable | None:
    """The clusters' mean outcomes before any was treated. None where a chosen baseline has them already."""
    if not (whole.rollout and whole.rollout.before) or cluster_mean(whole) or whole.trial.is_censored:
        return None
    frame, mapping, terms = whole.prepared, whole.settings.mapping, mean_terms(whole)
    period = whole.rollout.before[-1]
    rows = rows_at(frame, find_column(frame.columns, mapping.time), period)
    outcome, per = (
        find_column(frame.columns, mapping.outcome),
        mapping.per and find_column(frame.columns, mapping.per),
    )
    try:
        means = cluster_means(
            frame, rows, cluster_ids(frame, mapping), outcome, per, mapping.outcome_type, mapping.event
        )
    except InputError:  # nothing else reads this period's outcomes
        return None
    if means.isna().all():
        return None
    means = means.rename(index=as_text) * terms.factor
    name = f"{as_heading(terms.outcome)} in period {period}{' (%)' if terms.is_percent else unit_note(terms)}"
    return Variable(name, [means.reindex(pd.unique(each.cluster)) for each in groups], None, True, False)


def described_columns(whole: Analysis) -> dict[str, Analysis]:
    """The columns taken to be known before randomization, each with a comparison that has it."""
    found = [each.analysis for each in comparisons(whole)]
    columns = {each.baseline_outcome: each for each in found[::-1] if each.baseline_outcome}
    columns = dict(reversed(columns.items()))
    for each in found:
        columns |= {name: each for name in each.trial.covariates if name not in columns}
    grouping = [name for each in whole.usable_subgroups for name in Subgroup.parse(each.rule).columns]
    for name in filter(None, [whole.trial.stratum, *grouping]):
        with suppress(InputError):  # such as a date, or a cluster's size
            column = find_column(whole.trial.frame.columns, name)
            whole.trial.coding_of(column)
            columns.setdefault(column, whole)
    if whole.frame.attrs.get("covariates_from_baseline"):  # a further outcome's column is its baseline again
        return {name: each for name, each in columns.items() if baseline_name(name) not in columns}
    return columns


def describe(
    whole: Analysis, columns: dict[str, Analysis], groups: Sequence[RandomizedGroup], sizes: bool = True
) -> list[Row]:
    """The clusters' rows and then the patients', each under its heading."""
    variables = [
        Variable.of(analysis, column, groups)
        for column, analysis in columns.items()
        if all(column in each.rows for each in groups)
    ]
    of_clusters, of_patients = (
        [row for each in variables if each.of_clusters == wanted for row in each.rows()]
        for wanted in (True, False)
    )
    clusters = [("Clusters",), ("Number", *(f"{len(each.sizes):,}" for each in groups))]
    if not whole.trial.has_patient_rows:
        return [*clusters, *of_clusters]
    if sizes:
        clusters.append(("Size, median (range)", *(typical_size(each.sizes) for each in groups)))
    patients = [("Patients",), ("Number", *(f"{len(each):,}" for each in groups)), *of_patients]
    return [*clusters, *of_clusters, *patients]


def cluster_mean(analysis: Analysis) -> str | None:
    """The column, if there is one, that holds each cluster's mean outcome in the baseline period."""
    attrs = analysis.frame.attrs
    return attrs["baseline_outcome"] if attrs.get(IS_CLUSTER_MEAN) else None


def label(analysis: Analysis, column: str) -> str:
    if column == cluster_mean(analysis):
        name = mean_terms(analysis).outcome.removesuffix(f" at {analysis.display.time_point}")
        return f"{as_heading(name)} in the baseline period"
    if column == analysis.trial.stratum and column not in analysis.trial.covariates:
        return f"{input_label(analysis.trial.frame, column)} (stratum)".replace(
            "Stratum (stratum)", "Stratum"
        )
    return an_input(analysis, column).label


def percentages(rows: list[Row]) -> str:
    """A sentence for the table's note, with a space before it, if some values are missing."""
    return " Percentages are of those with a value." if any(row[0] == _MISSING for row in rows) else ""


def share(count: int, of: int) -> str:
    """A count with its percentage. Somebody is never 0%, and not quite everybody never 100%."""
    if not of:
        return _NONE
    text = f"{100 * count / of:.0f}"
    if count and text == "0":
        text = "<1"
    elif count < of and text == "100":
        text = ">99"
    return f"{count:,} ({text}%)"


def _has_words(analysis: Analysis, column: str) -> bool:
    """Whether the file or the user has said what its values mean."""
    coding, own = analysis.trial.coding_of(column), analysis.settings.display.input_words
    labels = [
        variable_label(analysis.trial.frame, column),
        *(each.choices for each in own if each.column == column),
    ]
    return bool(coding.categories or coding.labels or any(map(codes_in, labels)))


def _category_names(analysis: Analysis, column: str, cells: pd.Series) -> dict[str, str] | None:
    """Each value's key and its words, in order; None for a measurement. The lost may bring further values."""
    coding, choices = analysis.trial.coding_of(column), an_input(analysis, column).choices
    if coding.categories is None and not choices and column != analysis.trial.stratum:
        return None
    names = distinct_values(cells.to_frame(column), column) | coding.labels | (coding.categories or {})
    if coding.categories is None:
        names |= {as_text(value): words for value, words in choices.items()}
    else:
        keys = list(coding.categories)
        names |= {keys[int(code)]: words for code, words in choices.items() if code >= 0}
    order = dict.fromkeys([*coding.order, *in_natural_order(list(names))])
    return {key: names[key] for key in order if key in names}


def _number(value: float, digits: int) -> str:
    return _NONE if np.isnan(value) else f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", MINUS)
