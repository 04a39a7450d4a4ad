"""What is measured on a table of intervals."""

import numpy as np
import pandas as pd


def covers(table: pd.DataFrame, truth: np.ndarray) -> pd.Series:
    """A tied value lies exactly on an end, and must not miss it by rounding alone."""
    slack = 1e-12 * (np.abs(truth).max() + table["estimate"].abs().max())
    return (table["lower"] - slack <= truth) & (truth <= table["upper"] + slack)


def excludes_zero(table: pd.DataFrame) -> pd.Series:
    return (table["lower"] > 0) | (table["upper"] < 0)


def on_benefit_side(table: pd.DataFrame, better: str | None) -> pd.Series:
    """Without a better direction, the side below zero, as in the paper."""
    return table["lower"] > 0 if better == "higher" else table["upper"] < 0


def bounded_length(table: pd.DataFrame) -> float:
    """The mean length of the intervals that are not unbounded; NaN if there are none."""
    return float((table["upper"] - table["lower"])[~table["unbounded"]].mean())
