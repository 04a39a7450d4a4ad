"""All of an analysis's comparisons side by side: a table, and a forest plot for each outcome."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.results.comparisons import Comparison, comparisons
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.results.verdict import Verdict
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.arms import value_key
from crt_conformal.data.errors import some, without_hints
from crt_conformal.data.prepare.visits.times import visit_values
from crt_conformal.data.trial import OBSERVATIONAL
from crt_conformal.present.charts.spec import IntervalChart
from crt_conformal.present.section import Section
from crt_conformal.present.verdict import average_words, averages, plan_words
from crt_conformal.present.verdict.averages import EFFECT, average_chart, mean_terms, verdict_terms

TITLE = "All comparisons"
MARK = " *"
NO_FIGURE = "\N{EN DASH}"


@dataclass(frozen=True, eq=False)
class ComparisonRow:
    """One comparison. `group` names its outcome, and `name` its visit or arm if there are several."""

    comparison: Comparison
    terms: Terms
    group: str
    name: str
    verdict: Verdict  # `terms` write its average
    doubted: bool  # it has a threat that the primary has not

    @property
    def effect(self) -> Average:
        return self.verdict.average

    @property
    def shown(self) -> bool:
        """After allowing for the number of comparisons."""
        return self.verdict.shown

    @property
    def is_primary(self) -> bool:
        return self.comparison.number == 0

    @property
    def reading(self) -> str:
        reading = average_words.reading(self.terms, self.effect, self.shown)
        return reading + MARK if self.doubted else reading

    @property
    def cells(self) -> tuple[str, ...]:
        """Each arm's value, the difference and its reading. An event that nobody had is shown as counts."""
        if self.comparison.analysis.trial.is_constant and np.isinf(self.effect.upper):
            arms = effects.arms(self.comparison.analysis)
            return (*(f"{arm.events or 0:,.0f} of {arm.patients:,}" for arm in arms), NO_FIGURE, self.reading)
        return (
            *average_words.arm_values(self.terms, self.effect),
            average_words.cell(self.terms, self.effect),
            self.reading,
        )


def labels(whole: Analysis) -> dict[int, str]:
    """A name for each comparison, by its number, in the table's order. No average is worked out."""

    def make() -> dict[int, str]:
        found = {each.number: ", ".join(filter(None, parts)) for each, *parts in _named(whole)}
        repeats = Counter(found.values())
        return {
            number: f"{name} ({number + 1})" if repeats[name] > 1 else name for number, name in found.items()
        }

    return whole.remember("comparisons' labels", averages.key_of(whole), make)


def rows(whole: Analysis) -> list[ComparisonRow]:
    """A row for each comparison: by outcome, arm and time. None in an observational study."""

    def make() -> list[ComparisonRow]:
        named, made = {each.number: names for each, *names in _named(whole)}, {}
        first: dict[str, Terms] = {}
        for each in effects.findings(whole):
            one = each.comparison
            terms = verdict_terms(one.analysis)
            if each.verdict.horizon is None:
                terms = _in_unit_of(first.setdefault(one.outcome, terms), terms)
            doubted = not set(one.analysis.threats) <= set(whole.threats)
            group, name = named[one.number]
            made[one.number] = ComparisonRow(one, terms, group, name, each.verdict, doubted)
        return [made[number] for number in named]

    if whole.trial.design == OBSERVATIONAL:
        return []
    return whole.remember("comparisons' rows", averages.key_of(whole), make)


def headline(whole: Analysis) -> str:
    """The verdict of the comparison that is switched to, allowing for the number of comparisons."""
    wanted = whole.settings.display.comparison
    row = next((each for each in rows(whole) if each.comparison.number == wanted), None) if wanted else None
    return averages.headline(row.comparison.analysis, row.shown) if row else averages.headline(whole)


def explanation(found: list[ComparisonRow]) -> str:
    adjusted = any(effects.averages(row.comparison.analysis).attrs["adjusted_for"] for row in found)
    text = average_words.about_comparisons(len(found), adjusted)
    if any(row.doubted for row in found):
        text += f"{MARK} This comparison has a warning of its own."
    return text


