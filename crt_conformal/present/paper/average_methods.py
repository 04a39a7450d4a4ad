"""The manuscript's account of the average effects. It follows the plan that gave the verdict."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts, periods
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.results.plan import chosen_plan, spans_periods, uses_history
from crt_conformal.data.errors import counted, quote, some
from crt_conformal.data.notes import as_note
from crt_conformal.outlook import design
from crt_conformal.outlook.averages.contrast import SCORE
from crt_conformal.outlook.averages.imputation import FilledAverages
from crt_conformal.outlook.design import CLUSTERS, MIXED
from crt_conformal.present.paper.baseline import cluster_mean, label
from crt_conformal.present.paper.outcomes import has_a_ratio
from crt_conformal.present.paper.rules import in_a_sentence
from crt_conformal.present.verdict import plan_words
from crt_conformal.present.verdict.average_terms import mean_terms, verdict_terms
from crt_conformal.present.verdict.outcomes import labels

ALL = 200  # a manuscript names everything
_MIXED_MODEL = "a linear mixed model, fitted by restricted maximum likelihood"


def main_analysis(whole: Analysis) -> str:
    """The analysis that gave the verdict, in a sentence or two for a summary."""
    plan, used = chosen_plan(whole), _adjusted_for(whole)
    weighting = f"with {plan_words.weighting(whole, plan)}"
    if uses_history(whole, plan) and plan_words.has_one_effect(whole, plan):
        how = "by a mixed model of all periods with one effect"
    elif uses_history(whole, plan):
        how = f"by a mixed model with an effect for each time on treatment, averaged {weighting}"
    else:
        how = "by a mixed model" if plan.average == MIXED else weighting
    parts = [f"within periods, {how}" if whole.rollout and not uses_history(whole, plan) else how]
    if len(used) > 3:
        parts.append(f"adjusted for {len(used)} covariates")
    else:
        parts.append(f"adjusted for {covariates(whole, used)}" if used else "without covariates")
    compared = "the arms" if plan.horizon is None else f"{verdict_terms(whole).outcome} between the arms"
    text = f"The main analysis compared {compared} {', '.join(parts)}."
    if plan.fills_lost:
        return f"{text} Missing outcomes were filled in."
    return f"{text} Those without an outcome were left out." if _has_lost(whole) else text


def estimate_sentences(whole: Analysis) -> list[str]:
    """What was estimated, from whom, and by which model."""
    model = _over_all_periods(whole) if uses_history(whole, chosen_plan(whole)) else _between_arms(whole)
    return [*_chances(whole), *model, *_adjustment(whole), _allocation(whole), *_missing_outcomes(whole)]


def inference_sentences(whole: Analysis) -> list[str]:
    """How the intervals and the tests allowed for the clusters, and for the number of comparisons."""
    is_paired = whole.trial.pair is not None and not spans_periods(whole)
    unit = "matched sets" if is_paired else "clusters"
    sentences = [
        "Two-sided p-values and 95% confidence intervals used the bias-reduced cluster-robust variance of "
        f"Bell and McCaffrey (CR2), with {unit} as the independent units, and a t distribution on "
        "Satterthwaite's degrees of freedom, which allowed for the estimated intracluster correlation."
    ]
    if chosen_plan(whole).fills_lost:
        sentences.append(f"A jackknife over {unit} added the uncertainty of the filled-in outcomes.")
    return [*sentences, *_ratios(whole), _multiplicity(len(comparisons(whole)))]


def covariates(analysis: Analysis, columns: Iterable[str]) -> str:
    """The columns' labels, as a list within a sentence."""
    mean = f"the cluster's mean outcome in the baseline period ({analysis.settings.mapping.baseline})"
    names = [
        mean if each == cluster_mean(analysis) else in_a_sentence(label(analysis, each)) for each in columns
    ]
    return "; ".join(names) if any("," in each for each in names) else some(names, ALL)


def has_note(kind: str, notes: Iterable[str]) -> bool:
    return any(as_note(each).kind == kind for each in notes)


def _facts(analysis: Analysis) -> dict[str, Any]:
    return contrasts.contrast(analysis, chosen_plan(analysis)).facts


def _adjusted_for(analysis: Analysis) -> list[str]:
    """The covariates that the verdict used, in the user's order."""
    return [name for name in analysis.trial.covariates if name in _facts(analysis)["adjusted_for"]]


