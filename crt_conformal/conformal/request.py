"""One checked question to a fitted model: at which alpha, level and subgroup, and about whom."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.conformal import notes
from crt_conformal.conformal.allocation import Weights, is_unequal, least_alpha
from crt_conformal.conformal.method import Method
from crt_conformal.conformal.quantile import smallest_alpha
from crt_conformal.conformal.tables import SUMMARIES, TOTAL, Units
from crt_conformal.data.errors import InputError, quote, require_choice
from crt_conformal.data.new_data import NewData
from crt_conformal.data.sample import ARMS, CLUSTER, CONTROL, LEVELS, NOUNS, Sample
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial, require_one_arm_a_cluster


def require_level(name: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(
            f"{name} must lie between 0 and 1, such as 0.1 for a 90% interval; it is {quote(value)}."
        )


def parsed(subgroup: Subgroup | str | None) -> Subgroup | None:
    return subgroup if subgroup is None or isinstance(subgroup, Subgroup) else Subgroup.parse(subgroup)


def members(trial: Trial, subgroup: Subgroup, level: str) -> np.ndarray:
    inside = subgroup.units(trial, level)
    if not inside.any():
        nobody = "no cluster's means meet" if level == CLUSTER else "no patient meets"
        raise InputError(
            f"The subgroup {quote(subgroup)} is empty: {nobody} it in the trial. "
            "Check its values and spelling, or widen it."
        )
    return inside


def restricted(trial: Trial, subgroup: Subgroup, level: str) -> Trial:
    require_choice("level", level, LEVELS)
    part = trial.only(members(trial, subgroup, level), level)
    if not all(part.clusters_by_arm):
        raise InputError(
            f"The subgroup {quote(subgroup)} lies in one arm only. Widen it, or train on everybody."
        )
    return part


class Request:
    """A checked question. `inside` masks the trial's units in the subgroup, and is None without one."""

    def __init__(
        self, trial: Trial, alpha: float, level: str, subgroup: Subgroup | None, summary: str
    ) -> None:
        require_level("alpha", alpha)
        require_choice("summary", summary, SUMMARIES)
        self.trial, self.alpha, self.level = trial, alpha, level
        self.subgroup, self.summary = subgroup, summary
        self._require_a_total(trial.sample)
        self.inside = None if subgroup is None else members(trial, subgroup, level)

    def _require_a_total(self, sample: Sample) -> None:
        has_rates = self.trial.ratio is not None and len(sample.outcome) > sample.n_clusters
        if has_rates and (self.summary, self.level) == (TOTAL, CLUSTER):
            raise InputError(
                f"A cluster's {quote(self.trial.outcome)} is a ratio of its totals, and has no total of its "
                'own. Choose the summary "mean".'
            )

    @property
    def has_member(self) -> np.ndarray:
        """A mask of the clusters with somebody in the subgroup."""
        sample = self.trial.sample
        return np.bincount(sample.unit_cluster(self.level), self.inside, sample.n_clusters) > 0

    def count(self, clusters: np.ndarray) -> int:
        return int((clusters & self.has_member).sum())

    def calibrating(self, method: Method) -> tuple[int, int]:
        control, treated = (method.fewest_calibrating(arm, self.has_member) for arm in ARMS)
        return control, treated

    def least_alpha(self, method: Method, new: Sample | None = None, arms: Sequence[int] = ARMS) -> float:
        """For the outcomes under `arms` of the trial's own members, or else of `new` clusters."""
        sample = self.trial.sample
        if not is_unequal(sample):
            return smallest_alpha(min(self.calibrating(method)[arm] for arm in arms))
        found = []
        for arm in arms:
            calibrating = method.calibrating(arm) & self.has_member
            asking = (
                method.in_arm(1 - arm) & self.has_member if new is None else np.ones(new.n_clusters, bool)
            )
            for like_other_arm in (True,) if new is None else (True, False):
                weights = Weights.by_allocation(sample, arm, new or sample, like_other_arm)
                found.append(least_alpha(weights, calibrating, asking))
        return max(found)

    def new_units(self, new: pd.DataFrame, observed: bool) -> tuple[Units, list[str]]:
        trial, level = self.trial, self.level
        new_data = NewData.read(trial, new, observed)
        sample, remarks = new_data.sample, list(new_data.notes)
        self._require_a_total(sample)
        if observed and level == CLUSTER:
            arms = pd.DataFrame({trial.cluster: sample.cluster_ids[sample.cluster], trial.arm: sample.arm})
            require_one_arm_a_cluster(arms, trial.cluster, trial.arm)
            if trial.ratio and sample.exposure is None and len(new) > sample.n_clusters:
                raise InputError(
                    f"A cluster's rate is its total events over its total {quote(trial.ratio.per)}, so "
                    "every row of the new data needs that column, above zero. Add it, or give one row for "
                    "each cluster."
                )
        if observed and trial.design == OBSERVATIONAL and CONTROL in sample.arm:
            raise InputError(
                "An observational study gives effects on the treated only, and the new data has rows in "
                f"{quote(trial.arms.names[CONTROL])}. Remove them."
            )
        shown = np.ones(len(sample.unit_cluster(level)), dtype=bool)
        if self.subgroup is not None:
            shown = self.subgroup.units_among(trial, new, sample, level)
        if not shown.any():
            raise InputError(
                f"The new {NOUNS[level]} is outside the subgroup {quote(self.subgroup)}, or a value that it "
                "needs is unknown, so the subgroup's guarantee does not apply. Choose another subgroup, or "
                "none."
            )
        if not shown.all():
            remarks.append(notes.outside_subgroup(int((~shown).sum()), NOUNS[level]))
        return Units(sample, new.index, new_data.patient_ids, level, shown, observed, self.summary), remarks
