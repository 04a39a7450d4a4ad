"""The report's first page: what a clinician needs, with no method in it."""

import math

from crt_conformal.analysis import effects
from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.comparisons import shown
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.sample import CLUSTER
from crt_conformal.present.views import averages, outcomes
from crt_conformal.present.views.intervals import Intervals, interval_levels
from crt_conformal.present.views.paper.blocks import Block, Figure, Table, Text, texts
from crt_conformal.present.wording import average, guidance, manuscript
from crt_conformal.present.wording.dropout import tipping_sentence

_EACH_ITS_OWN = "Each has an interval for its own effect, which is far less certain than the average."
_MOST_IN_BRIEF = 12  # comparisons; more than these would not fit on the page


def front_page(whole: Analysis) -> list[Block]:
    verdict, more = averages.opening(whole)
    blocks = [
        *texts(warnings(whole), "warning"),
        *texts([verdict], "lead"),
        *texts([_each_arm(whole), more, tipping_sentence(whole), whole.display.about]),
    ]
    if (every := outcomes.overview(whole)) and every.table is not None:
        table = Table.of(every.table)
        rest = f"The first {_MOST_IN_BRIEF} are here, and all are in the table of outcomes." * (
            len(table.rows) > _MOST_IN_BRIEF
        )
        note = " ".join([*every.paragraphs, rest]).strip()
        blocks += [
            Text("heading", "Every comparison"),
            Table(table.header, table.rows[:_MOST_IN_BRIEF], note=note),
        ]
    return blocks + _one_at_a_time(whole)


def _each_arm(whole: Analysis) -> str:
    """A difference means little without its starting point. Several comparisons have theirs in a table."""
    if len(rows := outcomes.rows(whole)) != 1 or not math.isfinite(
        rows[0].effect.upper - rows[0].effect.lower
    ):
        return ""
    return average.in_each_arm(rows[0].terms, rows[0].effect)


def warnings(whole: Analysis) -> list[str]:
    """Every threat, and whatever the chosen comparison's intervals warn of."""
    chosen = shown(whole)
    engine = [
        note for level in interval_levels(chosen) for note in Intervals.of_trial(chosen, level).warnings
    ]
    standing = [note for note in guidance.standing_warnings(chosen) if note not in chosen.threats]
    return [*whole.threats, *standing, *at_least(Severity.WARNING, engine), *outcomes.doubts(whole)]


def clusters_figure(whole: Analysis) -> list[Block]:
    """Among the paper's figures, unless the first page has it."""
    title = f"The effect on each cluster{manuscript.whose_intervals(whole)}"
    chart = Intervals.of_trial(shown(whole), CLUSTER).overview()
    return [] if _has_room(whole) else [Figure(chart, title, guidance.ONE_IS_LESS_SURE)]


def _has_room(whole: Analysis) -> bool:
    return len(outcomes.rows(whole)) < 2 and len(warnings(whole)) < 2


def _one_at_a_time(whole: Analysis) -> list[Block]:
    chosen, has_room = shown(whole), _has_room(whole)
    levels = [Intervals.of_trial(chosen, level) for level in interval_levels(chosen)]
    heading = f"One {' or one '.join(each.terms.noun for each in levels)}{manuscript.whose_intervals(whole)}"
    said = [guidance.ONE_IS_LESS_SURE if has_room else _EACH_ITS_OWN, *(each.tally for each in levels)]
    promises = [each.guarantee for each in levels if not (each.terms.is_set or each.is_unbounded)]
    varies = not levels[0].terms.observational and effects.variation(chosen).found
    return [
        Text("heading", heading),
        Text("preface", " ".join([*said, *[guidance.NO_PATIENT_INTERVAL] * chosen.trial.is_censored])),
        *[Figure(levels[0].overview())] * has_room,
        *texts([*promises, *[guidance.GUARANTEE_IS_AN_AVERAGE] * bool(promises and varies)], "small"),
    ]
