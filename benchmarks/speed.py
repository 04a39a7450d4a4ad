"""Time and memory. Run it on an otherwise idle Linux machine."""

import os
import resource
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import libraries
from benchmarks.common import real_trial, run
from crt_conformal import ConformalEffects, Trial
from tests.browser.driver import LAUNCHER, User, serving, start_browser

# From the key press that moves the slider until both plots of intervals have been redrawn.
_TIME_A_SLIDER_MOVE = """() => { window.moved = new Promise(done => {
    const bars = () => [...document.querySelectorAll(".js-plotly-plot")].slice(0, 2).map(
        plot => [...plot.querySelectorAll(".barlayer path")].map(bar => bar.getAttribute("d")).join());
    const before = bars();
    document.addEventListener("keydown", () => {
        const start = performance.now();
        const watch = setInterval(() => {
            const now = bars(), waited = performance.now() - start;
            if (!before.every((old, i) => now[i] && now[i] !== old) && waited < 10000) return;
            clearInterval(watch);
            done(waited);
        }, 10);
    }, {once: true, capture: true});
}); }"""


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _summary(times: dict[str, list[float]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"what": name, "median s": np.median(each), "slowest s": max(each)} for name, each in times.items()
    )


def _both_levels(model: ConformalEffects, alpha: float = 0.1) -> None:
    for level in model.levels:
        model.trial_intervals(alpha, level)


def _analyse(trial: Trial, method: str) -> None:
    _both_levels(ConformalEffects(method).fit(trial))


def engine(repeats: int, _: Path | None = None) -> pd.DataFrame:
    trial, steps = real_trial("ppact_714.csv"), count(1)
    work: dict[str, Callable[..., object]] = {}
    for method in ("auto", "split", "jackknife+"):
        model = ConformalEffects(method).fit(trial)
        work |= {
            f"{method}: fit and all intervals": partial(_analyse, trial, method),
            f"{method}: a new alpha, both levels": lambda m=model: _both_levels(m, 0.1 + next(steps) / 1000),
            f"{method}: a new subgroup": lambda m=model: m.trial_intervals(
                subgroup=f"AGE > {40 + next(steps) % 20}"
            ),
        }
    return _summary({name: [_seconds(each) for _ in range(repeats)] for name, each in work.items()})


def app(repeats: int, _: Path | None = None) -> pd.DataFrame:
    from playwright.sync_api import sync_playwright

    ask_for_help = partial(subprocess.run, [*LAUNCHER, "--help"], capture_output=True, check=True)
    times = {
        "--help": [_seconds(ask_for_help) for _ in range(repeats)],
        "command to start screen": [],
        "slider to plots": [],
    }
    with sync_playwright() as playwright:
        browser = start_browser(playwright)
        for repeat in range(repeats):
            start = time.perf_counter()
            with serving() as address:
                user = User(browser, address, watched=False)
                user.page.wait_for_function("document.body.innerText.includes('Try the example')")
                times["command to start screen"].append(time.perf_counter() - start)
                if repeat == 0:
                    user.open_trial(Path(os.environ["CRT_REFERENCE_DIR"], "trials", "ppact_714.csv"))
                    user.confirm()
                    user.alpha.focus()
                    # Large steps, so that every interval moves.
                    keys = ["PageUp", "PageUp", "PageDown", "PageDown"] * repeats
                    times["slider to plots"] = [_slider_move(user, key) for key in keys]
                user.context.close()
    return _summary(times)


def _slider_move(user: User, key: str) -> float:
    user.page.evaluate(_TIME_A_SLIDER_MOVE)
    user.page.keyboard.press(key)
    user.settle()
    return user.page.evaluate("window.moved") / 1000


def _large_trial(patients: int, clusters: int, method: str) -> dict[str, object]:
    random = np.random.default_rng(0)
    cluster = np.arange(patients) % clusters
    frame = pd.DataFrame(random.normal(size=(patients, 30))).add_prefix("x")
    signal = frame["x0"] + np.sin(frame["x1"]) + frame["x2"] * frame["x3"] + cluster % 2
    outcome = signal + random.normal(0, 0.3, clusters)[cluster] + random.normal(size=patients)
    covariates, frame = list(frame), frame.assign(cluster=cluster, arm=cluster % 2, y=outcome)
    seconds = _seconds(lambda: _analyse(Trial.from_frame(frame, "cluster", "arm", "y", covariates), method))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return {"method": method, "patients": patients, "clusters": clusters, "seconds": seconds, "peak GB": peak}


def scale(*_: object) -> pd.DataFrame:
    """Each in a process of its own, so that the peak is its own."""
    cases = [
        (50_000, 20, "auto"),
        (100_000, 120, "auto"),
        (100_000, 1000, "auto"),
        (1_000_000, 10_000, "auto"),
    ]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return pd.DataFrame([pool.submit(_large_trial, *case).result() for case in cases])


if __name__ == "__main__":
    run(
        __doc__,
        {"engine": (engine, 5), "app": (app, 5), "scale": (scale, 1), "libraries": (libraries.compare, 100)},
    )
