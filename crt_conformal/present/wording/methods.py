"""The manuscript's methods: the design, and the average effects. A sentence that does not apply is empty."""

from collections.abc import Iterable

import numpy as np

from crt_conformal.analysis import effects, periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import comparisons
from crt_conformal.data.errors import counted, some
from crt_conformal.data.lineage import definitions
from crt_conformal.data.notes import as_note
from crt_conformal.data.sample import CLUSTER
from crt_conformal.outlook import design
from crt_conformal.outlook.average import SCORE, has_ratio
from crt_conformal.present.views.averages import mean_terms, scaled_terms
from crt_conformal.present.views.flow import preparation_sentences
from crt_conformal.present.views.outcomes import labels
from crt_conformal.present.views.paper import sidelights
from crt_conformal.present.views.paper.baseline import cluster_mean, label
from crt_conformal.present.wording.dropout import tipping_sentence

_ALL = 200  # a manuscript names everything


def design_sentences(whole: Analysis) -> list[str]:
    trial = whole.trial
    within = [f"matched sets ({trial.pair})"] * bool(trial.pair)
    within += [f"strata ({trial.stratum})"] * bool(trial.stratum)
    defined = [f"{name} = {rule}" for name, rule in definitions(whole.prepared).items()]
    row = "cluster and period" if whole.has_periods else "cluster"
    return [
        _compared(whole),
        f"Clusters were randomized within {' and '.join(within)}." * bool(within),
        f"The data held one row for each {row}." * (not trial.has_patient_rows),
        *preparation_sentences(whole),
        f"We defined {'; '.join(defined)}." * bool(defined),
        *_outcomes(whole),
        *_periods(whole),
        _missing_outcomes(whole),
    ]


def average_sentences(whole: Analysis) -> list[str]:
    return [
        *_estimand(whole),
        *_adjustment(whole),
        _allocation(whole),
        "Two-sided p-values and 95% confidence intervals came from a jackknife that left out "
        f"{_unit(whole)}, with a t distribution on Satterthwaite's degrees of freedom.",
        _ratios(whole),
        _multiplicity(len(comparisons(whole))),
    ]


def secondary_sentences(whole: Analysis) -> list[str]:
    when = f" in period {whole.period}" * bool(whole.rollout)
    said = {
        "The intracluster correlation was estimated by analysis of variance within arms.": (
            whole.trial.has_patient_rows
        ),
        _good_result(whole): True,
        "Each subgroup was compared with everybody else by the same jackknife.": bool(whole.usable_subgroups),
        f"Whether the effect{when} varied with the covariates was tested by permuting the clusters' arms.": (
            effects.variation(whole).tested
        ),
        "For a tipping-point analysis, missing outcomes were filled in from similar members of the same arm, "
        "and one arm's were shifted until the interval reached zero.": bool(tipping_sentence(whole)),
    }
    return [sentence for sentence, applies in said.items() if applies]


def covariates(analysis: Analysis, columns: Iterable[str]) -> str:
    mean = f"the cluster's mean outcome in the baseline period ({analysis.settings.mapping.baseline})"
    names = [mean if each == cluster_mean(analysis) else label(analysis, each) for each in columns]
    return "; ".join(names) if any("," in each for each in names) else some(names, _ALL)


def _compared(whole: Analysis) -> str:
    terms = mean_terms(whole)
    first, *others = dict.fromkeys(mean_terms(each.analysis).arms[1] for each in comparisons(whole))
    kind = "observational study of clusters" if terms.observational else "cluster randomized trial"
    if whole.rollout:
        kind = kind.replace("trial", whole.rollout.name + " trial" * ("trial" not in whole.rollout.name))
    also = f" as its primary comparison, and also {some(others, _ALL)}" * bool(others)
    return f"This {kind} compared {first} with {terms.arms[0]}{also}."


def _outcomes(whole: Analysis) -> list[str]:
    _, *further = dict.fromkeys(mean_terms(each.analysis).outcome for each in comparisons(whole))
    terms = scaled_terms(whole)
    direction = f", for which {terms.better} is better" * bool(terms.better)
    others = "Further outcomes were" if len(further) > 1 else "A further outcome was"
    return [
        f"The {'primary ' * bool(further)}outcome was {terms.outcome}{direction}.",
        f"{others} {some(further, _ALL)}." * bool(further),
    ]


def _periods(whole: Analysis) -> list[str]:
    if (rollout := whole.rollout) is None:
        text = f"Outcomes were those of period {whole.period}; nobody was followed across periods."
        return [text * (whole.has_periods and whole.trial.has_patient_rows)]
    used = periods.usable(whole)
    names = some((each.period for each in used), _ALL)
    weight = "equally" if effects.quoted_level(whole) == CLUSTER else "by their size"
    mean = f", and the results were averaged with the periods weighted {weight}" * (len(used) > 1)
    needs_baseline = any(_has("no baseline period", each.frame.attrs["notes"]) for each in used)
    return [
        f"Of {counted(rollout.arms.shape[1], 'period')}, {len(used)} ({names}) held "
        f"both arms and could be analysed{', each' * (len(used) > 1)} as a parallel trial{mean}.",
        "We assumed no carry-over from one period to the next." * rollout.is_crossover,
        "Clusters with no outcome in the baseline period were left out." * needs_baseline,
    ]


