"""Warnings about covariates that should not be used, and about files that are no trial."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within, to_numbers, value_codes
from crt_conformal.data.columns import find_column, is_id_name, name_words, variable_label
from crt_conformal.data.errors import counted, quote

BEFORE = re.compile(
    r"\b(baseline|base|bl|pre|pretest|prior|before|previous|past|history|[tvmw] 0|at randomi\w+)\b"
)
AFTER = re.compile(r"\b(follow ?up|fu|post(?! (code|menopaus))|posttest|endline|final|outcome|endpoint)\b")
LATER_VISIT = re.compile(
    r"\b[1-9]\d? (m|mo|mths?|months?|w|wks?|weeks?|y|yrs?|years?)$|\w (m|mo|month|w|wk|week) [1-9]\d?$"
)
UNAFFECTED = re.compile(r"\b(age[a-z]{0,5}|sex|gender|female|male|race|ethnic\w*)\b")
_CONDUCT = re.compile(
    r"\b(attend\w*|sessions?|adheren\w*|complian\w*|drop ?out|withdr[ae]w\w*|responder)\b"
    r"|\b(change|reduction|improve\w*)\b|\b(from|since|after|post) (baseline|randomi\w+)"
)
_RESULT = re.compile(r"((test|total) )?(score|result|response)")
_DESIGN_CODE = re.compile(r"(block|pair|stratum|strata)")
_NAME_HEADINGS = re.compile(r"(variable|var|field|column|item|variable field) ?(name)?|name")
_DETAIL_HEADINGS = re.compile(
    r".*\b(label|description|definition|informat|format|len|length|choices|coding|codes)"
)


def covariate_cautions(
    frame: pd.DataFrame,
    *,
    cluster: str | None,
    arm: str | None,
    outcome: str | None,
    covariates: Iterable[str],
) -> dict[str, str]:
    """A sentence for each covariate that looks like an ID, the outcome, the arm or a later measurement."""
    cluster, arm, outcome = (
        n if n is None else find_column(frame.columns, n) for n in (cluster, arm, outcome)
    )
    names = [find_column(frame.columns, name) for name in covariates]
    trial = _Comparisons(frame, cluster, arm, outcome)
    cautions = {name: reason for name in names if (reason := trial.caution(name))}
    for name in trial.completing_the_outcome(names):
        cautions.setdefault(
            name, "and another covariate together give the outcome almost exactly, so it may be part of it"
        )
    return {name: f"{quote(name)} {cautions[name]}." for name in names if name in cautions}


def is_baseline(frame: pd.DataFrame, name: str) -> bool:
    """Whether a column's name or label says that it was measured before randomization."""
    words = name_words(name)
    label = name_words(variable_label(frame, name))
    said = BEFORE.search(words) or BEFORE.search(label) or re.search(r"\D 0( [a-z]+)?$|\blast \d", words)
    return bool(said) and not re.search(r"\b(from|since|after|post) baseline", f"{words} {label}")


def is_dictionary_header(names: Iterable[Any]) -> bool:
    words = [name_words(name) for name in names]
    about_variables = [each for each in words if _NAME_HEADINGS.fullmatch(each)]
    details = sum(bool(_DETAIL_HEADINGS.fullmatch(each)) for each in words)
    return bool(about_variables) and details >= (2 if about_variables == ["name"] and len(words) > 4 else 1)


def looks_like_no_trial(frame: pd.DataFrame) -> str | None:
    """Why this seems to be the wrong file, or None if it could be a trial."""
    needed = (
        "A trial's file has a row for each patient or visit, with columns for the cluster, arm and outcome."
    )
    if is_dictionary_header(frame.columns):
        return (
            "This looks like a data dictionary: it describes variables, and holds no patients. "
            f"Open the data file that it describes, or another sheet. {needed}"
        )
    if frame.shape[1] < 3:
        return f"This table has too few columns. Check the file, the sheet and the separator. {needed}"
    if len(frame) < 4:
        return f"This table has only {counted(len(frame), 'row')}. Check the file and the sheet. {needed}"
    if not any(2 <= value_codes(column).max() + 1 <= min(20, len(frame) / 2) for _, column in frame.items()):
        return f"No column divides the rows into arms. Check the file and the sheet. {needed}"
    return None


