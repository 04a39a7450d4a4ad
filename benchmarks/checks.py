"""How often the hold-out fails a valid analysis, and one whose intervals are 30% too short."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from benchmarks.common import run
from crt_conformal import ConformalEffects
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.results.checks import HOLD_OUT, judged_hold_out, run_check
from crt_conformal.analysis.settings import Mapping, ModelOptions, Settings
from crt_conformal.evaluate.designs import DESIGNS, covariates_of, simulate_clusters

CASES = (("varying-effect", 100), ("high-icc", 20), ("matched", 40), ("confounded", 100))


def simulated_analysis(design: str, m: int, seed: int) -> Analysis:
    plan = DESIGNS[design]
    roles: dict[str, Any] = {"pair": "pair"} if plan.matched else {}
    roles |= {"design": "observational"} if plan.confounded else {}
    covariates = tuple(each for each in covariates_of(design) if each != "pair")
    mapping = Mapping("cluster", "A", "Y", covariates, better="lower", **roles)
    source = Source("trial.csv", simulate_clusters(design, m, seed).to_csv(index=False).encode())
    return Analysis(source, Settings(mapping=mapping, model=ModelOptions(learner="linear")))


def too_short() -> AbstractContextManager[object]:
    whole = ConformalEffects.outcome_interval

    def shortened(*arguments: Any) -> pd.DataFrame:
        table = whole(*arguments)
        cut = 0.15 * (table["upper"] - table["lower"]).mask(table["unbounded"], 0)
        return table.assign(lower=table["lower"] + cut, upper=table["upper"] - cut)

    return patch.object(ConformalEffects, "outcome_interval", shortened)


def is_failed(analysis: Analysis) -> bool:
    run_check(analysis, HOLD_OUT)
    return bool(judged_hold_out(analysis).filter(like="failed").any(axis=None))


def failures(broken: bool, replicates: int, journal: Path | None) -> pd.DataFrame:
    with too_short() if broken else nullcontext():
        counts = [
            sum(is_failed(simulated_analysis(*case, seed)) for seed in range(replicates)) for case in CASES
        ]
    return pd.DataFrame(CASES, columns=["design", "clusters"]).assign(failed=counts)


if __name__ == "__main__":
    run(__doc__, {"valid": (partial(failures, False), 8), "broken": (partial(failures, True), 4)})