def _between_arms(whole: Analysis) -> list[str]:
    """The model of a parallel trial, or of each period on its own."""
    plan = chosen_plan(whole)
    if plan.average == MIXED:
        sentences = [
            f"The main analysis was {_MIXED_MODEL}, with a random intercept for each cluster. It weighs "
            "clusters between equally and by their size."
        ]
    else:
        sentences = [
            "The main analysis estimated the treated arm's mean less the control arm's by least squares, "
            f"with {plan_words.weighting(whole, plan)}."
        ]
        rates = dict.fromkeys(
            f"{ratio.events.column} per {ratio.per}"
            for each in comparisons(whole)
            if (ratio := each.analysis.trial.ratio)
        )
        value = (
            "the mean of its clusters' ratios of totals"
            if plan.average == CLUSTERS
            else "the ratio of its totals"
        )
        if rates:
            sentences.append(f"For {some(rates, ALL)}, an arm's rate or share was {value}.")
    return sentences + _within_periods(whole)


def _within_periods(whole: Analysis) -> list[str]:
    if (rollout := whole.rollout) is None:
        return []
    used = periods.usable(whole)
    total, names = counted(rollout.arms.shape[1], "period"), some((each.period for each in used), ALL)
    text = f"Of {total}, {len(used)} ({names}) held both arms and could be analysed"
    if len(used) == 1:
        sentences = [f"{text} as a parallel trial."]
    else:
        weight = "equally" if chosen_plan(whole).average == CLUSTERS else "by their size"
        sentences = [
            f"{text}, each as a parallel trial. The results were averaged with the periods weighted {weight}."
        ]
    if any(has_note("no baseline period", each.frame.attrs["notes"]) for each in used):
        sentences.append("Clusters with no outcome in the baseline period were left out.")
    return sentences


def _over_all_periods(whole: Analysis) -> list[str]:
    plan = chosen_plan(whole)
    if whole.trial.has_patient_rows:
        random, rows = "random intercepts for each cluster and each cluster-period", ""
    else:
        random, rows = "a random intercept for each cluster", "Each cluster-period was one observation."
    model = f"The main analysis was {_MIXED_MODEL}, with a fixed effect for each period, {random}, and"
    if plan_words.has_one_effect(whole, plan):
        return [f"{model} one treatment effect for all periods.", rows]
    return [
        f"{model} a treatment effect for each length of time on treatment.",
        rows,
        "Periods in which no cluster was in the control arm were left out. The effects were averaged as they "
        f"occurred in the periods with both arms, with {plan_words.weighting(whole, plan)}.",
        "Within each effect, the model weighs clusters between equally and by their size.",
    ]


def _chances(whole: Analysis) -> list[str]:
    """How events with their follow-up time were compared."""
    followed = [each.analysis for each in comparisons(whole) if each.analysis.trial.is_censored]
    sentences = []
    if at_horizon := [each for each in followed if chosen_plan(each).horizon is not None]:
        chances = dict.fromkeys(verdict_terms(each).outcome for each in at_horizon)
        sentences.append(f"The arms were compared by {some(chances, ALL)}, with the rate given beside it.")
        sentences.append(pseudo_values(at_horizon))
    return sentences


def pseudo_values(analyses: list[Analysis]) -> str:
    """How the chances of these comparisons' events by a horizon are estimated."""
    kinds = ("Kaplan-Meier" if each.trial.competing is None else "Aalen-Johansen" for each in analyses)
    return (
        f"Chances were analysed as {' or '.join(dict.fromkeys(kinds))} pseudo-values, assuming that "
        "censoring was unrelated to the risk."
    )


def _adjustment(whole: Analysis) -> list[str]:
    facts = {each: _facts(each.analysis) for each in comparisons(whole)}
    if not any(each["adjusted_for"] for each in facts.values()):
        return ["No covariates were adjusted for."]
    if used := _adjusted_for(whole):
        sentences = [f"Effects were adjusted for {covariates(whole, used)}.", _own_baselines(whole)]
    else:
        sentences = ["The primary comparison was adjusted for no covariates.", _own_baselines(whole)]
    if scored := [labels(whole)[each.number] for each, fact in facts.items() if fact["adjustment"] == SCORE]:
        opening = f"For {some(scored, ALL)}, the" if len(scored) < len(facts) else "The"
        sentences.append(
            f"{opening} covariates were too many to fit one by one, and entered as one prognostic score, "
            "learned from other clusters."
        )
    if any(np.isnan(each.analysis.trial.sample.covariates).any() for each in facts):
        sentences.append("Missing covariates were filled in with typical values.")
    return sentences


