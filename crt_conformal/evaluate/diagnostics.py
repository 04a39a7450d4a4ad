"""How a fitted analysis responds to alpha, to its covariates and to the random split."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crt_conformal.conformal.engine import Progress
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.errors import InputError
from crt_conformal.evaluate.holdout import checked_levels
from crt_conformal.evaluate.measures import bounded_length, excludes_zero

ALPHA_GRID = np.arange(1, 51) / 100


def width_by_alpha(model: ConformalEffects) -> pd.DataFrame:
    """Mean length of the trial members' intervals; infinite wherever any of them is unbounded."""
    return pd.DataFrame(
        {"level": level, "alpha": alpha, "length": _mean_length(model, alpha, level)}
        for level in checked_levels(model)
        for alpha in ALPHA_GRID
    )


def covariate_gain(
    model: ConformalEffects, alpha: float = 0.1, progress: Progress | None = None
) -> pd.DataFrame:
    """Mean length with the covariates and with none, on the same folds. Unbounded ones are not compared."""
    bare = replace(model).fit(model.trial.without_covariates(), progress=progress)
    table = pd.DataFrame(
        {
            "level": level,
            "alpha": alpha,
            "with_covariates": _mean_length(model, alpha, level),
            "without": _mean_length(bare, alpha, level),
        }
        for level in checked_levels(model)
    )
    return table.assign(shorter_by=shorter_by(table))


def shorter_by(gain: pd.DataFrame) -> pd.Series:
    """The share by which the covariates shorten the intervals, from the table of `covariate_gain`."""
    lengths = gain[["with_covariates", "without"]].replace(np.inf, np.nan)
    return 1 - lengths["with_covariates"] / lengths["without"].where(lengths["without"] > 0)


def has_random_split(model: ConformalEffects, level: str) -> bool:
    """Whether only some of the clusters calibrate, so that the seed decides which."""
    return model.calibration_counts(level) != model.trial.clusters_by_arm


def split_sensitivity(
    model: ConformalEffects, alpha: float = 0.1, seeds: int = 20, progress: Progress | None = None
) -> pd.DataFrame:
    """For every cluster and patient, under how many seeds the interval excludes zero.

    `row` is a patient's position among the rows analysed.
    """
    if seeds < 1:
        raise InputError("The sensitivity check needs at least one seed.")
    trial = replace(model.trial, frame=model.trial.frame.reset_index(drop=True))
    tables: dict[str, pd.DataFrame] = {}
    for done in range(seeds):
        refitted = replace(model, random_state=model.random_state + done).fit(trial)
        for level in checked_levels(model):
            table = refitted.trial_intervals(alpha, level)
            start = table.filter(["cluster", "patient", "guarantee"]).astype({"cluster": str})
            tally = tables.setdefault(level, start.assign(level=level, row=table.index, excludes_zero=0))
            tally["excludes_zero"] += excludes_zero(table)
        if progress:
            progress(done + 1, seeds)
    named = [
        each.astype(dict.fromkeys(each.columns.intersection(["patient"]), str)) for each in tables.values()
    ]
    return pd.concat(named, ignore_index=True).assign(seeds=seeds, alpha=alpha)


def _mean_length(model: ConformalEffects, alpha: float, level: str) -> float:
    table = model.trial_intervals(alpha, level)
    return np.inf if table["unbounded"].any() else bounded_length(table)
