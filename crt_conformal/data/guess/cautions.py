"""Covariates that look like an ID, the outcome, the arm or a later measurement."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from crt_conformal.data.cells import value_codes
from crt_conformal.data.columns import find_column
from crt_conformal.data.errors import quote
from crt_conformal.data.guess.association import CLOSELY, correlation, cuts, explained_together, quantities
from crt_conformal.data.guess.balance import unbalanced
from crt_conformal.data.guess.censoring import is_follow_up_time
from crt_conformal.data.guess.profile import Column, combined, profiles, share_constant
from crt_conformal.data.guess.signs import Signs
from crt_conformal.data.guess.strata import names_strata, uneven_stratum
from crt_conformal.data.guess.timing import Timing, When
from crt_conformal.data.guess.traits import is_personal_trait, is_place_trait
from crt_conformal.data.notes import Note, Severity, threat, warning

if TYPE_CHECKING:
    from crt_conformal.data.trial import Trial

COVARIATE, UNEQUAL_START = "covariate", "unequal start"
_RESULT = re.compile(r"((test|total) )?(score|result|response)")
_THE_OUTCOME = "is the outcome, so it cannot also be a covariate"
_THE_ARM = "differs between the arms so exactly that it may be the arm under another name"
_UNBALANCED = (
    "differs between the arms far beyond chance. If the treatment could have changed it, or who was "
    "recruited, the guarantee does not hold"
)
_UNEQUAL_START = (
    "The arms' outcomes already differed at baseline, far beyond chance. The baseline as a covariate allows "
    "for that in the averages. The guarantee does not hold unless chance alone decided who was in which arm."
)
_Finding = tuple[Severity, str]


def trial_cautions(trial: "Trial", columns: Iterable[str]) -> dict[str, str]:
    """`covariate_cautions` for some columns of a trial, judged on everybody who was randomized.

    Among those who were analysed, uneven dropout would pass for a failure of the randomization.
    """
    everybody = trial.frame
    if trial.lost is not None and len(trial.lost):
        everybody = pd.concat([trial.frame, trial.lost])
        if pd.api.types.is_integer_dtype(everybody.index):  # a serial number shows in the file's order
            everybody = everybody.sort_index(kind="stable")
        everybody.attrs = trial.frame.attrs
    return covariate_cautions(
        everybody,
        cluster=trial.cluster,
        arm=trial.arm,
        outcome=trial.outcome,
        covariates=columns,
        pair=trial.pair,
        stratum=trial.stratum,
        randomized=trial.design == "randomized",
    )


def covariate_cautions(
    frame: pd.DataFrame,
    *,
    cluster: str | None,
    arm: str | None,
    outcome: str | None,
    covariates: Iterable[str],
    pair: str | None = None,
    randomized: bool = True,
    stratum: str | None = None,
) -> dict[str, str]:
    """A note for each covariate that looks like an ID, the outcome, the arm or a later measurement.

    Unless the clusters were `randomized`, covariates are free to differ between the arms.
    """
    cluster, arm, outcome, sets = (
        n if n is None else find_column(frame.columns, n) for n in (cluster, arm, outcome, pair or stratum)
    )
    names = [name if name in frame.columns else find_column(frame.columns, name) for name in covariates]
    signs = Signs(frame, cluster, arm, outcome)
    trial = _Comparisons(frame, signs, outcome)
    found = {name: finding for name in names if (finding := trial.caution(name))}

    def add_threat(suspects: list[str], reason: str) -> None:
        for name in suspects:
            if name not in found or found[name][0] < Severity.THREAT:
                found[name] = Severity.THREAT, reason

    add_threat(
        trial.completing_the_outcome(names),
        "and another covariate together give the outcome almost exactly, so it may be part of it",
    )
    if randomized:
        measured = [name for name in names if name not in trial.ids]
        add_threat(_unbalanced(frame, measured, signs, sets), _UNBALANCED)
    notes = {name: _note(name, *found[name]) for name in names if name in found}
    baseline = frame.attrs.get("baseline_outcome")
    if baseline in found and found[baseline][1] in (_UNBALANCED, _THE_ARM):
        notes[baseline] = threat(UNEQUAL_START, _UNEQUAL_START, baseline)  # leaving it out would be worse
    return dict(notes)


def _note(name: str, severity: Severity, reason: str) -> Note:
    text = f"{quote(name)} {reason}."
    if severity < Severity.THREAT:
        return warning(COVARIATE, text, name)
    if reason != _THE_OUTCOME:
        text += " Leave it out, unless you know that it was fixed before randomization."
    return threat(COVARIATE, text, name)


def _unbalanced(frame: pd.DataFrame, names: list[str], signs: Signs, sets: str | None) -> list[str]:
    """The covariates that differ between the arms within pairs or strata.

    Undeclared strata count too: they must be declared, and never left out.
    """
    if not names:
        return []
    within = None if sets is None else value_codes(frame[sets])
    found = unbalanced(frame, names, signs.clusters, signs.arms, within)
    if found and (uneven := uneven_stratum(frame, profiles(frame), signs.clusters, signs.arms, within)):
        within = uneven.codes if within is None else combined(within, uneven.codes)
        return unbalanced(frame, names, signs.clusters, signs.arms, within)
    return found


class _Comparisons:
    def __init__(self, frame: pd.DataFrame, signs: Signs, outcome: str | None) -> None:
        self._frame, self._signs, self._outcome_name = frame, signs, outcome
        self._outcome = np.full(len(frame), np.nan) if outcome is None else quantities(frame[outcome])
        self._outcome_codes = pd.factorize(self._outcome)[0]
        self._from_baseline_row = bool(frame.attrs.get("covariates_from_baseline"))
        self._timing = Timing(frame)
        self._known_before: set[str] = set()
        self.ids: set[str] = set()

    def caution(self, name: str) -> _Finding | None:
        if name == self._outcome_name:
            return Severity.THREAT, _THE_OUTCOME
        column = Column.of(self._frame, name)
        if not column.levels:
            return None
        numbers = quantities(self._frame[name])
        # Age at follow-up is measured later, but no treatment can change it.
        is_fixed = self._is_fixed(column)
        when = When.BEFORE if is_fixed else self._timing.of(name).when
        if name == self._frame.attrs.get("baseline_outcome") or when == When.BEFORE:
            when = When.BEFORE
            self._known_before.add(name)
        if self._signs.is_id(column, numbers, when == When.BEFORE):
            self.ids.add(name)
            return Severity.WARNING, "looks like an ID, which says nothing about a new patient or cluster"
        if reason := self._arm_threat(column, numbers):
            return Severity.THREAT, reason
        if not is_fixed and (reason := self._outcome_threat(column, numbers)):
            return Severity.THREAT, reason
        if is_follow_up_time(self._frame, column):
            return Severity.THREAT, "looks like the follow-up time, which the treatment can change"
        if when == When.LATER and self._timing.of(name, self._from_baseline_row).when == When.LATER:
            return (
                Severity.THREAT,
                "is named or labelled like something measured after randomization. If it was, the guarantee "
                "does not hold",
            )
        if when == When.BEFORE or self._from_baseline_row:
            return None
        if doubt := self._doubt(column, numbers, when):
            return Severity.WARNING, f"{doubt}, so use it only if it was measured before randomization"
        return None

    def completing_the_outcome(self, names: list[str]) -> list[str]:
        """Covariates such as a change score, which reveal the outcome only beside the closest other one."""
        columns = {name: quantities(self._frame[name]) for name in names if name != self._outcome_name}
        with_outcome = {name: correlation(each, self._outcome) for name, each in columns.items()}
        found = []
        for anchor in sorted(columns, key=lambda name: -abs(with_outcome[name]))[:3]:
            for name in columns:
                explained = explained_together(self._outcome, columns[anchor], columns[name])
                if explained > 0.97 and max(abs(with_outcome[anchor]), abs(with_outcome[name])) < 0.95:
                    found += [each for each in (anchor, name) if each not in self._known_before]
        return found

    def _is_fixed(self, column: Column) -> bool:
        is_place = names_strata(column) or is_place_trait(self._frame, column)
        return is_personal_trait(self._frame, column) or (
            is_place and share_constant(self._signs.clusters, column.codes) == 1
        )

    def _arm_threat(self, column: Column, numbers: np.ndarray) -> str | None:
        if self._signs.is_arm(column, numbers):
            return _THE_ARM
        if self._signs.exists_in_some_arms_only(column):
            return "is filled in or varies in only some arms, so it was probably measured after randomization"
        if factor := self._signs.times_the_arm(numbers):
            return (
                f"differs between the arms beyond chance: it is the arm times {quote(factor)}. With it, the "
                "guarantee does not hold"
            )
        return None

    def _outcome_threat(self, column: Column, numbers: np.ndarray) -> str | None:
        if abs(correlation(numbers, self._outcome)) > 0.999:
            return "matches the outcome almost exactly, so it may be the outcome under another name"
        if column.name not in self._known_before and (
            cuts(column.codes, self._outcome) or cuts(self._outcome_codes, numbers)
        ):
            return "and the outcome determine each other's range, so it may be the outcome in another form"
        return None

    def _doubt(self, column: Column, numbers: np.ndarray, when: When) -> str | None:
        if (closeness := abs(correlation(numbers, self._outcome))) > CLOSELY:
            return f"follows the outcome closely (correlation {closeness:.2f})"
        if when == When.PERHAPS_LATER:
            return "is named like a later measurement"
        return "is named like another outcome" if _RESULT.fullmatch(column.words) else None
