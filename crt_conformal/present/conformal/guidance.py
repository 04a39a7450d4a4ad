"""Standing explanations, shared by the app and the report."""

import math

from crt_conformal.analysis.analysis import LARGEST_ALPHA, USUAL_ALPHA, Analysis
from crt_conformal.conformal.guarantee import (
    ADAPTIVE,
    AUTO,
    FIXED,
    FULL,
    JACKKNIFE,
    RANDOMIZED,
    SHIFT,
    SPLIT,
    TILT,
    UNKNOWN,
)
from crt_conformal.conformal.notes import UNBOUNDED
from crt_conformal.data.errors import quote
from crt_conformal.data.notes import as_note, warning
from crt_conformal.data.sample import INDIVIDUAL, NOUNS
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.verdict.average_words import period_name

ALPHA = (
    "Alpha sets how often the range for one patient or cluster may miss the true effect: twice as often if "
    "the outcomes under both arms must be predicted. A larger alpha gives shorter ranges. It moves neither "
    "the averages nor the chances. Choose it before you look at the results."
)
SUBGROUPS = (
    "With a subgroup, the guarantee holds on average over its members, not only over everybody. Use only "
    "what was known before randomization, and decide on subgroups before you look at their results."
)
HOW_CHOSEN = "How was the treatment chosen?"
ASSIGNMENTS = {
    UNKNOWN: "By judgement, or not known",
    FIXED: "Everybody gets it",
    RANDOMIZED: "By randomization",
}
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
ONE_IS_LESS_SURE = (
    "Each line is the range of effect for one cluster, such as a clinic, and its point is the estimate. That "
    "is far less certain than the average, so the order is no league table. Click a line to choose it."
)
PATIENT_PANEL = "The lines on the right are the chosen cluster's patients. Click one to open it."
YES_OR_NO_PANEL = (
    "On the right, the chosen cluster's patients are counted by what the treatment could change for them. "
    "With a yes/no outcome, none can be said to have been helped or harmed. Click a line to open one of them."
)
SUBGROUP_PANELS = (
    "Each line is the range of effect for one patient in the subgroup. Click one on the left to choose that "
    "patient's cluster, and one on the right to open the patient. Choose Everybody to see the clusters."
)
SUBGROUPS_DIFFER_BY_CHANCE = (
    "Subgroups differ by chance too, so do not go by which of their intervals leave out zero."
)
SUGGESTED_IS_A_LEAD = "One that the results suggested is a lead, not proof."
GUARANTEE_IS_AN_AVERAGE = (
    "The intervals' guarantee is an average over all kinds of patient and cluster: for one kind it can be "
    "lower."
)
NO_PATIENT_INTERVAL = (
    "Single patients get no interval: follow-up ended at different times, so for many the outcome is only "
    "partly known. The trial can give their chance of the event."
)
NEW_CLINIC = (
    "For a clinic, or other cluster, that was not in the trial: give its {rows}, and see how much difference "
    "{treated} could make there."
)
EXAMPLE_IS_CLEARER = "Simulated example: no real patients, and far clearer than real trials."
WHY_IT_DOUBLES = "Both arms' outcomes must then be predicted, so the interval is about twice as wide."
METHOD_NAMES = {
    AUTO: "Automatic",
    SPLIT: "Split conformal",
    JACKKNIFE: "Jackknife+",
    FULL: "Full conformal",
    SHIFT: "Shifted conformal",
    TILT: "Tilted conformal",
    ADAPTIVE: "Adaptive full conformal",
}
METHOD_TRAITS = {
    AUTO: {"Depends on a random split": "Only with pairs, or more than 200 clusters an arm"},
    SPLIT: {"Depends on a random split": "Yes"},
    JACKKNIFE: {"Depends on a random split": "No"},
    FULL: {"Depends on a random split": "As for Automatic"},
}
_STRATIFIED = " The trial was stratified, so the guarantee is approximate."


def alpha_advice(n_clusters: int, least: float | None = None) -> str:
    """Which alpha is usual, and the `least` that gives this trial intervals."""
    limit = f" With this trial's {n_clusters} clusters it cannot be below {least:g}." if least else ""
    return f"The usual choice is 0.1, where a trial is large enough.{limit}"


