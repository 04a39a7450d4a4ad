"""What a design with periods calls for, beyond what one period's rows show."""

import pandas as pd
from scipy.special import chdtrc

from crt_conformal.analysis.setup.period_frames import (
    cluster_ids,
    period_means,
    proposed_baseline,
    without_baseline,
)
from crt_conformal.analysis.setup.trial_file import TrialFile
from crt_conformal.data.arms import Arms, distinct_values
from crt_conformal.data.cells import agreement_within, as_text, value_codes
from crt_conformal.data.columns import find_column, name_words
from crt_conformal.data.errors import counted, hint, quote, some
from crt_conformal.data.guess.balance import FALSE_ALARMS
from crt_conformal.data.guess.cautions import UNEQUAL_START
from crt_conformal.data.guess.periods import TRANSITION
from crt_conformal.data.guess.profile import Column, combined
from crt_conformal.data.guess.switching import MOST_STAGES, tells_the_time
from crt_conformal.data.guess.traits import is_personal_trait
from crt_conformal.data.lineage import sources
from crt_conformal.data.notes import remark, threat, warning
from crt_conformal.data.prepare.period_order import OrderedBy
from crt_conformal.data.prepare.rollout import Rollout
from crt_conformal.data.prepare.rows import row_truth, rule_for
from crt_conformal.data.sample import TREATED
from crt_conformal.data.trial import RANDOMIZED

UNUSED_BASELINE, LACKING_BASELINE = "unused baseline", "no baseline period"
CHANGING_COVARIATES, PERIOD_ORDER = "changing covariates", "period order"
IN_TRANSITION, COUNTED_TRANSITION = "transition", "counted transition"
UNNAMED_ROUNDS = "unnamed rounds"
_NEARLY_ALWAYS = 0.9
_WHAT_USES_IT = "the single period's intervals and the comparison within periods"


def period_cautions(file: TrialFile) -> list[str]:
    """Notes on covariates that change, and on a rollout's order, transition and baseline."""
    if not file.has_periods or file.stands_alone:  # the whole rollout speaks for each of its periods
        return []
    notes: list[str] = []
    if changing := changing_columns(file, file.trial.covariates):
        text = (
            f"The values of {some(map(quote, changing))} change from period to period, so the treatment may "
            "have moved them, and the results do not hold. Leave them out of the covariates."
        )
        notes.append(threat(CHANGING_COVARIATES, text, *changing))
    if rollout := file.rollout:
        notes += [_order_note(rollout), *_transition_notes(file, rollout), *_baseline_notes(file, rollout)]
    else:
        notes += _unnamed_round_notes(file)
    return notes


def transition_values(frame: pd.DataFrame, column: str) -> list[str]:
    """The values of a column that are named like a transition."""
    if frame[column].nunique() > MOST_STAGES:
        return []
    names = distinct_values(frame, column)
    if TRANSITION.fullmatch(name_words(column)) and len(names) == 2:
        return [name for key, name in names.items() if key in ("1", "yes")]
    return [name for name in names.values() if TRANSITION.match(name_words(name))]


def changing_columns(file: TrialFile, columns: tuple[str, ...]) -> list[str]:
    """The columns that differ between the periods of one person, or that describe a cluster anew in each."""
    frame, m = file.prepared, file.settings.mapping
    cluster, time = (value_codes(frame[find_column(frame.columns, name)]) for name in (m.cluster, m.time))
    cells = combined(cluster, time)
    person = (
        combined(cluster, value_codes(frame[find_column(frame.columns, m.patient)])) if m.patient else None
    )
    is_cohort = person is not None and person.max() + 1 < _NEARLY_ALWAYS * len(frame)

    def changes(column: Column) -> bool:
        if is_personal_trait(frame, column):
            return False
        if is_cohort and person is not None:
            return agreement_within(person, column.codes) < _NEARLY_ALWAYS
        of_cluster = cells.max() + 1 == len(frame) or agreement_within(cells, column.codes) >= _NEARLY_ALWAYS
        return of_cluster and agreement_within(cluster, column.codes) < _NEARLY_ALWAYS

    return [name for name in columns if name in frame and changes(Column.of(frame, name))]


def _unnamed_round_notes(file: TrialFile) -> list[str]:
    """A warning if only the layout of the rows says that the time's column holds survey rounds."""
    frame, m = file.prepared, file.settings.mapping
    time = Column.of(frame, find_column(frame.columns, m.time))
    if m.baseline != "0" or time.label or tells_the_time(frame, time):
        return []
    text = (
        f"{quote(time.name)} is taken as survey rounds, with “0” as the baseline, so only the rows of "
        f"{quote(file.period)} give the outcome. If it is no time, choose no period column."
    )
    return [warning(UNNAMED_ROUNDS, text, time.name)]


