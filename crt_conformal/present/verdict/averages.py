"""The average effects: the lines that open the results, and the forest plot."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.patient import answers, handover
from crt_conformal.analysis.results import all_periods, contrasts, effects
from crt_conformal.analysis.results.effects import Average
from crt_conformal.analysis.results.plan import AnalysisPlan, chosen_plan, spans_periods
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, NOUNS
from crt_conformal.evaluate.holdout import EVERYBODY
from crt_conformal.outlook.design import MIXED, PATIENTS
from crt_conformal.outlook.verdict import COLUMNS
from crt_conformal.present.charts.spec import IntervalChart
from crt_conformal.present.conformal import interval_words
from crt_conformal.present.patient import patient_words
from crt_conformal.present.section import Section
from crt_conformal.present.verdict import average_words, plan_words
from crt_conformal.present.verdict.average_terms import EFFECT as EFFECT
from crt_conformal.present.verdict.average_terms import key_of as key_of
from crt_conformal.present.verdict.average_terms import mean_terms as mean_terms
from crt_conformal.present.verdict.average_terms import scaled_terms as scaled_terms
from crt_conformal.present.verdict.average_terms import verdict_terms as verdict_terms
from crt_conformal.present.verdict.sensitivity import caveat

BY_THE_HORIZON = f"{EVERYBODY}, by the horizon"
TITLE = "The average effect"


def opening(analysis: Analysis) -> tuple[str, str]:
    """Whether it worked; and what qualifies that, with whether the effect varies."""
    if mean_terms(analysis).observational:
        return average_words.NOT_RANDOMIZED, ""
    more = [*qualifiers(analysis), variation_sentence(analysis, with_test=False), *in_subgroup(analysis)]
    return headline(analysis), " ".join(more)


def headline(analysis: Analysis, shown: bool = True) -> str:
    """The verdict and its figures. For a further comparison, `outcomes.headline` knows if it is `shown`."""
    if mean_terms(analysis).observational:
        return average_words.NOT_RANDOMIZED
    return f"{claim(analysis, shown)} {figures(analysis)}"


def claim(analysis: Analysis, shown: bool = True) -> str:
    """The verdict in one sentence, without figures."""
    return average_words.verdict(
        verdict_terms(analysis), verdict(analysis).average, bool(analysis.threats), shown
    )


def figures(analysis: Analysis) -> str:
    """The size of the effect. With a horizon, the rate stands beside the chance."""
    found = verdict(analysis)
    if found.horizon is None:
        return average_words.sentence(scaled_terms(analysis), found.average)
    rate = average_words.rate_beside(mean_terms(analysis), effects.average(analysis))
    return f"{average_words.sentence(verdict_terms(analysis), found.average)} {rate}".rstrip()


def qualifiers(analysis: Analysis) -> list[str]:
    """What the headline averages over, whether it is enough to matter, and what would change it."""
    return list(filter(None, [plan_words.over_periods(analysis), *importance(analysis), caveat(analysis)]))


def importance(analysis: Analysis) -> list[str]:
    """Whether an effect that is shown is enough to matter. Empty unless the user has said how much is."""
    terms, found = verdict_terms(analysis), verdict(analysis)
    sentences = [average_words.enough_to_matter(terms, found.average)]
    if found.shown and average_words.is_too_small(terms, found.average):
        with suppress(InputError):  # a faulty good result is reported where the chances are given
            sentences.append(_responders(analysis))
    return list(filter(None, sentences))


def in_subgroup(analysis: Analysis) -> list[str]:
    """The average in the subgroup that is switched on."""
    terms = verdict_terms(analysis)
    chosen = filter(None, map(analysis.subgroup_for, analysis.levels))
    return [
        average_words.sentence(
            terms, verdict(analysis, None, each).average, f"In the subgroup {quote(each.name)}"
        )
        for each in chosen
    ]


def _responders(analysis: Analysis) -> str:
    """The sentences on responders. Empty for a yes/no outcome or an event, whose average is that gain."""
    if (
        mean_terms(analysis).is_yes_no
        or analysis.trial.ratio
        or (gain := effects.responders(analysis)) is None
    ):
        return ""
    rule = effects.form_outlook(analysis).rule
    if rule is None or not (sentence := average_words.responders(mean_terms(analysis), gain)):
        return ""
    reference = answers.an_input(analysis, rule.column).label if rule.column else ""
    good = patient_words.good_result(analysis.terms(INDIVIDUAL), rule, analysis.baseline_outcome, reference)
    suggested = f" {patient_words.SUGGESTED}" if handover.is_suggested(analysis) else ""
    return f"{sentence} {good}{suggested}"


def variation_sentence(analysis: Analysis, with_test: bool = True) -> str:
    """Whether the effect varies, and with which effect modifiers."""
    found, terms = effects.variation(analysis), mean_terms(analysis)
    modifiers = [quote(answers.an_input(analysis, each).label) for each in found.effect_modifiers[:3]]
    if not verdict(analysis).is_benefit:  # then nobody is said to gain
        terms = replace(terms, better=None)
    sentence = average_words.variation(terms, found, _row_noun(analysis), modifiers, with_test)
    if found.by_thirds:
        harmed = average_words.harmed_third(mean_terms(analysis), Average.of(found.thirds.loc[1]))
        if harmed:
            sentence += f" {harmed}"
    if analysis.rollout:
        return f"In {average_words.period_name(analysis.period)}, {sentence[0].lower()}{sentence[1:]}"
    return sentence


def all_averages(analysis: Analysis) -> pd.DataFrame:
    """The numbers for everybody, each subgroup and, where the effect varies, each third.

    With a horizon, further rows have the difference in the chance of the event by then.
    """
    chosen, terms = chosen_plan(analysis), mean_terms(analysis)
    rows = _rows(analysis, EVERYBODY, replace(chosen, horizon=None))
    for subgroup in analysis.usable_subgroups:
        rows += _rows(analysis, subgroup.name, replace(chosen, horizon=None), subgroup)
    for name, patients, effect in _thirds(analysis, terms):
        about = {"group": name, "level": verdict_row(analysis)[1], "patients": patients}
        rows.append(about | {end: getattr(effect, end) for end in COLUMNS})
    if chosen.horizon is not None:
        rows += _rows(analysis, BY_THE_HORIZON, chosen)
    return pd.DataFrame(rows)


def verdict_row(analysis: Analysis) -> tuple[str, str]:
    """The `group` and the `level` of the row of `all_averages` that gives the verdict."""
    plan = chosen_plan(analysis)
    level = plan.level if plan.average != PATIENTS else _levels(analysis)[0]
    return EVERYBODY if plan.horizon is None else BY_THE_HORIZON, level


def _rows(
    analysis: Analysis, group: str, plan: AnalysisPlan, subgroup: NamedSubgroup | None = None
) -> list[dict[str, object]]:
    """A row for each average. Over periods, the unadjusted columns compare the arms within each period."""
    contrast = contrasts.contrast(analysis, plan, subgroup)
    rows = []
    for level in _levels(analysis):
        plain = replace(plan, adjusted=False, within_periods=spans_periods(analysis) and level != MIXED)
        effect = contrast.average(level)
        unadjusted = contrasts.contrast(analysis, plain, subgroup).average(level)
        rows.append(
            {"group": group, "level": level, "patients": sum(contrast.facts["patients"])}
            | {end: getattr(effect, end) for end in COLUMNS}
            | {f"unadjusted_{end}": getattr(unadjusted, end) for end in COLUMNS}
            | {"p_value": effect.p_value, "df": effect.df}
        )
    return rows


def _thirds(analysis: Analysis, terms: Terms) -> list[tuple[str, int, Average]]:
    """Each third's name, patients and effect, the best first.

    Empty where clusters change arm, since the thirds are of one period.
    """
    if analysis.rollout or not (found := effects.variation(analysis)).by_thirds:
        return []
    return [
        (f"Third {average_words.third(terms, int(third))}", int(row["patients"]), Average.of(row))
        for third, row in found.thirds.dropna(subset="estimate").iloc[::-1].iterrows()
    ]


def _levels(analysis: Analysis) -> tuple[str, ...]:
    """The levels of the averages that are worth a row.

    With a row for each cluster, the two averages differ only by totals, or by the sizes of periods.
    """
    trial, cells = analysis.trial, all_periods.cells(analysis)
    has_gaps = cells is not None and np.ptp(np.bincount(cells.period)[cells.compared_periods]) > 0
    levels = (INDIVIDUAL, CLUSTER) if trial.ratio or trial.has_patient_rows or has_gaps else (CLUSTER,)
    return (*levels, MIXED) if chosen_plan(analysis).average == MIXED else levels


def _row_noun(analysis: Analysis) -> str:
    return NOUNS[INDIVIDUAL if analysis.trial.has_patient_rows else CLUSTER]


def forest(analysis: Analysis) -> Section:
    """The verdict's average in everybody, each subgroup and, where the effect varies, each third."""
    return analysis.remember("forest", key_of(analysis), lambda: _forest(analysis))


