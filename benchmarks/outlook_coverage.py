"""Coverage of the outlook's intervals under strata, periods, rare events, censoring and dropout."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import real_trial, run
from benchmarks.outlook import summary, trials_of
from benchmarks.outlook_designs import Design
from benchmarks.outlook_trials import Events, Stratified, Survival, Wedge
from crt_conformal import Outlook, Trial
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.results import effects
from crt_conformal.analysis.settings import Further, Mapping, OutcomeSettings, Settings
from crt_conformal.outlook.averages.contrast import over_periods
from crt_conformal.outlook.averages.summaries import correlation_of

STRATA = {
    "4 strata, half treated": Stratified(),
    "The same, unequal sizes": Stratified(unequal=0.8),
    "2 strata, 3:1 and 1:3": Stratified((9, 3), (3, 9)),
    "The same, unequal sizes and effects": Stratified((9, 3), (3, 9), unequal=0.8, varies=1),
    "4 strata, 5:1 to 1:5": Stratified((5, 4, 2, 1), (1, 2, 4, 5), unequal=0.5),
    "8 strata, 2:1 and 1:2": Stratified((2,) * 4 + (1,) * 4, (1,) * 4 + (2,) * 4, unequal=0.5),
    "2 strata, 30 an arm": Stratified((24, 6), (6, 24), unequal=0.5),
}
PERIODS = {
    "Time trend": Wedge(),
    "Growing effect": Wedge(growth=0.3),
    "Cohort": Wedge(cohort=True),
    "Unequal sizes": Wedge(unequal=0.8),
    "All of these": Wedge(growth=0.3, cohort=True, unequal=0.8),
}
RATIOS = {
    "Risk of 20%": Events(),
    "Risk of 3%": Events(risk=0.03),
    "Risk of 1%": Events(risk=0.01),
    "Risk of 1%, ratio 0.2": Events(risk=0.01, ratio=0.2),
    "Risk of 3%, clusters far apart": Events(risk=0.03, variation=1),
    "Count": Events("count", 1, variation=0.6),
    "Rate": Events("rate", 0.2),
    "Rare rate": Events("rate", 0.015),
}
GAINS = {
    "Design L": (Design(), "<= 4"),
    "Design L, against baseline": (Design(), "<= 0.7 * before"),
    "Yes/no": (Design(outcome="yes/no", size=20), None),
    "Rare yes/no": (Design(outcome="rare", size=30), None),
    "0 to 10": (Design(outcome="0 to 10"), "<= before - 4"),
    "Intracluster correlation 0.3": (Design(between=1.18, size=20), "<= 4"),
    "Design L, slope 0.5": (Design(slope=0.5), "<= 4"),
    "A jump of 2 at a threshold": (Design(jump=2), "<= 4"),
}


def _draws(replicates: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([12, replicate]) for replicate in range(replicates))


def _covered(table: pd.DataFrame, truth: Any) -> pd.Series:
    return (table["lower"] <= truth) & (truth <= table["upper"])


def strata(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Coverage of both averages, their bias, and false alarms of the test of variation."""
    records = []
    for name, design in STRATA.items():
        for random in _draws(replicates):
            outlook = Outlook().fit(design.trial(design.patients(random)))
            table, found = outlook.average(), np.nan if design.varies else outlook.variation().found
            bias = table["estimate"]["individual"] - design.effect
            records.append({"design": name, **_covered(table, design.effect), "bias": bias, "found": found})
    return summary(records, "design")


def mean_over_periods(frame: pd.DataFrame, adjusted: bool) -> pd.DataFrame:
    before = frame[frame["period"] == 0].groupby("cluster")["y"].mean()
    frame = frame.assign(before=frame["cluster"].map(before))
    compared = [rows for _, rows in frame.groupby("period") if rows["arm"].nunique() == 2]
    parts = [
        Outlook().fit(Trial.from_frame(rows, "cluster", "arm", "y", ["before"], look_for_threats=False))
        for rows in compared
    ]
    return over_periods([(each.averages, each.inside(None)) for each in parts], adjusted).table()


