"""The sensitivity table, and the one sentence that says when another analysis would change the verdict."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import contrasts, effects
from crt_conformal.analysis.results import sensitivity as kinds
from crt_conformal.analysis.results.plan import chosen_plan, spans_periods
from crt_conformal.analysis.results.sensitivity import Alternative, dissenting, sensitivity
from crt_conformal.outlook.averages.tipping_point import Tipping
from crt_conformal.outlook.verdict import Average
from crt_conformal.present.section import Section
from crt_conformal.present.verdict import average_words, p_values, plan_words, statistics, tipping_words
from crt_conformal.present.verdict.average_terms import EFFECT, key_of, mean_terms, terms_for, verdict_terms

TITLE = "Sensitivity"
NOT_A_MENU = (
    "The first row gives the verdict, and should be the analysis that the protocol named. The others show "
    "how far the verdict rests on that choice. They are not there to choose from."
)
_NUMBERS = ["analysis", "estimate", "lower", "upper", "shown", "p_value", "df"]
_WOULD_SHOW = {
    average_words.BENEFIT: "a benefit",
    average_words.HARM: "harm",
    average_words.DIFFERENCE: "a difference",
    average_words.OPEN: "no clear difference",
}
# Of the dissenting analyses, the sentence names the one that a reader is most likely to have met.
_BEST_KNOWN_FIRST = (kinds.LOST_FILLED_IN, kinds.LOST_LEFT_OUT, kinds.MIXED_MODEL, kinds.RATE)
_OTHER_AVERAGES = (kinds.PATIENT_AVERAGE, kinds.CLUSTER_AVERAGE)
_NOTABLE_SHIFT, _LARGE_SHIFT, _NOTABLE_STRETCH = 0.25, 0.5, 0.15  # of half the headline's interval


def numbers(analysis: Analysis) -> pd.DataFrame:
    """A row for each analysis, the headline first. The tipping point's row has only an estimate."""
    rows: list[tuple[object, ...]] = []
    for each in sensitivity(analysis):
        effect = each.verdict.average
        rows.append(
            (
                each.name,
                effect.estimate,
                effect.lower,
                effect.upper,
                each.verdict.shown,
                effect.p_value,
                effect.df,
            )
        )
    if tipping := _tipping(analysis):
        rows.append((kinds.TIPPING_POINT, tipping.point, np.nan, np.nan, None, np.nan, np.nan))
    return pd.DataFrame(rows, columns=_NUMBERS).astype({"shown": "boolean"})


def table(analysis: Analysis) -> pd.DataFrame:
    """The rows of `numbers`, worded and rounded."""
    rows = []
    for each in sensitivity(analysis):
        terms, effect = terms_for(analysis, each.plan.horizon), each.verdict.average
        rows.append(
            (
                label(analysis, each),
                statistics.difference(terms, effect),
                average_words.degrees_of_freedom(effect),
                p_values.p_value(effect.p_value),
                average_words.reading(terms, effect, each.verdict.shown),
            )
        )
    if tipping := _tipping(analysis):
        rows.append(("Tipping point for the lost", _tipping_cell(analysis, tipping), "", "", ""))
    return pd.DataFrame(rows, columns=["Analysis", EFFECT, "df", "p", "Reading"])


def section(analysis: Analysis) -> Section:
    """The table, with how to read it."""
    if mean_terms(analysis).observational:
        return Section(TITLE, (average_words.NOT_RANDOMIZED,))

    def make() -> Section:
        return Section(TITLE, tuple(notes(analysis)), table(analysis))

    return analysis.remember("sensitivity", key_of(analysis), make)


def notes(analysis: Analysis) -> list[str]:
    """What goes under the table."""
    texts = [NOT_A_MENU]
    if unit := verdict_terms(analysis).unit:
        unless = ", unless a row says otherwise" if analysis.trial.is_censored else ""
        texts.append(f"Differences are {unit if unit.startswith('per ') else f'in {unit}'}{unless}.")
    texts.append("Intervals are cluster-robust (CR2), with the degrees of freedom (df) shown.")
    paragraphs = [" ".join(texts), tipping_words.tipping_sentence(analysis), *effects.plan_notes(analysis)]
    return [each for each in paragraphs if each]


def label(analysis: Analysis, row: Alternative) -> str:
    """What a row does: the headline in full, and each other by what it does differently."""
    if row.name == kinds.HEADLINE:
        is_adjusted = contrasts.contrast(analysis, row.plan).facts["adjusted_for"]
        parts = [plan_words.name(analysis), "adjusted" if is_adjusted else "unadjusted"]
        if row.plan.horizon is not None:
            parts.insert(0, _chance_by(analysis, row.plan.horizon))
        return f"Headline: {', '.join(parts)}"
    return average_words.as_heading(_phrase(analysis, row))


