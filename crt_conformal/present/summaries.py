"""Parts of an analysis that the app, the command line and the report all show."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.conformal.guarantee import OFFERED, floor
from crt_conformal.conformal.planning import arm_size_needed
from crt_conformal.data.errors import counted
from crt_conformal.data.sample import ARMS, CLUSTER
from crt_conformal.data.trial import Trial
from crt_conformal.evaluate import attainable_levels
from crt_conformal.evaluate.measures import bounded_length
from crt_conformal.present.charts import palette
from crt_conformal.present.charts.spec import LineChart
from crt_conformal.present.conformal import guidance, interval_words
from crt_conformal.present.conformal.intervals import Intervals, interval_levels
from crt_conformal.present.flow import flow as flow
from crt_conformal.present.section import Section as Section
from crt_conformal.present.verdict.average_words import as_heading
from crt_conformal.present.verdict.averages import forest

average_effect = forest


def design_sentence(analysis: Analysis) -> str:
    trial, arms = analysis.trial, analysis.terms(CLUSTER).arms
    control, treated = trial.clusters_by_arm
    sets = (
        "" if trial.pair is None else f", matched in {trial.sample.cluster_block.max() + 1:,} pairs or sets"
    )
    return (
        f"{trial_size(trial)}{sets}: {counted(treated, 'cluster')} on {arms[1]} and {control:,} on {arms[0]}."
    )


def trial_size(trial: Trial) -> str:
    clusters = f"{trial.n_clusters:,} clusters"
    return f"{trial.n_patients:,} patients in {clusters}" if trial.has_patient_rows else clusters


def subgroup_comparisons(analysis: Analysis) -> list[Section]:
    levels = {each.level for each in analysis.usable_subgroups}
    return [
        _subgroup_comparison(analysis, level)
        for level in interval_levels(analysis)
        if level in levels and not analysis.terms(level).has_three_effects
    ]


def _subgroup_comparison(analysis: Analysis, level: str) -> Section:
    terms, names = analysis.terms(level), interval_words.side_names(analysis.terms(level))
    subgroups = [None, *(each for each in analysis.usable_subgroups if each.level == level)]
    groups = [Intervals.of_subgroup(analysis, level, each) for each in subgroups]
    lengths = replace(terms, digits=max(1, terms.digits))
    table = pd.DataFrame(
        {
            "Subgroup": as_heading(group.subgroup or "Everybody"),
            f"{terms.noun.capitalize()}s": f"{len(group):,}",
            "Mean length": "unbounded"
            if group.table["unbounded"].any()
            else lengths.text(lengths.nearest(bounded_length(group.table))),
            **{
                f"{names[side]}, in 100": round(
                    interval_words.typical_share(group.table, interval_words.sides(group.table) == side)
                )
                for side in (interval_words.BELOW, interval_words.ABOVE)
            },
            "Off zero by chance alone": f"up to {100 - interval_words.in_hundred(group.floor)}",
        }
        for group in groups
    )
    text = (
        f"Each {terms.noun}'s own interval, calibrated within the subgroup. Clusters count equally in the "
        "shares."
    )
    return Section(f"{terms.noun.capitalize()}s' intervals in each subgroup", (text,), table)


def method_comparison(clusters_in_smaller_arm: int, alpha: float) -> Section:
    table = pd.DataFrame(
        {
            "Method": guidance.METHOD_NAMES[method],
            "Proven floor": f"{interval_words.in_hundred(floor(method, alpha))} in 100",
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
        f"Yes: {interval_words.in_hundred(row.floor)} in 100"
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
        "Overlap between the arms",
        (text,),
        chart=LineChart(
            series, "Propensity to be treated", "Clusters", colours=(palette.CONTROL, palette.TREATED)
        ),
    )
