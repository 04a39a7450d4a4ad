"""Coverage of the true effects, for every method on every design, and for some methods that are wrong."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import WORKERS, run, simulated, with_error
from crt_conformal import ConformalEffects, Trial
from crt_conformal.evaluate import Study, simulate, simulate_clusters, summarise
from crt_conformal.evaluate.designs import DESIGNS, as_trial
from crt_conformal.evaluate.measures import ESTIMATE_MEASURES, KIND_MEASURES, covers

RANDOMIZED = [name for name, design in DESIGNS.items() if not design.confounded]
PUBLISHED = [name for name in RANDOMIZED if not DESIGNS[name].linear] + ["varying-effect"]
SCOPES = ("marginal", "local")


def _cells(summary: pd.DataFrame) -> pd.Series:
    marks = summary["meets_floor"].map({True: "", False: " FAILS"}) + summary["unbounded"].gt(0.5).map(
        {True: " u", False: ""}
    )
    return with_error(summary, "coverage") + marks


def by_design(
    m: int,
    methods: tuple[str, ...],
    approaches: tuple[str, ...],
    scopes: tuple[str, ...],
    replicates: int,
    journal: Path | None,
) -> pd.DataFrame:
    """Cells are marked "u" where most intervals were unbounded."""
    summary = pd.concat(
        [
            simulated(
                Study(
                    design,
                    m,
                    methods,
                    approaches,
                    scopes=scopes,
                    gamma=0.2,
                    test_clusters=60 if "auto" in methods else 100,
                ),
                replicates,
                journal,
            )
            for design in (RANDOMIZED if "auto" in methods else PUBLISHED)
        ],
        ignore_index=True,
    )
    floors = summary.groupby(["method", "approach"])["floor"].transform("max").round(2)
    summary["column"] = summary["method"] + ", " + summary["approach"] + " (" + floors.astype(str) + ")"
    table = summary.assign(cell=_cells(summary)).pivot_table(
        "cell", ["scope", "level", "design"], "column", "first", sort=False
    )
    return table.reset_index().sort_values(["scope", "level"], ascending=[False, True], kind="stable")


def varying(designs: tuple[str, ...], replicates: int, journal: Path | None) -> pd.DataFrame:
    """The default beside the shifted method, which cannot see an effect that varies."""
    studies = (Study(each, m, ("auto", "shift"), test_clusters=60) for each in designs for m in (24, 60))
    runs = pd.concat(simulate(each, replicates, workers=WORKERS, journal=journal) for each in studies)
    summary, cell = summarise(runs), ["design", "m", "level"]
    auto, shift = (summary[summary["method"] == each].set_index(cell) for each in ("auto", "shift"))
    lengths = runs.pivot_table("length", [*cell, "replicate"], "method")
    ratio = auto["length"] / shift["length"]
    excess = lengths["auto"] - lengths["shift"].mul(ratio.reindex(lengths.index.droplevel(-1)).to_numpy())
    auto = auto.assign(ratio=ratio, ratio_error=excess.groupby(cell).sem() / shift["length"])
    table = pd.DataFrame({"coverage": _cells(auto), "length": auto["length"].round(2)})
    table["over shift"] = with_error(auto, "ratio")
    for each in KIND_MEASURES:
        pairs = zip(auto[each], shift[each], strict=True)
        table[each] = ["" if pd.isna(own) else f"{own:.2f} / {other:.2f}" for own, other in pairs]
    return table.reset_index()


def estimates(replicates: int, journal: Path | None) -> pd.DataFrame:
    """From covariates alone."""
    studies = (
        Study(design, m, ("auto", "shift"), ("direct",), test_clusters=50)
        for design, m in [("varying-effect", 24), ("varying-effect", 100), ("one-effect", 100)]
    )
    summary = pd.concat([simulated(study, replicates, journal) for study in studies], ignore_index=True)
    measures = {each: with_error(summary, each, 2) for each in ["length", *ESTIMATE_MEASURES]}
    return summary[["design", "m", "level", "method", "coverage"]].assign(**measures)


def _in_strata(design: str, m: int, alpha: float, replicate: int) -> Iterator[dict[str, object]]:
    random = np.random.default_rng([3, replicate])
    frame, test = (simulate_clusters(design, n, random, test=n != m, trial_m=m) for n in (m, 96))
    trial = as_trial(frame, design)
    model = ConformalEffects(learner="linear").fit(trial, lazy=True)
    ignoring = ConformalEffects(learner="linear").fit(
        Trial.from_frame(frame, "cluster", "A", "Y", trial.covariates)
    )
    for level in model.levels:
        ask = partial(model.predict_interval, alpha=alpha, level=level, assignment="randomized")
        tables = {
            "trial's own": model.trial_intervals(alpha, level),
            "new": ask(test),
            "new, no stratum given": ask(test.drop(columns="stratum")),
            "strata ignored": ignoring.trial_intervals(alpha, level),
        }
        for whom, table in tables.items():
            covered = covers(table, np.array(-0.7)).mean()
            yield {
                "design": design,
                "m": m,
                "floor": 1 - alpha,
                "level": level,
                "whom": whom,
                "coverage": covered,
            }


def strata(replicates: int, _: Path | None) -> pd.DataFrame:
    """With the linear learner, at levels that leave every interval bounded."""
    cases = [
        ("strata", 24, 0.1),
        ("small-strata", 24, 0.1),
        ("small-strata", 40, 0.1),
        ("unequal-strata", 24, 0.2),
        ("unequal-strata", 56, 0.1),
    ]
    records = pd.DataFrame(
        row for case in cases for each in range(replicates) for row in _in_strata(*case, each)
    )
    cells = records.groupby(["design", "m", "floor", "level", "whom"], sort=False)["coverage"]
    shown = with_error(pd.DataFrame({"coverage": cells.mean(), "coverage_error": cells.sem()}), "coverage")
    return shown.unstack(sort=False).reset_index()


def listed(study: Study, replicates: int, journal: Path | None) -> pd.DataFrame:
    summary = simulated(study, replicates, journal)
    return summary.assign(coverage=_cells(summary))[
        ["design", "m", "method", "level", "floor", "coverage", "length", "unbounded"]
    ]


def every_method(replicates: int, journal: Path | None) -> pd.DataFrame:
    """Coverage and length of each method and approach, on the paper's design with 18 clusters an arm."""
    methods = ("auto", "shift", "split", "full", "jackknife+")
    study = Study("paper", 36, methods, ("observed", "direct", "nested"), gamma=0.2, test_clusters=60)
    summary = simulated(study, replicates, journal)
    summary = summary.assign(coverage=_cells(summary), length=with_error(summary, "length", 2))
    return summary[["method", "approach", "level", "floor", "coverage", "length"]]


