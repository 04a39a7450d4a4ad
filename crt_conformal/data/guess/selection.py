"""Which columns to preselect as covariates: only those with evidence that they predate randomization."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from crt_conformal.data.cells import DATE_PATTERN, agreement_within, as_text, to_numbers, value_codes
from crt_conformal.data.columns import find_column
from crt_conformal.data.guess.association import quantities
from crt_conformal.data.guess.censoring import is_follow_up_time
from crt_conformal.data.guess.nesting import matched_pairs
from crt_conformal.data.guess.profile import Column, share_constant
from crt_conformal.data.guess.signs import MOST_CATEGORIES, Signs
from crt_conformal.data.guess.strata import likely_stratum
from crt_conformal.data.guess.timing import Timing, TimingEvidence, When
from crt_conformal.data.guess.traits import is_personal_trait, is_place_trait
from crt_conformal.data.guess.weights import WEIGHTS
from crt_conformal.data.prepare.visits import detect_long
from crt_conformal.data.role_names import BLOCK, PAIR, STRATUM, names_matching

BOOKKEEPING = re.compile(
    r"^redcap |^repeat inst|\bcomplete$|\b(date|dob|timestamp|telephone|email|name|zip|phone (no"
    r"|number))\b|^phone$"
)


class Suitability(IntEnum):
    """How fit a column is to be a covariate."""

    BEFORE = 0  # preselected
    OPEN = 1  # for the user to judge
    LATER = 2
    UNUSABLE = 3


@dataclass(frozen=True)
class Judgement:
    """A column's suitability as a covariate, with the reason in the user's words."""

    verdict: Suitability
    reason: str


def suggest_covariates(
    frame: pd.DataFrame,
    *,
    cluster: str | None,
    arm: str | None,
    outcome: str | None,
    patient: str | None,
    pair: str | None = None,
    stratum: str | None = None,
) -> tuple[str, ...]:
    """The columns that are safe to preselect. The outcome's values play no part."""
    taken, repeated, rows = [patient, pair, stratum], None, None
    if layout := detect_long(frame):
        taken += [layout.patient, layout.time]
        repeated, rows = same_at_every_visit(frame, layout.patient), frame[layout.patient].nunique()
    judged = judge_columns(
        frame,
        cluster=cluster,
        arm=arm,
        outcome=outcome,
        taken=taken,
        repeated=repeated,
        patients=rows,
        strata_are_a_role=False,  # a caller who passes on only the covariates must not lose the strata
    )
    return tuple(name for name, each in judged.items() if each.verdict == Suitability.BEFORE)


def judge_columns(
    frame: pd.DataFrame,
    *,
    cluster: str | None,
    arm: str | None,
    outcome: str | None,
    taken: Collection[str | None] = (),
    repeated: Collection[str] | None = None,
    patients: int | None = None,
    all_periods: pd.DataFrame | None = None,
    strata_are_a_role: bool = True,
) -> dict[str, Judgement]:
    """A judgement of each column without a role. With visits, `repeated` is from `same_at_every_visit`.

    Where `frame` is one period of a trial whose clusters change arm, `all_periods` is the whole table.
    """
    cluster, arm, outcome, *others = (
        n if n is None else find_column(frame.columns, n) for n in (cluster, arm, outcome, *taken)
    )
    signs, taken = Signs(frame, cluster, arm, outcome), (cluster, arm, outcome, *others)
    judge = _Judge(frame, signs, repeated, patients or len(frame))
    judged = {name: judge.of(name) for name in frame.columns if name not in taken}
    named = [Column.of(frame, name) for name in frame.columns if names_matching(name) or name in others]
    stratum = likely_stratum(named, signs.clusters, signs.arms) if strata_are_a_role else None
    if stratum and stratum.name in judged:
        judged[stratum.name] = Judgement(Suitability.UNUSABLE, "Choose it as the stratum instead")
    if all_periods is not None and cluster in all_periods:
        judged |= _changing_over_periods(all_periods, value_codes(all_periods[cluster]), judged)
    return judged


def _changing_over_periods(
    frame: pd.DataFrame, clusters: np.ndarray, judged: dict[str, Judgement]
) -> dict[str, Judgement]:
    """The columns that vary within a rollout's clusters: even a "baseline" may be from a treated period."""
    usable = [name for name in judged if judged[name].verdict < Suitability.LATER and name in frame]
    return {
        column.name: Judgement(Suitability.LATER, "May be from after a cluster's treatment began")
        for column in (Column.of(frame, name) for name in usable)
        if not is_personal_trait(frame, column) and share_constant(clusters, column.codes) < 1
    }


def same_at_every_visit(frame: pd.DataFrame, patient: str) -> frozenset[str]:
    """Columns copied onto all of a patient's rows. Their place on the baseline row says nothing."""
    patients = value_codes(frame[patient])
    return frozenset(
        name for name in frame.columns if agreement_within(patients, value_codes(frame[name])) == 1
    )


