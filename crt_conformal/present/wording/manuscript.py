"""A methods paragraph that describes exactly what was run."""

from crt_conformal import __version__
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.conformal.folds import BORROW, POOLED
from crt_conformal.conformal.guarantee import ADAPTIVE, FULL, JACKKNIFE, SHIFT, SPLIT, TILT, floor
from crt_conformal.data.errors import counted, some
from crt_conformal.data.sample import CLUSTER, NOUNS
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.views.flow import step_sentences
from crt_conformal.present.wording.results import in_hundred

_METHODS = {
    SPLIT: "split conformal prediction",
    JACKKNIFE: "the leave-one-cluster-out jackknife+ (Lee, Barber and Willett)",
    FULL: "full conformal prediction with a ridge regression on cluster means",
    SHIFT: "conformal prediction with a full-conformal Huber shift of the residuals",
    TILT: "conformal prediction with a full-conformal shift of the residuals, tilted by the covariates",
    ADAPTIVE: "full conformal prediction with a size-scaled, adaptively penalised ridge on cluster means",
}
_LEARNERS = {
    "auto": "a stack of two mixed models and boosted trees",
    "linear": "least squares",
    "forest": "a random forest",
    "boosting": "boosted trees",
    "additive": "an additive mixed model",
    "paper": "a stack of least squares and a random forest",
}
_TRAINING = {
    "borrow": "learning from the other arm",
    "pooled": "pooled over the arms",
    "per-arm": "fitted in each arm separately",
}


def methods_paragraph(analysis: Analysis) -> str:
    trial, options, alpha = analysis.trial, analysis.settings.model, analysis.alpha
    control, treated = trial.clusters_by_arm
    covariates = some(trial.covariates, 60) or "no covariates"
    training = POOLED if trial.pair is not None and options.training == BORROW else options.training
    sentences = [
        f"We applied the conformal causal inference of Wang, Li and Yu (crt-conformal {__version__}) to "
        f"{trial.outcome} in "
        f"{counted(trial.n_patients, 'participant' if trial.has_patient_rows else 'row')} from {treated} "
        f"treated and {control} control clusters.",
        *step_sentences(analysis),
        f"The outcome model was {_LEARNERS[options.learner]}, {_TRAINING[training]}, using "
        f"{covariates}; missing covariates were imputed from training clusters alone.",
        "Each effect interval contrasts the observed outcome with a prediction interval, from "
        f"{options.score} residuals, for the outcome under the other arm, made without the cluster "
        "concerned.",
    ]
    for level in analysis.levels:
        method, subgroup = analysis.chosen_method(level), analysis.subgroup_for(level)
        counts = analysis.model(level, subgroup).calibration_counts(
            level, subgroup.rule if subgroup else None
        )
        within = f" with {subgroup.rule}" if subgroup else ""
        means = (
            " Cluster predictions were fitted on cluster means."
            if (level, options.cluster_model) == (CLUSTER, "means")
            else ""
        )
        if (method, level, options.score) == (SHIFT, CLUSTER, "absolute"):
            means += " Clusters' residuals were scaled for their size."
        treated_too = "" if trial.design == OBSERVATIONAL else f"{counts[1]} treated and "
        bound = "approximately" if analysis.intervals(level, subgroup)["approximate"].any() else "at least"
        sentences.append(
            f"Intervals for {NOUNS[level]}s{within} used {_METHODS[method]}, calibrated on "
            f"{treated_too}{counts[0]} control {'clusters' if trial.pair is None else 'matched sets'}; at "
            f"alpha {alpha:g} their coverage is {bound} {in_hundred(floor(method, alpha))}%.{means}"
        )
    if trial.design != OBSERVATIONAL:
        adjusted = "adjusted for the covariates" if trial.covariates else "unadjusted"
        sentences.append(
            f"Average effects were {adjusted}, with 95% intervals from a jackknife over clusters; their "
            "variation with the covariates was tested by permuting the clusters' arms."
        )
    if trial.pair is not None:
        sentences.append(
            f"Matched sets ({trial.pair}) were the independent units: each taught or calibrated whole, and a "
            "cluster's own did neither."
        )
    if options.train_on_subgroup and analysis.settings.display.subgroup:
        sentences.append("The subgroup's models were trained on the subgroup alone.")
    if limits := [end for end in (trial.scale.low, trial.scale.high) if abs(end) < float("inf")]:
        sentences.append(
            f"Intervals were cut at the outcome's limits ({some(f'{end:g}' for end in limits)})."
        )
    if trial.design == OBSERVATIONAL:
        weights = (
            "estimated odds of treatment, so coverage is approximate"
            if trial.weights_are_estimated
            else "supplied odds of treatment"
        )
        sentences.append(
            "The study was observational: effects are on the treated, assuming no unmeasured confounding, "
            f"and control clusters were weighted by their {weights}."
        )
    sentences.append(
        "Coverage is marginal, over trials and over a random member of a random cluster, and assumes "
        f"exchangeable clusters. The seed was {options.random_state}."
    )
    return " ".join(sentences)
