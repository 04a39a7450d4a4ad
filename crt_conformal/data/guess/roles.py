"""A first guess at each column's role, from structure, names and labels. The user confirms it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within
from crt_conformal.data.columns import is_id_name, names_patient
from crt_conformal.data.guess.allocation import cluster_and_arm
from crt_conformal.data.guess.nesting import matched_pairs
from crt_conformal.data.guess.outcomes import likely_outcome
from crt_conformal.data.guess.periods import arm_behind_sequence, baseline_survey, find_stages
from crt_conformal.data.guess.profile import Column, combined, profiles
from crt_conformal.data.guess.selection import suggest_covariates
from crt_conformal.data.guess.strata import likely_stratum
from crt_conformal.data.guess.switching import find_switching, holds_both_arms
from crt_conformal.data.guess.timing import Timing
from crt_conformal.data.prepare.visits import LongLayout, detect_long
from crt_conformal.data.role_names import PAIR, names_matching

__all__ = ["Roles", "guess_roles", "main_roles", "suggest_covariates"]


@dataclass(frozen=True)
class Roles:
    """The likeliest column for each role, or None where the file singles none out."""

    cluster: str | None = None
    arm: str | None = None
    outcome: str | None = None
    patient: str | None = None
    covariates: tuple[str, ...] = ()
    pair: str | None = None
    rows_are_clusters: bool = False
    stratum: str | None = None


def guess_roles(frame: pd.DataFrame) -> Roles:
    """The likeliest column for each role. A role stays None when nothing singles a column out."""
    if frame.empty or not frame.columns.is_unique:
        return Roles()
    r = main_roles(frame, detect_long(frame))
    covariates = suggest_covariates(
        frame,
        cluster=r.cluster,
        arm=r.arm,
        outcome=r.outcome,
        patient=r.patient,
        pair=r.pair,
    )
    return replace(r, covariates=covariates)


def main_roles(frame: pd.DataFrame, layout: LongLayout | None) -> Roles:
    """The roles of `guess_roles` but for the covariates. `layout` is from `detect_long`."""
    if frame.empty or not frame.columns.is_unique:
        return Roles()
    timing = Timing(frame)
    visit_columns = (layout.patient, layout.time) if layout else ()
    columns = profiles(frame)
    free = [each for each in columns if each.levels > 1 and each.name not in visit_columns]
    of_visits = [each for each in columns if each.name in visit_columns]
    cluster, group = cluster_and_arm(frame, free, timing, of_visits)
    if cluster in of_visits:  # it has a row for each period
        layout = None
    arm = (cluster and group and arm_behind_sequence(frame, columns, cluster, group)) or group
    free = [each for each in free if each not in (cluster, group, arm)]
    pair = None
    if arm and cluster:
        pair = matched_pairs(free, cluster.codes, arm.codes)
    elif arm and not layout:
        # Only matched rows show that each is a cluster. Any other file may just lack its cluster column.
        pair = matched_pairs([each for each in free if each.says(PAIR)], np.arange(len(frame)), arm.codes)
    stratum = likely_stratum(free, cluster.codes, arm.codes) if arm and cluster and not pair else None
    free = [each for each in free if each not in (pair, stratum)]
    patient = layout.patient if layout else _patient(frame, free, cluster)
    if pair and not cluster and patient and names_patient(patient):
        pair = None
    rows_are_clusters = bool(pair and not cluster)
    free = [each for each in free if each.name != patient]
    of_periods = _period_columns(frame, columns, cluster, arm) if cluster else []
    free = [each for each in free if each.name not in of_periods]
    outcome = likely_outcome(
        frame, free, patient if layout else None, timing, cluster if of_periods else None
    )
    cluster_name, arm_name, pair_name = (each.name if each else None for each in (cluster, arm, pair))
    return Roles(
        cluster_name,
        arm_name,
        outcome,
        None if rows_are_clusters else patient,
        (),
        pair_name,
        rows_are_clusters,
        stratum.name if stratum else None,
    )


def _period_columns(
    frame: pd.DataFrame, columns: list[Column], cluster: Column, arm: Column | None
) -> list[str]:
    """The column of the periods or survey rounds, and those of a rollout's design. Empty without periods."""
    others = [each for each in columns if each not in (cluster, arm)]
    if arm and not holds_both_arms(cluster.codes, arm.codes):
        survey = baseline_survey(frame, cluster.name, [arm.name])
        return [survey] if survey else []
    found = []
    if arm and (switching := find_switching(frame, others, cluster.codes, arm.codes, True)):
        found.append(switching.period)
    if stages := find_stages(frame, others, others, cluster):
        found += [stages.period, stages.column]
    if found:  # among patients, what is the same throughout a cluster's period describes the design
        cells = combined(cluster.codes, Column.of(frame, found[0]).codes)
        found += [each.name for each in others if agreement_within(cells, each.codes) == 1]
    return found


def _patient(frame: pd.DataFrame, columns: list[Column], cluster: Column | None) -> str | None:
    ids = [each for each in columns if is_id_name(each.name) or is_id_name(each.label)]
    ids = [each for each in ids if not names_matching(each.name)]
    ids.sort(key=lambda each: not names_patient(each.name))
    for each in ids:
        if each.levels >= 0.9 * len(frame):
            return each.name
    if cluster is None or cluster.levels == cluster.filled:
        return None
    return next((each.name for each in ids if not frame.duplicated([cluster.name, each.name]).any()), None)
