"""The manuscript's results: who was analysed, and the average effects."""

import math

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import handover
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.results.plan import chosen_plan, uses_history
from crt_conformal.analysis.results.sensitivity import sensitivity
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.dropout import percent
from crt_conformal.data.errors import counted, some
from crt_conformal.outlook.averages.summaries import ArmSummary
from crt_conformal.present.conformal.interval_words import measure
from crt_conformal.present.paper import observed, secondary
from crt_conformal.present.paper import outcomes as tables
from crt_conformal.present.paper.average_methods import ALL
from crt_conformal.present.paper.groups import RandomizedGroup, allocated, analysed_cells
from crt_conformal.present.paper.subgroups import splits
from crt_conformal.present.verdict import average_words, outcomes, statistics
from crt_conformal.present.verdict.average_terms import mean_terms, verdict_terms
from crt_conformal.present.verdict.averages import variation_sentence
from crt_conformal.present.verdict.sensitivity import caveat
from crt_conformal.present.verdict.tipping_words import tipping_sentence

_MOST_IN_FULL = 6


def participant_sentences(whole: Analysis) -> list[str]:
    groups, has_patients = allocated(whole), whole.trial.has_patient_rows
    if whole.rollout:
        cells = analysed_cells(whole)
        used = counted(int((cells > 0).sum(axis=None)), "cluster-period")
        if has_patients:
            used = f"{counted(int(cells.sum(axis=None)), 'outcome')} from {used}"
        return [
            f"The data held {counted(len(cells), 'cluster')} over {counted(cells.shape[1], 'period')}.",
            f"The main analysis used {used}, in {counted(int(cells.any(axis=1).sum()), 'cluster')}.",
        ]

    def size(group: RandomizedGroup) -> str:
        return (
            f"{len(group):,} in {counted(len(group.sizes), 'cluster')}" if has_patients else f"{len(group):,}"
        )

    by_arm = some((f"{size(each)} with {each.name}" for each in groups), ALL)
    return [f"The arms held {_total(whole, groups)}: {by_arm}.", _losses(whole, groups)]


def participants_in_brief(whole: Analysis) -> list[str]:
    """The same for a summary, which has only the totals of a trial with more than two arms."""
    groups = allocated(whole)
    if whole.rollout or len(groups) == 2:
        return participant_sentences(whole)
    lost, rows = sum(int((~each.analysed).sum()) for each in groups), sum(map(len, groups))
    return [
        f"The arms held {_total(whole, groups)}.",
        f"The primary outcome was missing for {lost:,} ({percent(lost, rows)}).",
    ]


def primary_sentences(whole: Analysis) -> list[str]:
    row = next(each for each in outcomes.rows(whole) if each.is_primary)
    if average_words.all_alike(row.terms, row.effect):
        return [average_words.sentence(row.terms, row.effect)]
    name = "The adjusted difference" if tables.is_adjusted(whole) else "The difference"
    if whole.rollout and not uses_history(whole, chosen_plan(whole)):
        name += " within periods"
    elif effects.by_time_on_treatment(whole):
        name += ", averaged over the times on treatment,"
    else:
        name += tables.within_strata(whole)
    sentences = [_arms(row), f"{name} was {_estimate(row.terms, row.effect, in_full=True)}."]
    sentences += [_importance(row.terms, row.effect), _relative(row)]
    if row.verdict.horizon is not None:
        sentences.append(f"The rate differed by {_estimate(mean_terms(whole), effects.average(whole))}.")
    if not math.isnan((correlation := effects.correlation(whole)).estimate):
        when = f" in period {whole.period}" if whole.rollout else ""
        if row.verdict.horizon is not None:
            when += " over all follow-up"
        sentences.append(f"The intracluster correlation{when} was {statistics.correlation(correlation)}.")
    return sentences


