"""The design that a table shows, given the roles chosen so far."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from crt_conformal.data.cells import fold
from crt_conformal.data.guess.nesting import matched_pairs
from crt_conformal.data.guess.periods import Stages, baseline_survey, find_stages
from crt_conformal.data.guess.profile import Column, combined, profiles
from crt_conformal.data.guess.strata import likely_stratum
from crt_conformal.data.guess.switching import Switching, find_switching, holds_both_arms

_MOST_OTHER_UNITS = 5


@dataclass(frozen=True, match_args=False)
class ChosenRoles(Protocol):
    """The fields of the settings' `Mapping` that the checks of a design read."""

    cluster: str | None
    arm: str | None
    outcome: str | None
    covariates: tuple[str, ...]
    design: str
    time: str | None
    baseline: str | None
    pair: str | None
    cluster_within: str | None
    rows_are_clusters: bool
    per: str | None
    stratum: str | None


def groups_may_be_clusters(frame: pd.DataFrame, mapping: ChosenRoles) -> bool:
    """Whether the clusters hold both arms side by side, so that groups within them may be the units."""
    design = EvidentDesign(frame, mapping)
    return design.mixes_arms and not design.switching


def design_roles(frame: pd.DataFrame, mapping: ChosenRoles) -> dict[str, str | None]:
    """The matched pair, the stratum and the period that go with a cluster and an arm."""
    design = EvidentDesign(frame, mapping)
    pair = design.pair()
    return {"pair": pair, "stratum": None if pair else design.stratum(), "time": design.period()}


class EvidentDesign:
    """A table's columns, held against the chosen cluster and arm. `columns` saves profiling them again."""

    def __init__(
        self, frame: pd.DataFrame, mapping: ChosenRoles, columns: list[Column] | None = None
    ) -> None:
        self.frame, self.mapping = frame, mapping
        self.columns = profiles(frame) if columns is None else columns
        self.arm, self.cluster = self.column(mapping.arm), self.column(mapping.cluster)
        self.clusters = self.cluster.codes if self.cluster else None
        if mapping.rows_are_clusters:
            self.clusters = np.arange(len(frame))
        elif self.cluster and (within := self.column(mapping.cluster_within)):
            self.clusters = combined(self.cluster.codes, within.codes)
        self.outcome = self.column(mapping.outcome)
        self.others = [each for each in self.columns if each not in (self.arm, self.outcome)]

    def column(self, name: str | None) -> Column | None:
        matches = [each for each in self.columns if name is not None and fold(each.name) == fold(name)]
        return min(matches, key=lambda each: each.name != name, default=None)

    @property
    def is_randomized(self) -> bool:
        return self.mapping.design == "randomized"

    @property
    def mixes_arms(self) -> bool:
        return bool(self.arm and self.clusters is not None and holds_both_arms(self.clusters, self.arm.codes))

    @cached_property
    def switching(self) -> tuple[Column, Switching] | None:
        """The unit that changes arm over time, and how. Any unit counts, or a finer cluster would hide it."""
        if self.arm is None:
            return None
        units = [each for each in self.others if each.is_named_id and each is not self.cluster]
        for unit in [*filter(None, [self.cluster]), *units[:_MOST_OTHER_UNITS]]:
            periods = [each for each in self.others if each is not unit]
            if found := find_switching(self.frame, periods, unit.codes, self.arm.codes, unit is self.cluster):
                return unit, found
        return None

    def stages(self) -> Stages | None:
        """The stages of a stepped wedge: in the arm's column, or in any while no arm is chosen."""
        if self.cluster is None:
            return None
        candidates = [self.arm] if self.arm else self.others
        return find_stages(self.frame, candidates, self.others, self.cluster)

    def period(self) -> str | None:
        """The column of a rollout's periods, or of survey rounds that begin with a baseline."""
        if stages := self.stages():
            return stages.period
        if self.cluster is None or self.arm is None or self.mapping.cluster_within:
            return None
        if not self.mixes_arms:
            taken = (each.name for each in self.columns if each not in self.others)
            return baseline_survey(self.frame, self.cluster.name, taken)
        unit, found = self.switching or (None, None)
        return found.period if found and found.can_be_analysed and unit is self.cluster else None

    def stratum(self) -> str | None:
        if self.arm is None or self.clusters is None or not self.is_randomized:
            return None
        found = likely_stratum(self.others, self.clusters, self.arm.codes)
        return found.name if found else None

    def pair(self) -> str | None:
        if self.arm is None or self.clusters is None or not self.is_randomized:
            return None
        found = matched_pairs(self.others, self.clusters, self.arm.codes)
        return found.name if found else None
