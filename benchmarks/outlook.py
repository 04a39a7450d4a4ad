"""The outlook's errors, coverage, false alarms, power and time. Brackets hold Monte Carlo errors."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import real_trial, run
from benchmarks.outlook_designs import Design
from crt_conformal import Outlook, Trial

AVERAGES = {
    "Design L": Design(slope=0.5),
    "Unequal sizes": Design(unequal=1, between=1),
    "Informative sizes": Design(unequal=0.8, informative=0.7),
    "Pairs, unequal sizes": Design(sets=(2,), unequal=0.8),
    "Pairs, threes and lone clusters": Design(sets=(2, 2, 3, 2, 1), unequal=0.5),
    "Yes/no, unequal sizes": Design(outcome="yes/no", unequal=0.8, size=15),
    "Rare yes/no": Design(outcome="rare", size=30),
    "3 cluster traits": Design(traits=3, between=1, size=30),
    "25 cluster traits, 10% missing": Design(traits=25, missing=0.1, unequal=0.5),
    "One row a cluster": Design(size=1),
}
VARIATION = {
    "Design L, m = 100": Design(100),
    "Design L, m = 20": Design(),
    "Cluster traits, unequal sizes": Design(traits=5, between=1, unequal=0.8, size=15),
    "A quarter treated, and noisier": Design(40, treated_share=0.25, treated_noise=2),
    "Pairs, threes and lone clusters": Design(30, sets=(2, 2, 3, 2, 1), unequal=0.5, traits=2),
    "Yes/no, one odds ratio": Design(60, outcome="yes/no", size=30),
    "Yes/no, one risk difference": Design(60, outcome="risk difference", size=30),
    "Rare yes/no, one odds ratio": Design(40, outcome="rare", size=20),
    "Count, one ratio": Design(60, outcome="count"),
    "Design L, slope 0.5, m = 100": Design(100, 0.5),
    "Design L, slope 0.5, 50 pairs": Design(100, 0.5, sets=(2,)),
}
_L = Design(100, 0.5)
CHANCES = [
    (_L, "<= 4"),
    (replace(_L, slope=0), "<= 4"),
    (_L, "<= 0.7 * before"),
    (_L, "> 9"),
    (replace(_L, treated_noise=2), "<= 3"),
    (replace(_L, outcome="precise"), "<= before - 2"),
    (replace(_L, outcome="skewed"), "<= 3"),
    (replace(_L, outcome="lognormal"), "<= 5"),
    (replace(_L, outcome="0 to 10"), "<= 0"),
    (replace(_L, outcome="0 to 10"), "< before - 4"),
    (replace(_L, outcome="floor"), "<= 0"),
    (replace(_L, outcome="count"), "< 1"),
    (replace(_L, outcome="yes/no"), ">= 1"),
    (replace(_L, outcome="rare"), ">= 1"),
]


def trials_of(design: Design, replicates: int) -> Iterator[Trial]:
    for replicate in range(replicates):
        yield design.trial(design.patients(np.random.default_rng([12, replicate])))


def summary(records: list[dict[str, Any]], *by: str) -> pd.DataFrame:
    groups = pd.DataFrame(records).groupby(list(by), sort=False)
    mean, error = (each.astype(float).map("{:.3f}".format) for each in (groups.mean(), groups.sem()))
    return (mean + " (" + error + ")").replace("nan (nan)", "").reset_index()


def _ours(trial: Trial, new: pd.DataFrame) -> np.ndarray:
    return Outlook().fit(trial).predict(new)["effect"].to_numpy()


def _forest(trial: Trial, new: pd.DataFrame) -> np.ndarray:
    from econml.dml import CausalForestDML

    warnings.simplefilter("ignore", FutureWarning)  # EconML's use of scikit-learn, at every fit
    frame, columns = trial.frame, list(trial.covariates)
    model = CausalForestDML(discrete_treatment=True, random_state=0, n_jobs=1)
    return model.fit(frame["y"], frame["arm"], X=frame[columns], groups=frame["cluster"]).effect(new[columns])


def effects(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """The expected effect's root mean squared error, beside EconML's causal forest if that is installed."""
    methods, records = {"Outlook": _ours} | ({"Causal forest": _forest} if find_spec("econml") else {}), []
    for design in (Design(m, slope) for slope in (0, 0.5) for m in (20, 40, 100)):
        new = design.patients(np.random.default_rng(0), 100)
        for trial in trials_of(design, replicates):
            record: dict[str, Any] = {"slope": design.slope, "m": design.clusters}
            for name, method in methods.items():
                start = time.process_time()
                record[name] = np.sqrt(np.mean((method(trial, new) - new["effect"]) ** 2))
                record[f"{name}, seconds"] = time.process_time() - start
            records.append(record)
    return summary(records, "slope", "m")


def averages(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Coverage of the 95% intervals with 10 clusters an arm."""
    records = []
    for name, design in AVERAGES.items():
        everybody = design.patients(np.random.default_rng(0), 30_000)
        effect = everybody["effect"] if design.outcome == "normal" else everybody["y1"] - everybody["y0"]
        truth = np.array([effect.groupby(everybody["cluster"]).mean().mean(), effect.mean()])
        for trial in trials_of(design, replicates):
            outlook = Outlook().fit(trial)
            table, plain = outlook.average(), outlook.average(adjusted=False)
            covered = (table["lower"] <= truth) & (truth <= table["upper"])
            length, unadjusted = ((each["upper"] - each["lower"])["individual"] for each in (table, plain))
            records.append({"design": name, **covered, "length over unadjusted": length / unadjusted})
    return summary(records, "design")


