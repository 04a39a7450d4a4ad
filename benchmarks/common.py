"""What the benchmarks share: the real trials, resumable simulations and Markdown tables."""

import argparse
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from crt_conformal import Trial, read_table
from crt_conformal.data.guess import suggest_covariates
from crt_conformal.data.prepare.visits import to_one_row_per_patient
from crt_conformal.evaluate import Study, simulate, summarise

WORKERS = int(os.environ.get("CRT_WORKERS", "2"))
_PPACT = {
    "cluster": "CLUST",
    "arm": "INTERVENTION",
    "patient": "SID",
    "outcome_range": (0, 10),
    "better": "lower",
}
REAL_TRIALS: dict[str, dict[str, Any]] = {
    "ppact_515.csv": _PPACT | {"outcome": "PEGS_12m"},
    "ppact_714.csv": _PPACT | {"outcome": "PEGS_12m"},
    "ppact.rda": _PPACT | {"outcome": "PEGS"},
    "washb.csv": {
        "cluster": "clusterid",
        "arm": "tr",
        "outcome": "laz",
        "treated": "Nutrition",
        "control": "Control",
    },
    "mkv.dta": {"cluster": "community", "arm": "arm", "outcome": "know"},
    "abacus_long.csv": {
        "cluster": "class_num",
        "arm": "group",
        "outcome": "woodcockTotal",
        "patient": "subid",
    },
    "pneumovac.rda": {
        "cluster": "randunit",
        "arm": "spnvac",
        "outcome": "bpepisodes",
        "outcome_type": "count",
    },
    "schools_simulated.sav": {"cluster": "usid", "arm": "trt", "outcome": "odr_post"},
}


def real_trial(name: str, **changes: Any) -> Trial:
    """With the covariates that the app preselects; for PPACT, all of them, as in the paper."""
    folder = os.environ.get("CRT_REFERENCE_DIR")
    if not folder:
        raise SystemExit("Set CRT_REFERENCE_DIR to the folder that holds trials/.")
    frame, mapping = read_table(Path(folder, "trials", name)), REAL_TRIALS[name] | changes
    roles: dict[str, Any] = {role: mapping.get(role) for role in ("cluster", "arm", "outcome", "patient")}
    if name == "abacus_long.csv":
        frame = to_one_row_per_patient(frame, time="year", baseline=2015, follow_up=2016, **roles)
    everything = [column for column in frame if column not in roles.values()]
    covariates = everything if name.startswith("ppact") else suggest_covariates(frame, **roles)
    return Trial.from_frame(frame, covariates=covariates, **mapping)


def simulated(study: Study, replicates: int, journal: Path | None) -> pd.DataFrame:
    return summarise(simulate(study, replicates, workers=WORKERS, journal=journal))


def with_error(table: pd.DataFrame, column: str, digits: int = 3) -> pd.Series:
    pairs = zip(table[column], table[f"{column}_error"], strict=True)
    return pd.Series([f"{mean:.{digits}f} ({error:.{digits}f})" for mean, error in pairs], index=table.index)


def markdown(table: pd.DataFrame) -> str:
    def cell(value: Any) -> str:
        return "" if pd.isna(value) else f"{round(value, 3):g}" if isinstance(value, float) else str(value)

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(cell, row)) + " |" for row in rows)


def run(
    description: str | None,
    parts: Mapping[str, tuple[Callable[[int, Path | None], pd.DataFrame], int]],
    arguments: list[str] | None = None,
) -> None:
    """Print the chosen parts' tables. Each part is a function and its usual number of replicates."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--journal", type=Path, help="a file from which an interrupted simulation resumes")
    options = parser.parse_args(arguments)
    for name in options.parts or parts:
        measure, usual = parts[name]
        count = options.replicates or usual
        print(f"\n{name}, {count} replicates\n\n{markdown(measure(count, options.journal))}", flush=True)
