"""What a file shows about its design that the chosen roles do not allow for."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.settings import Mapping
from crt_conformal.data.cells import as_text, fold
from crt_conformal.data.columns import value_labels
from crt_conformal.data.errors import quote, some
from crt_conformal.data.guess.censoring import censoring_notes
from crt_conformal.data.guess.nesting import larger_unit, matched_pairs
from crt_conformal.data.guess.profile import Column, combined, profiles
from crt_conformal.data.guess.switching import find_switching, holds_both_arms
from crt_conformal.data.guess.timing import Timing, When, is_later_visit
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.trial import RANDOMIZED


def design_cautions(frame: pd.DataFrame, mapping: Mapping) -> list[str]:
    """Notes on designs and outcomes that are not covered, and on a cluster that is too fine."""
    design = _Design(frame, mapping)
    notes: list[str] = []
    if switching := design.switching():
        notes.append(threat("design", switching))
    else:
        notes += design.unit_notes() + design.visit_notes()
    if (outcome := design.column(mapping.outcome)) and not mapping.per:
        notes += censoring_notes(frame, design.columns, outcome)
    return notes


def explain_refusal(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    """Why the clusters hold both arms, if that is the design. None if a few rows are misfiled."""
    design = _Design(frame, mapping)
    if design.clusters is not None and not design.mixes_arms:
        return None
    if switching := design.switching():
        return switching
    if design.clusters is None:
        return None
    cluster, arm = quote(mapping.cluster), quote(mapping.arm)
    return (
        f"The arm ({arm}) varies within many clusters of {cluster}. Choose the unit that was randomized as "
        f"the cluster. If that was a group within each {cluster}, such as a class in a school, make the "
        "cluster of two columns (--cluster-within on the command line). Trials that randomized single "
        "patients are not covered, nor are stepped-wedge and crossover designs."
    )


def groups_may_be_clusters(frame: pd.DataFrame, mapping: Mapping) -> bool:
    """Whether the clusters hold both arms side by side, so that groups within them may be the units."""
    design = _Design(frame, mapping)
    return design.mixes_arms and not design.switching()


def likely_pair(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    return _Design(frame, mapping).pairs()


class _Design:
    def __init__(self, frame: pd.DataFrame, mapping: Mapping) -> None:
        self._frame, self._mapping = frame, mapping
        self.columns = profiles(frame) if frame.columns.is_unique else []
        self._arm, self._cluster = self.column(mapping.arm), self.column(mapping.cluster)
        self.clusters = self._cluster.codes if self._cluster else None
        if mapping.rows_are_clusters:
            self.clusters = np.arange(len(frame))
        elif self._cluster and (within := self.column(mapping.cluster_within)):
            self.clusters = combined(self._cluster.codes, within.codes)
        outcome = self.column(mapping.outcome)
        self._others = [each for each in self.columns if each not in (self._arm, outcome)]

    def column(self, name: str | None) -> Column | None:
        matches = [each for each in self.columns if name is not None and fold(each.name) == fold(name)]
        return min(matches, key=lambda each: each.name != name, default=None)

    @property
    def mixes_arms(self) -> bool:
        return bool(
            self._arm and self.clusters is not None and holds_both_arms(self.clusters, self._arm.codes)
        )

    def switching(self) -> str | None:
        """Any unit that changes arm counts, or choosing a finer cluster would hide the design."""
        if self._arm is None:
            return None
        units = [each for each in self._others if each.is_named_id and each is not self._cluster]
        for unit in [*filter(None, [self._cluster]), *units[:5]]:
            periods = [each for each in self._others if each is not unit]
            if found := find_switching(
                self._frame, periods, unit.codes, self._arm.codes, unit is self._cluster
            ):
                return found.explain(unit.name)
        return None

    def unit_notes(self) -> list[str]:
        if self._arm is None or self.clusters is None:
            return []
        if unit := larger_unit(self._others, self.clusters, self._arm.codes):
            chosen = quote(self._cluster.name) if self._cluster else "each row"
            return [
                threat(
                    "cluster",
                    f"The arm is the same throughout each {quote(unit.name)}, so that seems to be the unit "
                    f"that was randomized. With {chosen} as the cluster, the guarantee does not hold and "
                    f"intervals can be much too narrow. Choose {quote(unit.name)} as the cluster.",
                )
            ]
        pairs = None if self._mapping.pair else self.pairs()
        # As a covariate, such a column has a graver note from the trial itself.
        if pairs is None or fold(pairs) in map(fold, self._mapping.covariates):
            return []
        text = (
            f"{quote(pairs)} seems to name matched pairs. If clusters were randomized within them, choose it "
            "as the matched pair (--pair on the command line)."
        )
        return [warning("pairs", text)]

    def pairs(self) -> str | None:
        if self._arm is None or self.clusters is None or self._mapping.design != RANDOMIZED:
            return None
        found = matched_pairs(self._others, self.clusters, self._arm.codes)
        return found.name if found else None

    def visit_notes(self) -> list[str]:
        m = self._mapping
        if not (m.time and m.covariates):
            return []
        if m.baseline:
            labels = {as_text(code): label for code, label in value_labels(self._frame, m.time).items()}
            visit = labels.get(m.baseline, m.baseline)
            text = (
                f"The baseline visit, {quote(visit)}, is named like one after randomization. If it was, so "
                "are the covariates, and the guarantee does not hold."
            )
            return [threat("visits", text)] if is_later_visit(visit) else []
        timing = Timing(self._frame)
        undated = [
            quote(each.name)
            for each in filter(None, map(self.column, m.covariates))
            if timing.of(each.name).when != When.BEFORE and not is_personal_trait(self._frame, each)
        ]
        text = (
            "With no baseline visit, covariates come from the follow-up row. Check that the treatment "
            f"cannot have changed {some(undated)}."
        )
        return [warning("visits", text)] if undated else []