def informative_sizes(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """The patient average's coverage on the hardest of those designs, from more trials."""
    design = AVERAGES["Informative sizes"]
    truth = design.patients(np.random.default_rng(0), 30_000)["effect"].mean()
    found = (
        Outlook().fit(each).averages.overall.average("individual") for each in trials_of(design, replicates)
    )
    return summary(
        [{"design": "Informative sizes", "individual": each.lower <= truth <= each.upper} for each in found],
        "design",
    )


def variation(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """How often variation is found; and, where the effect is constant, the coverage of the thirds."""
    records = []
    for name, design in VARIATION.items():
        for trial in trials_of(design, replicates):
            result = Outlook().fit(trial).variation()
            covered = ((result.thirds["lower"] <= -0.7) & (result.thirds["upper"] >= -0.7)).mean()
            constant = design.outcome == "normal" and not design.slope
            records.append({"design": name, "found": result.found, "thirds": covered if constant else np.nan})
    return summary(records, "design")


def chances(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """The chances' mean absolute error and bias for new patients, and how often the check faults them."""
    records = []
    for design, good in CHANCES:
        new, truth = design.patients(np.random.default_rng(0), 40), None
        for trial in trials_of(design, replicates):
            outlook = Outlook(good).fit(trial)
            if truth is None and (rule := outlook.rule):
                truth = design.true_chances(new, partial(rule.met, thresholds=rule.thresholds(new)))
            errors = outlook.predict(new)[["control_chance", "treated_chance"]].to_numpy().T - truth
            noise = "" if design.treated_noise == 1 else ", treated noisier"
            records.append(
                {
                    "outcome": f"{design.outcome}, slope {design.slope:g}{noise}",
                    "good": good,
                    "error": np.abs(errors).mean(),
                    "bias": errors.mean(),
                    "faulted": not outlook.calibration().attrs["agrees"],
                }
            )
    return summary(records, "outcome", "good")


def ppact(*_: Any) -> pd.DataFrame:
    """The 714 patients; a good result is pain down by 30% or more."""
    whole, records = real_trial("ppact_714.csv"), []
    for covariates in (
        ["PEGS_baseline"],
        ["PEGS_baseline"],
        ["PEGS_baseline", "AGE", "FEMALE"],
        list(whole.covariates),
    ):
        trial = Trial.from_frame(
            whole.frame,
            whole.cluster,
            whole.arm,
            whole.outcome,
            covariates,
            None,
            None,
            None,
            (0, 10),
            "lower",
        )
        start, outlook = time.process_time(), Outlook("<= 0.7 * PEGS_baseline").fit(trial)
        average, predicted = outlook.average(), outlook.predict(trial.frame)
        gain = outlook.gain(trial.frame)
        records.append(
            {
                "covariates": len(covariates),
                **{level: "{:.3f} ({:.3f} to {:.3f})".format(*row) for level, row in average.iterrows()},
                "variation p": outlook.variation().p_value,
                **predicted[["control_chance", "treated_chance"]].mean(),
                "gain, length": (gain["upper"] - gain["lower"]).median(),
                "harmed": (predicted["effect"] > 0).mean(),
                "calibration p": outlook.calibration().attrs["p_value"],
                "seconds": time.process_time() - start,
            }
        )
    return pd.DataFrame(records[1:])  # the first run loads the libraries


def speed(*_: Any) -> pd.DataFrame:
    """Processor seconds for each part asked for alone, in 200 clusters."""
    records = []
    for size in (5, 5, 50, 500, 5000):  # the first run loads the libraries
        trial = next(trials_of(Design(200, 0.5, size), 1))
        record: dict[str, Any] = {"patients": trial.n_patients}
        for part in ("average", "variation", "predict", "calibration"):
            start, outlook = time.process_time(), Outlook("<= 4").fit(trial)
            getattr(outlook, part)(*([trial.frame] if part == "predict" else []))
            record[part] = time.process_time() - start
        records.append(record)
    return pd.DataFrame(records[1:])


if __name__ == "__main__":
    parts = {
        effects: 20,
        averages: 300,
        informative_sizes: 1200,
        variation: 200,
        chances: 20,
        ppact: 1,
        speed: 1,
    }
    run(__doc__, {part.__name__: (part, replicates) for part, replicates in parts.items()})
