"""The manuscript's account of the intervals for single clusters and patients."""

import math

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.conformal.allocation import is_unequal, learns_stratum
from crt_conformal.conformal.folds import BORROW, POOLED
from crt_conformal.conformal.guarantee import ADAPTIVE, FULL, JACKKNIFE, SHIFT, SPLIT, TILT
from crt_conformal.data.errors import some
from crt_conformal.data.sample import CLUSTER, NOUNS
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.conformal.interval_words import in_hundred
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.paper.average_methods import covariates
from crt_conformal.present.paper.rules import subgroup_rule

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
    "borrow": "borrowing from the other arm",
    "pooled": "pooled over the arms",
    "per-arm": "fitted in each arm separately",
}


def conformal_sentences(analysis: Analysis, about: str) -> list[str]:
    """The method, model and coverage. `about` names the comparison and period, if there are several."""
    trial, options, levels = analysis.trial, analysis.settings.model, interval_levels(analysis)
    whom = " and ".join(f"{NOUNS[level]}s" for level in levels)
    sentences = [
        f"We applied the conformal causal inference of Wang, Li and Yu [1] to the effects on single "
        f"{whom}{about}.",
        "Each interval contrasts the observed outcome with a prediction interval for the outcome under the "
        f"other arm, made from {options.score} residuals and without the cluster concerned.",
        _outcome_model(analysis),
        *_methods(analysis),
    ]
    if trial.is_censored:
        sentences.append("Single patients got no interval, because follow-up ended at different times.")
    if chosen_plan(analysis).fills_lost:
        sentences.append("These intervals used only the outcomes that were recorded.")
    sentences.append(_design(analysis))
    if options.train_on_subgroup and any(map(analysis.subgroup_for, levels)):
        sentences.append("The subgroup's models were trained on the subgroup alone.")
    return [*sentences, _limits(analysis), _coverage(analysis)]


def _outcome_model(analysis: Analysis) -> str:
    trial, options = analysis.trial, analysis.settings.model
    training = POOLED if trial.pair is not None and options.training == BORROW else options.training
    if not trial.covariates:
        using = "no covariates"
    elif _are_named_above(analysis):
        using = "the covariates above"
    else:
        using = covariates(analysis, trial.covariates)
    if learns_stratum(trial.sample):
        using = f"{using} and the stratum" if trial.covariates else "the stratum as its one covariate"
    return f"The outcome model was {_LEARNERS[options.learner]}, {_TRAINING[training]}, with {using}."


def _are_named_above(analysis: Analysis) -> bool:
    """Whether the averages were adjusted for all the covariates, so that their paragraph names them."""
    if analysis.trial.design == OBSERVATIONAL:
        return False
    used = contrasts.contrast(analysis, chosen_plan(analysis)).facts["adjusted_for"]
    return set(used) == set(analysis.trial.covariates)


def _methods(analysis: Analysis) -> list[str]:
    levels = interval_levels(analysis)
    calibrating = [_calibrating(analysis, level) for level in levels]
    if len(levels) > 1 and len(set(calibrating)) == 1:
        return [
            *(f"{_method(analysis, level)}." for level in levels),
            f"Both were calibrated on {calibrating[0]}.",
        ]
    return [
        f"{_method(analysis, level)}, calibrated on {own}."
        for level, own in zip(levels, calibrating, strict=True)
    ]


def _method(analysis: Analysis, level: str) -> str:
    options, method = analysis.settings.model, analysis.chosen_method(level)
    details = ""
    if level == CLUSTER and options.cluster_model == "means":
        details += ", with predictions fitted on cluster means"
    if (level, method, options.score) == (CLUSTER, SHIFT, "absolute"):
        details += ", with residuals scaled for cluster size"
    whose = f"{NOUNS[level]}s' totals" if analysis.terms(level).total else f"{NOUNS[level]}s"
    if subgroup := analysis.subgroup_for(level):
        whose += f" for whom {subgroup_rule(analysis, subgroup)}"
    return f"Intervals for {whose} used {_METHODS[method]}{details}"


def _calibrating(analysis: Analysis, level: str) -> str:
    trial, subgroup = analysis.trial, analysis.subgroup_for(level)
    model = analysis.model(level, subgroup, lazy=True)
    control, treated = model.calibration_counts(level, subgroup.rule if subgroup else None)
    if trial.pair is not None:
        return f"{min(control, treated):,} or more matched sets"
    if trial.design == OBSERVATIONAL:
        return f"{control:,} control clusters"
    return f"{treated:,} treated and {control:,} control clusters"


def _limits(analysis: Analysis) -> str:
    scale, terms = analysis.trial.scale, analysis.terms(CLUSTER)
    factor = terms.factor if terms.is_ratio else 1
    ends = {"at least": scale.low, "at most": scale.high}
    unit = "%" if terms.is_percent else ""
    known = [f"{word} {end * factor:g}{unit}" for word, end in ends.items() if math.isfinite(end)]
    return f"Predicted outcomes were {some(known)}." if known and not scale.names else ""


def _design(analysis: Analysis) -> str:
    trial = analysis.trial
    if trial.design == OBSERVATIONAL:
        odds = "estimated" if trial.weights_are_estimated else "supplied"
        return (
            "Effects are on the treated, assuming no unmeasured confounding: control clusters were weighted "
            f"by their {odds} odds of treatment."
        )
    if trial.pair is not None:
        return "A matched set was used whole, to fit or to calibrate, and never for its own clusters."
    if is_unequal(trial.sample):
        return "In calibration, clusters were weighted by the odds of treatment in their stratum."
    return ""


def _coverage(analysis: Analysis) -> str:
    promised = {}
    for level in interval_levels(analysis):
        found = Intervals.of_trial(analysis, level)
        if found.is_unbounded:
            continue
        bound = "approximately" if found.table["approximate"].any() else "at least"
        promised[f"{NOUNS[level]}s"] = f"{bound} {in_hundred(found.floor)}%"
    if not promised:
        return f"At alpha {analysis.alpha:g} there were too few clusters to bound them."
    apart = some(f"{promise} for {whom}" for whom, promise in promised.items())
    coverage = apart if len(set(promised.values())) > 1 else next(iter(promised.values()))
    return (
        f"At alpha {analysis.alpha:g} their coverage is {coverage}, on average over trials and over a random "
        "member of a random cluster, if clusters are exchangeable."
    )