def _missing_outcomes(whole: Analysis) -> str:
    parts = [part for each in comparisons(whole) for part in periods.usable(each.analysis) or [each.analysis]]
    if all(each.trial.lost is None or each.trial.lost.empty for each in parts):
        return ""
    who = "Patients" if whole.trial.has_patient_rows else "Clusters"
    return f"{who} without an outcome were left out, which assumes that the loss was unrelated to it."


def _estimand(whole: Analysis) -> list[str]:
    by_clusters = effects.quoted_level(whole) == CLUSTER
    ratios = [each.analysis.trial.ratio for each in comparisons(whole)]
    who = "patient" if whole.trial.has_patient_rows and not by_clusters else "cluster"
    weighing = f", with every {who} counting equally" * (not all(ratios))
    rates = dict.fromkeys(f"{each.events.column} per {each.per}" for each in ratios if each)
    value = "the mean of its clusters' ratios of totals" if by_clusters else "the ratio of its totals"
    return [
        f"The average effect was the treated arm's mean less the control arm's{weighing}.",
        f"For {some(rates, _ALL)}, an arm's mean was {value}." * bool(rates),
    ]


def _adjustment(whole: Analysis) -> list[str]:
    facts = {each: effects.averages(each.analysis).attrs for each in comparisons(whole)}
    if not any(each["adjusted_for"] for each in facts.values()):
        return ["No covariates were adjusted for."]
    used = [name for name in whole.trial.covariates if name in effects.averages(whole).attrs["adjusted_for"]]
    scored = [labels(whole)[each.number] for each, fact in facts.items() if fact["adjustment"] == SCORE]
    how = " by least squares" * (len(scored) < len(facts))
    where = f"For {some(scored, _ALL)}, the" if how else "The"
    has_gaps = any(np.isnan(each.analysis.trial.sample.covariates).any() for each in facts)
    return [
        f"Effects were adjusted{how} for {covariates(whole, used)}."
        if used
        else "The primary comparison was adjusted for no covariates.",
        _own_baselines(whole),
        f"{where} covariates were too many to fit one by one, and entered as one prognostic score, learned "
        "from other clusters." * bool(scored),
        "Missing covariates were filled in with typical values." * has_gaps,
    ]


def _own_baselines(whole: Analysis) -> str:
    primary, *further = comparisons(whole)
    shared = set(whole.trial.covariates)
    own = {each.outcome: each.analysis for each in further if set(each.analysis.trial.covariates) - shared}
    if not own:
        return ""
    whose = f"For {some((each.display.outcome_name for each in own.values()), _ALL)}, its"
    if own.keys() == {each.outcome for each in further} - {primary.outcome}:
        whose = "For a further outcome, its"
    swapped = all(shared - set(each.trial.covariates) for each in own.values())
    return f"{whose} own baseline value {'replaced that of the primary outcome' if swapped else 'was added'}."


def _allocation(whole: Analysis) -> str:
    sample = whole.trial.sample
    is_weighted = bool((design.balancing_weights(sample) != 1).any())
    weights = "clusters were weighted by the inverse of their arm's share of the"
    if design.strata(sample).any():
        return f"Arms were compared within strata{f', and {weights} stratum' * is_weighted}."
    return f"As the sets were not all split alike, {weights} set." * is_weighted


def _unit(whole: Analysis) -> str:
    sample = whole.trial.sample
    if whole.rollout:
        return "one cluster at a time, from all periods at once"
    if (units := design.units(sample).max() + 1) == sample.n_clusters:
        return "one cluster at a time"
    if units == design.MOST_UNITS:
        return f"each of {units:,} groups of clusters in turn"
    return f"one {'matched set' if whole.trial.pair else 'stratum'} at a time"


def _ratios(whole: Analysis) -> str:
    found = [each.analysis for each in comparisons(whole) if has_ratio(each.analysis.trial)]
    is_exact = any(_has("few events", effects.averages(each, scale="ratio").attrs["notes"]) for each in found)
    few = ", or an exact, unadjusted interval where an arm had very few events" * is_exact
    return f"Ratios of the arms' means had the same jackknife on the log scale{few}." * bool(found)


def _multiplicity(count: int) -> str:
    if count < 3:
        return "Each of the two comparisons was tested at 5%, with no allowance for the other." * (count == 2)
    return (
        f"The primary comparison was tested at 5%, and the {count - 1} further ones together at 5% by Holm's "
        "method; their confidence intervals were not widened."
    )


def _good_result(whole: Analysis) -> str:
    if sidelights.good_results(whole) is None:
        return ""
    display, horizon = whole.settings.display, effects.horizon(whole)
    suggested = " (the software's suggestion)" * ((display.horizon if horizon else display.good) is None)
    if horizon is None:
        return f"A good result was defined as {sidelights.good_rule(whole)}{suggested}."
    return (
        f"The chance of the event by {sidelights.by_when(whole, horizon)}{suggested} was estimated from "
        "Kaplan-Meier pseudo-values, assuming that censoring was unrelated to the risk."
    )


def _has(kind: str, notes: Iterable[str]) -> bool:
    return any(as_note(each).kind == kind for each in notes)
