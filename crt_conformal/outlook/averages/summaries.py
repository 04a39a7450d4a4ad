"""What a trial's paper reports beside the effect: each arm as observed, and the intracluster correlation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from crt_conformal.data.sample import ARMS, Sample
from crt_conformal.data.trial import Trial
from crt_conformal.outlook.averages.jackknife import Jackknife
from crt_conformal.outlook.verdict import Average


@dataclass(frozen=True)
class ArmSummary:
    """One arm as observed, with no adjustment. With `per`, `mean` is `events / exposure` and `sd` is NaN."""

    patients: int  # rows, which are clusters where the file has a row for each
    clusters: int
    mean: float
    sd: float
    events: float | None  # for yes/no, a count or a rate
    exposure: float | None  # the total or time of `per`

    @classmethod
    def of(cls, trials: Sequence[Trial], arm: int) -> Self:
        """An arm's summary over one trial, or over all the periods of one."""
        samples = [each.sample.take(each.sample.cluster_arm == arm) for each in trials]
        outcome = np.concatenate([each.outcome for each in samples])
        clusters = len({name for each in samples for name in each.cluster_ids})
        if trials[0].ratio:
            exposure = np.concatenate([np.asarray(each.exposure) for each in samples])
            events, total = float(f"{outcome @ exposure:.12g}"), float(exposure.sum())
            return cls(len(outcome), clusters, events / total, np.nan, events, total)
        sd = float(outcome.std(ddof=1)) if len(outcome) > 1 else np.nan
        counted = float(outcome.sum()) if trials[0].scale.traits.has_ratio else None
        return cls(len(outcome), clusters, float(outcome.mean()), sd, counted, None)


def number_needed(difference: Average) -> Average | None:
    """The number needed to treat for one event more or fewer.

    None if the interval takes in zero, where that number has no bound.
    """
    if not difference.is_shown:
        return None
    far, near = sorted((abs(difference.lower), abs(difference.upper)), reverse=True)
    return Average(1 / abs(difference.estimate), 1 / far, 1 / near)


def correlation_of(trial: Trial) -> Average:
    """The intracluster correlation, with a jackknife interval. NaN if the trial cannot show it.

    It comes from an analysis of variance within arms, and is cut off at 0.

    The jackknife is of the logarithm of the F ratio, which needs no normal outcomes.
    """
    sample = trial.sample
    if not trial.has_patient_rows or sample.n_clusters <= len(ARMS):
        return Average(np.nan, np.nan, np.nan)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        between, within, sizes = _mean_squares(sample)
        values, size = (between - within) / (between + (sizes - 1) * within), sizes[0]
        if np.isnan(values[0]):
            return Average(np.nan, np.nan, np.nan)
        logs = np.log(((1 + (size - 1) * values) / (1 - values)).clip(1e-6, 1e12))
        found = Jackknife(logs, np.ones(sample.n_clusters)).interval(
            back=lambda log: max(1 - size / (np.exp(log) + size - 1), 0)
        )
    return Average(max(float(values[0]), 0.0), found.lower, max(found.upper, float(values[0])))


def _mean_squares(sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean squares between and within clusters, and the typical cluster size.

    Each array has the value for all clusters, and then the value without each.
    """
    arm, sizes = sample.arm.astype(int), sample.sizes.astype(float)
    exposure = np.ones(len(arm)) if sample.exposure is None else sample.exposure
    # With `per`, a row's events less those expected in its time: its own ratio can be wild.
    level = np.bincount(arm, sample.outcome * exposure) / np.bincount(arm, exposure)
    outcome = (sample.outcome - level[arm]) * exposure
    means = sample.means(outcome)

    def totals(values: np.ndarray) -> np.ndarray:
        return values.sum() - np.append(0, values)

    between, typical = totals(sizes * means**2), totals(sizes)
    for own in (sample.cluster_arm == each for each in ARMS):
        between = between - totals(own * sizes * means) ** 2 / totals(own * sizes)
        typical = typical - totals(own * sizes**2) / totals(own * sizes)
    df = totals(np.ones(len(sizes))) - len(ARMS)
    within = totals(np.bincount(sample.cluster, (outcome - means[sample.cluster]) ** 2)) / totals(sizes - 1)
    return between / df, within, typical / df