def further_sentences(whole: Analysis) -> list[str]:
    """The further comparisons. A few are all given; of many, the text gives those that are shown."""
    names, every = outcomes.labels(whole), outcomes.rows(whole)
    further = [row for row in every if not row.is_primary]
    if len({row.group for row in every}) == 1:  # the outcome needs no naming again
        names = {row.comparison.number: row.name or row.group for row in further}
    test = "Holm's p" if len(further) > 1 else "p"

    def listed(rows: list[outcomes.ComparisonRow]) -> str:
        return "; ".join(
            f"{names[row.comparison.number]}, "
            + _estimate(row.terms, row.effect, test=statistics.p_clause(row.verdict.p_value, test))
            for row in rows
        )

    constant = [row for row in further if average_words.all_alike(row.terms, row.effect)]
    shown = [row for row in further if row.verdict.shown]
    unclear = [row for row in further if row not in shown and row not in constant]
    sentences = []
    if len(further) > 1:
        which = f": {listed(shown)}" if shown else ""
        sentences.append(
            f"Of the {len(further)} further comparisons, {len(shown) or 'none'} showed a difference after "
            f"allowing for their number{which}."
        )
        if 0 < len(unclear) <= _MOST_IN_FULL:
            sentences.append(f"The difference was not clear for {listed(unclear)}.")
    elif shown or unclear:
        sentences.append(
            f"The further comparison showed {'a' if shown else 'no clear'} difference: {listed(further)}."
        )
    sentences += dict.fromkeys(average_words.sentence(row.terms, row.effect) for row in constant)
    if harms := [names[row.comparison.number] for row in further if row.verdict.is_harm]:
        sentences.append(f"Harm was shown for {some(harms, ALL)}.")
    return [*sentences, *outcomes.doubts(whole)]


def sensitivity_sentences(whole: Analysis) -> list[str]:
    """Whether another analysis would change the verdict, and the tipping point."""
    others = [each for each in sensitivity(whole)[1:] if each.verdict.average.is_bounded]
    agreement = "No sensitivity analysis changed the verdict." if others else ""
    return [caveat(whole) or agreement, tipping_sentence(whole)]


def secondary_sentences(whole: Analysis) -> list[str]:
    """The share with a good result, or the chance of the event by a suggested horizon."""
    if found := secondary.responders(whole):
        subject = "The share with a good result"
        if handover.is_suggested(whole):
            subject += f" (by {secondary.SUGGESTED_THRESHOLD})"
    elif found := secondary.by_suggested_horizon(whole):
        subject = f"{found.name} ({secondary.SUGGESTED_TIME})"
    else:
        return []
    (control, treated), arms = average_words.arm_values(found.terms, found.effect), found.terms.arms
    if not (control and treated):
        return []
    how = "After adjustment, " + subject[0].lower() + subject[1:] if whole.trial.covariates else subject
    return [
        f"{how} was {treated} with {arms[1]} and {control} with {arms[0]}, a difference of "
        f"{_estimate(found.terms, found.effect)}."
    ]


def variation_sentences(whole: Analysis) -> list[str]:
    """Each subgroup beside the rest, and the test for effect modifiers."""
    terms, sentences = verdict_terms(whole), []
    effect = "the effect in the primary comparison" if len(outcomes.labels(whole)) > 1 else "the effect"
    for name, split in splits(whole).items():
        if math.isnan(split.difference.estimate):
            sentences.append(f"The subgroup “{name}” could not be compared with the rest.")
            continue
        inside, outside = (_estimate(terms, each) for each in (split.inside, split.outside))
        p_value = split.difference.p_value
        test = "" if math.isnan(p_value) else f" ({statistics.p_clause(p_value)} for the interaction)"
        sentences.append(
            f"In the subgroup “{name}”, {effect} was {inside}, against {outside} in the rest{test}."
        )
    if effects.variation(whole).tested:
        sentences.append(variation_sentence(whole))
    return sentences