def alpha_promise(
    floor: float, approximate: bool = False, doubted: bool = False, whom: str = "patients or clusters"
) -> str:
    count, bound = math.floor(100 * floor + 1e-9), "about" if approximate else "at least"
    if not count:
        return "Nothing is guaranteed on this screen."
    unless = ", unless a warning applies" if doubted else ""
    return f"Intervals for single {whom} hold {bound} {count} times in 100{unless}."


def low_floor(floor: float) -> list[str]:
    text = "At this alpha an interval may be wrong as often as it is right, or more often. Do not rely on it."
    return [warning("low floor", text)] if floor <= 0.5 else []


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
    name = METHOD_NAMES[analysis.chosen_method(level)].lower()
    within = f" in the subgroup {quote(subgroup.name)}" if subgroup else ""
    strata = _STRATIFIED if analysis.is_stratified else ""
    return f"Method for {NOUNS[level]}s{within}: {name}{chosen}, calibrated on {calibrating}.{strata}"


def methods_used(analysis: Analysis, levels: tuple[str, ...]) -> list[str]:
    """A line for each level. What holds for both is said after the last."""
    *first, last = (method_used(analysis, level) for level in levels)
    return [*(each.removesuffix(_STRATIFIED) for each in first), last]


def subgroup_in_force(name: str, level: str) -> str:
    others = "Clusters' intervals are" if level == INDIVIDUAL else "Patients' intervals are"
    return f"Only {NOUNS[level]}s in the subgroup {quote(name)} get an interval. {others} as without it."


def raised_alpha(alpha: float, what: str = "This trial") -> str:
    return warning(
        "small trial",
        f"{what} has too few clusters for the usual alpha of 0.1: the least that gives intervals is "
        f"{alpha:g}. They miss the true effect more often than 90% intervals would.",
    )


def standing_warnings(analysis: Analysis) -> list[str]:
    """What goes with every result of this analysis."""
    least = analysis.least_alpha
    if USUAL_ALPHA < least <= analysis.alpha:
        return [*analysis.threats, raised_alpha(least, _source_of_intervals(analysis))]
    return analysis.threats


def _source_of_intervals(analysis: Analysis) -> str:
    return f"The period {quote(analysis.period)}" if analysis.rollout else "This trial"


def working_alpha(analysis: Analysis) -> float:
    """The least alpha that bounds the trial's own intervals, in the subgroup that is switched on."""
    least = [analysis.least_alpha]
    for level in analysis.levels:
        if subgroup := analysis.subgroup_for(level):
            least.append(analysis.model(level, subgroup, lazy=True).least_alpha(level, subgroup.rule))
    return max(least)


def one_shortage(analysis: Analysis, notes: list[str]) -> list[str]:
    """The notes, with each level's on unbounded intervals merged into one that names an alpha for both."""
    short = [each for each in notes if as_note(each).kind == UNBOUNDED]
    others = [each for each in dict.fromkeys(notes) if each not in short]
    if (
        not short
        or analysis.trial.design == OBSERVATIONAL
        or (works := working_alpha(analysis)) <= analysis.alpha
    ):
        return short[:1] + others
    name = analysis.settings.display.subgroup
    what = (
        f"The subgroup {quote(name)}"
        if name and works > analysis.least_alpha
        else _source_of_intervals(analysis)
    )
    remedy = f"Alpha {works:g} or more would work." if works <= LARGEST_ALPHA else "No alpha would be of use."
    text = f"{what} has too few clusters for intervals at alpha {analysis.alpha:g}. {remedy}"
    return [warning(UNBOUNDED, text), *others]


def for_one_period(analysis: Analysis) -> str:
    return (
        f"These intervals, and their guarantee, are for {period_name(analysis.period)} alone."
        if analysis.rollout
        else ""
    )


def cost_of_short_list(short: float, whole: float, covariates: int) -> str:
    change = round(100 * (short / whole - 1)) if whole else 0
    compared = f"{abs(change)}% {'longer' if change > 0 else 'shorter'} than" if change else "as long as"
    return f"With these inputs, a patient's intervals are {compared} with all {covariates} covariates."


def not_in_subgroup(name: str) -> str:
    return (
        f"The inputs do not put this patient in the subgroup {quote(name)}, so the interval is the one for "
        "everybody."
    )