def _order_note(rollout: Rollout) -> str:
    periods = list(map(quote, rollout.arms.columns))
    if len(periods) > 12:
        periods = [*periods[:9], "…", *periods[-2:]]
    taken = f"The periods were taken in the order {', '.join(periods)}"
    if rollout.ordered_by is OrderedBy.DESIGN_OVER_LABELS:
        text = (
            f"{taken}, and not in that of their labels, because every cluster then switches only once. "
            "Check that this is how they followed in time."
        )
        return warning(PERIOD_ORDER, text)
    if rollout.ordered_by is not OrderedBy.LABELS:
        return remark(PERIOD_ORDER, f"{taken}, in which every cluster switches only once.")
    if rollout.is_crossover and rollout.name != "crossover":
        text = f"{taken}, in which clusters go from treatment to control. Check which arm is the treated one."
        return warning(PERIOD_ORDER, text)
    return remark(PERIOD_ORDER, f"{taken}.")


def _transition_notes(file: TrialFile, rollout: Rollout) -> list[str]:
    frame, m = file.prepared, file.settings.mapping
    notes: list[str] = []
    was_treated = (rollout.arms == TREATED).any(axis=1)
    if cells := int(rollout.transition[was_treated].sum().sum()):
        text = (
            f"The transition from control to treatment ({counted(cells, 'cluster-period')}) counts for "
            "neither arm, and is no baseline."
        )
        notes.append(remark(IN_TRANSITION, text))
    arm = find_column(frame.columns, m.arm)
    in_an_arm = Arms.choose(frame, arm, m.treated, m.control).code(frame[arm]) >= 0
    for column in frame.columns.drop([arm, *sources(frame, arm)]):
        if not (values := transition_values(frame, column)):
            continue
        rows = in_an_arm & (row_truth(frame, rule_for(frame, column, values)) == 1)
        if rows.any() and changing_columns(file, (column,)):
            text = (
                f"{quote(column)} seems to mark {counted(int(rows.sum()), 'row')} as in transition, yet they "
                f"count for an arm, which can dilute the effect. If so, leave them out{hint('--rows')}."
            )
            notes.append(warning(COUNTED_TRANSITION, text, column))
    return notes


def _baseline_notes(file: TrialFile, rollout: Rollout) -> list[str]:
    frame, m = file.prepared, file.settings.mapping
    if m.baseline is not None:
        lacking = without_baseline(frame, m, rollout, m.baseline)
        if not lacking or "baseline_outcome" not in file.frame.attrs:
            return []
        text = (
            f"There is no outcome in the baseline period {quote(m.baseline)} for {len(lacking):,} of the "
            f"{len(rollout.arms):,} clusters: {some(map(quote, lacking))}. They are left out only of "
            f"{_WHAT_USES_IT}."
        )
        return [warning(LACKING_BASELINE, text)]
    if not rollout.before:
        return []
    notes = _unequal_start_notes(file, rollout)
    if period := proposed_baseline(frame, m, rollout):
        text = (
            f"Nobody was treated in {quote(period)}. As the baseline{hint('--baseline')}, it would let "
            f"{_WHAT_USES_IT} allow for differences that the clusters had from the start."
        )
        decides_the_verdict = file.settings.display.within_periods
        return [*notes, (warning if decides_the_verdict else remark)(UNUSED_BASELINE, text)]
    fewest = min(len(without_baseline(frame, m, rollout, period)) for period in rollout.before)
    text = (
        f"No baseline period is used. One would leave at least {fewest:,} of the {len(rollout.arms):,} "
        f"clusters out of {_WHAT_USES_IT}."
    )
    return [*notes, remark(UNUSED_BASELINE, text)]


def _unequal_start_notes(file: TrialFile, rollout: Rollout) -> list[str]:
    """A threat if the steps differed before the rollout, by the test of Kruskal and Wallis."""
    frame, m = file.prepared, file.settings.mapping
    means = period_means(frame, m, cluster_ids(frame, m), rollout.before[-1])
    start = (rollout.arms != TREATED).cumprod(axis=1).sum(axis=1)
    ranks = means.rename(as_text).reindex(start.index).dropna().rank()
    steps = ranks.groupby(start)
    if ranks.nunique() < 2 or steps.ngroups < 2 or m.design != RANDOMIZED:
        return []
    statistic = ((steps.transform("mean") - ranks.mean()) ** 2).sum() / ranks.var()
    if chdtrc(steps.ngroups - 1, statistic) > FALSE_ALARMS:
        return []
    text = (
        f"The clusters that switched at different times already differed in {quote(rollout.before[-1])}, "
        "far beyond chance. The guarantee does not hold unless chance alone decided when each switched."
    )
    return [threat(UNEQUAL_START, text)]
