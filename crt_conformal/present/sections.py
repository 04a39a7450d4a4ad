"""Parts of an analysis that the app, the command line and the report all show."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.terms import Terms
from crt_conformal.conformal.guarantee import OFFERED, floor
from crt_conformal.conformal.planning import arm_size_needed
from crt_conformal.data.errors import some
from crt_conformal.data.sample import ARMS, CLUSTER
from crt_conformal.data.trial import Trial
from crt_conformal.evaluate import attainable_levels, average_effects
from crt_conformal.present.charts.spec import LineChart
from crt_conformal.present.flow import flow as flow
from crt_conformal.present.intervals import Intervals
from crt_conformal.present.section import Section as Section
from crt_conformal.present.wording import guidance, results


def design_sentence(analysis: Analysis) -> str:
    trial, arms = analysis.trial, analysis.terms(CLUSTER).arms
    control, treated = (
        f"{count:,} on {name}" for count, name in zip(trial.clusters_by_arm, arms, strict=True)
    )
    return f"{trial_size(trial)}: {treated} and {control}."


def trial_size(trial: Trial) -> str:
    return f"{trial.n_patients:,} patients in " * trial.has_patient_rows + f"{trial.n_clusters:,} clusters"


def average_effect(analysis: Analysis) -> Section:
    title = "The average effect, for context"
    terms = Terms.of(analysis.trial, replace(analysis.settings.display, summary="mean"), CLUSTER)
    if terms.observational:
        return Section(
            title,
            ("It is not shown: without randomization, a plain difference between the arms would mislead.",),
        )
    terms = replace(terms, digits=terms.digits + 1)
    effects = average_effects(analysis.trial)[: len(analysis.levels)]
    lead = f"{terms.arms[1]} minus {terms.arms[0]}, unadjusted, allowing for the clusters and their number."
    return Section(
        title, (lead, *(results.average(terms, each) for each in effects), guidance.WHY_AVERAGE_IS_NARROWER)
    )


def subgroup_comparisons(analysis: Analysis) -> list[Section]:
    levels = {each.level for each in analysis.usable_subgroups}
    return [_subgroup_comparison(analysis, level) for level in analysis.levels if level in levels]


def _subgroup_comparison(analysis: Analysis, level: str) -> Section:
    terms, names = analysis.terms(level), results.side_names(analysis.terms(level))
    subgroups = [None, *(each for each in analysis.usable_subgroups if each.level == level)]
    groups = [Intervals.of_subgroup(analysis, level, each) for each in subgroups]
    typical = pd.DataFrame(
        {"name": each.subgroup or "Everybody", "unbounded": each.table["unbounded"].any()}
        | each.table[["estimate", "lower", "upper"]].agg(lambda ends: np.mean(ends.to_numpy())).to_dict()
        for each in groups
    )
    table = pd.DataFrame(
        {
            "Subgroup": row.name,
            f"{terms.noun.capitalize()}s": len(group),
            "Average interval": "unbounded"
            if row.unbounded
            else replace(terms, digits=max(1, terms.digits)).span(row.lower, row.upper),
            **{
                names[side]: int((results.sides(group.table) == side).sum())
                for side in (results.BELOW, results.ABOVE)
            },
            "Could exclude zero with no effect": results.by_chance(group.table),
        }
        for group, row in zip(groups, typical.itertuples(), strict=True)
    )
    text = (
        f"Each bar is the average of the {terms.noun}s' own intervals, calibrated within that subgroup. It "
        "is not a confidence interval for the subgroup's average effect, and a difference between bars is "
        "no test."
    )
    chart = replace(Intervals(terms, typical, None).chart(), labels=list(typical["name"]))
    if unusable := [
        each.name for each in analysis.settings.subgroups if each not in analysis.usable_subgroups
    ]:
        text += f" Not shown, because they do not fit this file and its columns: {some(unusable)}."
    return Section(f"Subgroups of {terms.noun}s, side by side", (text,), table, chart)


def method_comparison(clusters_in_smaller_arm: int, alpha: float) -> Section:
    table = pd.DataFrame(
        {
            "Method": guidance.METHOD_NAMES[method],
            "Proven floor": f"{results.in_hundred(floor(method, alpha))} in 100",
        }
        | guidance.METHOD_TRAITS[method]
        | {"Clusters needed in each arm": str(arm_size_needed(method, alpha) or "out of reach")}
        for method in OFFERED
    )
    return Section(
        f"The methods at alpha {alpha:g}", (guidance.method_advice(clusters_in_smaller_arm),), table
    )


def planning(clusters_an_arm: int) -> Section:
    levels = attainable_levels(clusters_an_arm)
    cells = [
        f"Yes: {results.in_hundred(row.floor)} in 100"
        if row.attainable
        else f"No: needs {row.clusters_needed}"
        for row in levels.itertuples()
    ]
    table = pd.DataFrame(
        np.reshape(cells, (len(OFFERED), -1)), columns=[f"Alpha {a:g}" for a in levels["alpha"].unique()]
    )
    table.insert(0, "Method", [guidance.METHOD_NAMES[method] for method in OFFERED])
    table["Smallest alpha"] = [
        f"{alpha:g}" for alpha in levels.groupby("method", sort=False)["smallest_alpha"].first()
    ]
    text = (
        "Yes means a bounded interval, with the proven floor shown; otherwise the clusters needed in each "
        "arm. A subgroup needs that many clusters with members in it. Bounded is not the same as narrow."
    )
    return Section(f"What {clusters_an_arm} clusters an arm can support", (text,), table)


def overlap(analysis: Analysis) -> Section:
    found, arms = analysis.model(CLUSTER).overlap(), analysis.terms(CLUSTER).arms
    edges = np.linspace(0, 1, 11)
    series = {
        f"{arms[arm]} clusters": (
            np.repeat(edges, 2)[1:-1],
            np.repeat(np.histogram(found.propensity[found.treated == arm], edges)[0], 2),
        )
        for arm in ARMS
    }
    beyond = int((found.propensity[found.treated] > found.propensity[~found.treated].max()).sum())
    text = (
        f"After weighting, the {found.calibration_clusters} control clusters that calibrate are worth about "
        f"{found.effective_clusters:.0f} equal ones (the effective number). Treated clusters with a higher "
        f"propensity than any control cluster: {beyond}. Where the arms hardly overlap, intervals are wide "
        "or unbounded."
    )
    return Section(
        "Overlap between the arms", (text,), chart=LineChart(series, "Propensity to be treated", "Clusters")
    )
