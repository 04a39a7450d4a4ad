"""Finding the cluster and the arm. Either stays open unless the file singles it out."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from crt_conformal.data.cells import agreement_within
from crt_conformal.data.columns import is_id_name, name_words, names_cluster, names_patient, value_labels
from crt_conformal.data.guess.nesting import larger_unit
from crt_conformal.data.guess.profile import Column, share_constant, values_within
from crt_conformal.data.guess.switching import MOST_STAGES
from crt_conformal.data.guess.timing import UNAFFECTED, Timing, When
from crt_conformal.data.guess.traits import is_personal_trait, is_place_trait
from crt_conformal.data.guess.wedges import SwitchingUnit, randomized_unit, switching_units
from crt_conformal.data.role_names import ARM, TIME, names_count, names_group, names_matching

_GROUP = re.compile(r"\b(group|grp|gruppe|groupe|grupo)\b")
_ARM_LETTER = re.compile(r"[atzwd]")
_ALLOCATED = re.compile(r"\b(arm|alloc\w*|assign\w*|randomi[sz]\w+|itt)\b")
# "Sought treatment" is an outcome, and "treatment received" is not what was randomized.
_NOT_ALLOCATED = re.compile(
    r"\b(receiv\w*|actual\w*|took|taken|sought|seek\w*|complet\w*|compli\w*|prior|previous|water|any|ever"
    r"|circumference|x|post|as treated)\b"
)
_CONTROL = re.compile(r"\b(control|ctrl|cntl|placebo|usual|standard|sham|wait ?list|intervention|treated)\b")
_RANDOMIZED_UNIT = re.compile(r"\b(clust|rand\w* ?unit|unit of rand)")
_TRAIT_OF_UNIT = re.compile(r"\b(size|n|count|type|level|mean|rate|visits)\b")
_MOST_CANDIDATES = 25
_NAMED_ARM, _NAMED_CLUSTER = 2, 1.5


def cluster_and_arm(
    frame: pd.DataFrame, columns: list[Column], timing: Timing, visit_columns: Sequence[Column] = ()
) -> tuple[Column | None, Column | None]:
    """A cluster is a column within which the arm is constant, or switches over time. Names break ties.

    The `visit_columns` seem to be the patient and the visit, but may be a rollout's cluster and period.
    """
    codes = [each for each in columns if each.could_be_code]
    arms = _best({each: _arm_score(frame, each, timing) for each in codes if each.levels <= 10})
    clusters = _best({each: _cluster_score(frame, each) for each in codes if each.levels > 2})
    named_arms = {each: score for each, score in arms.items() if score >= _NAMED_ARM}
    fits = {
        (cluster, arm): clusters[cluster] + 2 * arms[arm]
        for cluster in clusters
        for arm in named_arms or arms
        if _is_nested(cluster, arm, clusters[cluster])
    }
    cluster, arm = _parallel(fits, clusters, arms) if fits else (None, None)
    if cluster and clusters.get(cluster, 0) >= _NAMED_CLUSTER and arm in named_arms:
        return cluster, arm

    units = clusters | _best({each: _cluster_score(frame, each) for each in visit_columns})
    units = {each: score for each, score in units.items() if not names_patient(each.name)}
    stages = [each for each in codes if 2 < each.levels <= MOST_STAGES and each not in arms]
    possible_arms = list(named_arms) or [*arms, *stages[:_MOST_CANDIDATES]]
    found = list(switching_units(frame, units, possible_arms, [*columns, *visit_columns]))
    if fits:  # an arm that is constant within clusters yields only to a staircase that cannot be chance
        found = [
            each
            for each in found
            if each.is_clear and (each.has_several_rows or units[each.unit] >= _NAMED_CLUSTER)
        ]
    if found:
        return _over_periods(found, units, arms)
    if fits:
        return cluster, arm
    # The clusters may hold both arms side by side, which is better explained than hidden.
    arm = _single(named_arms)
    named = {each: score for each, score in clusters.items() if score >= _NAMED_CLUSTER and each is not arm}
    return _single(named), arm


def _parallel(
    fits: dict[tuple[Column, Column], float], clusters: dict[Column, float], arms: dict[Column, float]
) -> tuple[Column | None, Column | None]:
    """The best of the pairs of a cluster and an arm that is constant within it."""
    cluster, arm = max(fits, key=lambda pair: (fits[pair], -pair[1].levels, -pair[0].levels))
    only_arm = _single({each: arms[each] for unit, each in fits if unit is cluster})
    if larger := larger_unit([each for each in clusters if each is not arm], cluster.codes, arm.codes):
        is_sure = larger.is_named_id or not cluster.is_named_id
        return (larger if is_sure else None), only_arm
    if clusters[cluster] > 0:
        return cluster, only_arm
    return _coarsest_unit([each for each, its_arm in fits if its_arm is arm], arm), only_arm


def _coarsest_unit(units: list[Column], arm: Column) -> Column | None:
    """Of units within which the arm is constant, the last in a chain such as patient, household, village.

    A trait of the clusters, such as their size, is no link: it groups them by arm no more than chance does.
    """
    units = sorted(units, key=lambda each: -each.levels)
    found = units[0]
    for each in units[1:]:
        if larger_unit([each], found.codes, arm.codes):
            found = each
        elif share_constant(found.codes, each.codes) < 0.95:
            return None  # it divides the rows in another way
    return found


def _over_periods(
    found: list[SwitchingUnit], units: dict[Column, float], arms: dict[Column, float]
) -> tuple[Column | None, Column | None]:
    """The best of the units that change arm, and its arm."""
    period = max(found, key=lambda each: each.evidence + units[each.unit]).period
    found = [each for each in found if each.period is period]
    # A column of stages says no more about the arm than one of two values that switches with it.
    scores = {each.arm: arms.get(each.arm, -1) + (each.arm.levels == 2) for each in found}
    arm = max(scores, key=scores.__getitem__)
    found = [each for each in found if each.arm is arm]
    best_name = max(units[each.unit] for each in found)
    if best_name >= _NAMED_CLUSTER:
        found = [each for each in found if units[each.unit] == best_name]
    cluster = randomized_unit(found)
    return cluster, (_single(scores) if arm in arms else None)


def _best(scores: dict[Column, float]) -> dict[Column, float]:
    ranked = sorted((each for each in scores if scores[each] >= 0), key=lambda each: -scores[each])
    return {each: scores[each] for each in ranked[:_MOST_CANDIDATES]}


def _single(scores: dict[Column, float]) -> Column | None:
    """The column with the best score, unless an equal divides the rows in another way."""
    best = sorted(
        (each for each in scores if scores[each] == max(scores.values())), key=lambda each: each.levels
    )
    is_alone = all(
        each.levels == best[0].levels and share_constant(each.codes, best[0].codes) == 1 for each in best[1:]
    )
    return best[0] if best and is_alone else None


def _is_nested(cluster: Column, arm: Column, score: float) -> bool:
    is_named = score >= _NAMED_CLUSTER
    if cluster.levels <= arm.levels:
        return False
    if cluster.levels == cluster.filled:  # a row for each cluster
        return is_named and arm.filled > 0 and _could_be_allocation(arm)
    in_each_arm = values_within(arm.codes, cluster.codes)
    if not is_named and (len(in_each_arm) < 2 or in_each_arm.min() < 2):
        return False  # a dose, which is zero or empty throughout the control arm
    # One misfiled patient must not hide the design, but a rare value agrees within any grouping.
    is_balanced = np.bincount(arm.codes[arm.codes >= 0]).max() < 0.85 * arm.filled
    has_evidence = is_named or (cluster.filled >= 2 * cluster.levels and cluster.levels >= 4)
    return (
        is_balanced
        and has_evidence
        and agreement_within(cluster.codes, arm.codes) >= (0.75 if is_named else 0.9)
    )


def _could_be_allocation(column: Column) -> bool:
    """Whether it is named like the arm. With a row for each cluster, nothing else can tell."""
    return bool(column.says(ARM) or column.says(_GROUP) or _ARM_LETTER.fullmatch(column.words))


def _arm_score(frame: pd.DataFrame, column: Column, timing: Timing) -> float:
    """How much the name and values sound like an arm. Below zero if it is evidently something else."""
    if column.says(UNAFFECTED) == 1 or is_personal_trait(frame, column) or is_place_trait(frame, column):
        return -1
    values = [*frame[column.name].dropna().unique(), *value_labels(frame, column.name).values()]
    has_control = any(_CONTROL.search(name_words(value)) for value in values)
    named = max(3 * column.says(ARM), 2 * column.says(_GROUP)) + 2 * has_control
    is_dated = timing.of(column.name).when in (When.BEFORE, When.LATER)
    if named:
        doubt = max(column.says(_NOT_ALLOCATED), is_dated and not column.says(_ALLOCATED))
        return max(0.0, named + column.says(_ALLOCATED) / 2 - 1.5 * doubt)
    is_other = (
        column.is_named_id or names_matching(column.name) or names_cluster(column.name) or column.says(TIME)
    )
    if is_other or is_dated or column.levels > 2 or column.label:
        return -1
    return 1 if _ARM_LETTER.fullmatch(column.words) else 0


def _cluster_score(frame: pd.DataFrame, column: Column) -> float:
    """How much the name sounds like a cluster. Below zero for a count, a trait, or pairs and strata."""
    if names_count(column.name) or is_personal_trait(frame, column) or names_matching(column.name):
        return -1
    if not column.is_named_id and (column.says(ARM) == 1 or column.says(TIME) == 1):
        return -1
    in_name = names_group(column.name) or column.says(_RANDOMIZED_UNIT) == 1
    named = 2 if in_name else 1.5 if names_group(column.label) else 0
    if (
        not named
        and (names_cluster(column.name) or names_cluster(column.label))
        and not names_count(column.label)
    ):
        named = 1.5 if is_id_name(column.name) or is_id_name(column.label) else 0.5
    is_id = is_id_name(column.name) and not names_patient(column.name)
    return named + 2 * column.says(_RANDOMIZED_UNIT) + is_id - 3 * column.says(_TRAIT_OF_UNIT)
