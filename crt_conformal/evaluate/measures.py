"""What is measured on a table of intervals."""

import numpy as np
import pandas as pd

ESTIMATE_MEASURES = ("estimate_rmse", "estimate_bias", "estimate_slope", "midpoint_slope")
KIND_MEASURES = ("coverage_helped", "coverage_harmed", "slope")


def covers(table: pd.DataFrame, truth: np.ndarray) -> pd.Series:
    """Whether each interval holds its true value.

    A tied value lies exactly on an end, and must not miss it by rounding alone.
    """
    slack = 1e-12 * (np.abs(truth).max() + table["estimate"].abs().max())
    return (table["lower"] - slack <= truth) & (truth <= table["upper"] + slack)


def estimate_measures(table: pd.DataFrame, truth: np.ndarray) -> dict[str, float]:
    """The estimates' error and bias, and the slopes of estimates and midpoints on the truth.

    Coverage cannot see an interval that points the wrong way. Its slope on the truth should be near 1.
    """
    errors, centred = table["estimate"].to_numpy() - truth, truth - truth.mean()
    has_slope = np.ptp(truth) > 1e-9 * np.abs(truth).max()  # one effect for all, but for rounding, has none
    if not has_slope:
        centred *= 0
    midpoints = np.nan * truth if table["unbounded"].any() else (table["lower"] + table["upper"]) / 2
    slopes = [
        np.asarray(each) @ centred / (centred @ centred or np.nan) for each in (table["estimate"], midpoints)
    ]
    values = [np.sqrt(np.mean(errors**2)), errors.mean(), *slopes]
    return dict(zip(ESTIMATE_MEASURES, map(float, values), strict=True))


def kind_measures(table: pd.DataFrame, truth: np.ndarray) -> dict[str, float]:
    """Coverage among the helped and among the harmed, and the slope of the estimate on the truth.

    The helped have a true effect below zero, and the harmed above. Clusters count equally. No floor applies
    to either kind alone.
    """
    covered = covers(table, truth)
    helped, harmed = (
        covered[kind].groupby(table["cluster"][kind]).mean().mean() for kind in (truth < 0, truth > 0)
    )
    slope = estimate_measures(table, truth)["estimate_slope"]
    return dict(zip(KIND_MEASURES, (float(helped), float(harmed), slope), strict=True))


def excludes_zero(table: pd.DataFrame) -> pd.Series:
    return (table["lower"] > 0) | (table["upper"] < 0)


def on_benefit_side(table: pd.DataFrame, better: str | None) -> pd.Series:
    """Whether each interval lies wholly on the side of benefit.

    Without a better direction, the side below zero, as in the paper.
    """
    return table["lower"] > 0 if better == "higher" else table["upper"] < 0


def bounded_length(table: pd.DataFrame) -> float:
    """The mean length of the intervals that are not unbounded; NaN if there are none."""
    return float((table["upper"] - table["lower"])[~table["unbounded"]].mean())