def _forest(analysis: Analysis) -> Section:
    terms, plan = verdict_terms(analysis), chosen_plan(analysis)
    if terms.observational:
        return Section(TITLE, (average_words.NOT_RANDOMIZED,))
    rows = []
    for subgroup in (None, *analysis.usable_subgroups):
        contrast = contrasts.contrast(analysis, plan, subgroup)
        name = subgroup.name if subgroup else EVERYBODY
        rows.append((name, sum(contrast.facts["patients"]), contrast.average(plan.level)))
    if plan.horizon is None:  # the thirds are compared by their rates
        rows += _thirds(analysis, terms)
    names, counts, found = (list(column) for column in zip(*rows, strict=True))
    counted = "Observations" if analysis.rollout else f"{_row_noun(analysis).capitalize()}s"
    table = pd.DataFrame(
        {
            "Among": names,
            counted: [f"{each:,}" for each in counts],
            EFFECT: [average_words.cell(terms, each) for each in found],
            "df": [average_words.degrees_of_freedom(each) for each in found],
        }
    )
    return Section(TITLE, (_about_forest(analysis),), table, average_chart(terms, names, found))


def _about_forest(analysis: Analysis) -> str:
    terms, facts = verdict_terms(analysis), effects.averages(analysis).attrs
    covariates, stratum = facts["adjusted_for"], analysis.trial.stratum
    how = f"adjusted for {some(covariates, 4)}" if covariates else "unadjusted"
    if stratum:
        how += f", within the strata of {quote(stratum)}"
    unit = f" ({terms.unit})" if terms.unit else ""
    text = [
        f"{average_words.as_heading(terms.arms[1])} minus {terms.arms[0]}{unit}, {how}.",
        average_words.tests(verdict(analysis).average, effects.variation(analysis), _row_noun(analysis)),
        *facts["notes"],
    ]
    if analysis.usable_subgroups:
        text.append(
            "Subgroups differ by chance too, so do not go by which of their intervals leave out zero."
        )
    unusable = [each.name for each in analysis.settings.subgroups if each not in analysis.usable_subgroups]
    if unusable:
        text.append(f"Not shown, because they do not fit this file and its columns: {some(unusable)}.")
    return " ".join(filter(None, text))


def average_chart(
    terms: Terms, names: list[str], found: list[Average], shown: list[bool] | None = None
) -> IntervalChart:
    """A forest plot. A row that is not `shown` is drawn as open, whatever its interval."""
    lower = np.nan_to_num([each.lower for each in found], nan=-np.inf, neginf=-np.inf)
    upper = np.nan_to_num([each.upper for each in found], nan=np.inf, posinf=np.inf)
    side = interval_words.sides(
        pd.DataFrame({"lower": lower, "upper": upper, "unbounded": np.isinf(upper - lower)})
    )
    return IntervalChart(
        labels=names,
        details=[average_words.cell(terms, each) for each in found],
        lower=lower * terms.factor,
        estimate=np.array([each.estimate for each in found]) * terms.factor,
        upper=upper * terms.factor,
        side=side if shown is None else np.where(shown, side, interval_words.OPEN),
        side_names=interval_words.side_names(terms)
        | {interval_words.OPEN: average_words.NO_CLEAR_DIFFERENCE},
        directions=interval_words.direction_labels(terms),
        better=terms.better,
        value_title=f"{interval_words.axis_title(terms, 70)}, with 95% confidence interval",
        important=terms.important and terms.important * terms.factor,
    )
