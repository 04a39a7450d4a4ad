"""Covariates that look like an ID, the outcome, the arm or a later measurement."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within, value_codes
from crt_conformal.data.columns import find_column, is_id_name, name_words, variable_label
from crt_conformal.data.errors import quote
from crt_conformal.data.guess.association import correlation, cuts, explained_together, quantities
from crt_conformal.data.guess.timing import AFTER, CONDUCT, LATER_VISIT, UNAFFECTED, is_baseline
from crt_conformal.data.notes import threat

_RESULT = re.compile(r"((test|total) )?(score|result|response)")
_DESIGN_CODE = re.compile(r"(block|pair|stratum|strata)")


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
    return {
        name: threat("covariate", f"{quote(name)} {cautions[name]}.") for name in names if name in cautions
    }


class _Comparisons:
    """Holds a covariate against the cluster, arm and outcome. A role not chosen yet is all missing."""

    def __init__(
        self, frame: pd.DataFrame, cluster: str | None, arm: str | None, outcome: str | None
    ) -> None:
        self._frame, self._outcome_name = frame, outcome
        unknown = np.full(len(frame), -1)
        self._clusters = unknown if cluster is None else value_codes(frame[cluster])
        self._arms = unknown if arm is None else value_codes(frame[arm])
        self._outcome = np.full(len(frame), np.nan) if outcome is None else quantities(frame[outcome])
        self._from_baseline_row = bool(frame.attrs.get("covariates_from_baseline"))

    def caution(self, name: str) -> str | None:
        codes = value_codes(self._frame[name])
        if name == self._outcome_name:
            return "is the outcome, so it cannot also be a covariate"
        if codes.max(initial=-1) < 0:
            return None
        numbers = quantities(self._frame[name])
        if self._is_id(name, codes, numbers):
            return "looks like an ID, which says nothing about a new patient or cluster"
        if self._is_arm(codes, numbers):
            return "tells the arms apart almost exactly, so it may be the arm under another name"
        if self._exists_in_some_arms_only(codes):
            return "is filled in or varies in only some arms, so it was probably measured after randomization"
        return self._outcome_caution(name, codes, numbers) or self._wording_caution(name)

    def completing_the_outcome(self, names: list[str]) -> list[str]:
        """Covariates such as a change score, which reveal the outcome only beside the closest other one."""
        columns = {name: quantities(self._frame[name]) for name in names if name != self._outcome_name}
        with_outcome = {name: correlation(each, self._outcome) for name, each in columns.items()}
        found = []
        for anchor in sorted(columns, key=lambda name: -abs(with_outcome[name]))[:2]:
            for name in columns:
                explained = explained_together(self._outcome, columns[anchor], columns[name])
                if explained > 0.97 and max(abs(with_outcome[anchor]), abs(with_outcome[name])) < 0.95:
                    found += [each for each in (anchor, name) if not self._is_known_before(each)]
        return found

    def _is_known_before(self, name: str) -> bool:
        return is_baseline(self._frame, name) or bool(UNAFFECTED.search(name_words(name)))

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
        return self._clusters.max() >= 9 and cuts(self._arms, numbers)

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
        closeness = abs(correlation(numbers, self._outcome))
        if closeness > 0.999:
            return "matches the outcome almost exactly, so it may be the outcome under another name"
        if self._is_known_before(name):
            return None
        if cuts(codes, self._outcome) or cuts(pd.factorize(self._outcome)[0], numbers):
            return "and the outcome determine each other's range, so it may be the outcome in another form"
        if closeness > 0.75 and not self._from_baseline_row:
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
            or CONDUCT.search(f"{words} {label}")
            or LATER_VISIT.search(words)
        ):
            return "is named or labelled like something measured after randomization"
        if _RESULT.fullmatch(words) and not self._from_baseline_row:
            return "is named like another outcome, so use it only if it was measured before randomization"
        return None
