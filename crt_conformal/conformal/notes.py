"""What the engine has to say beside a table."""

from crt_conformal.conformal.guarantee import FULL, JACKKNIFE, SPLIT
from crt_conformal.conformal.planning import arm_size_needed, workable_alpha
from crt_conformal.conformal.quantile import clusters_needed
from crt_conformal.data.errors import counted

SUPPLIED_WEIGHTS = (
    "Observational study: these are effects on treated clusters. The guarantee is exact only if the supplied "
    "propensities are the true ones and nothing unmeasured decided who was treated."
)
ESTIMATED_WEIGHTS = (
    "Observational study: these are effects on treated clusters. The weights are estimated, so the guarantee "
    "is approximate, and it assumes that nothing unmeasured decided who was treated."
)
POOR_OVERLAP = (
    "Some intervals are unbounded: too few control clusters resemble those treated clusters at this alpha. "
    "Raise alpha, or restrict the study to where the arms overlap."
)
ONE_ROW_A_CLUSTER = (
    "The trial has one row for each cluster, so every interval is about a whole cluster, not about a patient."
)


def too_few_clusters(
    method: str, alpha: float, available: int, in_subgroup: bool, bounded_range: bool
) -> str:
    needed, alpha_that_works = clusters_needed(alpha), workable_alpha(available)
    where = " with members in the subgroup" if in_subgroup else ""
    shown = " They are shown as the outcome's whole possible range." if bounded_range else ""
    remedies = [f"alpha {alpha_that_works:g} or more"] if alpha_that_works < 1 else []
    if in_subgroup:
        remedies.append("a broader subgroup")
    elif size := arm_size_needed(method, alpha):
        remedies.append(f"{size} clusters an arm with the default settings")
    if method == SPLIT and arm_size_needed(FULL, alpha):
        others = "jackknife+ or full conformal" if arm_size_needed(JACKKNIFE, alpha) else "full conformal"
        remedies.append(f"{others} with {needed} such clusters an arm")
    return (
        f"Intervals are unbounded at alpha {alpha:g}: that takes "
        f"{counted(needed, 'calibration cluster')}{where} in an arm, and one arm has {available}.{shown} "
        f"What would work: {'; or '.join(remedies) or 'more clusters'}."
    )


def too_few_in_study(alpha: float, available: int, arm: str) -> str:
    """The other methods, and the default arm sizes, are for randomized trials."""
    return (
        f"Intervals are unbounded at alpha {alpha:g}: that takes about "
        f"{counted(clusters_needed(alpha), f'{arm} calibration cluster')}, and there are {available}. "
        "What would work: a higher alpha, a broader subgroup if there is one, or more calibration clusters."
    )


def too_few_for_nested(alpha: float, gamma: float, inner: int, outer: int) -> str:
    return (
        f"Nested intervals are unbounded: alpha {alpha:g} takes {clusters_needed(alpha)} calibration "
        f"clusters an arm (there are {inner}), and gamma {gamma:g} takes {clusters_needed(gamma)} more in "
        f"all (there are {outer}). What would work: alpha {workable_alpha(inner):g} or more with gamma "
        f'{workable_alpha(outer):g} or more; or the "direct" approach, which needs fewer clusters.'
    )


def outside_subgroup(number: int, noun: str) -> str:
    return f"Outside the subgroup, and so without an interval: {counted(number, noun)}."
