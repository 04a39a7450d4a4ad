"""Average effects: which covariates to adjust for and how, and the table of results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.errors import InputError, counted, quote, require_choice
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL
from crt_conformal.data.trial import Trial
from crt_conformal.learners.covariate_terms import CovariateTerms
from crt_conformal.outlook import design
from crt_conformal.outlook.averages.arm_means import ArmEstimates
from crt_conformal.outlook.averages.regression import DesignRows
from crt_conformal.outlook.held_out import HeldOut
from crt_conformal.outlook.verdict import COLUMNS, Average

NONE, REGRESSION, SCORE = "none", "regression", "score"
DIFFERENCE, RATIO = SCALES = ("difference", "ratio")
_CLUSTERS_A_TERM, _PATIENTS_A_TERM, _MOST_TERMS = 5, 5, 100

Units = tuple[np.ndarray, int]


@dataclass(frozen=True, eq=False)
class Adjustment:
    """For some patients: the columns that are fitted beside the arm, or the score that is subtracted."""

    kind: str
    columns: np.ndarray  # a mask of the covariates' terms that vary among them
    lines: np.ndarray
    score: np.ndarray | None = None


class MeansByLevel(Mapping[str, ArmEstimates]):
    """The arms' means for the cluster average, the patient average and the mixed model, fitted on demand."""

    def __init__(self, fit: Callable[[str], ArmEstimates]) -> None:
        self._fit, self._fitted = fit, dict[str, ArmEstimates]()

    def __getitem__(self, level: str) -> ArmEstimates:
        if level not in self._fitted:
            self._fitted[level] = self._fit(level)
        return self._fitted[level]

    def __iter__(self) -> Iterator[str]:
        return iter(design.LEVEL_OF.values())

    def __len__(self) -> int:
        return len(design.LEVEL_OF)


@dataclass(frozen=True, eq=False)
class Contrast:
    """The arms compared among some patients. `facts` says how, and whom that counts."""

    trial: Trial
    means: Mapping[str, ArmEstimates]
    facts: dict[str, Any]

    def average(self, level: str, scale: str = DIFFERENCE) -> Average:
        """The average effect at one level, as a difference or a ratio."""
        require_choice("scale", scale, SCALES)
        if scale == RATIO and not has_ratio(self.trial):
            raise InputError(
                f"A ratio is for a yes/no outcome, a count or a rate, and {quote(self.trial.outcome)} is a "
                "measurement. Ask for the difference, or declare it a count."
            )
        means, widest = self.means[level], self.trial.scale.high - self.trial.scale.low
        if scale == RATIO:
            return means.ratio()
        found = means.difference(widest)
        if has_ratio(self.trial):
            found = _widened_to_exact(found, means.exact_difference())
        if self.trial.scale.traits.is_chance and (other := means.opposite.exact_difference()):
            found = _widened_to_exact(
                found, Average(-other.estimate, -other.upper, -other.lower, other.p_value)
            )
        return found

    def table(self, scale: str = DIFFERENCE, with_mixed: bool = False) -> pd.DataFrame:
        """A row for each average, as `Outlook.average` describes."""
        levels = (CLUSTER, INDIVIDUAL, design.MIXED) if with_mixed else (CLUSTER, INDIVIDUAL)
        found = {level: self.average(level, scale) for level in levels}
        table = pd.DataFrame(
            [(each.estimate, each.lower, each.upper) for each in found.values()],
            index=pd.Index(list(found), name="level"),
            columns=COLUMNS,
        )
        beside = {
            level: {"p_value": each.p_value, "control": each.control, "treated": each.treated, "df": each.df}
            for level, each in found.items()
        }
        bounded = all(np.isfinite(self.means[level].effect.error) for level in levels)
        exact = scale == RATIO and bounded and any(self.means[level].has_few_events for level in levels)
        notes = _notes(self.facts, bounded or self.trial.is_constant, exact)
        table.attrs = self.facts | {"beside": beside, "notes": notes}
        return table