class _Judge:
    def __init__(
        self, frame: pd.DataFrame, signs: Signs, repeated: Collection[str] | None, patients: int
    ) -> None:
        self._frame, self._signs, self._repeated, self._patients = frame, signs, repeated or (), patients
        self._has_visits = repeated is not None
        self._timing = Timing(frame)
        self._has_baseline_row = bool(frame.attrs.get("covariates_from_baseline"))

    def of(self, name: str) -> Judgement:
        column, cells = Column.of(self._frame, name), self._frame[name]
        if column.levels < 2:
            return Judgement(Suitability.UNUSABLE, "The same for everybody" if column.levels else "Empty")
        at_baseline = self._has_baseline_row and name not in self._repeated
        evidence = self._timing.of(name, at_baseline)
        if name == self._frame.attrs.get("baseline_outcome"):
            return Judgement(Suitability.BEFORE, "The outcome at baseline")
        numbers, before = quantities(cells), self._before(column, evidence, at_baseline)
        if self._signs.is_id(column, numbers, bool(before)):
            is_sets = names_matching(name)
            return Judgement(
                Suitability.UNUSABLE, "Matched sets, not a covariate" if is_sets else "Looks like an ID"
            )
        if flaw := _flaw(cells, column):
            return Judgement(Suitability.UNUSABLE, flaw)
        if column.says(WEIGHTS):
            return Judgement(Suitability.UNUSABLE, "Sampling weights")
        if is_follow_up_time(self._frame, column):
            return Judgement(Suitability.LATER, "The follow-up time, which an event cuts short")
        if evidence.when == When.LATER:
            return Judgement(Suitability.LATER, f"Its {evidence.source} says after randomization")
        if sign := self._made_from_the_arm(column, numbers):
            return Judgement(Suitability.LATER, sign)
        if evidence.when == When.PERHAPS_LATER:
            return Judgement(Suitability.LATER, f"Its {evidence.source} suggests a later measurement")
        if before and column.filled < self._patients / 2:
            return Judgement(Suitability.OPEN, "Known before, but mostly missing")
        if before:
            return Judgement(Suitability.BEFORE, before)
        if name in self._repeated:
            return Judgement(Suitability.OPEN, "Repeated at every visit, so undated")
        if self._has_visits:
            return Judgement(Suitability.LATER, "Changes over visits, and none is the baseline")
        return Judgement(Suitability.OPEN, "Nothing says when it was measured")

    def _before(self, column: Column, evidence: TimingEvidence, at_baseline: bool) -> str | None:
        if evidence.when == When.BEFORE:
            return f"Its {evidence.source} says before randomization"
        if is_personal_trait(self._frame, column):
            return "A fixed trait"
        clusters, arms = self._signs.clusters, self._signs.arms
        is_stratum = column.says(STRATUM) or (
            BLOCK.fullmatch(column.words) and share_constant(column.codes, arms) < 0.25
        )
        if is_stratum and not column.says(PAIR) and not matched_pairs([column], clusters, arms):
            return "A factor by which the trial was stratified"
        # A place with only two or three clusters would tell the model about a cluster's partner.
        is_broad = 4 * column.levels <= clusters.max(initial=-1) + 1
        if is_broad and is_place_trait(self._frame, column) and share_constant(clusters, column.codes) == 1:
            return "A fixed trait of the cluster"
        return "From the baseline visit" if at_baseline else None

    def _made_from_the_arm(self, column: Column, numbers: np.ndarray) -> str | None:
        if self._signs.is_arm(column, numbers):
            return "May be the arm under another name"
        if self._signs.exists_in_some_arms_only(column):
            return "Filled in or varies in one arm only"
        factor = self._signs.times_the_arm(numbers)
        return factor and f"The arm times {factor}"


def _flaw(cells: pd.Series, column: Column) -> str | None:
    """Why the values cannot serve as they are."""
    if cells.dtype.kind in "Mm":
        return "A date or time"
    if BOOKKEEPING.search(column.words):
        return "Looks like record keeping"
    if cells.dtype == "category":
        return "Too many categories" if column.levels > MOST_CATEGORIES else None
    numbers, words = to_numbers(cells)
    if not words.any():
        return "Holds infinite values" if np.isinf(numbers).any() else None
    texts = [as_text(each) for each in cells[words].unique()[:200]]
    if any(re.fullmatch(rf"{DATE_PATTERN}|\d\d?:\d\d.*", text) for text in texts):
        return "A date or time"
    if np.isfinite(numbers).sum() >= words.sum() or (column.levels > 3 * len(texts) and len(texts) < 200):
        return "Mixes numbers and text"
    if column.levels > min(MOST_CATEGORIES, max(2, column.filled / 2)):
        return "Too many categories"
    return "Free text" if np.mean([len(text) for text in texts]) > 60 else None
