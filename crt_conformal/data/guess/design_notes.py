"""What a file shows about its design that the chosen roles do not allow for."""

import pandas as pd

from crt_conformal.data.cells import as_text, fold, is_missing
from crt_conformal.data.columns import value_labels
from crt_conformal.data.errors import hint, quote, some
from crt_conformal.data.guess.censoring import censoring_notes
from crt_conformal.data.guess.design import ChosenRoles, EvidentDesign
from crt_conformal.data.guess.nesting import larger_unit
from crt_conformal.data.guess.profile import Column
from crt_conformal.data.guess.strata import stratum_notes
from crt_conformal.data.guess.timing import Timing, When, is_later_visit
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.guess.weights import weight_notes
from crt_conformal.data.imputations import find_imputations, find_stacked
from crt_conformal.data.notes import threat, warning
from crt_conformal.data.pairs import UNDECLARED_PAIRS
from crt_conformal.data.role_names import names_group

DESIGN, FINE_CLUSTER, LATE_BASELINE, EMPTY = "design", "cluster", "late baseline", "empty column"


def design_cautions(
    frame: pd.DataFrame, mapping: ChosenRoles, has_periods: bool = False, columns: list[Column] | None = None
) -> list[str]:
    """Notes on a design or an outcome that the roles miss, and on a cluster that is too fine."""
    design = EvidentDesign(frame, mapping, columns)
    notes: list[str] = []
    if switching := _switching_note(design):
        notes.append(switching)
    else:
        notes += _unit_notes(design) + _set_notes(design)
        if not has_periods:
            notes += _visit_notes(design)
    if design.outcome and not mapping.per:
        notes += censoring_notes(frame, design.others, design.outcome)
    if imputations := find_imputations(frame):
        notes.append(imputations.note)
    return notes + weight_notes(design.others)


def explain_refusal(frame: pd.DataFrame, mapping: ChosenRoles) -> str | None:
    """Why there is no trial, if the cause is an empty role or the design. None if a few rows are misfiled."""
    if stacked := find_stacked(frame):
        return stacked.note
    if empty := empty_role(frame, mapping):
        return empty
    design = EvidentDesign(frame, mapping)
    if design.clusters is not None and not design.mixes_arms:
        return None
    if design.switching:
        return _switching_note(design)
    if design.clusters is None:
        return None
    cluster, arm = quote(mapping.cluster), quote(mapping.arm)
    return (
        f"The arm ({arm}) varies within many clusters of {cluster}. Choose the unit that was randomized as "
        f"the cluster. If that was a group within each {cluster}, such as a class in a school, make the "
        f"cluster of two columns{hint('--cluster-within')}. A stepped wedge or a crossover needs a column "
        "for the period. Trials that randomized single patients are not covered."
    )


def empty_role(frame: pd.DataFrame, mapping: ChosenRoles) -> str | None:
    """A note if the cluster's column is empty, or, while none is chosen, the one that is named like it."""
    is_open = not (mapping.cluster or mapping.rows_are_clusters)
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


def _switching_note(design: EvidentDesign) -> str | None:
    """A note on clusters that change arm, unless the roles already allow for that."""
    if (switching := design.switching) is None:
        return None
    unit, found = switching
    if not found.can_be_analysed:
        if design.mapping.cluster_within:
            return None  # the user has said that groups side by side were randomized
        return threat(DESIGN, found.explain(unit.name))
    time = design.column(design.mapping.time)
    if unit is design.cluster and time and time.name == found.period:
        return None
    return threat(DESIGN, found.explain(unit.name), unit.name, found.period)


def _unit_notes(design: EvidentDesign) -> list[str]:
    if design.arm is None or design.clusters is None:
        return []
    if (unit := larger_unit(design.others, design.clusters, design.arm.codes)) is None:
        return []
    chosen = quote(design.cluster.name) if design.cluster else "each row"
    text = (
        f"The arm is the same throughout each {quote(unit.name)}, so that seems to be the unit that was "
        f"randomized. With {chosen} as the cluster, the guarantee does not hold and intervals can be "
        f"much too narrow. Choose {quote(unit.name)} as the cluster."
    )
    return [threat(FINE_CLUSTER, text, unit.name)]


def _set_notes(design: EvidentDesign) -> list[str]:
    """Notes on pairs or strata that are not declared."""
    m = design.mapping
    if design.arm is None or design.clusters is None or not design.is_randomized:
        return []
    if m.pair or (pairs := design.pair()) is None:
        declared = design.column(m.pair or m.stratum)
        codes = declared.codes if declared else None
        return stratum_notes(design.frame, design.others, design.clusters, design.arm.codes, codes)
    # As a covariate, such a column has a graver note from the trial itdesign.
    if fold(pairs) in map(fold, m.covariates) or fold(pairs) == fold(m.stratum):
        return []
    text = (
        f"{quote(pairs)} seems to name matched pairs. If clusters were randomized within them, choose it "
        f"as the matched pair{hint('--pair')}."
    )
    return [warning(UNDECLARED_PAIRS, text, pairs)]


def _visit_notes(design: EvidentDesign) -> list[str]:
    m = design.mapping
    if not (m.time and m.covariates):
        return []
    if m.baseline:
        labels = {as_text(code): label for code, label in value_labels(design.frame, m.time).items()}
        visit = labels.get(m.baseline, m.baseline)
        text = (
            f"The baseline visit, {quote(visit)}, is named like one after randomization. If it was, so "
            "are the covariates, and the guarantee does not hold. Choose an earlier visit, or none."
        )
        return [threat(LATE_BASELINE, text)] if is_later_visit(visit) else []
    timing = Timing(design.frame)
    undated = [
        quote(each.name)
        for each in filter(None, map(design.column, m.covariates))
        if timing.of(each.name).when != When.BEFORE and not is_personal_trait(design.frame, each)
    ]
    text = (
        "With no baseline visit, covariates come from the follow-up row. Check that the treatment "
        f"cannot have changed {some(undated)}."
    )
    return [warning("visits", text)] if undated else []