if __name__ == "__main__":
    run(
        __doc__,
        {
            "default": (partial(by_design, 36, ("auto",), ("observed", "direct"), SCOPES), 40),
            "typical": (partial(by_design, 24, ("auto",), ("observed",), SCOPES[:1]), 100),
            "one-effect": (partial(varying, ("one-effect",)), 200),
            "varying": (
                partial(
                    varying,
                    (
                        "varying-effect",
                        "harmed-patients",
                        "harmed-clusters",
                        "useless-covariates",
                        "harmed-when-small",
                    ),
                ),
                60,
            ),
            "methods": (every_method, 30),
            "strata": (strata, 100),
            "estimates": (estimates, 60),
            "split": (partial(by_design, 36, ("split",), ("observed", "direct", "nested"), SCOPES), 60),
            "small-trials": (
                partial(by_design, 36, ("jackknife+", "full"), ("observed", "direct"), SCOPES),
                20,
            ),
            "confounded": (
                partial(listed, Study("confounded", 300, ("split", "estimated-weights", "unweighted"))),
                100,
            ),
            "ignore-pairs": (partial(listed, Study("matched", 36, ("auto", "ignore-pairs"))), 50),
            "ignore-clusters": (
                partial(listed, Study("high-icc", 36, ("auto", "ignore-clusters"), levels=("individual",))),
                50,
            ),
        },
    )