class _Comparisons:
    """Holds a covariate against the cluster, arm and outcome. A role not chosen yet is all missing."""

    def __init__(
        self, frame: pd.DataFrame, cluster: str | None, arm: str | None, outcome: str | None
    ) -> None:
        self._frame, self._outcome_name = frame, outcome
        unknown = np.full(len(frame), -1)
        self._clusters = unknown if cluster is None else value_codes(frame[cluster])
        self._arms = unknown if arm is None else value_codes(frame[arm])
        self._outcome = np.full(len(frame), np.nan) if outcome is None else _quantities(frame[outcome])
        self._from_baseline_row = bool(frame.attrs.get("covariates_from_baseline"))

    def caution(self, name: str) -> str | None:
        codes = value_codes(self._frame[name])
        if name == self._outcome_name:
            return "is the outcome, so it cannot also be a covariate"
        if codes.max(initial=-1) < 0:
            return None
        numbers = _quantities(self._frame[name])
        if self._is_id(name, codes, numbers):
            return "looks like an ID, which says nothing about a new patient or cluster"
        if self._is_arm(codes, numbers):
            return "tells the arms apart almost exactly, so it may be the arm under another name"
        if self._exists_in_some_arms_only(codes):
            return "is filled in or varies in only some arms, so it was probably measured after randomization"
        return self._outcome_caution(name, codes, numbers) or self._wording_caution(name)

    def completing_the_outcome(self, names: list[str]) -> list[str]:
        """Covariates such as a change score, which reveal the outcome only beside the closest other one."""
        columns = {name: _quantities(self._frame[name]) for name in names if name != self._outcome_name}
        with_outcome = {name: _correlation(each, self._outcome) for name, each in columns.items()}
        found = []
        for anchor in sorted(columns, key=lambda name: -abs(with_outcome[name]))[:2]:
            for name in columns:
                explained = _explained_together(self._outcome, columns[anchor], columns[name])
                if explained > 0.97 and max(abs(with_outcome[anchor]), abs(with_outcome[name])) < 0.95:
                    found += [each for each in (anchor, name) if not self._is_known_before(each)]
        return found

    def _is_known_before(self, name: str) -> bool:
        return (
            self._from_baseline_row
            or is_baseline(self._frame, name)
            or bool(UNAFFECTED.search(name_words(name)))
        )

    def _is_id(self, name: str, codes: np.ndarray, numbers: np.ndarray) -> bool:
        levels, filled = codes.max() + 1, np.count_nonzero(codes >= 0)
        if (numbers[np.isfinite(numbers)] % 1 != 0).any() or self._frame[name].dtype.kind == "M":
            return False
        label = variable_label(self._frame, name)
        if name_words(name).endswith("id") and is_id_name(name):
            return True
        if levels > 10 and (
            is_id_name(name) or is_id_name(label) or _DESIGN_CODE.fullmatch(name_words(name))
        ):
            return True
        if levels > 3 and levels == self._clusters.max() + 1 and agreement_within(self._clusters, codes) == 1:
            return bool(np.isnan(numbers).all() or is_id_name(name))
        if filled < 20 or levels < 0.95 * filled:
            return False
        known = numbers[np.isfinite(numbers)]
        return not len(known) or bool(np.ptp(known) < 1.5 * levels or (np.diff(known) > 0).mean() > 0.95)

    def _is_arm(self, codes: np.ndarray, numbers: np.ndarray) -> bool:
        known = (codes >= 0) & (self._arms >= 0)
        arms, levels = self._arms[known], codes.max() + 1
        if len(arms) < 8 or np.bincount(arms).max() > 0.9 * len(arms):
            return False
        if levels <= max(arms.max() + 1, min(10, (self._clusters.max() + 1) / 4)):
            table = np.bincount(codes[known] * (arms.max() + 1) + arms, minlength=levels * (arms.max() + 1))
            return bool(table.reshape(levels, -1).max(axis=1).sum() >= 0.97 * len(arms))
        return self._clusters.max() >= 9 and _cuts(self._arms, numbers)

    def _exists_in_some_arms_only(self, codes: np.ndarray) -> bool:
        groups = [codes[self._arms == arm] for arm in range(min(self._arms.max() + 1, 20))]
        groups = [each for each in groups if len(each) >= 10]
        if len(groups) < 2:
            return False
        filled = [np.mean(each >= 0) for each in groups]
        if min(filled) <= 0.02 and max(filled) >= 0.4:
            return True
        # A trait of whole clusters can be constant in one arm by chance. One of patients hardly can.
        unusual = [
            1 - np.bincount(each + 1)[1:].max(initial=0) / max(1, np.sum(each >= 0)) for each in groups
        ]
        surprise = max(unusual) * np.sum(groups[int(np.argmin(unusual))] >= 0)
        return (
            min(unusual) == 0
            and max(unusual) > 0.1
            and surprise > 10
            and agreement_within(self._clusters, codes) < 0.8
        )

    def _outcome_caution(self, name: str, codes: np.ndarray, numbers: np.ndarray) -> str | None:
        closeness = abs(_correlation(numbers, self._outcome))
        if closeness > 0.999:
            return "matches the outcome almost exactly, so it may be the outcome under another name"
        if self._is_known_before(name):
            return None
        if _cuts(codes, self._outcome) or _cuts(pd.factorize(self._outcome)[0], numbers):
            return "and the outcome determine each other's range, so it may be the outcome in another form"
        if closeness > 0.75:
            return (
                f"follows the outcome closely (correlation {closeness:.2f}), so use it only if it was "
                "measured before randomization"
            )
        return None

    def _wording_caution(self, name: str) -> str | None:
        words, label = name_words(name), name_words(variable_label(self._frame, name))
        if is_baseline(self._frame, name) or UNAFFECTED.search(words):
            return None
        if (
            AFTER.search(f"{words} {label}")
            or _CONDUCT.search(f"{words} {label}")
            or LATER_VISIT.search(words)
        ):
            return "is named or labelled like something measured after randomization"
        if _RESULT.fullmatch(words) and not self._from_baseline_row:
            return "is named like another outcome, so use it only if it was measured before randomization"
        return None


