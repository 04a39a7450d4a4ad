"""How long the intervals are: by method, between learners, and with the locally scaled score."""

from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.common import REAL_TRIALS, WORKERS, real_trial, run, simulated, with_error
from crt_conformal import ConformalEffects, Trial
from crt_conformal.evaluate import Study, hold_out, simulate_clusters
from crt_conformal.evaluate.designs import as_trial, linear_trial
from crt_conformal.evaluate.measures import bounded_length, covers

SINGLE_LEARNERS = ("linear", "forest", "boosting")
LEARNER_DESIGNS = ("paper", "heavy-tails", "uneven-noise", "high-icc", "binary", "varying-effect")
NO_COVARIATES = "no covariates"


def headline(method: str, replicates: int, journal: Path | None = None) -> pd.DataFrame:
    tables = [
        simulated(Study(m=m, methods=(method,)), replicates, journal).assign(setting=f"m = {m}")
        for m in (20, 30, 100)
    ]
    tables.append(_linear(method, replicates))
    model = ConformalEffects(method).fit(real_trial("ppact_515.csv"), lazy=True)
    held = hold_out(model, alphas=(0.1,), repeats=replicates, clusters=20)
    held["length_error"] = held["length_sd"] / replicates**0.5
    held["coverage"] = (held["coverage_control"] + held["coverage_treated"]) / 2
    table = pd.concat([*tables, held.assign(setting="PPACT")], ignore_index=True)
    return table.assign(length=with_error(table, "length", 2))[
        ["setting", "level", "length", "coverage", "coverage_error"]
    ]


def _linear_replicate(method: str, replicate: int) -> list[dict]:
    random = np.random.default_rng([0, replicate])
    frame, test = (linear_trial(m, random, slope=0, effect=-2, noise=1, test=m == 100) for m in (40, 100))
    model = ConformalEffects(method, random_state=replicate).fit(as_trial(frame, "varying-effect"), lazy=True)
    tables = {level: model.predict_interval(test, level=level) for level in ("cluster", "individual")}
    return [
        {"level": level, "length": bounded_length(table), "coverage": covers(table, np.array(-2.0)).mean()}
        for level, table in tables.items()
    ]


def _linear(method: str, replicates: int) -> pd.DataFrame:
    """The linear design with one large effect for everybody, and little noise."""
    runs = Parallel(WORKERS)(delayed(_linear_replicate)(method, each) for each in range(replicates))
    cells = pd.DataFrame([record for records in runs for record in records]).groupby("level")
    return cells.mean().join(cells.sem().add_suffix("_error")).reset_index().assign(setting="linear, m = 40")


def stability(seeds: int, _: Path | None = None) -> pd.DataFrame:
    """How many of PPACT's intervals lie on the benefit side under any seed, and under all."""
    trial, records = real_trial("ppact_714.csv"), []
    for method in ("auto", "split"):
        models = [ConformalEffects(method, random_state=seed).fit(trial) for seed in range(seeds)]
        for level in ("cluster", "individual"):
            benefit = np.array([model.trial_intervals(0.1, level)["upper"] < 0 for model in models])
            records.append(
                {
                    "method": method,
                    "level": level,
                    "any": benefit.any(axis=0).sum(),
                    "all": benefit.all(axis=0).sum(),
                }
            )
    return pd.DataFrame(records)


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
    cases: dict[str, Trial | None] = dict.fromkeys(LEARNER_DESIGNS) | {
        name: real_trial(name) for name in REAL_TRIALS
    }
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
            "defaults": (lambda count, journal: headline("auto", count, journal), 100),
            "split": (lambda count, journal: headline("split", count, journal), 200),
            "stability": (stability, 6),
            "jackknife": (lambda count, journal: headline("jackknife+", count, journal), 30),
            "learners": (learners, 4),
            "scores": (scores, 3),
            "evenness": (evenness, 20),
        },
    )
