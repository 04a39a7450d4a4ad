"""How long the intervals are: against the targets, between learners, and with the locally scaled score."""

from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import REAL_TRIALS, WORKERS, real_trial, run, simulated, with_error
from crt_conformal import ConformalEffects, Trial
from crt_conformal.evaluate import Study, hold_out, simulate_clusters
from crt_conformal.evaluate.designs import DESIGNS, as_trial

SINGLE_LEARNERS = ("linear", "forest", "boosting")
NO_COVARIATES = "no covariates"


def headline(method: str, replicates: int, journal: Path | None = None) -> pd.DataFrame:
    tables = [
        simulated(Study(m=m, methods=(method,)), replicates, journal).assign(setting=f"m = {m}")
        for m in (30, 100)
    ]
    model = ConformalEffects(method).fit(real_trial("ppact_515.csv"), lazy=True)
    held = hold_out(model, alphas=(0.1,), repeats=replicates, clusters=20)
    held["length_error"] = held["length_sd"] / replicates**0.5
    held["coverage"] = (held["coverage_control"] + held["coverage_treated"]) / 2
    table = pd.concat([*tables, held.assign(setting="PPACT")], ignore_index=True)
    return table.assign(length=with_error(table, "length", 2))[
        ["setting", "level", "length", "coverage", "coverage_error"]
    ]


def _split(case: str, replicate: int, real: Trial | None) -> tuple[Trial, pd.DataFrame]:
    """A trial, and patients to measure lengths on. A length needs no outcome, so a trial's own will do."""
    if real:
        return real, real.frame
    random = np.random.default_rng([7, replicate])
    trial = as_trial(simulate_clusters(case, 60, random), case)
    return trial, simulate_clusters(case, 100, random, test=True)


def _lengths(case: str, replicate: int, real: Trial | None, recipes: dict[str, dict]) -> list[dict]:
    trial, test = _split(case, replicate, real)
    records = []
    for name, recipe in recipes.items():
        model = ConformalEffects(random_state=replicate, **recipe)
        model.fit(trial.without_covariates() if name == NO_COVARIATES else trial, lazy=True)
        alpha = max(0.1, 1 / (1 + min(model.calibration_counts())))
        for level in model.levels:
            tables = pd.concat(model.outcome_interval(test, arm, alpha, level) for arm in (0, 1))
            length = (tables["upper"] - tables["lower"])[~tables["unbounded"]].mean()
            records.append({"case": case, "level": level, "recipe": name, "length": length})
    return records


def _compare(recipes: dict[str, dict], replicates: int) -> pd.DataFrame:
    cases: dict[str, Trial | None] = dict.fromkeys(DESIGNS) | {name: real_trial(name) for name in REAL_TRIALS}
    calls = [
        delayed(_lengths)(case, n, real, recipes) for case, real in cases.items() for n in range(replicates)
    ]
    records = pd.DataFrame([record for records in Parallel(WORKERS)(calls) for record in records])
    return records.pivot_table("length", ["case", "level"], "recipe", sort=False).reset_index()


def _percent_longer(table: pd.DataFrame, recipe: str, than: pd.Series) -> pd.Series:
    return (100 * (table[recipe] / than - 1)).round(1)


def learners(replicates: int, _: Path | None = None) -> pd.DataFrame:
    recipes = {name: {"learner": name} for name in ("auto", *SINGLE_LEARNERS)} | {
        NO_COVARIATES: {"learner": "linear"}
    }
    table = _compare(recipes, replicates)
    table["auto over best %"] = _percent_longer(table, "auto", table[list(SINGLE_LEARNERS)].min(axis=1))
    table["auto over none %"] = _percent_longer(table, "auto", table[NO_COVARIATES])
    return table


def scores(replicates: int, _: Path | None = None) -> pd.DataFrame:
    table = _compare({score: {"score": score} for score in ("absolute", "scaled")}, replicates)
    table["scaled over absolute %"] = _percent_longer(table, "scaled", table["absolute"])
    return table.pivot_table("scaled over absolute %", "case", "level", sort=False).reset_index()


def evenness(replicates: int, _: Path | None = None) -> pd.DataFrame:
    """Coverage by thirds of patients, from the least noisy to the most, where noise depends on covariates."""
    records = []
    for replicate in range(replicates):
        trial, test = _split("uneven-noise", replicate, None)
        third = pd.qcut(test["X1"] + test["X2"].abs(), 3, labels=["quiet", "middle", "noisy"])
        for score in ("absolute", "scaled"):
            model = ConformalEffects(score=score, random_state=replicate).fit(trial, lazy=True)
            table = model.predict_interval(test, assignment="randomized")
            covered = (test["Y1"] - test["Y0"]).between(table["lower"], table["upper"])
            length = (table["upper"] - table["lower"]).mean()
            records.append({"score": score, "length": length} | covered.groupby(third).mean().to_dict())
    return pd.DataFrame(records).groupby("score").mean().reset_index()


if __name__ == "__main__":
    run(
        __doc__,
        {
            "defaults": (lambda count, journal: headline("split", count, journal), 400),
            "jackknife": (lambda count, journal: headline("jackknife+", count, journal), 100),
            "learners": (learners, 40),
            "scores": (scores, 20),
            "evenness": (evenness, 50),
        },
    )
