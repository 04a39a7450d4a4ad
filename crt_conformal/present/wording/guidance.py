"""Standing explanations, shared by the app and the report."""

from crt_conformal.conformal.guarantee import FULL, JACKKNIFE, SPLIT
from crt_conformal.conformal.planning import recommended_alpha, suggested_method

RESEARCH_AID = (
    "This is a research aid, not an approved medical device. It must not be the sole basis for "
    "the care of any patient."
)
WHOM_IT_IS_FOR = (
    "For trial statisticians and clinicians with the data of a finished, parallel-arm cluster randomized "
    "trial. It gives a range for the effect of the treatment on one cluster (a clinic, school or village) "
    "or one patient."
)
ASSUMPTIONS = (
    "Whole clusters were randomized, and do not affect one another.",
    "The cluster or patient that you ask about is like those in the trial.",
    "Covariates were measured before randomization.",
    "Whether an outcome is missing has nothing to do with the arm. The results speak for patients like those "
    "who had an outcome.",
)
OTHER_DESIGNS = (
    "Pair-matched and stratified trials can be analysed, but their arms are not independent, so the "
    "guarantee is no longer proven: treat it as approximate.",
    "Stepped-wedge and crossover trials are not covered.",
)
WHY_AVERAGE_IS_NARROWER = (
    "These are much narrower than the intervals for one cluster or patient, because they concern only the "
    "average, in which the differences between people cancel out."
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
METHOD_NAMES = {SPLIT: "Split conformal", JACKKNIFE: "Jackknife+", FULL: "Full conformal"}
METHOD_TRAITS = {
    SPLIT: {"Depends on a random split": "Yes", "Intervals for": "Clusters and patients"},
    JACKKNIFE: {"Depends on a random split": "No", "Intervals for": "Clusters and patients"},
    FULL: {"Depends on a random split": "No", "Intervals for": "Clusters only"},
}


def alpha_advice(n_clusters: int) -> str:
    alpha = recommended_alpha(n_clusters)
    if alpha is None:
        return f"The paper recommends no alpha for as few as {n_clusters} clusters."
    only = ", for patients only" if n_clusters < 20 else ""
    return f"For {n_clusters} clusters the paper recommends alpha {alpha:g}{only}."


def method_advice(clusters_in_smaller_arm: int) -> str:
    method = suggested_method(clusters_in_smaller_arm)
    reason = (
        "with so few, a random split leaves little to learn from. Its proven floor is lower, though"
        if method == JACKKNIFE
        else "there are enough to set some aside, and it is fast"
    )
    return (
        f"Suggested for {clusters_in_smaller_arm} clusters in the smaller arm: {METHOD_NAMES[method]} "
        f"({reason}). Choose before you see the results: picking the method or seed with the nicer answer "
        "voids the guarantee."
    )