def _total(whole: Analysis, groups: list[RandomizedGroup]) -> str:
    clusters = counted(sum(len(each.sizes) for each in groups), "cluster")
    return f"{sum(map(len, groups)):,} patients in {clusters}" if whole.trial.has_patient_rows else clusters


def _losses(whole: Analysis, groups: list[RandomizedGroup]) -> str:
    outcome = "primary outcome" if len(outcomes.labels(whole)) > 1 else "outcome"
    lost = [int((~each.analysed).sum()) for each in groups]
    if not any(lost):
        return f"All had the {outcome} recorded."
    losses = (
        f"{count:,} ({percent(count, len(each))}) with {each.name}"
        for count, each in zip(lost, groups, strict=True)
    )
    gone = sum(len(each.sizes) - len(each.only(each.analysed).sizes) for each in groups)
    entire = (
        f"; the loss included {counted(gone, 'whole cluster')}"
        if gone and whole.trial.has_patient_rows
        else ""
    )
    return f"The {outcome} was missing for {some(losses, ALL)}{entire}."


def _estimate(terms: Terms, effect: Average, in_full: bool = False, test: str = "") -> str:
    """A difference with its interval. `in_full` names the interval, and adds the test."""
    if math.isnan(effect.estimate):
        return "not estimable"
    estimate, _, interval = statistics.difference(terms, effect).removesuffix(")").partition(" (")
    if effect.is_bounded and in_full:
        interval = f"95% CI {interval}; {statistics.p_clause(effect.p_value)}"
    if effect.is_bounded and test:
        interval += f"; {test}"
    return f"{terms.with_unit(estimate)} ({interval})"


def _arms(row: outcomes.ComparisonRow) -> str:
    """The arms as observed. Empty over a rollout's periods, where they differ by the passing of time too."""
    analysis, terms = row.comparison.analysis, row.terms
    if analysis.rollout:
        return ""
    if row.verdict.horizon is None:
        control, treated = (_in_prose(terms, arm, row.effect) for arm in effects.arms(analysis))
    else:
        control, treated = observed.values(row)
    subject = average_words.as_heading(measure(terms))
    return f"{subject} was {treated} with {terms.arms[1]} and {control} with {terms.arms[0]}."


def _in_prose(terms: Terms, arm: ArmSummary, effect: Average) -> str:
    first, second = statistics.observed(terms, arm, effect)
    if terms.is_ratio and not terms.is_percent:
        events, _, time = first.partition("/")
        return f"{terms.with_unit(second.strip('()'))} ({events} in {time})"
    if terms.is_ratio or terms.is_yes_no:
        return f"{second.strip('()')} ({first.replace('/', ' of ')})"
    return first.replace("(", "(SD ")


def _importance(terms: Terms, effect: Average) -> str:
    if terms.important is None or not effect.is_bounded:
        return ""
    size = average_words.what_matters(terms)
    if average_words.is_too_small(terms, effect):
        return f"The whole interval fell short of {size}."
    if average_words.is_large_enough(terms, effect):
        return f"The whole interval reached {size}."
    return f"The interval held effects both smaller and larger than {size}."


def _relative(row: outcomes.ComparisonRow) -> str:
    analysis, terms = row.comparison.analysis, row.terms
    if (ratio := tables.ratio(analysis, row.verdict.horizon)) is None:
        return ""
    if terms.is_percent:
        name = "risk ratio"
    else:
        name = "rate ratio" if terms.is_ratio else str(analysis.trial.scale.traits.ratio_name)
    text = f"The {name} was {statistics.ratio(ratio)}"
    if (needed := tables.needed(row)) is None:
        return f"{text}."
    way = "fewer" if row.verdict.direction < 0 else "more"
    estimate, _, interval = statistics.number_needed(needed).partition(" ")
    whom = tables.needed_unit(row)
    return f"{text}, and the number needed to treat for one event {way} was {estimate} {whom} {interval}."
