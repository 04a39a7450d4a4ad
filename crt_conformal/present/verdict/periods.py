"""A stepped wedge's or a crossover's effect by time on treatment, and in each period."""

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results import effects, periods
from crt_conformal.analysis.results.plan import chosen_plan
from crt_conformal.analysis.results.verdict import verdict
from crt_conformal.data.errors import counted, some
from crt_conformal.present.section import Section
from crt_conformal.present.verdict import average_words, statistics
from crt_conformal.present.verdict.averages import EFFECT, average_chart, mean_terms, verdict_terms

TITLE = "Each period"
TIME_TITLE = "By time on treatment"


def by_time_on_treatment(analysis: Analysis) -> Section | None:
    """The effects whose mean gives a stepped wedge's verdict. None for any other analysis."""
    terms = verdict_terms(analysis)
    if terms.observational or not (times := effects.by_time_on_treatment(analysis)):
        return None
    names = [*(counted(each.periods, "period") for each in times), "Weighted mean"]
    found = [*(each.effect for each in times), verdict(analysis).average]
    table = pd.DataFrame(
        {
            "Time on treatment" + average_words.unit_note(terms): names,
            "Clusters": [*(f"{each.clusters:,}" for each in times), ""],
            "Weight": [*(f"{each.share:.0%}" for each in times), ""],
            EFFECT: [statistics.difference(terms, each) for each in found],
            "df": [average_words.degrees_of_freedom(each) for each in found],
        }
    )
    text = (
        "The verdict is the mean of these, each weighted by how much of the trial saw it while both arms "
        "ran. Few clusters show the longest times, so those are the least sure."
    )
    return Section(TIME_TITLE, (text,), table, average_chart(terms, names, found))


def each_period(analysis: Analysis) -> Section | None:
    """Each period as a parallel trial of its own. None unless clusters change arm."""
    terms = mean_terms(analysis)
    if analysis.rollout is None or terms.observational:
        return None
    found = effects.by_period(analysis)
    clusters = [
        "{1} treated, {0} control".format(*each.trial.clusters_by_arm) for each in periods.usable(analysis)
    ]
    if len(found) > 1 and chosen_plan(analysis).within_periods:
        found = found | {"Mean over periods": effects.average(analysis)}
        clusters.append("")
    table = pd.DataFrame(
        [
            (name, *average_words.arm_values(terms, effect), average_words.cell(terms, effect), count)
            for (name, effect), count in zip(found.items(), clusters, strict=True)
        ],
        columns=[
            "Period" + average_words.unit_note(terms),
            *map(average_words.as_heading, terms.arms),
            EFFECT,
            "Clusters",
        ],
    )
    text = _not_used(analysis)
    if len(found) > 1:
        text.insert(0, "One period alone can mislead: go by the verdict, which uses them all.")
    if analysis.rollout.is_crossover:
        text.append("A crossover assumes that no effect carries over into a later period.")
    return Section(TITLE, (" ".join(text),), table, average_chart(terms, list(found), list(found.values())))


def _not_used(analysis: Analysis) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for period, reason in periods.unusable(analysis).items():
        by_reason.setdefault(reason.rstrip("."), []).append(period)
    return [
        f"Not compared in {some(map(average_words.period_name, names), 8)}: {reason}."
        for reason, names in by_reason.items()
    ]
