"""Secondary analyses: responders, the chance by a suggested horizon, and thirds by expected effect."""

from dataclasses import dataclass, replace

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import handover
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.vocabulary import PERCENTAGE_POINTS, Terms
from crt_conformal.data.errors import InputError
from crt_conformal.present.paper.blocks import Block, Row, TableBlock, joined, texts
from crt_conformal.present.patient import measures
from crt_conformal.present.verdict import average_words, statistics
from crt_conformal.present.verdict.average_terms import mean_terms, terms_for
from crt_conformal.present.verdict.outcomes import labels

KEY = "secondary"
SUGGESTED_THRESHOLD, SUGGESTED_TIME = (
    "a threshold suggested by the software",
    "a time suggested by the software",
)


@dataclass(frozen=True)
class SecondaryResult:
    name: str
    terms: Terms
    effect: Average


def secondary_analyses(whole: Analysis) -> list[Block]:
    """Their table, if there are any, and a warning for each good result that cannot be used."""
    found: list[SecondaryResult] = []
    problems = []
    for each in comparisons(whole):
        if chance := by_suggested_horizon(each.analysis):
            whose = f", {labels(whole)[each.number]}" if each.number else ""
            found.append(replace(chance, name=f"{chance.name}{whose} ({SUGGESTED_TIME})"))
    try:
        if good := _responders(whole):
            found.insert(0, good)
    except InputError as error:
        problems.append(f"The share with a good result is not given. {error}")
    found += _thirds(whole)
    blocks: list[Block] = [_table(whole, found)] if found else []
    return blocks + texts(problems, "warning")


def responders(analysis: Analysis) -> SecondaryResult | None:
    """The share with a good result. None without one, and with a faulty one, which the table reports."""
    try:
        return _responders(analysis)
    except InputError:
        return None


def by_suggested_horizon(analysis: Analysis) -> SecondaryResult | None:
    """The chance of the event by the software's horizon. None if the user chose one, or there is none."""
    horizon = effects.horizon(analysis)
    if horizon is None or analysis.settings.display.horizon is not None or analysis.rollout:
        return None
    terms, plan = terms_for(analysis, horizon), replace(chosen_plan(analysis), horizon=horizon)
    return SecondaryResult(average_words.as_heading(terms.outcome), terms, verdict(analysis, plan).average)


def good_result_words(analysis: Analysis) -> str:
    """The good result's threshold in words, marked if it was suggested. Empty if there is none to use."""
    if not analysis.display.good or analysis.trial.is_censored or mean_terms(analysis).observational:
        return ""
    try:
        words = measures.good_words(analysis, measures.when(analysis))
    except InputError:
        return ""
    return f"{words} ({SUGGESTED_THRESHOLD})" if words and handover.is_suggested(analysis) else words


def arm_headings(terms: Terms, is_adjusted: bool) -> Row:
    """The headings over the arms' values as a model gives them, which are not those observed."""
    return tuple(
        f"{average_words.as_heading(arm)},\n{'adjusted' if is_adjusted else 'estimated'}"
        for arm in terms.arms
    )


def _responders(analysis: Analysis) -> SecondaryResult | None:
    trial = analysis.trial
    if trial.scale.traits.is_chance or trial.is_censored or not analysis.display.good:
        return None
    if (found := effects.responders(analysis)) is None:
        return None
    shares = replace(mean_terms(analysis), factor=100, unit=PERCENTAGE_POINTS, digits=0, is_ratio=False)
    return SecondaryResult(f"A good result: {good_result_words(analysis)}", shares, found)


def _thirds(whole: Analysis) -> list[SecondaryResult]:
    """The effect in each third by expected effect, where the effect was found to vary."""
    terms, variation = mean_terms(whole), effects.variation(whole)
    if not variation.by_thirds:
        return []
    within = f", in period {whole.period}" if whole.rollout else ""
    thirds = variation.thirds.dropna(subset="estimate").iloc[::-1]
    return [
        SecondaryResult(
            f"The third {average_words.third(terms, number)}{within}", terms, Average.of(thirds.loc[number])
        )
        for number in thirds.index
    ]


def _table(whole: Analysis, found: list[SecondaryResult]) -> TableBlock:
    terms = mean_terms(whole)
    rows = tuple(
        (
            each.name,
            *(value or statistics.NONE for value in average_words.arm_values(each.terms, each.effect)),
            statistics.stacked(statistics.difference(each.terms, each.effect)),
            average_words.degrees_of_freedom(each.effect),
            statistics.p_value(each.effect.p_value),
        )
        for each in found
    )
    is_adjusted = bool(whole.trial.covariates)
    note = [
        "The arms' values and their differences are adjusted for the covariates." if is_adjusted else "",
        "Shares differ in percentage points." if any(each.terms.is_percent for each in found) else "",
        "These analyses are secondary, and nothing allows for their number.",
    ]
    header = ("Analysis", *arm_headings(terms, is_adjusted), "Difference\n(95% CI)", "df", "p")
    return TableBlock(header, rows, f"Secondary analyses of {terms.outcome}", joined(note), KEY)
