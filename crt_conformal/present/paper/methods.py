"""The manuscript's methods: the design, the outcomes and the secondary analyses."""

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results import sensitivity as kinds
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.data.errors import quote, some
from crt_conformal.present.flow import preparation_sentences
from crt_conformal.present.paper import average_methods, rules, secondary
from crt_conformal.present.paper.average_methods import ALL, has_note
from crt_conformal.present.paper.average_methods import covariates as covariates
from crt_conformal.present.paper.participants import order_of_periods
from crt_conformal.present.verdict import plan_words
from crt_conformal.present.verdict.average_terms import mean_terms, scaled_terms
from crt_conformal.present.verdict.tipping_words import tipping_sentence

_DESIGNS = {
    "stepped wedge": "stepped-wedge cluster randomized trial",
    "crossover": "cluster randomized crossover trial",
}
# The sensitivity analyses, other than those that only weigh the clusters differently.
_ALTERNATIVES = {
    kinds.UNADJUSTED: "without covariates",
    kinds.MIXED_MODEL: "by a linear mixed model with random intercepts and one treatment effect",
    kinds.WITHIN_PERIODS: "within periods only",
    kinds.BY_TIME_ON_TREATMENT: "with an effect for each time on treatment",
    kinds.LOST_FILLED_IN: "with missing outcomes filled in",
    kinds.LOST_LEFT_OUT: "without those who had no outcome",
    kinds.RATE: "as a rate",
    kinds.BY_THE_HORIZON: f"as the chance of the event by {secondary.SUGGESTED_TIME}",
}


def design_name(whole: Analysis) -> str:
    """Such as "cluster randomized trial"."""
    if mean_terms(whole).observational:
        return "observational study of clusters"
    return _DESIGNS.get(whole.rollout.name if whole.rollout else "", "cluster randomized trial")


def what_was_compared(whole: Analysis) -> str:
    first, *others = dict.fromkeys(mean_terms(each.analysis).arms[1] for each in comparisons(whole))
    is_parallel = not (whole.rollout or mean_terms(whole).observational)
    design = f"parallel {design_name(whole)}" if is_parallel else design_name(whole)
    also = f" as its primary comparison, and also {some(others, ALL)}" if others else ""
    return f"This {design} compared {first} with {mean_terms(whole).arms[0]}{also}."


def who_took_part(whole: Analysis) -> str:
    """The user's words on who was in the trial, as a sentence. Empty if there are none."""
    about = whole.display.about.strip()
    if not about:
        return ""
    return f"Participants: {about}" if about.endswith((".", "!", "?")) else f"Participants: {about}."


def trial_sentences(whole: Analysis) -> list[str]:
    """The design, and what was done to the data before any analysis."""
    trial, sentences = whole.trial, [what_was_compared(whole)]
    sets = {"matched sets": trial.pair, "strata": trial.stratum}
    if within := [f"{name} ({column})" for name, column in sets.items() if column]:
        sentences.append(f"Clusters were randomized within {' and '.join(within)}.")
    if rollout := whole.rollout:
        sentences.append(order_of_periods(rollout))
        if rollout.transition.any(axis=None):
            sentences.append("Periods of transition counted for neither arm.")
        if rollout.is_crossover:
            sentences.append("We assumed no carry-over from one period to the next.")
    elif whole.has_periods and trial.has_patient_rows:
        sentences.append(f"Outcomes were those of period {whole.period}; nobody was followed across periods.")
    sentences += preparation_sentences(whole)
    return sentences + [
        f"We defined {quote(name)} as {words}." for name, words in rules.defined_columns(whole).items()
    ]


def outcome_sentences(whole: Analysis) -> list[str]:
    """The outcomes, the level at which they were recorded, and how events were read."""
    _, *further = dict.fromkeys(mean_terms(each.analysis).outcome for each in comparisons(whole))
    terms = scaled_terms(whole)
    direction = f", for which {terms.better} is better" if terms.better else ""
    sentences = [f"The {'primary outcome' if further else 'outcome'} was {terms.outcome}{direction}."]
    if (ratio := whole.trial.ratio) and not whole.trial.is_censored:
        sentences.append(f"It was {quote(ratio.events.column)} divided by {quote(ratio.per)}.")
    if further:
        opening = "Further outcomes were" if len(further) > 1 else "A further outcome was"
        sentences.append(f"{opening} {some(further, ALL)}.")
    if whole.trial.has_patient_rows:
        sentences.append("Outcomes were recorded for each patient.")
    else:
        sentences.append(
            f"The data held one row for each {'cluster and period' if whole.has_periods else 'cluster'}."
        )
    for each in comparisons(whole):
        if not each.is_competing:
            sentences += _events(each.analysis)
    if not terms.observational and secondary.responders(whole):
        sentences.append(f"A good result was defined as {secondary.good_result_words(whole)}.")
    return list(dict.fromkeys(sentences))


def design_sentences(whole: Analysis) -> list[str]:
    return [*trial_sentences(whole), *outcome_sentences(whole)]


def average_sentences(whole: Analysis) -> list[str]:
    return [*average_methods.estimate_sentences(whole), *average_methods.inference_sentences(whole)]


def secondary_sentences(whole: Analysis) -> list[str]:
    """The sensitivity analyses, and whatever else was estimated or tested."""
    sentences, others = [], kinds.sensitivity(whole)[1:]
    if others:
        ways = "; ".join(
            _ALTERNATIVES.get(each.name) or f"with {plan_words.weighting(whole, each.plan)}"
            for each in others
        )
        sentences.append(f"Sensitivity analyses repeated the primary comparison {ways}.")
    analyses = [each.analysis for each in comparisons(whole)]
    suggested = [
        each for each in analyses if each.trial.is_censored and each.settings.display.horizon is None
    ]
    if suggested and not any(chosen_plan(each).horizon for each in analyses):
        sentences.append(average_methods.pseudo_values(suggested))
    if any(each.name == kinds.LOST_FILLED_IN for each in others):
        sentences.append(average_methods.filling(whole))
    if tipping_sentence(whole):
        sentences.append(
            "For a tipping-point analysis, one arm's filled-in outcomes were shifted until the confidence "
            "interval reached zero."
        )
    if whole.trial.has_patient_rows:
        sentences.append(
            "The intracluster correlation was estimated by analysis of variance within arms, with a "
            "jackknife interval."
        )
    if whole.usable_subgroups:
        sentences.append("Each subgroup was compared with everybody else by a test of interaction.")
    if effects.variation(whole).tested:
        when = f" in period {whole.period}" if whole.rollout else ""
        sentences.append(
            f"Whether the effect{when} varied with the covariates was tested by permuting the clusters' arms."
        )
    return sentences


def _events(analysis: Analysis) -> list[str]:
    """How a status column beside a follow-up time was read."""
    trial = analysis.trial
    if (status := trial.status) is None or trial.ratio is None or not trial.is_censored:
        return []
    competing = list(dict.fromkeys(quote(status.names[key]) for key in status.competing))
    text = f"In {quote(status.column)}, the event was {quote(status.event_name)}"
    if competing:
        verb = "was a competing event" if len(competing) == 1 else "were competing events"
        sentences = [f"{text}, {some(competing, ALL)} {verb}, and any other value was censored."]
        sentences.append("Rates were cause-specific.")
    else:
        sentences = [f"{text}, and any other value was censored."]
    if has_note("no competing event", trial.notes):
        sentences.append("No competing event was allowed for.")
    if has_note("day zero", trial.notes):
        sentences.append(f"Events at time 0 were given a follow-up of {trial.ratio.day_zero:g}.")
    return sentences
