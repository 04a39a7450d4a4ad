"""Running many replicates, in parallel and resumably, and summing them up."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed, parallel_config

from crt_conformal import __version__
from crt_conformal.conformal.engine import Progress
from crt_conformal.data.errors import InputError, quote
from crt_conformal.evaluate.measures import ESTIMATE_MEASURES, KIND_MEASURES
from crt_conformal.evaluate.study import Study, run_replicate

CELL = ["design", "m", "method", "level", "scope", "approach", "alpha"]
# Three standard errors: a valid method fails one cell in about 700 by chance.
_STANDARD_ERRORS = 3

Records = list[dict[str, Any]]


def simulate(
    study: Study,
    replicates: int,
    *,
    workers: int = 1,
    dask: str | None = None,
    journal: Path | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each replicate and cell. Replicates already in the `journal` file are not run again.

    `dask` is the address of a Dask scheduler whose workers have this package installed.
    """
    if replicates < 1 or workers == 0:
        raise InputError("A simulation needs at least one replicate and one worker.")
    name = json.dumps(asdict(study) | {"version": __version__})
    done = _recall(journal, name)
    waiting = [number for number in range(replicates) if number not in done]
    with _backend(dask):
        runner = Parallel(-1 if dask else workers, return_as="generator")
        results = runner(delayed(run_replicate)(study, number) for number in waiting)
        for finished, (records, number) in enumerate(zip(results, waiting, strict=True), 1):
            done[number] = records
            if journal:
                with journal.open("a", encoding="utf-8") as file:
                    # The line break comes first, to close a line that an interrupted run left open.
                    file.write("\n" + json.dumps({"study": name, "replicate": number, "records": records}))
            if progress:
                progress(replicates - len(waiting) + finished, replicates)
    if not any(done[number] for number in range(replicates)):
        raise InputError("No simulated trial had the subgroup in both arms. Use more clusters or replicates.")
    return pd.DataFrame([{"replicate": n} | record for n in range(replicates) for record in done[n]])


def summarise(replicates: pd.DataFrame) -> pd.DataFrame:
    """Means with their Monte Carlo errors, and whether each cell's coverage reaches its floor.

    `length` is that of the bounded intervals, and `unbounded` the share of the others. `slope` is that
    of the estimate on the true effect, where the covariates decide it.
    """
    cells = replicates.groupby(CELL, sort=False)
    # The nested floor follows the number of clusters in its second step, which a subgroup leaves to chance.
    summary = cells["floor"].mean().round(12).to_frame().assign(replicates=cells.size())
    for measure in ("coverage", "pooled_coverage", "length", "oracle_length"):
        summary[measure] = cells[measure].mean()
        summary[f"{measure}_error"] = cells[measure].sem()
    summary["unbounded"] = cells["unbounded"].mean()
    reach = summary["coverage"] + _STANDARD_ERRORS * summary["coverage_error"].fillna(0)
    summary["meets_floor"] = reach >= summary["floor"]
    if "chosen" in replicates:  # the method that ran
        summary["chosen"] = cells["chosen"].first()
    for measure in replicates.columns.intersection([*ESTIMATE_MEASURES, *KIND_MEASURES]):
        summary[measure], summary[f"{measure}_error"] = cells[measure].mean(), cells[measure].sem()
    return summary.reset_index()


def _recall(journal: Path | None, name: str) -> dict[int, Records]:
    """The replicates of this study that the journal already holds, by number."""
    if not (journal and journal.exists()):
        return {}
    done = {}
    for line in journal.read_text(encoding="utf-8").splitlines():
        try:
            entry = json.loads(line)
        except ValueError:
            continue  # cut short by an interruption; that replicate runs again
        if isinstance(entry, dict) and entry.get("study") == name:
            done[entry["replicate"]] = entry["records"]
    return done


@contextmanager
def _backend(dask: str | None) -> Iterator[None]:
    if dask is None:
        yield
        return
    try:
        from distributed import Client

        client = Client(dask, timeout=10)
    except ImportError:
        raise InputError('Dask is not installed. In the project folder, run: pip install ".[dask]"') from None
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {quote(dask)}. Check its address.") from error
    with client, parallel_config(backend="dask"):
        yield