def _quantities(column: pd.Series) -> np.ndarray:
    """A column as numbers, if it holds numbers or just two words."""
    if column.dtype.kind == "M":
        return np.full(len(column), np.nan)
    numbers, words = to_numbers(column)
    if words.any() and (codes := value_codes(column)).max() == 1:
        return np.where(codes >= 0, codes, np.nan)
    return np.where(np.abs(numbers) < 1e100, numbers, np.nan)


def _correlations(*columns: np.ndarray) -> np.ndarray | None:
    known = np.logical_and.reduce([np.isfinite(each) for each in columns])
    complete = np.array([each[known] for each in columns])
    return np.corrcoef(complete) if known.sum() >= 20 and (complete.std(axis=1) > 1e-12).all() else None


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    matrix = _correlations(first, second)
    return 0.0 if matrix is None else float(matrix[0, 1])


def _explained_together(outcome: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    matrix = _correlations(outcome, first, second)
    if matrix is None or abs(matrix[1, 2]) > 0.999:
        return 0.0
    return float(matrix[0, 1:] @ np.linalg.solve(matrix[1:, 1:], matrix[0, 1:]))


def _cuts(groups: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether a few groups are bands of the numbers, as "stunted" is of a height."""
    known = (groups >= 0) & np.isfinite(numbers)
    if not 1 <= groups.max(initial=0) < 6 or known.sum() < 20:
        return False
    bands = [numbers[known & (groups == group)] for group in range(groups.max() + 1)]
    edges = sorted(tuple(np.quantile(band, [0.01, 0.99])) for band in bands if len(band) >= 5)
    # Bands may touch where a rounded value fell on the cut, but a band of one value shares nothing.
    return len(edges) > 1 and all(
        below[1] < above[0]
        or (below[1] == above[0] and len(np.unique(numbers[known])) > 20 and below[0] < below[1] < above[1])
        for below, above in pairwise(edges)
    )
