"""Files that hold several survey rounds, each with its own people."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtr

from crt_conformal.data.arms import distinct_values, value_key
from crt_conformal.data.cells import agreement_within, as_number, value_codes
from crt_conformal.data.columns import name_words, names_cluster
from crt_conformal.data.errors import hint, quote, some
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.imputations import find_stacked
from crt_conformal.data.notes import warning
from crt_conformal.data.prepare.visits.calendar import calendar_places
from crt_conformal.data.prepare.visits.times import BASELINE, visit_values

_ROUND = re.compile(
    r"((survey|svy|study|data|collection|calendar) ?)?"
    r"(round|rnd|wave|year|yr|period|phase|survey|svy|season|time ?(point)?|visit|endline|post|follow ?up)"
    r"( ?(no|nr|num|number|id|name|of survey))?"
)
_MOST_ROUNDS, _FEWEST_CLUSTERS = 12, 4
_NEARLY_ALL = 0.9
_COINCIDENCE = 0.001


@dataclass(frozen=True)
class Rounds:
    """A column of survey rounds, and its values in order."""

    column: str
    values: tuple[str, ...]
    is_evident: bool = True  # False if only the rounds' equal sizes speak for it

    @property
    def note(self) -> str:
        return warning(
            "rounds",
            f"{quote(self.column)} seems to hold several rounds ({some(map(quote, self.values))}), and all "
            "their rows count as outcomes. A round from before the treatment would dilute the effect: if "
            f"so, keep one round on the Data screen{hint('--rows')}.",
        )


def find_rounds(frame: pd.DataFrame, clusters: pd.Series | None) -> Rounds | None:
    """The column whose few values each repeat the same clusters.

    So does a patient's trait, such as smoking. Rounds differ from it in a name, or in values that count
    rounds and whose rows come in blocks or in equal numbers.
    """
    if (clusters is not None and clusters.is_unique) or find_stacked(frame):
        return None
    cluster_codes = None if clusters is None else value_codes(clusters)
    found = []
    for name, cells in frame.items():
        if not 2 <= cells.nunique() <= _MOST_ROUNDS or (column := Column.of(frame, str(name))).levels < 2:
            continue
        if cluster_codes is not None and agreement_within(cluster_codes, column.codes) > 0.5:
            continue
        if _ROUND.fullmatch(column.words):
            return Rounds(column.name, _in_order(frame, column))
        if cluster_codes is not None and (rounds := _by_structure(frame, column, cluster_codes)):
            found.append(rounds)
    return max(found, key=lambda rounds: rounds.is_evident, default=None)


def _in_order(frame: pd.DataFrame, column: Column) -> tuple[str, ...]:
    distinct = frame[[column.name]].iloc[np.sort(np.unique(column.codes, return_index=True)[1])]
    names = distinct_values(distinct, column.name)
    keys = map(value_key, visit_values(distinct, column.name))
    in_order = [names[key] for key in keys if key in names]
    return tuple(in_order if len(in_order) == len(names) else names.values())


def _by_structure(frame: pd.DataFrame, column: Column, clusters: np.ndarray) -> Rounds | None:
    known = (clusters >= 0) & (column.codes >= 0)
    if known.mean() < _NEARLY_ALL or is_personal_trait(frame, column):
        return None
    if names_cluster(column.name) or "grade" in column.words:  # groups within a school come in blocks too
        return None
    clusters, codes = pd.factorize(clusters[known])[0], column.codes[known]
    cells = np.bincount(clusters * column.levels + codes, minlength=(clusters.max() + 1) * column.levels)
    counts = cells.reshape(-1, column.levels)
    if len(counts) < _FEWEST_CLUSTERS or (counts > 0).mean() < _NEARLY_ALL or counts.mean() < 2:
        return None
    values = _in_order(frame, column)
    if any(BASELINE.fullmatch(name_words(value)) for value in values):
        return Rounds(column.name, values)
    is_calendar = calendar_places(values) is not None
    numbers = [as_number(value) for value in values]
    counts_from = next(
        (start for start in (0, 1) if numbers == list(range(start, start + len(values)))), None
    )
    sizes = counts.sum(axis=0)
    if not (is_calendar or counts_from is not None) or sizes.min() < sizes.max() / 2:
        return None
    # Rows that were sorted by an outcome come in blocks too, but its share varies from cluster to cluster.
    spread = np.abs(counts / counts.sum(axis=1, keepdims=True) - sizes / sizes.sum()).mean()
    if _come_in_blocks(clusters, codes, counts):
        is_planned = spread < 0.1 and (not column.label or is_calendar)
        return Rounds(column.name, values) if is_planned else None
    is_row_counter = np.array_equal(codes[column.levels :], codes[: -column.levels])
    if _are_too_even(counts) and not is_row_counter:
        return Rounds(column.name, values, is_evident=False)
    return None


def _come_in_blocks(clusters: np.ndarray, codes: np.ndarray, counts: np.ndarray) -> bool:
    """Whether in nearly every cluster the rows of each value follow one another, beyond chance."""
    order = np.argsort(clusters, kind="stable")
    clusters, codes = clusters[order], codes[order]
    changes = (np.diff(codes) != 0) & (np.diff(clusters) == 0)
    runs = 1 + np.bincount(clusters[1:][changes], minlength=len(counts))
    return bool(np.mean(runs == (counts > 0).sum(axis=1)) >= _NEARLY_ALL and counts.mean() >= 3)


def _are_too_even(counts: np.ndarray) -> bool:
    """Whether the clusters' rows are shared out more evenly than any trait of people would be."""
    expected = counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / counts.sum()
    statistic = ((counts - expected) ** 2 / expected).sum()
    return bool(chdtr((counts.shape[0] - 1) * (counts.shape[1] - 1), statistic) < _COINCIDENCE**2)
