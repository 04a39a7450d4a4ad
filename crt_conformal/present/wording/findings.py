"""The manuscript's results: who was analysed, and the average effects."""

import math

from crt_conformal.analysis import effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.effects import Average
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.dropout import percent
from crt_conformal.data.errors import counted, quote, some
from crt_conformal.data.outcome import BINARY
from crt_conformal.present.views import outcomes
from crt_conformal.present.views.averages import mean_terms, variation_sentence
from crt_conformal.present.views.paper import sidelights
from crt_conformal.present.views.paper.groups import Group, allocated
from crt_conformal.present.views.paper.outcomes import is_adjusted, within_strata
from crt_conformal.present.views.paper.subgroups import splits
from crt_conformal.present.wording import average, statistics
from crt_conformal.present.wording.dropout import tipping_sentence
from crt_conformal.present.wording.results import measure

_ALL, _MOST_IN_FULL = 200, 6


def participant_sentences(whole: Analysis) -> list[str]:
    groups, has_patients = allocated(whole), whole.trial.has_patient_rows
    clusters, rows = sum(len(each.sizes) for each in groups), sum(map(len, groups))
    if whole.rollout:
        starts = some((f"{len(each.sizes):,} {each.name[0].lower()}{each.name[1:]}" for each in groups), _ALL)
        in_file = counted(len(whole.rollout.arms), "cluster")
        return [f"Of {in_file} in the data, {clusters:,} were compared: {starts}."]

    def size(group: Group) -> str:
        return (
            f"{len(group):,} in {counted(len(group.sizes), 'cluster')}" if has_patients else f"{len(group):,}"
        )

    lost = [int((~each.analysed).sum()) for each in groups]
    losses = (
        f"{count:,} ({percent(count, len(each))}) with {each.name}"
        for count, each in zip(lost, groups, strict=True)
    )
    gone = sum(len(each.sizes) - len(each.only(each.analysed).sizes) for each in groups) * has_patients
    entire = f"; the loss included {counted(gone, 'whole cluster')}" * bool(gone)
    outcome = (
        "primary outcome" if whole.settings.further.outcomes or whole.settings.further.visits else "outcome"
    )
    return [
        f"The data held {f'{rows:,} patients in ' * has_patients}{clusters:,} clusters: "
        f"{some((f'{size(each)} with {each.name}' for each in groups), _ALL)}.",
        f"The {outcome} was missing for {some(losses, _ALL)}{entire}."
        if any(lost)
        else f"All had the {outcome}.",
    ]


def primary_sentences(whole: Analysis) -> list[str]:
    terms, effect = mean_terms(whole), effects.average(whole)
    name = "The adjusted difference" if is_adjusted(whole) else "The difference"
    name = f"{name} within periods" if whole.rollout else name + within_strata(whole)
    plain = (
        f"; unadjusted, it was {_said(terms, effects.average(whole, adjusted=False), False)}"
        * is_adjusted(whole)
    )
    other, good = sidelights.other_weighting(whole), sidelights.good_results(whole)
    correlation = effects.correlation(whole)
    return [
        _arms(whole, terms, effect),
        f"{name} was {_said(terms, effect)}{plain}.",
        _importance(terms, effect),
        _relative(whole, terms),
        f"{other.name}, the difference was {_said(terms, other.effect, False)}." if other else "",
        _good(whole, good) if good else "",
        f"The intracluster correlation{f' in period {whole.period}' * bool(whole.rollout)} was "
        f"{statistics.correlation(correlation)}." * (not math.isnan(correlation.estimate)),
        tipping_sentence(whole),
    ]


def further_sentences(whole: Analysis) -> list[str]:
    """A few are all given. Of many, the text gives those that are shown, and the table the rest."""
    names, rows = outcomes.labels(whole), [row for row in outcomes.rows(whole) if not row.is_primary]
    p_values = {each.comparison.number: each.p_value for each in effects.findings(whole)}
    if len({row.group for row in outcomes.rows(whole)}) == 1:  # the outcome needs no naming again
        names = {row.comparison.number: row.name or row.group for row in rows}
    test = "Holm's p" if len(rows) > 1 else "p"

    def listed(own: list[outcomes.Row]) -> str:
        return "; ".join(
            f"{names[row.comparison.number]}, "
            + _said(row.terms, row.effect, False, statistics.p_clause(p_values[row.comparison.number], test))
            for row in own
        )

    doubts = outcomes.doubts(whole)
    shown, rest = [row for row in rows if row.shown], [row for row in rows if not row.shown]
    if len(rows) == 1:
        return [
            f"The further comparison showed {'a' if shown else 'no clear'} difference: {listed(rows)}.",
            *doubts,
        ]
    which = f": {listed(shown)}" * bool(shown)
    return [
        f"Of the {len(rows)} further comparisons, {len(shown) or 'none'} showed a difference after allowing "
        f"for their number{which}." * bool(rows),
        f"The difference was not clear for {listed(rest)}." * (0 < len(rest) <= _MOST_IN_FULL),
        *doubts,
    ]


