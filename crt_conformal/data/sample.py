"""Patients grouped in clusters, as plain arrays: what models and methods work on."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from typing import Self

import numpy as np

INDIVIDUAL, CLUSTER = LEVELS = ("individual", "cluster")
NOUNS = {INDIVIDUAL: "patient", CLUSTER: "cluster"}
CONTROL, TREATED = ARMS = (0, 1)
NO_STRATUM = -1  # of a new cluster that names none of the trial's


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows sorted by cluster and then by content, so that nothing depends on the order of the file.

    A "unit" is what gets an interval: a patient at the individual level, a cluster at the cluster level.
    """

    covariates: np.ndarray  # patients by covariates; NaN is unknown, and a category is a whole-number code
    is_category: np.ndarray
    outcome: np.ndarray
    arm: np.ndarray
    odds: np.ndarray  # of treatment, where a propensity column or the strata give them
    cluster: np.ndarray  # each patient's position in `cluster_ids`
    cluster_ids: np.ndarray
    row: np.ndarray  # each patient's position in the table it came from
    pair: np.ndarray | None = None  # in a matched trial, a number for each patient's pair or set
    stratum: np.ndarray | None = None  # in a stratified trial, a number for each patient's stratum
    exposure: np.ndarray | None = None  # where the outcome is a ratio, each row's total or time

    @classmethod
    def sorted_from(
        cls,
        covariates: np.ndarray,
        is_category: np.ndarray,
        outcome: np.ndarray,
        arm: np.ndarray,
        odds: np.ndarray,
        cluster: np.ndarray,
        cluster_ids: np.ndarray,
        pair: np.ndarray | None = None,
        stratum: np.ndarray | None = None,
        exposure: np.ndarray | None = None,
    ) -> Self:
        row = np.lexsort([*([] if exposure is None else [exposure]), outcome, *covariates.T, cluster])
        return cls(
            covariates[row],
            is_category,
            outcome[row],
            arm[row],
            odds[row],
            cluster[row],
            cluster_ids,
            row,
            *(None if each is None else each[row] for each in (pair, stratum, exposure)),
        )

    @property
    def n_clusters(self) -> int:
        return len(self.cluster_ids)

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.cluster, minlength=self.n_clusters)

    @cached_property
    def starts(self) -> np.ndarray:
        """Each cluster's first patient."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def cluster_arm(self) -> np.ndarray:
        return self.arm[self.starts]

    @cached_property
    def cluster_block(self) -> np.ndarray:
        """Each cluster's independent unit, numbered from 0: its matched set, or else the cluster itself."""
        if self.pair is None:
            return np.arange(self.n_clusters)
        return np.unique(self.pair[self.starts], return_inverse=True)[1]

    @cached_property
    def baseline_digest(self) -> bytes:
        """The same for samples that every model must give the same predictions."""
        known = (self.covariates, self.cluster, self.odds, self.stratum)
        return blake2b(b"".join(each.tobytes() for each in known if each is not None)).digest()

    def means(self, values: np.ndarray) -> np.ndarray:
        """Cluster means of a vector or matrix with a row for each patient."""
        return (np.add.reduceat(values, self.starts, axis=0).T / self.sizes).T

    def unit_outcome(self, level: str) -> np.ndarray:
        """A cluster's rate is its total events over its total time or denominator."""
        if level != CLUSTER:
            return self.outcome
        if self.exposure is None or not self.has_rates_of_patients:
            return self.means(self.outcome)
        return self.means(self.outcome * self.exposure) / self.means(self.exposure)

    @property
    def has_rates_of_patients(self) -> bool:
        return self.exposure is not None and len(self.outcome) > self.n_clusters

    def for_models_of(self, level: str) -> Self:
        """With outcomes whose plain means are that level's, and no exposure.

        For clusters, a row holds its cluster's rate, moved by its own excess of events over the cluster's
        mean time. A death on the first day then counts as one death, and not as a huge rate.
        """
        if self.exposure is None:
            return self
        outcome = self.outcome
        if level == CLUSTER and self.has_rates_of_patients:
            rate, usual = (
                each[self.cluster] for each in (self.unit_outcome(CLUSTER), self.means(self.exposure))
            )
            outcome = rate + (outcome - rate) * self.exposure / usual
        return replace(self, outcome=outcome, exposure=None)

    def with_stratum_covariate(self) -> Self:
        assert self.stratum is not None
        column = np.where(self.stratum == NO_STRATUM, np.nan, self.stratum)
        return replace(
            self,
            covariates=np.column_stack([self.covariates, column]),
            is_category=np.append(self.is_category, True),
        )

    def without_stratum(self) -> Self:
        """As new rows that do not say in which stratum they lie."""
        return replace(self, stratum=np.full(len(self.row), NO_STRATUM), odds=np.full(len(self.row), np.nan))

    def unit_cluster(self, level: str) -> np.ndarray:
        return np.arange(self.n_clusters) if level == CLUSTER else self.cluster

    def unit_arm(self, level: str) -> np.ndarray:
        return self.cluster_arm if level == CLUSTER else self.arm

    def units_of(self, clusters: np.ndarray, level: str) -> np.ndarray:
        """Positions of the units in a mask of clusters, in the order that `take` gives them."""
        return np.flatnonzero(clusters[self.unit_cluster(level)])

    def take(self, clusters: np.ndarray) -> Self:
        """The clusters in a mask, whole."""
        return self.take_patients(clusters[self.cluster])

    def take_patients(self, kept: np.ndarray) -> Self:
        kept = np.flatnonzero(kept) if kept.dtype == bool else kept
        present = np.bincount(self.cluster[kept], minlength=self.n_clusters) > 0
        return type(self)(
            self.covariates[kept],
            self.is_category,
            self.outcome[kept],
            self.arm[kept],
            self.odds[kept],
            (np.cumsum(present) - 1)[self.cluster[kept]],
            self.cluster_ids[present],
            self.row[kept],
            *(None if each is None else each[kept] for each in (self.pair, self.stratum, self.exposure)),
        )
