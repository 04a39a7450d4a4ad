"""The average effect in each period of a stepped wedge or a crossover."""

import pandas as pd

from crt_conformal.analysis import effects, periods
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.data.errors import some
from crt_conformal.present.views.averages import EFFECT, average_chart, mean_terms
from crt_conformal.present.views.section import Section
from crt_conformal.present.wording import average

TITLE = "Each period"


def each_period(analysis: Analysis) -> Section | None:
    """None unless clusters change arm."""
    terms = mean_terms(analysis)
    if analysis.rollout is None or terms.observational:
        return None
    found = effects.by_period(analysis)
    clusters = [
        "{1} treated, {0} control".format(*each.trial.clusters_by_arm) for each in periods.usable(analysis)
    ]
    if len(found) > 1:
        found, clusters = found | {"Mean over periods": effects.average(analysis)}, [*clusters, ""]
    table = pd.DataFrame(
        [
            (name, *average.arm_values(terms, effect), average.cell(terms, effect), count)
            for (name, effect), count in zip(found.items(), clusters, strict=True)
        ],
        columns=[
            "Period" + average.unit_note(terms),
            *map(average.as_heading, terms.arms),
            EFFECT,
            "Clusters",
        ],
    )
    text = ["One period alone can mislead: go by the mean."] * (len(found) > 1) + _not_used(analysis)
    if analysis.rollout.is_crossover:
        text.append("A crossover assumes that no effect carries over into a later period.")
    return Section(TITLE, (" ".join(text),), table, average_chart(terms, list(found), list(found.values())))


def _not_used(analysis: Analysis) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for period, reason in periods.unusable(analysis).items():
        by_reason.setdefault(reason.rstrip("."), []).append(period)
    return [
        f"Not compared in {some(map(average.period_name, names), 8)}: {reason}."
        for reason, names in by_reason.items()
    ]
