"""Whom the tool is for, and what it assumes."""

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
    "Pair-matched trials are covered once their pairs are named. In stratified trials the guarantee is "
    "approximate.",
    "Stepped-wedge and crossover trials, and censored outcomes, are not covered.",
)
