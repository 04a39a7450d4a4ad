"""The checks' standing words."""

from crt_conformal.data.errors import hint

TITLES = {
    "hold-out": "Coverage on held-out clusters",
    "calibration": "Chances on held-out clusters",
    "width": "Width against alpha",
    "covariates": "What the covariates gained",
    "sensitivity": "Sensitivity to the seed",
}
CHECK_PURPOSES = {
    "hold-out": "Leaves out whole clusters, and counts how often the intervals held their outcomes.",
    "width": "Shows how the intervals shorten as alpha grows, and where they turn unbounded.",
    "covariates": "Repeats the analysis without covariates, and gives the intracluster correlation.",
    "sensitivity": "Tries other seeds, and counts the intervals whose reading changes.",
}
EFFECTS_UNOBSERVABLE = "The coverage of effects cannot itself be observed: nobody is seen under both arms."
BLIND_SPOTS_TITLE = "What the checks cannot see"
BLIND_SPOTS = (
    "Every check can pass while the effects are wrong: if a covariate was measured after {start}, if those "
    "who dropped out differ from those who stayed, {confounding}or if a new clinic is unlike these."
)
CONFOUNDING = "if something unmeasured decided who was treated, "
WEAK_PASS = "No fault found, but with so few clusters only a gross one would show."
NO_CHANCES_OBSERVATIONAL = "There are no chances to check: an observational study gets none."
NO_CHANCES_WITHOUT_A_RULE = (
    "There are no chances to check until you say what counts as a good result, on the Columns screen"
    f"{hint('--good')}."
)
COVARIATES_IN_A_TRIAL = (
    "Covariates fixed before randomization change the length, not the guarantee. One measured later can "
    "shorten the intervals and void it."
)
COVARIATES_IN_A_STUDY = (
    "In an observational study the guarantee needs all that decided who was treated to be allowed for, so a "
    "shorter interval is no reason to drop a covariate."
)
KEEP_THE_SEED = "Keep the seed that you started with: picking one for its answer voids the guarantee."


def blind_spots(observational: bool) -> str:
    """The sentence on what no check can detect."""
    start = "treatment began" if observational else "randomization"
    return BLIND_SPOTS.format(start=start, confounding=CONFOUNDING if observational else "")
