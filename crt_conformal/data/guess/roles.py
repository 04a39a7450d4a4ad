"""A first guess at each column's role, from names, labels and structure. The user confirms it."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within, to_numbers, value_codes
from crt_conformal.data.columns import is_id_name, names_patient
from crt_conformal.data.guess.allocation import cluster_and_arm
from crt_conformal.data.guess.censoring import CENSORED
from crt_conformal.data.guess.nesting import matched_pairs
from crt_conformal.data.guess.profile import Column, profiles
from crt_conformal.data.guess.selection import BOOKKEEPING, suggest_covariates
from crt_conformal.data.guess.timing import Timing, When
from crt_conformal.data.guess.traits import is_personal_trait, is_place_trait
from crt_conformal.data.prepare.visits import LongLayout, detect_long
from crt_conformal.data.role_names import ARM, DENOMINATOR, PAIR, TIME, names_matching

__all__ = ["Roles", "guess_roles", "main_roles", "suggest_covariates"]

_OUTCOME = re.compile(r"\b(outcome|endpoint|primary (outcome|endpoint))\b|^y$")
_MEASURE = re.compile(r"\b(score|total|result|response)\b")
_BACKGROUND = re.compile(r"\b(size|educ\w*|income|smok\w*|attend\w*|sessions?|drop ?out|attrit\w*)\b|^n$")


@dataclass(frozen=True)
class Roles:
    cluster: str | None = None
    arm: str | None = None
    outcome: str | None = None
    patient: str | None = None
    covariates: tuple[str, ...] = ()
    pair: str | None = None
    rows_are_clusters: bool = False


def guess_roles(frame: pd.DataFrame) -> Roles:
    """The likeliest column for each role. A role stays None when nothing singles a column out."""
    if frame.empty or not frame.columns.is_unique:
        return Roles()
    r = main_roles(frame, detect_long(frame))
    covariates = suggest_covariates(
        frame, cluster=r.cluster, arm=r.arm, outcome=r.outcome, patient=r.patient, pair=r.pair
    )
    return replace(r, covariates=covariates)


def main_roles(frame: pd.DataFrame, layout: LongLayout | None) -> Roles:
    """All but the covariates."""
    if frame.empty or not frame.columns.is_unique:
        return Roles()
    timing = Timing(frame)
    visit_columns = (layout.patient, layout.time) if layout else ()
    free = [each for each in profiles(frame) if each.levels > 1 and each.name not in visit_columns]
    cluster, arm = cluster_and_arm(frame, free, timing)
    free = [each for each in free if each not in (cluster, arm)]
    pair = None
    if arm and cluster:
        pair = matched_pairs(free, cluster.codes, arm.codes)
    elif arm and not layout:
        # Only matched rows show that each is a cluster. Any other file may just lack its cluster column.
        pair = matched_pairs([each for each in free if each.says(PAIR)], np.arange(len(frame)), arm.codes)
    free = [each for each in free if each is not pair]
    patient = layout.patient if layout else _patient(frame, free, cluster)
    if pair and not cluster and patient and names_patient(patient):
        pair = None
    rows_are_clusters = bool(pair and not cluster)
    outcome = _outcome(frame, [each for each in free if each.name != patient], layout, timing)
    cluster_name, arm_name, pair_name = (each.name if each else None for each in (cluster, arm, pair))
    return Roles(
        cluster_name,
        arm_name,
        outcome,
        None if rows_are_clusters else patient,
        (),
        pair_name,
        rows_are_clusters,
    )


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


def _outcome(
    frame: pd.DataFrame, columns: list[Column], layout: LongLayout | None, timing: Timing
) -> str | None:
    candidates = [each for each in columns if _could_be_outcome(frame, each, timing)]
    if layout:
        patients = value_codes(frame[layout.patient])
        candidates = [each for each in candidates if agreement_within(patients, each.codes) < 0.9]
    scores = {
        each.name: 4 * each.says(_OUTCOME)
        + 2 * (timing.of(each.name).when == When.LATER)
        + 3 * timing.has_baseline_twin(each.name)
        + (each.says(_MEASURE) > 0)
        for each in candidates
    }
    top = max(scores.values(), default=0)
    best = [name for name, score in scores.items() if score == top]
    if len(best) > 1 and len(set(map(timing.stem, best))) == 1 and top >= 2:
        return best[-1]  # one measure at several visits
    return best[0] if len(best) == 1 else None


def _could_be_outcome(frame: pd.DataFrame, column: Column, timing: Timing) -> bool:
    name, cells = column.name, frame[column.name]
    if is_id_name(name) or column.is_named_id or names_matching(name) or cells.dtype.kind in "Mm":
        return False
    if (
        timing.of(name).when == When.BEFORE
        or is_personal_trait(frame, column)
        or is_place_trait(frame, column)
    ):
        return False
    if (
        any(pattern.fullmatch(column.words) for pattern in (ARM, TIME, DENOMINATOR))
        and column.words != "time"
    ):
        return False
    if any(pattern.search(column.words) for pattern in (BOOKKEEPING, CENSORED)):
        return False
    if _BACKGROUND.search(column.words) and not timing.has_baseline_twin(name):
        return False
    return column.levels == 2 or to_numbers(cells)[1].sum() < column.filled / 2