class Averages:
    """The average effects of a parallel trial, among the patients who have an outcome."""

    def __init__(self, held_out: HeldOut, trial: Trial | None = None) -> None:
        """`trial` is whom a mask of patients refers to, if that is more than the models were trained on."""
        self.held_out, self.trial = held_out, trial or held_out.trial
        self._sample = self.trial.sample
        self.everybody = np.ones(self.trial.n_patients, bool)

    @cached_property
    def terms(self) -> CovariateTerms:
        return CovariateTerms(self.held_out.trial.sample, curves=False)

    @cached_property
    def _lines(self) -> np.ndarray:
        return self.terms(self._sample.covariates)

    @cached_property
    def _score(self) -> np.ndarray:
        """The prognostic score: each patient's expected outcome, from a model of the other clusters."""
        return self.held_out.levelled.mean(axis=0)

    @cached_property
    def overall(self) -> Contrast:
        """Among everybody, and adjusted."""
        return self._contrast(self.everybody, True, None)

    def table(self, inside: np.ndarray, adjusted: bool, scale: str = DIFFERENCE) -> pd.DataFrame:
        """The cluster average and the patient average among a mask of patients."""
        return self.contrast(inside, adjusted).table(scale)

    def contrast(self, inside: np.ndarray, adjusted: bool, units: Units | None = None) -> Contrast:
        """The arms compared among a mask of patients."""
        is_overall = adjusted and units is None and inside.all()
        return self.overall if is_overall else self._contrast(inside, adjusted, units)

    def adjustment(self, inside: np.ndarray, adjusted: bool = True) -> Adjustment:
        """How to adjust among a mask of patients: by regression, by a prognostic score, or not at all."""
        nothing = np.empty((int(inside.sum()), 0))
        if not (adjusted and inside.any() and self._lines.size):
            return Adjustment(NONE, np.zeros(0, bool), nothing)
        rows, lines = DesignRows.of(self._sample, inside, INDIVIDUAL), self._lines[inside]
        centred = replace(rows, weight=np.ones(len(lines))).within_strata(lines)
        varies = np.ptp(centred, axis=0) > 1e-9
        if not varies.any():
            return Adjustment(NONE, varies, nothing)
        if _can_fit_each(centred[:, varies] / centred[:, varies].std(axis=0), rows):
            return Adjustment(REGRESSION, varies, lines[:, varies])
        # Subtracted and not fitted, so that nothing is learned from the cluster that it adjusts.
        return Adjustment(SCORE, varies, nothing, self._score[inside])

    def _contrast(self, inside: np.ndarray, adjusted: bool, units: Units | None) -> Contrast:
        how = self.adjustment(inside, adjusted)
        means = MeansByLevel(partial(self._means, inside=inside, how=how, units=units))
        return Contrast(self.held_out.trial, means, self._facts(inside, how))

    def _means(self, level: str, inside: np.ndarray, how: Adjustment, units: Units | None) -> ArmEstimates:
        rows = DesignRows.of(self._sample, inside, level, units)
        return ArmEstimates.of(rows, self._sample.outcome[inside], how.lines, how.score)

    def _facts(self, inside: np.ndarray, how: Adjustment) -> dict[str, Any]:
        sample = self._sample
        present = np.bincount(sample.cluster[inside], minlength=sample.n_clusters) > 0
        used = [] if how.kind == NONE else np.unique(self.terms.covariate[how.columns]).tolist()
        in_strata = bool(design.strata(sample).any())
        unopposed = present & (design.treated_share(sample) % 1 == 0)
        return {
            "adjustment": how.kind,
            "adjusted_for": [self.trial.coding[place].column for place in used],
            "patients": tuple(int((sample.arm[inside] == each).sum()) for each in ARMS),
            "clusters": tuple(int((sample.cluster_arm[present] == each).sum()) for each in ARMS),
            "stratum": self.trial.stratum if in_strata else None,
            "unopposed": int(unopposed.sum()) if in_strata else 0,
        }


