"""Standing explanations, shared by the app and the report."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.conformal.guarantee import AUTO, FULL, JACKKNIFE, SHIFT, SPLIT
from crt_conformal.conformal.planning import recommended_alpha
from crt_conformal.data.errors import quote
from crt_conformal.data.sample import INDIVIDUAL, NOUNS
from crt_conformal.data.trial import OBSERVATIONAL

ALPHA = (
    "Alpha sets how often an interval may miss the true effect. The guarantee that follows from it is stated "
    "beside each result. Choose alpha before you look at the results."
)
SUBGROUPS = (
    "With a subgroup, the guarantee holds on average over its members, not only over everybody. Use only "
    "what was known before randomization, and decide on subgroups before you look at their results."
)
WHY_ASSIGNMENT_MATTERS = (
    "If the treatment may have been chosen because of how the patient was likely to do, the interval is the "
    "same but its guarantee is lower."
)
APPROACHES = (
    "Direct subtracts the intervals for the two outcomes. Nested calibrates a second time, at the level "
    "gamma: a large gamma gives shorter intervals, but lowers the guarantee by as much, and a little more."
)
WEIGHTS_NEED_A_CLUSTER = (
    "In this observational study the weights are estimated from a whole cluster's patients, so one new "
    "patient alone is not enough. Enter the patient with the rest of their clinic."
)
WHY_AVERAGE_IS_NARROWER = (
    "These are usually much narrower than the intervals for one cluster or patient, because they concern "
    "only the average, in which the differences between people cancel out."
)
READING_INTERVALS = (
    "An interval that includes zero does not show that the treatment fails, and one that excludes zero is a "
    "pointer, not proof."
)
WHY_IT_DOUBLES = (
    "Without a known outcome, the outcomes under both arms must be predicted and their uncertainties add up, "
    "so the interval is about twice as wide."
)
EFFECTS_UNOBSERVABLE = (
    "The coverage of effects cannot itself be observed, because nobody is seen under both arms. What can "
    "be checked is whether the intervals for outcomes, from which the effects follow, held the outcomes "
    "that were seen."
)
CHECK_PURPOSES = {
    "hold-out": "Leaves out whole clusters, and counts how often the intervals held their outcomes. "
    + EFFECTS_UNOBSERVABLE,
    "width": "Shows how the intervals shorten as alpha grows, and where they turn unbounded.",
    "covariates": "Repeats the analysis without covariates, and gives the intracluster correlation.",
    "sensitivity": "Tries other seeds, and counts how often each interval excludes zero.",
}
METHOD_NAMES = {
    AUTO: "Automatic",
    SPLIT: "Split conformal",
    JACKKNIFE: "Jackknife+",
    FULL: "Full conformal",
    SHIFT: "Shifted conformal",
}
METHOD_TRAITS = {
    AUTO: {"Depends on a random split": "Only with pairs, or more than 61 clusters an arm"},
    SPLIT: {"Depends on a random split": "Yes"},
    JACKKNIFE: {"Depends on a random split": "No"},
    FULL: {"Depends on a random split": "As for Automatic"},
}


def alpha_advice(n_clusters: int) -> str:
    alpha = recommended_alpha(n_clusters)
    if alpha is None:
        return f"The paper recommends no alpha for as few as {n_clusters} clusters."
    only = ", for patients only" if n_clusters < 20 else ""
    return f"For {n_clusters} clusters the paper recommends alpha {alpha:g}{only}."


def method_advice(clusters_in_smaller_arm: int) -> str:
    return (
        f"With {clusters_in_smaller_arm} clusters in the smaller arm, as with any number, Automatic is the "
        "one to use unless your plan names another. Picking the method or seed with the nicer answer voids "
        "the guarantee."
    )


def method_used(analysis: Analysis, level: str) -> str:
    """What ran, and on how many clusters it calibrates."""
    trial, subgroup = analysis.trial, analysis.subgroup_for(level)
    counts = analysis.model(level, subgroup, lazy=True).calibration_counts(
        level, subgroup.rule if subgroup else None
    )
    chosen = ", chosen automatically" if analysis.settings.model.method == AUTO else ""
    if trial.pair is not None:
        calibrating = f"{min(counts)} or more whole pairs"
    elif trial.design == OBSERVATIONAL:
        calibrating = f"{counts[0]} weighted control clusters"
    else:
        calibrating = (
            "every cluster"
            if counts == trial.clusters_by_arm
            else f"{sum(counts)} of the {trial.n_clusters} clusters"
        )
    return (
        f"Method: {METHOD_NAMES[analysis.chosen_method(level)].lower()}{chosen}, calibrated on {calibrating}."
    )


def subgroup_in_force(name: str, level: str) -> str:
    others = "Clusters' intervals are" if level == INDIVIDUAL else "Patients' intervals are"
    return f"Only {NOUNS[level]}s in the subgroup {quote(name)} get an interval. {others} as without it."


def raised_alpha(alpha: float) -> str:
    return (
        f"Alpha starts at {alpha:g}, because the trial has too few clusters for the usual 0.1. These "
        "intervals therefore miss the true effect more often than 90% intervals would."
    )
