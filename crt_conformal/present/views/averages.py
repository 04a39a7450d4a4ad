"""The average effects: the lines that open the results, and the forest plot."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis import answers, effects, periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.effects import Average
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import InputError, quote, some
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, NOUNS
from crt_conformal.evaluate.holdout import EVERYBODY
from crt_conformal.outlook.jackknife import COLUMNS
from crt_conformal.present.charts.spec import IntervalChart
from crt_conformal.present.views.section import Section
from crt_conformal.present.wording import average, patient, results

TITLE = "The average effect"
EFFECT, UNADJUSTED = "Difference (95% confidence interval)", "Unadjusted"


def mean_terms(analysis: Analysis) -> Terms:
    return Terms.of(analysis.trial, replace(analysis.display, summary="mean"), CLUSTER)


def scaled_terms(analysis: Analysis) -> Terms:
    """Half a point means little until the scale is known."""
    terms, scale = mean_terms(analysis), analysis.trial.scale
    if terms.answers or terms.is_ratio or np.isinf(scale.high - scale.low):
        return terms
    return replace(terms, outcome=f"{terms.outcome} (scale {scale.low:g} to {scale.high:g})")


def opening(analysis: Analysis) -> tuple[str, str]:
    """Whether it worked; and what qualifies that, with whether the effect varies."""
    if mean_terms(analysis).observational:
        return average.NOT_RANDOMIZED, ""
    more = [*qualifiers(analysis), variation_sentence(analysis, with_test=False), *in_subgroup(analysis)]
    return headline(analysis), " ".join(more)


def headline(analysis: Analysis, shown: bool = True) -> str:
    """For a further comparison use `outcomes.headline`, which knows whether it is `shown`."""
    terms = mean_terms(analysis)
    if terms.observational:
        return average.NOT_RANDOMIZED
    whole = effects.average(analysis)
    verdict = average.verdict(terms, whole, bool(analysis.threats), shown)
    return f"{verdict} {average.sentence(scaled_terms(analysis), whole)}"


def qualifiers(analysis: Analysis) -> list[str]:
    """What the headline averages over, whether it is enough to matter, and whether it holds either way."""
    terms, whole, by_clusters = mean_terms(analysis), effects.average(analysis), _by_clusters(analysis)
    found = [average.enough_to_matter(terms, whole)]
    if analysis.rollout:
        names = [str(each.period) for each in periods.usable(analysis)]
        found.insert(0, average.over_periods(analysis.rollout.name, names, by_clusters))
    if whole.is_shown and average.is_too_small(terms, whole):
        with suppress(InputError):  # a faulty good result is reported where the chances are given
            found.append(_responders(analysis))
    if effects.averages_disagree(analysis):
        other = Average.of(effects.averages(analysis).loc[INDIVIDUAL if by_clusters else CLUSTER])
        found.append(average.other_average(terms, other, not by_clusters))
    return list(filter(None, found))


def in_subgroup(analysis: Analysis) -> list[str]:
    """The average in the subgroup that is switched on."""
    terms, chosen = mean_terms(analysis), filter(None, map(analysis.subgroup_for, analysis.levels))
    return [
        average.sentence(terms, effects.average(analysis, each), f"In the subgroup {quote(each.name)}")
        for each in chosen
    ]


def _by_clusters(analysis: Analysis) -> bool:
    return effects.quoted_level(analysis) == CLUSTER


def _responders(analysis: Analysis) -> str:
    """For a yes/no outcome or an event, the average is that gain already."""
    if mean_terms(analysis).answers or analysis.trial.ratio or (gain := effects.responders(analysis)) is None:
        return ""
    rule = effects.form_outlook(analysis).rule
    if rule is None or not (sentence := average.responders(mean_terms(analysis), gain)):
        return ""
    reference = answers.an_input(analysis, rule.column).label if rule.column else ""
    good = patient.good_result(analysis.terms(INDIVIDUAL), rule, analysis.baseline_outcome, reference)
    return f"{sentence} {good}"


def variation_sentence(analysis: Analysis, with_test: bool = True) -> str:
    found, terms = effects.variation(analysis), mean_terms(analysis)
    drivers = [quote(answers.an_input(analysis, each).label) for each in found.drivers[:3]]
    if average.finding(terms, effects.average(analysis)) != average.BENEFIT:  # then nobody is said to gain
        terms = replace(terms, better=None)
    sentence = average.variation(terms, found, _row_noun(analysis), drivers, with_test)
    if found.by_thirds:
        sentence += f" {average.harmed_third(mean_terms(analysis), Average.of(found.thirds.loc[1]))}".rstrip()
    return (
        f"In {average.period_name(analysis.period)}, {sentence[0].lower()}{sentence[1:]}"
        if analysis.rollout
        else sentence
    )


def all_averages(analysis: Analysis) -> pd.DataFrame:
    """Rows for everybody, each subgroup and, where the effect varies, each third."""
    terms, rows = mean_terms(analysis), []
    for subgroup in (None, *analysis.usable_subgroups):
        adjusted, plain = (effects.averages(analysis, subgroup, each) for each in (True, False))
        for level in _levels(analysis):
            about = {"group": subgroup.name if subgroup else EVERYBODY, "level": level}
            unadjusted = plain.loc[level].add_prefix("unadjusted_").to_dict()
            rows.append(
                about
                | {"patients": sum(adjusted.attrs["patients"])}
                | adjusted.loc[level].to_dict()
                | unadjusted
            )
    # In a rollout the thirds are of one period, and the other rows of all.
    if (found := effects.variation(analysis)).by_thirds and not analysis.rollout:
        for third, row in found.thirds.dropna(subset="estimate").iloc[::-1].iterrows():
            name = f"Third {average.third(terms, int(third))}"
            rows.append({"group": name, "level": _quoted_level(analysis)} | row.to_dict())
    return pd.DataFrame(rows)


def _levels(analysis: Analysis) -> tuple[str, ...]:
    """With a row for each cluster, the two averages differ only if each row has a total."""
    return (INDIVIDUAL, CLUSTER) if analysis.trial.ratio or analysis.trial.has_patient_rows else (CLUSTER,)


def _row_noun(analysis: Analysis) -> str:
    return NOUNS[INDIVIDUAL if analysis.trial.has_patient_rows else CLUSTER]


def _quoted_level(analysis: Analysis) -> str:
    return CLUSTER if _by_clusters(analysis) else _levels(analysis)[0]


def forest(analysis: Analysis) -> Section:
    return analysis.remember("forest", key_of(analysis), lambda: _forest(analysis))


def key_of(analysis: Analysis) -> Hashable:
    """All that an average or its words can depend on: not alpha, the switch or the conformal method."""
    settings = analysis.settings
    display = replace(settings.display, alpha=None, comparison=0)
    return analysis.trial_key, settings.further, settings.subgroups, display


def _forest(analysis: Analysis) -> Section:
    terms = mean_terms(analysis)
    if terms.observational:
        return Section(TITLE, (average.NOT_RANDOMIZED,))
    found, quoted = all_averages(analysis), _quoted_level(analysis)
    everybody, is_quoted = found["group"] == EVERYBODY, found["level"] == quoted
    shown = pd.concat(
        [found[everybody & is_quoted], found[everybody & ~is_quoted], found[~everybody & is_quoted]]
    )
    other = f"{EVERYBODY}, each {'patient' if quoted == CLUSTER else 'cluster'} counting equally"
    names = shown["group"].where(shown["level"] == quoted, other).tolist()
    adjusted, plain = (
        [Average(*ends) for ends in shown[[prefix + end for end in COLUMNS]].to_numpy()]
        for prefix in ("", "unadjusted_")
    )
    counted = "Observations" if analysis.rollout else f"{_row_noun(analysis).capitalize()}s"
    table = pd.DataFrame(
        {
            "Among": names,
            counted: shown["patients"].map("{:,.0f}".format).tolist(),
            EFFECT: [average.cell(terms, each) for each in adjusted],
        }
    )
    if effects.averages(analysis).attrs["adjusted_for"]:
        table[UNADJUSTED] = [average.cell(terms, each) for each in plain]
    return Section(TITLE, (_about_forest(analysis),), table, average_chart(terms, names, adjusted))


def _about_forest(analysis: Analysis) -> str:
    terms, facts = mean_terms(analysis), effects.averages(analysis).attrs
    covariates, stratum = facts["adjusted_for"], analysis.trial.stratum
    adjusted = f"adjusted for {some(covariates, 4)}" if covariates else "unadjusted"
    text = [
        f"{average.as_heading(terms.arms[1])} minus {terms.arms[0]}{f' ({terms.unit})' * bool(terms.unit)}, "
        f"{adjusted}{f', within the strata of {quote(stratum)}' * bool(stratum)}.",
        average.tests(effects.average(analysis), effects.variation(analysis), _row_noun(analysis)),
        *facts["notes"],
    ]
    if analysis.usable_subgroups:
        text.append(
            "Subgroups differ by chance too, so do not go by which of their intervals leave out zero."
        )
    if unusable := [
        each.name for each in analysis.settings.subgroups if each not in analysis.usable_subgroups
    ]:
        text.append(f"Not shown, because they do not fit this file and its columns: {some(unusable)}.")
    return " ".join(filter(None, text))


def average_chart(
    terms: Terms, names: list[str], found: list[Average], shown: list[bool] | None = None
) -> IntervalChart:
    """A forest plot. A row that is not `shown` is drawn as open, whatever its interval."""
    lower = np.nan_to_num([each.lower for each in found], nan=-np.inf, neginf=-np.inf)
    upper = np.nan_to_num([each.upper for each in found], nan=np.inf, posinf=np.inf)
    side = results.sides(pd.DataFrame({"lower": lower, "upper": upper, "unbounded": np.isinf(upper - lower)}))
    return IntervalChart(
        labels=names,
        details=[average.cell(terms, each) for each in found],
        lower=lower * terms.factor,
        estimate=np.array([each.estimate for each in found]) * terms.factor,
        upper=upper * terms.factor,
        side=side if shown is None else np.where(shown, side, results.OPEN),
        side_names=results.side_names(terms) | {results.OPEN: average.NO_CLEAR_DIFFERENCE},
        directions=results.direction_labels(terms),
        better=terms.better,
        value_title=f"{results.axis_title(terms, 70)}, with 95% confidence interval",
        important=terms.important and terms.important * terms.factor,
    )
