"""The average effects: the lines that open the results, and the forest plot."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis import answers
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.answers import Average
from crt_conformal.analysis.vocabulary import Terms
from crt_conformal.data.errors import quote, some
from crt_conformal.data.sample import CLUSTER, NOUNS
from crt_conformal.present.charts.spec import IntervalChart
from crt_conformal.present.views.section import Section
from crt_conformal.present.wording import average, results

TITLE = "The average effect"


def mean_terms(analysis: Analysis) -> Terms:
    return Terms.of(analysis.trial, replace(analysis.display, summary="mean"), CLUSTER)


def scaled_terms(analysis: Analysis) -> Terms:
    """Half a point means little until the scale is known."""
    terms, scale = mean_terms(analysis), analysis.trial.scale
    if terms.answers or terms.is_ratio or np.isinf(scale.high - scale.low):
        return terms
    return replace(terms, outcome=f"{terms.outcome} (scale {scale.low:g} to {scale.high:g})")


def opening(analysis: Analysis) -> tuple[str, str]:
    """Whether it worked; and whether that varies, with the average in a subgroup that is switched on."""
    terms = mean_terms(analysis)
    if terms.observational:
        return average.NOT_RANDOMIZED, ""
    doubted = bool(analysis.threats)
    whole, more = answers.average(analysis), [variation_sentence(analysis, with_test=False)]
    for subgroup in filter(None, map(analysis.subgroup_for, analysis.levels)):
        among = f"In the subgroup {quote(subgroup.name)}"
        more.append(average.sentence(terms, answers.average(analysis, subgroup), among))
    return (
        f"{average.verdict(terms, whole, doubted)} {average.sentence(scaled_terms(analysis), whole)}",
        " ".join(more),
    )


def variation_sentence(analysis: Analysis, with_test: bool = True) -> str:
    found = answers.variation(analysis)
    drivers = [quote(answers.an_input(analysis, each).label) for each in found.drivers[:3]]
    terms = mean_terms(analysis)
    if average.finding(terms, answers.average(analysis)) != average.BENEFIT:  # then nobody is said to gain
        terms = replace(terms, better=None)
    return average.variation(terms, found, NOUNS[analysis.levels[-1]], drivers, with_test)


def all_averages(analysis: Analysis) -> pd.DataFrame:
    """Rows for everybody, each subgroup and, where the effect varies, each third."""
    terms, rows = mean_terms(analysis), []
    for subgroup in (None, *analysis.usable_subgroups):
        adjusted, plain = (answers.averages(analysis, subgroup, each) for each in (True, False))
        for level in analysis.levels[::-1]:
            about = {"group": subgroup.name if subgroup else "Everybody", "level": level}
            unadjusted = plain.loc[level].add_prefix("unadjusted_").to_dict()
            rows.append(
                about
                | {"patients": sum(adjusted.attrs["patients"])}
                | adjusted.loc[level].to_dict()
                | unadjusted
            )
    if (found := answers.variation(analysis)).by_thirds:
        for third, row in found.thirds.dropna(subset="estimate").iloc[::-1].iterrows():
            name = f"Third {average.third(terms, int(third))}"
            rows.append({"group": name, "level": analysis.levels[-1]} | row.to_dict())
    return pd.DataFrame(rows)


def forest(analysis: Analysis) -> Section:
    """Kept, as alpha does not move it."""
    key = analysis.trial_key, analysis.settings.subgroups, replace(analysis.display, alpha=None)
    return analysis.remember("forest", key, lambda: _forest(analysis))


def _forest(analysis: Analysis) -> Section:
    terms = mean_terms(analysis)
    if terms.observational:
        return Section(TITLE, (average.NOT_RANDOMIZED,))
    found, whole = all_averages(analysis), answers.averages(analysis)
    by_clusters = (found["level"] == CLUSTER) & analysis.trial.has_patient_rows
    shown = found[~by_clusters | (found["group"] == "Everybody")]
    names = shown["group"].mask(by_clusters, "Everybody, clusters equal").tolist()
    cells = {
        prefix: [
            average.cell(terms, Average(*each))
            for each in shown[[f"{prefix}{end}" for end in whole]].to_numpy()
        ]
        for prefix in ("", "unadjusted_")
    }
    covariates = whole.attrs["adjusted_for"]
    table = pd.DataFrame(
        {
            "": names,
            f"{NOUNS[analysis.levels[-1]].capitalize()}s": shown["patients"].map("{:,.0f}".format).tolist(),
        }
    )
    table["Effect (95% confidence interval)"] = cells[""]
    if covariates:
        table["Unadjusted"] = cells["unadjusted_"]
    text = f"Effects are {terms.arms[1]} minus {terms.arms[0]}, " + (
        f"adjusted for {some(covariates, 4)}." if covariates else "unadjusted."
    )
    text += " Patients count equally, except in the row where clusters do." * analysis.trial.has_patient_rows
    if answers.variation(analysis).tested:
        text += f" The test of variation gives {average.p_value(answers.variation(analysis))}."
    if analysis.usable_subgroups:
        text += " Subgroups differ by chance too: go by that test, not by which intervals exclude zero."
    if unusable := [
        each.name for each in analysis.settings.subgroups if each not in analysis.usable_subgroups
    ]:
        text += f" Not shown, because they do not fit this file and its columns: {some(unusable)}."
    effects = [Average(*each) for each in shown[["estimate", "lower", "upper"]].to_numpy()]
    return Section(TITLE, (text,), table, average_chart(terms, names, effects))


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
