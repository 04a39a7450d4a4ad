"""Coverage of the true effects, for every method on every design, and for two methods that are wrong."""

from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.common import run, simulated, with_error
from crt_conformal.evaluate import Study
from crt_conformal.evaluate.designs import DESIGNS
from crt_conformal.evaluate.measures import ESTIMATE_MEASURES

RANDOMIZED = [name for name, design in DESIGNS.items() if not design.confounded]


def _cells(summary: pd.DataFrame) -> pd.Series:
    marks = summary["meets_floor"].map({True: "", False: " FAILS"}) + summary["unbounded"].gt(0.5).map(
        {True: " u", False: ""}
    )
    return with_error(summary, "coverage") + marks


def by_design(
    methods: tuple[str, ...], approaches: tuple[str, ...], replicates: int, journal: Path | None
) -> pd.DataFrame:
    """Cells are marked "u" where most intervals were unbounded."""
    summary = pd.concat(
        [
            simulated(
                Study(
                    design,
                    36,
                    methods,
                    approaches,
                    scopes=("marginal", "local"),
                    gamma=0.2,
                    test_clusters=100,
                ),
                replicates,
                journal,
            )
            for design in RANDOMIZED
        ],
        ignore_index=True,
    )
    floors = summary.groupby(["method", "approach"])["floor"].transform("max").round(2)
    summary["column"] = summary["method"] + ", " + summary["approach"] + " (" + floors.astype(str) + ")"
    table = summary.assign(cell=_cells(summary)).pivot_table(
        "cell", ["scope", "level", "design"], "column", "first", sort=False
    )
    return table.reset_index().sort_values(["scope", "level"], ascending=[False, True], kind="stable")


def estimates(replicates: int, journal: Path | None) -> pd.DataFrame:
    """From covariates alone, where the effect varies."""
    studies = (
        Study("varying-effect", m, ("auto", "split"), ("direct",), ("individual",), test_clusters=50)
        for m in (24, 40, 100)
    )
    summary = pd.concat([simulated(study, replicates, journal) for study in studies], ignore_index=True)
    measures = ["coverage", "length", *ESTIMATE_MEASURES]
    return summary[["m", "method"]].assign(**{each: with_error(summary, each, 2) for each in measures})


def listed(study: Study, replicates: int, journal: Path | None) -> pd.DataFrame:
    summary = simulated(study, replicates, journal)
    return summary.assign(coverage=_cells(summary))[
        ["design", "m", "method", "level", "floor", "coverage", "length", "unbounded"]
    ]


if __name__ == "__main__":
    run(
        __doc__,
        {
            "default": (partial(by_design, ("auto",), ("observed", "direct")), 200),
            "estimates": (estimates, 200),
            "split": (partial(by_design, ("split",), ("observed", "direct", "nested")), 60),
            "small-trials": (partial(by_design, ("jackknife+", "full"), ("observed", "direct")), 20),
            "confounded": (
                partial(listed, Study("confounded", 300, ("split", "estimated-weights", "unweighted"))),
                100,
            ),
            "ignore-pairs": (partial(listed, Study("matched", 36, ("auto", "ignore-pairs"))), 100),
            "ignore-clusters": (
                partial(listed, Study("high-icc", 36, ("auto", "ignore-clusters"), levels=("individual",))),
                100,
            ),
        },
    )
