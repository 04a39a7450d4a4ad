"""How much the intervals' reading depends on the seed."""

import pandas as pd

from crt_conformal.analysis.analysis import Analysis
from crt_conformal.analysis.results.checks import SENSITIVITY, splits_at_random
from crt_conformal.data.errors import counted, some
from crt_conformal.data.sample import NOUNS
from crt_conformal.present.checks import check_words as words
from crt_conformal.present.checks.lengths import whom, without_yes_or_no
from crt_conformal.present.conformal import interval_words
from crt_conformal.present.conformal.intervals import Intervals, label
from crt_conformal.present.section import Section

_FEW = 0.05


def sensitivity(analysis: Analysis) -> Section:
    stored, title = analysis.checks[SENSITIVITY], words.TITLES[SENSITIVITY]
    alpha, seeds = stored["alpha"].iloc[0], int(stored["seeds"].iloc[0])
    if alpha < analysis.least_alpha and _all_unbounded(analysis, alpha):
        return Section(title, verdict=f"No verdict at alpha {alpha:g}: the intervals are unbounded.")
    rows, changed, largest = [], [], 0.0
    for level, times in without_yes_or_no(analysis, stored).groupby("level")["excludes_zero"]:
        sometimes = int(times.between(1, seeds - 1).sum())
        if sometimes:
            changed.append(f"{sometimes:,} of {counted(len(times), NOUNS[str(level)])}")
        largest = max(largest, sometimes / len(times))
        rows.append(
            {
                "For": whom(str(level)),
                "Excluded zero under every seed": f"{(times == seeds).sum():,}",
                "Under some": f"{sometimes:,}",
                "Under none": f"{(times == 0).sum():,}",
            }
        )
    run = f"for everybody at alpha {alpha:g}"
    if seeds == 1:
        verdict = f"No verdict {run}: one seed has nothing to be compared with."
    elif changed:
        matters = "matters little" if largest <= _FEW else "matters"
        verdict = (
            f"The seed {matters}: {run}, {some(changed)} had an interval that "
            f"excluded zero under some of {seeds} seeds, but not all."
        )
    else:
        verdict = f"Steady: {run}, all {seeds} seeds agreed on which intervals exclude zero."
    cause = (
        "The seed decides which clusters calibrate."
        if splits_at_random(analysis)
        else "This method has no random split: the seed moves only the learner's own random choices and, "
        "in a large trial, which clusters are left out of its fits together."
    )
    text = f"{cause} {words.KEEP_THE_SEED}" if changed else cause
    return Section(title, (text,), pd.DataFrame(rows), verdict=verdict)


def _all_unbounded(analysis: Analysis, alpha: float) -> bool:
    return all(
        analysis.model(each).trial_intervals(alpha, each)["unbounded"].all() for each in analysis.levels
    )


def sensitivity_by_unit(analysis: Analysis, level: str) -> pd.DataFrame:
    """For each cluster or patient, under how many of the seeds its interval excluded zero.

    The count is NaN for a patient with a yes/no outcome.
    """
    found = analysis.checks[SENSITIVITY]
    counts = found[found["level"] == level]
    names = Intervals.of_subgroup(analysis, level, None).table["name"].to_numpy()
    times = float("nan") if analysis.terms(level).has_three_effects else counts["excludes_zero"].to_numpy()
    return pd.DataFrame({"name": names, "excludes_zero": times, "seeds": counts["seeds"].to_numpy()})


def sensitivity_of(level: str, unit: pd.Series) -> str:
    if pd.isna(unit["excludes_zero"]):
        return interval_words.NO_VERDICT_ON_YES_OR_NO
    return (
        f"{label(NOUNS[level], unit['name'])}: the interval excluded zero under {int(unit['excludes_zero'])} "
        f"of {int(unit['seeds'])} seeds. That is not a probability that the treatment works."
    )