def variation_sentences(whole: Analysis) -> list[str]:
    terms, said = mean_terms(whole), []
    effect = "the effect in the primary comparison" if len(outcomes.labels(whole)) > 1 else "the effect"
    for name, split in splits(whole).items():
        if math.isnan(split.difference.estimate):
            said.append(f"The subgroup {quote(name)} could not be compared with the rest.")
            continue
        inside, outside = (_said(terms, each, False) for each in (split.inside, split.outside))
        p_value = split.difference.p_value
        test = f" ({statistics.p_clause(p_value)} for the difference)" * (not math.isnan(p_value))
        said.append(
            f"In the subgroup {quote(name)}, {effect} was {inside}, against {outside} in the rest{test}."
        )
    return [*said, variation_sentence(whole) * effects.variation(whole).tested]


def _said(terms: Terms, effect: Average, in_full: bool = True, test: str = "") -> str:
    """Only the first interval of a text is named, and has its p-value."""
    if math.isnan(effect.estimate):
        return "not estimable"
    estimate, _, interval = statistics.difference(terms, effect).removesuffix(")").partition(" (")
    if interval != statistics.NO_INTERVAL:
        interval = f"95% CI {interval}; {statistics.p_clause(effect.p_value)}" if in_full else interval
        interval += f"; {test}" * bool(test)
    return f"{terms.with_unit(estimate)} ({interval})"


def _arms(whole: Analysis, terms: Terms, effect: Average) -> str:
    """Summed over a rollout's periods, the arms differ by the passing of time too."""
    if whole.rollout:
        return ""

    def said(arm: int) -> str:
        first, second = statistics.observed(terms, effects.arms(whole)[arm], effect)
        if terms.is_ratio and not terms.is_percent:
            events, _, time = first.partition("/")
            value = f"{terms.with_unit(second.strip('()'))} ({events} in {time})"
        elif terms.is_ratio or terms.answers:
            value = f"{second.strip('()')} ({first.replace('/', ' of ')})"
        else:
            value = first.replace("(", "(SD ")
        return f"{value} with {terms.arms[arm]}"

    return f"{average.as_heading(measure(terms))} was {said(1)} and {said(0)}."


def _importance(terms: Terms, effect: Average) -> str:
    if terms.important is None or not math.isfinite(effect.upper - effect.lower):
        return ""
    size = average.what_matters(terms)
    if average.is_too_small(terms, effect):
        return f"The whole interval of the main estimate fell short of {size}."
    if average.is_large_enough(terms, effect):
        return f"The whole interval of the main estimate reached {size}."
    return f"The interval of the main estimate held effects both smaller and larger than {size}."


def _relative(whole: Analysis, terms: Terms) -> str:
    if (ratio := effects.ratio(whole)) is None:
        return ""
    is_risk = whole.trial.scale.kind == BINARY or terms.is_percent
    name = "risk ratio" if is_risk else "rate ratio" if terms.is_ratio else "ratio of mean counts"
    text = f"The {name} was {statistics.ratio(ratio)}"
    if (needed := effects.number_needed(whole)) is None:
        return f"{text}."
    way = "fewer" if effects.average(whole).estimate < 0 else "more"
    whom = statistics.person_time(terms) or (
        "patients" if whole.trial.has_patient_rows or terms.is_ratio else "clusters"
    )
    estimate, _, interval = statistics.number_needed(needed).partition(" ")
    return f"{text}, and the number needed to treat for one event {way} was {estimate} {whom} {interval}."


def _good(whole: Analysis, good: sidelights.Sidelight) -> str:
    (control, treated), arms = average.arm_values(good.terms, good.effect), good.terms.arms
    what = good.name.lower() if whole.trial.is_censored else "a good result"
    return (
        f"An estimated {treated} had {what} with {arms[1]} and {control} with {arms[0]}, a difference of "
        f"{_said(good.terms, good.effect, False)}."
    )