def periods(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Coverage of the mean within periods. With 12 steps, the first and last have one cluster in an arm."""
    designs = [(name, replace(each, clusters=m)) for m in (12, 30) for name, each in PERIODS.items()]
    designs += [
        (f"{name}, 12 steps", replace(PERIODS[name], steps=12)) for name in ("Time trend", "All of these")
    ]
    records = []
    for name, design in designs:
        for random in _draws(replicates):
            frame, record = design.patients(random), dict[str, Any](design=name, clusters=design.clusters)
            for adjusted in (False, True):
                covered = _covered(mean_over_periods(frame, adjusted), design.effect)
                record |= covered.add_suffix(", with baseline" * adjusted).to_dict()
            records.append(record)
    return summary(records, "design", "clusters")


def ratios(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Coverage with 12 clusters an arm, and how often an arm has no event."""
    records = []
    for name, design in RATIOS.items():
        for trial in filter(None, map(design.trial, _draws(replicates))):
            outlook, sample = Outlook().fit(trial), trial.sample
            difference = _covered(outlook.average(), design.risk * (design.ratio - 1))["individual"]
            empty = not np.bincount(sample.arm, sample.outcome).all()
            covered = _covered(outlook.average(scale="ratio"), design.ratio)
            records.append({"design": name, **covered, "difference": difference, "an arm without": empty})
    return summary(records, "design")


def censoring(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Bias of the chance of the event by the horizon, at low, middle and high risk; coverage of the gain."""
    new, records = pd.DataFrame({"x": [-1.0, 0, 1]}, index=["low", "middle", "high"]), []
    for shape, horizon in ((0.5, 1), (1, 1), (2, 1), (0.5, 0.3), (2, 1.5)):
        design = Survival(shape)
        truth = np.array([design.risk(new["x"].to_numpy(), arm, horizon) for arm in (0, 1)])
        for frame in map(design.patients, _draws(replicates)):
            outlook = Outlook(horizon=horizon).fit(design.trial(frame))
            errors = outlook.predict(new)[["control", "treated"]] - truth.T
            record = {"shape": shape, "horizon": horizon, "censored": 1 - frame["y"].mean()}
            record |= (
                errors["control"].add_prefix("control, ").to_dict()
                | errors["treated"].add_prefix("treated, ").to_dict()
            )
            records.append(record | {"covered": _covered(outlook.gain(new), truth[0] - truth[1]).mean()})
    return summary(records, "shape", "horizon")


def gains(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Coverage of new patients' gain in the chance of a good result, and of their expected effect."""
    records = []
    for name, (design, good) in GAINS.items():
        new = design.patients(np.random.default_rng(0), 400).groupby("cluster").head(1).head(200)
        rule = Outlook(good).fit(design.trial(new)).rule
        assert rule is not None
        control, treated = design.true_chances(
            new, partial(rule.met, thresholds=rule.thresholds(new)), 20_000
        )
        for clusters in (24, 100):
            for trial in trials_of(replace(design, clusters=clusters), replicates):
                outlook = Outlook(good).fit(trial)
                gain, effect = outlook.gain(new), _covered(outlook.effect(new), new["effect"]).mean()
                covered = _covered(gain, treated - control).mean()
                varies = bool(design.slope or design.jump) and outlook.variation().found
                records.append(
                    {
                        "design": name,
                        "clusters": clusters,
                        "gain": covered,
                        "gain, where variation is found": covered if varies else np.nan,
                        "length": (gain["upper"] - gain["lower"]).mean(),
                        "effect": effect if design.outcome == "normal" else np.nan,
                    }
                )
    return summary(records, "design", "clusters")


def others(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """12 clusters an arm: false alarms between a subgroup and the rest, and the correlation's coverage."""
    designs = {
        "Design L": Design(24, traits=1),
        "Unequal sizes, correlated": Design(24, traits=1, unequal=0.8, between=1, size=20),
        "Yes/no, one risk difference": Design(24, traits=1, outcome="risk difference", size=27),
    }
    records = []
    for name, design in designs.items():
        truth = correlation_of(design.trial(design.patients(np.random.default_rng(0), 30_000))).estimate
        for trial in trials_of(design, replicates):
            averages, record = Outlook().fit(trial).averages, dict[str, Any](design=name)
            for whom, column, cut in (("patients", "x1", 0.5), ("clusters", "z1", 0.0)):
                inside = trial.frame[column].to_numpy()[trial.sample.row] > cut
                first, second = (
                    averages.contrast(each, True).means["individual"] for each in (inside, ~inside)
                )
                record[f"false alarms, {whom}"] = (first.effect - second.effect).p_value < 0.05
            found = correlation_of(trial)
            records.append(record | {"correlation covered": found.lower <= truth <= found.upper})
    return summary(records, "design")


def comparisons(*_: Any) -> pd.DataFrame:
    """Processor seconds for 20 outcomes of PPACT's 714 patients, from the table that has been read."""
    whole, random, records = real_trial("ppact_714.csv"), np.random.default_rng(0), []
    further = {f"other_{each}": whole.frame[whole.outcome] + random.normal(size=714) for each in range(19)}
    source = Source("trial.csv", whole.frame.assign(**further).to_csv(index=False).encode())
    for covariates in (("PEGS_baseline",), ("PEGS_baseline",), whole.covariates):  # the first loads libraries
        mapping = Mapping(whole.cluster, whole.arm, whole.outcome, covariates)
        analysis = Analysis(
            source, Settings(mapping=mapping, further=Further(tuple(map(OutcomeSettings, further))))
        )
        _ = analysis.prepared
        start = time.process_time()
        count = len(effects.findings(analysis))
        records.append(
            {"covariates": len(covariates), "comparisons": count, "seconds": time.process_time() - start}
        )
    return pd.DataFrame(records[1:])


if __name__ == "__main__":
    parts = {strata: 400, periods: 200, ratios: 600, censoring: 100, gains: 60, others: 600, comparisons: 1}
    run(__doc__, {part.__name__: (part, replicates) for part, replicates in parts.items()})
