"""Time and memory of `outlook` and `report` at the usual size and at ten times that, under a cap on memory.

Each run is a process of its own. Its processor time leaves out the start, which is the same at any size.
"""

import argparse
import io
import json
import resource
import subprocess
import sys
import time
from contextlib import redirect_stderr
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.common import markdown

CLUSTERS, PATIENTS = 24, 20  # patients in a cluster, in each period
# What is counted, with its usual number and a number beyond the limit.
SIZES = {
    "further outcomes": (10, 200),
    "periods": (12, 500),
    "numbered columns": (20, None),
    "patients a cluster": (PATIENTS, None),
}
ROLES = ["--cluster", "clinic", "--arm", "arm", "--outcome", "y", "--covariates", "age", "severity"]


class TimedNotes(io.StringIO):
    """Standard error, with the processor's time at each writing."""

    def __init__(self) -> None:
        super().__init__()
        self.times = [time.process_time()]

    def write(self, text: str) -> int:
        self.times.append(time.process_time())
        return super().write(text)


def trial_file(counted: str, number: int, path: Path) -> list[str]:
    """Writes a simulated trial with `number` of what is `counted`, and returns the flags that it needs."""
    random = np.random.default_rng(0)
    periods = number if counted == "periods" else 1
    size = number if counted == "patients a cluster" else PATIENTS
    period, clinic, _ = np.indices((periods, CLUSTERS, size)).reshape(3, -1)
    starts = 1 + np.arange(CLUSTERS) * (periods - 1) // CLUSTERS
    arm = clinic % 2 if periods == 1 else (period >= starts[clinic]).astype(int)
    age, severity = random.normal(size=(2, len(clinic))).round(2)

    def outcome() -> np.ndarray:
        noise = random.normal(0, 0.3, CLUSTERS)[clinic] + random.normal(size=len(clinic))
        return (0.5 * severity - 0.3 * arm + noise).round(2)

    columns = {"clinic": clinic, "arm": arm, "age": age, "severity": severity, "y": outcome()}
    flags = []
    if counted == "periods":
        columns["period"] = period
        flags = ["--time", "period"]
    elif counted != "patients a cluster":
        names = [f"item{each}" for each in range(1, number + 1)]
        columns |= {name: outcome() for name in names}
        flags = [f"--also={name}" for name in (names if counted == "further outcomes" else names[:1])]
    pd.DataFrame(columns).to_csv(path, index=False)
    return flags


def run_here(arguments: list[str], cap: float) -> dict[str, object]:
    """Runs one command in this process, which may then take no more than `cap` GB."""
    resource.setrlimit(resource.RLIMIT_DATA, (int(cap * 2**30),) * 2)
    from crt_conformal.cli import main

    import_module("crt_conformal.cli.commands")
    with redirect_stderr(TimedNotes()) as notes:
        status = main(arguments)
    times = [*notes.times, time.process_time()]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "processor seconds": round(times[-1] - times[0], 1),
        "longest silence": round(float(np.diff(times).max()), 1),
        "peak MB": round(peak / (2**20 if sys.platform == "darwin" else 2**10)),
        "result": "done" if status == 0 else notes.getvalue().splitlines()[-1],
    }


def measure(command: str, counted: str, number: int, cap: float) -> dict[str, object]:
    with TemporaryDirectory() as folder:
        file, out = Path(folder, "trial.csv"), Path(folder, "out.pdf" if command == "report" else "out.csv")
        arguments = [command, str(file), *ROLES, *trial_file(counted, number, file), "--out", str(out)]
        child = [sys.executable, "-m", "benchmarks.scale", "--cap", str(cap), "--run", json.dumps(arguments)]
        done = subprocess.run(child, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    failure = {"result": f"failed ({done.returncode}): {' '.join(done.stderr.splitlines()[-1:])}"}
    found = json.loads(done.stdout) if done.returncode == 0 else failure
    return {"command": command, "counted": counted, "number": number} | found


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--commands", nargs="+", choices=["outlook", "report"], default=["outlook"])
    parser.add_argument("--cap", type=float, default=2, metavar="GB", help="default: 2")
    parser.add_argument("--run", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.run:
        print(json.dumps(run_here(options.run, options.cap)))
        return
    rows = []
    for command in options.commands:
        for counted in options.only:
            usual, too_many = SIZES[counted]
            for number in filter(None, (usual, 10 * usual, too_many)):
                rows.append(measure(command, counted, number, options.cap))
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
