"""One timing, printed as JSON. `speed.py` runs this text in a checkout, and so in any release."""

import json
import resource
import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.common import real_trial
from crt_conformal import ConformalEffects, Trial

Seconds = tuple[float, float]  # on the clock, and of the processor


def seconds(work: Callable[[], object]) -> Seconds:
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - processor


def both_levels(model: ConformalEffects, alpha: float = 0.1) -> ConformalEffects:
    for level in model.levels:
        model.trial_intervals(alpha, level)
    return model


def ppact(method: str) -> dict[str, Seconds]:
    trial = real_trial("ppact_714.csv")
    model = both_levels(ConformalEffects(method).fit(trial))  # the first fit also imports
    return {
        "fit and all intervals": seconds(lambda: both_levels(ConformalEffects(method).fit(trial))),
        "a new alpha, both levels": seconds(lambda: both_levels(model, 0.15)),
        "a new subgroup": seconds(lambda: model.trial_intervals(subgroup="AGE > 50")),
    }


def large(patients: int, clusters: int) -> dict[str, float]:
    random = np.random.default_rng(0)
    cluster = np.arange(patients) % clusters
    frame = pd.DataFrame(random.normal(size=(patients, 30))).add_prefix("x")
    signal = frame["x0"] + np.sin(frame["x1"]) + frame["x2"] * frame["x3"] + cluster % 2
    outcome = signal + random.normal(0, 0.3, clusters)[cluster] + random.normal(size=patients)
    covariates, frame = list(frame), frame.assign(cluster=cluster, arm=cluster % 2, y=outcome)
    clock, processor = seconds(
        lambda: both_levels(
            ConformalEffects().fit(Trial.from_frame(frame, "cluster", "arm", "y", covariates))
        )
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return {"seconds": clock, "processor seconds": processor, "peak GB": peak}


if __name__ == "__main__":
    name, *arguments = json.loads(sys.argv[1])
    print(json.dumps(ppact(*arguments) if name == "ppact" else large(*arguments)))