def _own_baselines(whole: Analysis) -> str:
    primary, *further = comparisons(whole)
    shared = set(whole.trial.covariates)
    own = {
        each.outcome: each.analysis for each in further if set(_facts(each.analysis)["adjusted_for"]) - shared
    }
    if not own:
        return ""
    whose = f"For {some((mean_terms(each).outcome for each in own.values()), ALL)}, its"
    if own.keys() == {each.outcome for each in further} - {primary.outcome}:
        whose = "For a further outcome, its"
    swapped = all(shared - set(each.trial.covariates) for each in own.values())
    return f"{whose} own baseline value {'replaced that of the primary outcome' if swapped else 'was added'}."


def _allocation(whole: Analysis) -> str:
    """How strata and matched sets entered the model."""
    sample, plan = whole.trial.sample, chosen_plan(whole)
    is_stratified = bool(_facts(whole)["stratum"])
    if uses_history(whole, plan):
        return "Each stratum had a fixed effect." if is_stratified else ""
    if plan.average == MIXED:
        has_levels = is_stratified or sample.pair is not None
        return (
            f"Each {'stratum' if is_stratified else 'matched set'} had a fixed effect." if has_levels else ""
        )
    weights = "clusters were weighted by the inverse of their arm's share of the"
    is_weighted = bool((design.balancing_weights(sample) != 1).any())
    if is_stratified:
        return (
            f"Arms were compared within strata, and {weights} stratum."
            if is_weighted
            else "Arms were compared within strata."
        )
    return f"As the sets were not all split alike, {weights} set." if is_weighted else ""


def _has_lost(analysis: Analysis) -> bool:
    trials = [each.trial for each in periods.usable(analysis) or [analysis]]
    return any(each.lost is not None and not each.lost.empty for each in trials)


def _missing_outcomes(whole: Analysis) -> list[str]:
    analyses = [each.analysis for each in comparisons(whole)]
    if filled := [each for each in analyses if chosen_plan(each).fills_lost]:
        return [f"Everybody in the data who was randomized was analysed. {filling(filled[0])}"]
    if not any(map(_has_lost, analyses)):
        return []
    who = "Patients" if whole.trial.has_patient_rows else "Clusters"
    return [f"{who} without an outcome were left out, which assumes that the loss was unrelated to it."]


def filling(analysis: Analysis) -> str:
    """How the lost are filled in, whether for the verdict or for a sensitivity analysis."""
    plan = replace(chosen_plan(analysis), fills_lost=True)
    (averages,) = contrasts.estimators(analysis, plan)
    predictors = ["the covariates"] if contrasts.contrast(analysis, plan).facts["adjusted_for"] else []
    if isinstance(averages, FilledAverages) and averages.visits_used:
        predictors.append(f"the outcome at earlier visits ({some(map(quote, averages.visits_used), ALL)})")
    source = (
        f"by regression within the arm on {' and '.join(predictors)}"
        if predictors
        else "from their arm's mean"
    )
    return f"Missing outcomes were filled in {source}, which assumes that they were missing at random."


def _ratios(whole: Analysis) -> list[str]:
    relative = [each.analysis for each in comparisons(whole) if has_a_ratio(each.analysis)]
    if not relative:
        return []
    sentences = ["Ratios of the arms' means had the same variance, by the delta method on the log scale."]
    means = [contrasts.contrast(each, chosen_plan(each)).means[chosen_plan(each).level] for each in relative]
    if any(np.isfinite(each.effect.error) and each.has_few_events for each in means):
        sentences.append(
            "Where an arm had very few events, the ratio had an exact, unadjusted interval, and that of the "
            "difference was widened to agree with it."
        )
    return sentences


def _multiplicity(count: int) -> str:
    if count == 1:
        return ""
    if count == 2:
        return "Each of the two comparisons was tested at 5%, with no allowance for the other."
    return (
        f"The primary comparison was tested at 5%, and the {count - 1} further ones together at 5% by Holm's "
        "method; their confidence intervals were not widened."
    )
