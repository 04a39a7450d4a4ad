"""The verdict's coverage and power, beside the analyses that a trialist would have run."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

from benchmarks.common import run
from benchmarks.power_designs import Dropout, Parallel, SteppedWedge, UnevenFollowUp
from crt_conformal import Outlook
from crt_conformal.outlook.averages.stepped_wedge import HistoryAverages
from crt_conformal.outlook.verdict import Average

PARALLEL = {
    "12 an arm, CV 0.65": Parallel(),
    "12 an arm, CV 1": Parallel((0.40, 0.22), variation=1),
    "Six strata of 4": Parallel(strata=(4,) * 6),
    "Strata of 8, 4, 2, 2, 2": Parallel((0.40, 0.20), (8, 4, 2, 2, 2)),
    "Strata of 6, 4, 2, 2": Parallel((0.40, 0.17), (6, 4, 2, 2)),
    "12 an arm, CV 1, correlation 0.3": Parallel((0.40, 0.15), variation=1, correlation=0.3),
}
_TEN = SteppedWedge(10, 10, 0.22)
WEDGES = {
    "12 clusters, 4 steps; 0.30": SteppedWedge(),
    "6, 6; 0.35": SteppedWedge(6, 6, 0.35),
    "10, 10; 0.22": _TEN,
    "10, 10; rises to 0.5 over 5.5 periods": replace(_TEN, effect=0.5, rise=5.5),
    "24, 6, 50 patients; rises to 0.4": SteppedWedge(24, 6, 0.4, 3.5, 50, correlation=0.1, lasting=0.9),
    "10, 10, 100 patients; fading correlation, own effects": replace(
        _TEN, size=100, correlation=0.1, lasting=0.9, fades=True, own_effects=0.1
    ),
    "12, 4; yes/no": SteppedWedge(outcome="yes/no"),
    "12, 4; shares of unequal totals": SteppedWedge(outcome="share", variation=0.65),
    "12, 4; cohorts of unequal size": SteppedWedge(cohort=True, variation=0.65),
    "12, 4; a fifth of the data absent": SteppedWedge(missing=0.2),
    "Crossover, 12 clusters, 2 periods; 0.30": SteppedWedge(steps=1, variation=0.65, is_crossover=True),
}


def _draws(replicates: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([25, replicate]) for replicate in range(replicates))


def _scored(name: str, found: Average, truth: float) -> dict[str, bool]:
    """An effect that is shown the wrong way round is no power."""
    is_right = found.is_shown and found.estimate * truth >= 0
    return {f"{name}, coverage": found.lower <= truth <= found.upper, f"{name}, shown": is_right}


def _means(records: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(records).groupby("design", sort=False).mean().reset_index()


def parallel(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """The three averages beside the t-test of the clusters' means."""
    records = []
    for name, design in PARALLEL.items():
        for frame in map(design.patients, _draws(replicates)):
            contrast, record = (
                Outlook().fit(design.trial(frame)).averages.overall,
                dict[str, Any](design=name),
            )
            for label, level in (("patients", "individual"), ("clusters", "cluster"), ("mixed", "mixed")):
                record |= _scored(label, contrast.average(level), design.effect)
            means = frame.groupby(["arm", "cluster"])["y"].mean()
            records.append(record | {"t-test, shown": ttest_ind(means[0], means[1]).pvalue < 0.05})
    return _means(records)


def wedges(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """The headline beside the usual mixed model, which has one effect."""
    records = []
    for name, design in WEDGES.items():
        for frame in map(design.patients, _draws(replicates)):
            contrast = HistoryAverages(design.cells(frame), design.is_crossover).overall
            truth = design.true_mean(frame)
            headline = _scored("headline", contrast.average("individual"), truth)
            records.append(
                {"design": name} | headline | _scored("one effect", contrast.average("mixed"), truth)
            )
    return _means(records)


def lost(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Bias in standard deviations, when leaving follows the score at the visit before."""
    designs = {
        "12 an arm, no effect": Dropout(),
        "50 an arm, no effect": Dropout(100),
        "12 an arm, effect 0.3": Dropout(effect=0.3),
    }
    records = []
    for name, design in designs.items():
        for frame in map(design.patients, _draws(replicates)):
            outlook, record = (
                Outlook().fit(design.trial(frame), earlier=["y_6m"]),
                dict[str, Any](design=name),
            )
            for label, fills in (("left out", False), ("filled in", True)):
                found = outlook.forecast_averages(fills).overall.average("individual")
                record |= {f"{label}, bias": found.estimate - design.effect} | _scored(
                    label, found, design.effect
                )
            records.append(record)
    return _means(records)


def follow_up(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """False findings when one arm is followed for less long."""
    records = []
    for trial in map(UnevenFollowUp().trial, _draws(replicates)):
        record: dict[str, Any] = {"design": "50 clusters an arm, 10% and 30% leave"}
        for label, horizon in (("rate", None), ("chance by the horizon", 1.0)):
            averages = Outlook(horizon=horizon).fit(trial).forecast_averages(False)
            record[f"{label}, shown"] = averages.overall.average("individual").is_shown
        records.append(record)
    return _means(records)


if __name__ == "__main__":
    parts = {parallel: 1000, wedges: 400, lost: 400, follow_up: 400}
    run(__doc__, {part.__name__: (part, replicates) for part, replicates in parts.items()})
