"""Other views of the primary outcome: each period, the other weighting, the good results, and the thirds."""

from dataclasses import dataclass, replace

from crt_conformal.analysis import effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import comparisons
from crt_conformal.analysis.effects import Average
from crt_conformal.analysis.vocabulary import PERCENTAGE_POINTS, Terms
from crt_conformal.data.errors import InputError
from crt_conformal.data.outcome import BINARY
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL
from crt_conformal.present.views.averages import mean_terms
from crt_conformal.present.views.outcomes import labels
from crt_conformal.present.views.paper.blocks import Block, Table, texts
from crt_conformal.present.wording import average, statistics


@dataclass(frozen=True)
class Sidelight:
    name: str
    terms: Terms
    effect: Average


def sidelights(whole: Analysis) -> list[Block]:
    terms, problems = mean_terms(whole), []
    found = [
        Sidelight(f"In period {period}", terms, each) for period, each in effects.by_period(whole).items()
    ]
    found += filter(None, [other_weighting(whole)])
    for each in comparisons(whole):
        if each.number == 0 or each.analysis.trial.is_censored:
            try:
                good = _good_results(each.analysis)
            except InputError as error:
                problems.append(f"The share with a good result is not given. {error}")
                continue
            whose = f"{labels(whole)[each.number]}: " * bool(each.number)
            found += [replace(good, name=whose + good.name)] if good else []
    if (variation := effects.variation(whole)).by_thirds:
        thirds = variation.thirds.dropna(subset="estimate").iloc[::-1]
        within = f", in period {whole.period}" * bool(whole.rollout)
        found += [
            Sidelight(f"The third {average.third(terms, third)}{within}", terms, Average(*ends))
            for third, *ends in thirds[["estimate", "lower", "upper"]].itertuples()
        ]
    rows = tuple(
        (
            each.name,
            *(value or statistics.NONE for value in average.arm_values(each.terms, each.effect)),
            statistics.difference(each.terms, each.effect),
            statistics.p_value(each.effect.p_value),
        )
        for each in found
    )
    adjusted = "The arms' values and their differences are adjusted for the covariates. " * bool(
        whole.trial.covariates
    )
    note = f"{adjusted}These analyses are secondary, and nothing allows for their number."
    table = Table(
        ("", *terms.arms, "Difference (95% CI)", "p"), rows, f"Further analyses of {terms.outcome}", note
    )
    return [*[table] * bool(rows), *texts(problems, "warning")]


def other_weighting(analysis: Analysis) -> Sidelight | None:
    """The average that does not give the verdict. None where the two cannot differ."""
    sample = analysis.trial.sample
    if sample.exposure is None and not analysis.rollout and sample.sizes.min() == sample.sizes.max():
        return None
    level = INDIVIDUAL if effects.quoted_level(analysis) == CLUSTER else CLUSTER
    name = "clusters counting equally" if level == CLUSTER else "patients counting equally"
    name = "each arm's totals divided" if level == INDIVIDUAL and analysis.trial.ratio else name
    return Sidelight(f"With {name}", mean_terms(analysis), Average.of(effects.averages(analysis).loc[level]))


def good_results(analysis: Analysis) -> Sidelight | None:
    """As a share. None without a good result, or with one that cannot be used, which the table reports."""
    try:
        return _good_results(analysis)
    except InputError:
        return None


def _good_results(analysis: Analysis) -> Sidelight | None:
    trial, horizon = analysis.trial, effects.horizon(analysis)
    if trial.scale.kind == BINARY or not (horizon or analysis.display.good):
        return None
    if (found := effects.responders(analysis)) is None:
        return None
    shares = replace(mean_terms(analysis), factor=100, unit=PERCENTAGE_POINTS, digits=0, is_ratio=False)
    if horizon is None:
        return Sidelight(f"A good result ({good_rule(analysis)})", shares, found)
    if trial.scale.better == "lower":  # the good result is no event
        found = Average(
            -found.estimate, -found.upper, -found.lower, found.p_value, 1 - found.control, 1 - found.treated
        )
    return Sidelight(f"The event by {by_when(analysis, horizon)}", shares, found)


def good_rule(analysis: Analysis) -> str:
    return f"{analysis.trial.outcome} {effects.form_outlook(analysis).rule}"


def by_when(analysis: Analysis, horizon: float) -> str:
    span = statistics.person_time(mean_terms(analysis)).rpartition("-")[2].removesuffix("s")
    if span in ("hour", "night", "day", "week", "month", "year"):
        return f"{horizon:g} {span}{'s' * (horizon != 1)}"
    return f"{analysis.settings.mapping.per} = {horizon:g}"