def over_periods(periods: Sequence[tuple[Averages, np.ndarray]], adjusted: bool) -> Contrast:
    """The mean over parallel trials of the same clusters, each with its mask of patients.

    The patient average weighs a period by its patients, and the cluster average weighs all alike. A cluster
    is one unit in all periods. `clusters` counts those that were ever in each arm, and `patients`
    counts a patient once in each period.
    """
    samples = [averages.trial.sample for averages, _ in periods]
    ids = pd.Index(np.concatenate([each.cluster_ids for each in samples])).unique()
    parts = [
        averages.contrast(inside, adjusted, (ids.get_indexer(pd.Index(sample.cluster_ids)), len(ids)))
        for (averages, inside), sample in zip(periods, samples, strict=True)
    ]
    means = MeansByLevel(
        lambda level: ArmEstimates.pooled([each.means[level] for each in parts], by_size=level != CLUSTER)
    )
    ever: list[set[str]] = [set(), set()]
    for (_, inside), sample in zip(periods, samples, strict=True):
        for arm in ARMS:
            ever[arm].update(sample.cluster_ids[np.unique(sample.cluster[inside & (sample.arm == arm)])])
    facts = parts[0].facts | {
        "adjustment": max((each.facts["adjustment"] for each in parts), key=[NONE, REGRESSION, SCORE].index),
        "adjusted_for": list(dict.fromkeys(name for each in parts for name in each.facts["adjusted_for"])),
        "patients": tuple(sum(each.facts["patients"][arm] for each in parts) for arm in ARMS),
        "clusters": tuple(map(len, ever)),
        "unopposed": max(each.facts["unopposed"] for each in parts),
    }
    return Contrast(parts[0].trial, means, facts)


def has_ratio(trial: Trial) -> bool:
    """Whether the outcome is a risk, a count or a rate."""
    return trial.scale.traits.has_ratio or (trial.ratio is not None and trial.sample.outcome.min() >= 0)


def _widened_to_exact(found: Average, exact: Average | None) -> Average:
    """The interval widened to hold the exact one, so that a difference is shown only if both show it."""
    if exact is None or np.isnan(found.p_value):
        return found
    lower, upper = min(found.lower, exact.lower), max(found.upper, exact.upper)
    agree = found.estimate * exact.estimate > 0
    return replace(
        found, lower=lower, upper=upper, p_value=max(found.p_value, exact.p_value) if agree else 1.0
    )


def _notes(facts: dict[str, Any], bounded: bool, exact: bool) -> list[str]:
    crowded = remark(
        "adjustment",
        "There are more covariates than these clusters can bear one by one, so the average is adjusted for "
        "one score made of them, learned from other clusters.",
    )
    scarce = warning(
        "too few for an average",
        "The average effect has no confidence interval here: that takes at least two clusters (or matched "
        "sets) with patients in each arm, and outcomes that differ. Widen the subgroup, if there is one.",
    )
    unopposed = warning(
        "stratum in one arm",
        f"The comparison of the arms cannot use {counted(facts['unopposed'], 'cluster')}, in strata of "
        f"{quote(facts['stratum'])} that hold one arm only. Check the strata, or merge the small ones.",
    )
    few = remark(
        "few events",
        "One arm has very few events, so the ratio has an exact interval and is not adjusted for covariates.",
    )
    notes: list[str] = []
    if facts["adjustment"] == SCORE:
        notes.append(crowded)
    if not bounded:
        notes.append(scarce)
    if facts["unopposed"]:
        notes.append(unopposed)
    if exact:
        notes.append(few)
    return notes


def _can_fit_each(lines: np.ndarray, rows: DesignRows) -> bool:
    """Whether there are enough patients and clusters to fit a slope for each of these columns.

    A trait of whole clusters uses up a cluster; a patient's trait only its share between clusters.
    """
    if lines.shape[1] > min(len(lines) / _PATIENTS_A_TERM, _MOST_TERMS):
        return False
    _, starts, sizes = np.unique(rows.cluster, return_index=True, return_counts=True)
    between = np.add.reduceat(lines, starts) / np.sqrt(sizes)[:, None]
    used = (between @ np.linalg.pinv(lines.T @ lines, rcond=1e-9, hermitian=True) * between).sum()
    return bool(used <= (len(sizes) - len(np.unique(rows.stratum)) - 1) / _CLUSTERS_A_TERM + 1e-9)
