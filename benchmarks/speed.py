"""Time and memory. Run it on an otherwise idle Linux machine.

With --beside CHECKOUT, the engine is timed in that checkout too, turn and turn about.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import libraries
from benchmarks.common import run
from crt_conformal import ThreatWarning, analyze

HERE = Path(__file__).parents[1]


def timed(checkout: Path, *task: object) -> dict[str, Any]:
    """In a process of its own, so that the code and the peak of memory are its own."""
    script = (HERE / "benchmarks" / "timed.py").read_text()
    done = subprocess.run(
        [sys.executable, "-c", script, json.dumps(task)],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def engine(methods: tuple[str, ...], beside: Path | None, repeats: int, _: Path | None) -> pd.DataFrame:
    """Medians, on PPACT."""
    checkouts = {"": HERE} | ({"beside, ": beside.resolve()} if beside else {})
    records = [
        {"what": f"{method}: {what}", "column": prefix + kind, "value": value}
        for method in methods
        for _ in range(repeats)
        for prefix, checkout in checkouts.items()
        for what, both in timed(checkout, "ppact", method).items()
        for kind, value in zip(("seconds", "processor seconds"), both, strict=True)
    ]
    table = pd.DataFrame(records).pivot_table("value", "what", "column", "median", sort=False)
    for kind in ("seconds", "processor seconds") if beside else ():
        table[f"ratio of {kind}"] = table[kind] / table[f"beside, {kind}"]
    return table.reset_index()


def verdict(repeats: int, _: Path | None) -> pd.DataFrame:
    """Median seconds from the file to every average and the sensitivity table, with the libraries loaded."""
    visits = {"patient": "SID", "time": "TIMEPOINT", "baseline": 0, "follow_up": 12}
    wedge = {"define": "on = phase > 0", "per": "smoking_screened_denom", "time": "quarter"}
    trials: dict[str, dict[str, Any]] = {
        "ppact_long.sas7bdat": {"cluster": "CLUST", "arm": "INTERVENTION", "outcome": "PEGS"} | visits,
        "hhn.xlsx": {"cluster": "site_id", "arm": "on", "outcome": "smoking_screened_num"} | wedge,
    }
    records = []
    for name, roles in trials.items():
        for repeat in range(repeats + 1):
            start = time.perf_counter()
            with warnings.catch_warnings(action="ignore", category=ThreatWarning):
                result = analyze(Path(os.environ["CRT_REFERENCE_DIR"], "trials", name), **roles)
                opened = time.perf_counter()
                result.summary()
                result.sensitivity()
            if repeat:  # the first loads the libraries
                records.append(
                    {"trial": name, "reading": opened - start, "averages": time.perf_counter() - opened}
                )
    return pd.DataFrame(records).groupby("trial", sort=False).median().reset_index()


def scale(cases: list[tuple[int, int]], *_: object) -> pd.DataFrame:
    return pd.DataFrame(
        {"patients": patients, "clusters": clusters} | timed(HERE, "large", patients, clusters)
        for patients, clusters in cases
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--beside", type=Path)
    options, rest = parser.parse_known_args()
    parts: dict[str, Any] = {
        "engine": (partial(engine, ("auto",), options.beside), 5),
        "verdict": (verdict, 5),
        "scale": (partial(scale, [(50_000, 20), (100_000, 120), (100_000, 1000)]), 1),
        "methods": (partial(engine, ("shift", "split", "jackknife+"), None), 1),
        "million": (partial(scale, [(1_000_000, 10_000)]), 1),
        "libraries": (libraries.compare, 100),
    }
    run(__doc__, parts, rest)
