"""What the engine has to say beside a table."""

import numpy as np

from crt_conformal.conformal.guarantee import AUTO, SPLIT
from crt_conformal.conformal.planning import arm_size_needed, pairs_needed, workable_alpha
from crt_conformal.conformal.quantile import clusters_needed
from crt_conformal.data.errors import counted, quote, some
from crt_conformal.data.notes import remark, warning
from crt_conformal.data.trial import OBSERVATIONAL, Trial

UNBOUNDED = "unbounded"
SUPPLIED_WEIGHTS = warning(
    "observational",
    "Observational study: these are effects on treated clusters. The guarantee is exact only if the supplied "
    "propensities are the true ones and nothing unmeasured decided who was treated.",
)
ESTIMATED_WEIGHTS = warning(
    "observational",
    "Observational study: these are effects on treated clusters. The weights are estimated, so the guarantee "
    "is approximate, and it assumes that nothing unmeasured decided who was treated.",
)
POOR_OVERLAP = warning(
    UNBOUNDED,
    "Some intervals are unbounded: too few control clusters resemble those treated clusters at this alpha. "
    "Raise alpha, or restrict the study to where the arms overlap.",
)
ONE_ROW_A_CLUSTER = warning(
    "level",
    "The trial has one row for each cluster, so every interval is about a whole cluster, not about a "
    "patient.",
)
DRAWN_BY_IDS = remark(
    "method",
    "The shifted method set some clusters aside for training, and chose them by their IDs, so "
    "renaming clusters moves the result. The automatic method makes no such choice.",
)
CENSORED = warning(
    "censored",
    "A patient's outcome here is one event or none over their own follow-up, so an early event is a huge "
    "rate and these intervals say little. Use the clusters' rates, or the chance of the event by a set time.",
)


def stratum_in_one_arm(clusters: np.ndarray) -> str:
    return warning(
        "stratum",
        f"The stratum of cluster {some(map(quote, clusters))} has no cluster in the other arm, so nothing "
        "shows how it would fare there. Intervals in that stratum are unbounded, and those for an unknown "
        "stratum are wider, or unbounded, to allow for it.",
    )


def too_few_in_stratum(alpha: float, least: float) -> str:
    works = workable_alpha(1 / least - 1)
    remedy = f"alpha {works:g} or more" if works < 1 else "more clusters"
    return warning(
        UNBOUNDED,
        f"Some intervals are unbounded at alpha {alpha:g}: the allocation differs between strata, which "
        f"leaves a stratum too few clusters in one arm. What would work: {remedy}.",
    )


def shortage(
    trial: Trial, method: str | None, alpha: float, available: int, arm: int, in_subgroup: bool
) -> str:
    """Why rows are unbounded, given the calibration clusters available in the arm that has fewest.

    Without a `method`, no arm size is advised.
    """
    if trial.design != OBSERVATIONAL:
        bounded_range = bool(np.isfinite(trial.scale.high - trial.scale.low))
        return too_few_clusters(method, alpha, available, in_subgroup, bounded_range, trial.pair is not None)
    if available >= clusters_needed(alpha):
        return POOR_OVERLAP
    return too_few_in_study(alpha, available, ("control", "treated")[arm])


def too_few_clusters(
    method: str | None,
    alpha: float,
    available: int,
    in_subgroup: bool,
    bounded_range: bool,
    matched: bool = False,
) -> str:
    needed, alpha_that_works = clusters_needed(alpha), workable_alpha(available)
    where = " with members in the subgroup" if in_subgroup else ""
    shown = " They are shown as the outcome's whole possible range." if bounded_range else ""
    remedies = [f"alpha {alpha_that_works:g} or more"] if alpha_that_works < 1 else []
    if in_subgroup:
        remedies.append("a broader subgroup")
    elif matched:
        remedies.append(f"{pairs_needed(alpha)} pairs with the default settings")
    elif method and (size := arm_size_needed(method, alpha)):
        settings = " with its default settings" if method == SPLIT else ""
        remedies.append(f"{size} clusters an arm{settings}")
    if method == SPLIT and not (matched or in_subgroup) and (size := arm_size_needed(AUTO, alpha)):
        remedies.append(f"the automatic method with {size} clusters an arm")
    lack = (
        f"{counted(needed, 'calibration pair')}{where} beside a cluster's own, and there are {available}"
        if matched
        else f"{counted(needed, 'calibration cluster')}{where} in an arm, and one arm has {available}"
    )
    return warning(
        UNBOUNDED,
        f"Intervals are unbounded at alpha {alpha:g}: that takes {lack}.{shown} "
        f"What would work: {'; or '.join(remedies) or 'more clusters'}.",
    )


def unusual_size(sizes: np.ndarray, low: int, high: int) -> str:
    usual = f"{low:,} to {high:,} patients" if low < high else counted(low, "patient")
    new = "this one has" if len(sizes) == 1 else "some of these have"
    widened = " A smaller cluster gets a wider interval." if sizes.min() < low else ""
    return warning(
        "size",
        f"The trial's clusters had {usual}, and {new} {some(np.unique(sizes))}. Outside the trial's sizes "
        f"the guarantee is only approximate.{widened}",
    )


def too_few_in_study(alpha: float, available: int, arm: str) -> str:
    """The other methods, and the default arm sizes, are for randomized trials."""
    return warning(
        UNBOUNDED,
        f"Intervals are unbounded at alpha {alpha:g}: that takes about "
        f"{counted(clusters_needed(alpha), f'{arm} calibration cluster')}, and there are {available}. "
        "What would work: a higher alpha, a broader subgroup if there is one, or more calibration clusters.",
    )


def too_few_for_nested(alpha: float, gamma: float, inner: int, outer: int) -> str:
    return warning(
        UNBOUNDED,
        f"Nested intervals are unbounded: alpha {alpha:g} takes {clusters_needed(alpha)} calibration "
        f"clusters an arm (there are {inner}), and gamma {gamma:g} takes {clusters_needed(gamma)} more in "
        f"all (there are {outer}). What would work: alpha {workable_alpha(inner):g} or more with gamma "
        f'{workable_alpha(outer):g} or more; or the "direct" approach, which needs fewer clusters.',
    )


def outside_subgroup(number: int, noun: str) -> str:
    return warning("subgroup", f"Outside the subgroup, and so without an interval: {counted(number, noun)}.")