def overview(whole: Analysis) -> Section | None:
    """The table of all comparisons. None where there is only one."""
    if len(found := rows(whole)) < 2:
        return None
    names = labels(whole)
    table = _table(
        found, found, [names[row.comparison.number] + average_words.unit_note(row.terms) for row in found]
    )
    return Section(TITLE, (explanation(found),), table)


def forests(whole: Analysis) -> list[Section]:
    """A forest plot for each outcome that has several visits or arms. Visits run down the plot."""
    return [Section(title, chart=chart) for title, _, chart in by_outcome(whole) if title]


def by_outcome(whole: Analysis) -> list[tuple[str, pd.DataFrame, IntervalChart]]:
    """Each outcome's title, table and plot. One with a single row has no title: the row names it."""

    def make() -> list[tuple[str, pd.DataFrame, IntervalChart]]:
        found, groups = rows(whole), []
        for _, members in groupby(found, lambda row: row.comparison.outcome):
            own = list(members)
            title = own[0].group + average_words.unit_note(own[0].terms)
            names = [row.name if len(own) > 1 else ", ".join(filter(None, [title, row.name])) for row in own]
            terms = replace(own[0].terms, outcome=own[0].group, arms=_arms(own))
            chart = average_chart(terms, names, [row.effect for row in own], [row.shown for row in own])
            groups.append((title if len(own) > 1 else "", _table(found, own, names), chart))
        return groups

    return whole.remember("comparisons by outcome", averages.key_of(whole), make)


def _in_unit_of(first: Terms, terms: Terms) -> Terms:
    """The terms in the first row's unit, since one outcome's rows share a heading."""
    if terms.factor == first.factor:
        return terms
    return replace(terms, factor=first.factor, unit=first.unit, digits=first.digits)


def _arms(found: list[ComparisonRow]) -> tuple[str, str]:
    control, treated = found[0].terms.arms
    return control, "treatment" if len({row.comparison.treated for row in found}) > 1 else treated


def _table(found: list[ComparisonRow], own: list[ComparisonRow], names: list[str]) -> pd.DataFrame:
    cells = [
        (f"{name}, primary" if row.is_primary else name, *row.cells)
        for name, row in zip(names, own, strict=True)
    ]
    return pd.DataFrame(
        cells, columns=["Comparison", *map(average_words.as_heading, _arms(found)), EFFECT, "Reading"]
    )


def _named(whole: Analysis) -> list[tuple[Comparison, str, str]]:
    """Each comparison with its outcome's name, and with what tells it from the others of that outcome."""
    made, time = comparisons(whole), whole.settings.mapping.time
    outcomes, arms, times = (
        list(dict.fromkeys(getattr(each, part) for each in made)) for part in ("outcome", "treated", "time")
    )
    visits = list(map(value_key, visit_values(whole.prepared, time))) if time and len(times) > 1 else []

    def place(each: Comparison) -> tuple[int, int, int]:
        visit = value_key(each.time)
        when = visits.index(visit) if visit in visits else len(visits)
        return outcomes.index(each.outcome), arms.index(each.treated), when

    named = []
    for each in sorted(made, key=place):
        terms, when = mean_terms(each.analysis), each.analysis.display.time_point
        group = terms.outcome.removesuffix(f" at {when}") if visits else terms.outcome
        if horizon := chosen_plan(each.analysis).horizon:
            group += f" by {plan_words.horizon_time(each.analysis, terms, horizon)}"
        parts = [terms.arms[1]] if len(arms) > 1 else []
        if visits:
            parts.append(when or str(each.time))
        named.append((each, average_words.as_heading(group), ", ".join(parts)))
    return named


def doubts(whole: Analysis) -> list[str]:
    """The threats that only further comparisons have, each under their names."""
    names, where = labels(whole), dict[str, list[str]]()
    for row in rows(whole):
        for note in row.comparison.analysis.threats if row.doubted else ():
            where.setdefault(note, []).append(names[row.comparison.number])
    own = whole.threats
    return [f"For {some(places)}: {without_hints(note)}" for note, places in where.items() if note not in own]
