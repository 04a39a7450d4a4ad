"""What is measured on a table of intervals."""

import pandas as pd


def excludes_zero(table: pd.DataFrame) -> pd.Series:
    return (table["lower"] > 0) | (table["upper"] < 0)


def on_benefit_side(table: pd.DataFrame, better: str | None) -> pd.Series:
    """Without a better direction, the side below zero, as in the paper."""
    return table["lower"] > 0 if better == "higher" else table["upper"] < 0


def bounded_length(table: pd.DataFrame) -> float:
    """The mean length of the intervals that are not unbounded; NaN if there are none."""
    return float((table["upper"] - table["lower"])[~table["unbounded"]].mean())
