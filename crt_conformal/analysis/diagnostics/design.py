"""What a file shows about its design that the chosen roles do not allow for."""

import numpy as np
import pandas as pd

from crt_conformal.analysis.settings import Mapping
from crt_conformal.data.cells import as_text, fold, is_missing
from crt_conformal.data.columns import value_labels
from crt_conformal.data.errors import hint, quote, some
from crt_conformal.data.guess.censoring import censoring_notes
from crt_conformal.data.guess.nesting import larger_unit, matched_pairs
from crt_conformal.data.guess.periods import baseline_survey, staged_rollout
from crt_conformal.data.guess.profile import Column, combined, profiles
from crt_conformal.data.guess.strata import likely_stratum, stratum_notes
from crt_conformal.data.guess.switching import Switching, find_switching, holds_both_arms
from crt_conformal.data.guess.timing import Timing, When, is_later_visit
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.guess.weights import weight_notes
from crt_conformal.data.imputations import find_imputations, find_stacked
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.pairs import UNDECLARED_PAIRS
from crt_conformal.data.role_names import names_group
from crt_conformal.data.trial import RANDOMIZED

DESIGN, FINE_CLUSTER, LATE_BASELINE, EMPTY = "design", "cluster", "late baseline", "empty column"


def design_cautions(frame: pd.DataFrame, mapping: Mapping, has_periods: bool = False) -> list[str]:
    """Notes on a design or an outcome that the roles miss, and on a cluster that is too fine."""
    design = _Design(frame, mapping)
    notes: list[str] = []
    if switching := design.switching_note():
        notes.append(switching)
    else:
        notes += design.unit_notes() + design.set_notes() + ([] if has_periods else design.visit_notes())
    if (outcome := design.column(mapping.outcome)) and not mapping.per:
        notes += censoring_notes(frame, design.others, outcome)
    if imputations := find_imputations(frame):
        notes.append(imputations.note)
    return notes + weight_notes(design.others)