def caveat(analysis: Analysis) -> str | None:
    """One sentence on the analysis that would change the verdict, and why. None if all agree."""

    def make() -> str | None:
        found = sensitivity(analysis)
        if not (others := dissenting(found)):
            return None
        other = next((each for name in _BEST_KNOWN_FIRST for each in others if each.name == name), others[0])
        terms = terms_for(analysis, other.plan.horizon)
        size, _, interval = average_words.cell(terms, other.verdict.average).partition(" ")
        shows = _WOULD_SHOW[average_words.in_a_word(other.verdict)]
        return (
            f"Another analysis ({_phrase(analysis, other)}) would show {shows}, "
            f"{terms.with_unit(size)} {interval}, probably because {_reason(analysis, found[0], other)}."
        )

    return analysis.remember("caveat", key_of(analysis), make)


def _phrase(analysis: Analysis, row: Alternative) -> str:
    if row.name in _OTHER_AVERAGES:
        return plan_words.name(analysis, replace(row.plan, fills_lost=False))
    if row.name == kinds.MIXED_MODEL:
        return plan_words.name(analysis, row.plan) if spans_periods(analysis) else "mixed model"
    if row.name == kinds.RATE:
        return f"the rate, {mean_terms(analysis).unit}".rstrip(", ")
    if row.name == kinds.BY_THE_HORIZON:
        return f"{_chance_by(analysis, float(row.plan.horizon or 0))}, in percentage points"
    return {
        kinds.UNADJUSTED: "unadjusted",
        kinds.WITHIN_PERIODS: "within periods only",
        kinds.BY_TIME_ON_TREATMENT: "by time on treatment",
        kinds.LOST_FILLED_IN: "the lost filled in",
        kinds.LOST_LEFT_OUT: "the lost left out",
    }[row.name]


def _chance_by(analysis: Analysis, horizon: float) -> str:
    return f"the chance by {plan_words.horizon_time(analysis, mean_terms(analysis), horizon)}"


def _reason(analysis: Analysis, headline: Alternative, other: Alternative) -> str:
    """Why the two differ: the estimate moved, or its interval's length did, or neither moved much."""
    first, second = headline.verdict.average, other.verdict.average
    if other.name in (kinds.RATE, kinds.BY_THE_HORIZON):
        return "a rate counts all follow-up, and depends on how long each arm was followed"
    if not first.is_bounded:
        return "it needs fewer clusters for an interval"
    shift = abs(second.estimate - first.estimate) / _margin(first)
    stretch = _margin(second) / _margin(first) - 1
    if shift > _LARGE_SHIFT or shift > max(abs(stretch), _NOTABLE_SHIFT):
        return _why_it_moved(analysis, other)
    if abs(stretch) > _NOTABLE_STRETCH:
        return f"it is {'less' if stretch > 0 else 'more'} precise"
    return "the result is borderline"


def _why_it_moved(analysis: Analysis, other: Alternative) -> str:
    chosen = chosen_plan(analysis)
    if other.name == kinds.UNADJUSTED:
        return "those analysed in the two arms differed at baseline"
    if other.name in (kinds.LOST_FILLED_IN, kinds.LOST_LEFT_OUT):
        return "those who were lost differed from those who stayed"
    if other.plan.within_periods != chosen.within_periods and other.name in _OTHER_AVERAGES:
        return "large and small clusters fared differently, or those treated early differed to begin with"
    if other.plan.within_periods != chosen.within_periods:
        return "the clusters that were treated early differed from the rest to begin with"
    if other.name == kinds.MIXED_MODEL and spans_periods(analysis):
        return "it assumes that the effect never changes, and also uses the periods when all were treated"
    if other.name == kinds.BY_TIME_ON_TREATMENT:
        return "it lets the effect change with time, and leaves out the periods when all were treated"
    return "large and small clusters fared differently"


def _margin(effect: Average) -> float:
    return max((effect.upper - effect.lower) / 2, np.finfo(float).tiny ** 0.5)


def _tipping(analysis: Analysis) -> Tipping | None:
    """The tipping point, or None where nobody was lost or no effect was shown."""
    tipping = None if mean_terms(analysis).observational else effects.tipping(analysis)
    return tipping if tipping and any(tipping.lost) and not math.isnan(tipping.point) else None


def _tipping_cell(analysis: Analysis, tipping: Tipping) -> str:
    if tipping.point == 0:
        return "0"
    if not tipping.is_possible:
        return "None possible"
    terms = verdict_terms(analysis)
    return f"{tipping_words.cautious(tipping.point * terms.factor)} {tipping_words.way(terms, tipping)}"