def explain_refusal(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    """Why there is no trial, if the cause is an empty role or the design. None if a few rows are misfiled."""
    if stacked := find_stacked(frame):
        return stacked.note
    if empty := empty_role(frame, mapping):
        return empty
    design = _Design(frame, mapping)
    if design.clusters is not None and not design.mixes_arms:
        return None
    if design.switching():
        return design.switching_note()
    if design.clusters is None:
        return None
    cluster, arm = quote(mapping.cluster), quote(mapping.arm)
    return (
        f"The arm ({arm}) varies within many clusters of {cluster}. Choose the unit that was randomized as "
        f"the cluster. If that was a group within each {cluster}, such as a class in a school, make the "
        f"cluster of two columns{hint('--cluster-within')}. A stepped wedge or a crossover needs a column "
        "for the period. Trials that randomized single patients are not covered."
    )


def empty_role(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    """A note if the cluster's column is empty, or, while none is chosen, the one that is named like it."""
    is_open = "cluster" in mapping.open_roles
    named = [
        (name, is_missing(cells).all())
        for name, cells in frame.items()
        if (names_group(name) if is_open else mapping.cluster and fold(name) == fold(mapping.cluster))
    ]
    if not (len(frame) and named and all(is_empty for _, is_empty in named)):
        return None
    text = (
        f"The column {quote(named[0][0])} is empty, so nobody has a cluster. Fill it in, or choose another "
        "column as the cluster."
    )
    return warning(EMPTY, text, str(named[0][0]))


def groups_may_be_clusters(frame: pd.DataFrame, mapping: Mapping) -> bool:
    """Whether the clusters hold both arms side by side, so that groups within them may be the units."""
    design = _Design(frame, mapping)
    return design.mixes_arms and not design.switching()


def likely_pair(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    return design_roles(frame, mapping)["pair"]


def design_roles(frame: pd.DataFrame, mapping: Mapping) -> dict[str, str | None]:
    """The matched pair, the stratum and the period that go with a cluster and an arm."""
    design = _Design(frame, mapping)
    pair = design.pairs()
    return {"pair": pair, "stratum": None if pair else design.stratum(), "time": design.period()}


def stages_of_wedge(frame: pd.DataFrame, mapping: Mapping) -> str | None:
    """A column, such as a phase, from which the arm of a stepped wedge is still to be made."""
    found = _Design(frame, mapping).stages()
    return found[0].name if found else None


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
        self.others = [each for each in self.columns if each not in (self._arm, outcome)]

    def column(self, name: str | None) -> Column | None:
        matches = [each for each in self.columns if name is not None and fold(each.name) == fold(name)]
        return min(matches, key=lambda each: each.name != name, default=None)

    @property
    def mixes_arms(self) -> bool:
        return bool(
            self._arm and self.clusters is not None and holds_both_arms(self.clusters, self._arm.codes)
        )

    def switching(self) -> tuple[Column, Switching] | None:
        """Any unit that changes arm counts, or choosing a finer cluster would hide the design."""
        if self._arm is None:
            return None
        units = [each for each in self.others if each.is_named_id and each is not self._cluster]
        for unit in [*filter(None, [self._cluster]), *units[:5]]:
            periods = [each for each in self.others if each is not unit]
            if found := find_switching(
                self._frame, periods, unit.codes, self._arm.codes, unit is self._cluster
            ):
                return unit, found
        return None

    def switching_note(self) -> str | None:
        """None if the roles already allow for the design."""
        if (switching := self.switching()) is None:
            return None
        unit, found = switching
        if not found.can_be_analysed:
            return threat(DESIGN, found.explain(unit.name))
        time = self.column(self._mapping.time)
        if unit is self._cluster and time and time.name == found.period:
            return None
        return threat(DESIGN, found.explain(unit.name), unit.name, found.period)

    def stages(self) -> tuple[Column, str] | None:
        if self._cluster is None or (self._arm and self._arm.levels < 3):
            return None
        found = staged_rollout(self._frame, self.columns, self._cluster)
        return found if found and self._arm in (None, found[0]) else None

    def period(self) -> str | None:
        if stages := self.stages():
            return stages[1]
        if self._cluster is None or self._arm is None or self._mapping.cluster_within:
            return None
        if not self.mixes_arms:
            taken = (each.name for each in self.columns if each not in self.others)
            return baseline_survey(self._frame, self._cluster.name, taken)
        unit, found = self.switching() or (None, None)
        return found.period if found and found.can_be_analysed and unit is self._cluster else None

    def unit_notes(self) -> list[str]:
        if self._arm is None or self.clusters is None:
            return []
        if (unit := larger_unit(self.others, self.clusters, self._arm.codes)) is None:
            return []
        chosen = quote(self._cluster.name) if self._cluster else "each row"
        text = (
            f"The arm is the same throughout each {quote(unit.name)}, so that seems to be the unit that was "
            f"randomized. With {chosen} as the cluster, the guarantee does not hold and intervals can be "
            f"much too narrow. Choose {quote(unit.name)} as the cluster."
        )
        return [threat(FINE_CLUSTER, text, unit.name)]

    def set_notes(self) -> list[str]:
        """On pairs or strata that are not declared."""
        m = self._mapping
        if self._arm is None or self.clusters is None or m.design != RANDOMIZED:
            return []
        if m.pair or (pairs := self.pairs()) is None:
            declared = self.column(m.pair or m.stratum)
            codes = declared.codes if declared else None
            return stratum_notes(self._frame, self.others, self.clusters, self._arm.codes, codes)
        # As a covariate, such a column has a graver note from the trial itself.
        if fold(pairs) in map(fold, m.covariates) or fold(pairs) == fold(m.stratum):
            return []
        text = (
            f"{quote(pairs)} seems to name matched pairs. If clusters were randomized within them, choose it "
            f"as the matched pair{hint('--pair')}."
        )
        return [warning(UNDECLARED_PAIRS, text, pairs)]

    def stratum(self) -> str | None:
        if self._arm is None or self.clusters is None or self._mapping.design != RANDOMIZED:
            return None
        found = likely_stratum(self.others, self.clusters, self._arm.codes)
        return found.name if found else None

    def pairs(self) -> str | None:
        if self._arm is None or self.clusters is None or self._mapping.design != RANDOMIZED:
            return None
        found = matched_pairs(self.others, self.clusters, self._arm.codes)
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
                "are the covariates, and the guarantee does not hold. Choose an earlier visit, or none."
            )
            return [threat(LATE_BASELINE, text)] if is_later_visit(visit) else []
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
