"""The calculator's size and speed in Chromium, and what its coarse cutoffs add to an interval's length."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from playwright.sync_api import Page, sync_playwright

from benchmarks.common import REAL_TRIALS, real_trial, run
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.patient import answers, calculator
from crt_conformal.analysis.settings import Display, Mapping, Settings
from crt_conformal.analysis.setup import first_guess
from crt_conformal.present.calculator.page import calculator_page
from tests.browser.driver import start_browser
from tests.present.calculator_trials import analysis_of, several, table

# From the change to the end of the layout that it causes. Painting follows with the next frame.
_TIME_CHANGES = """async ([changes, repeats]) => {
    const times = [];
    for (let turn = 0; turn < repeats; turn++) {
        await new Promise(requestAnimationFrame);
        const start = performance.now();
        for (const [id, two] of Object.entries(changes)) document.getElementById(id).value = two[turn % 2];
        document.getElementById("alpha").dispatchEvent(new Event("input", {bubbles: true}));
        if (!document.getElementById("answer").offsetHeight) throw new Error("no answer");
        times.push(performance.now() - start);
    }
    return times;
}"""


def _real(name: str, inputs: tuple[str, ...] | None, good: str | None, better: str) -> Analysis:
    trial = real_trial(name)
    mapping = replace(Mapping(**REAL_TRIALS[name]), better=better, covariates=trial.covariates)
    display = Display(inputs=inputs or trial.covariates, good=good)
    return Analysis(
        Source("trial.csv", trial.frame.to_csv(index=False).encode()),
        Settings(mapping=mapping, display=display),
    )


def _analyses() -> Iterator[tuple[str, Analysis]]:
    good = "<= 0.7 * PEGS_baseline"
    yield "example", first_guess.example()
    yield "PPACT", _real("ppact_714.csv", ("PEGS_baseline", "AGE", "FEMALE"), good, "lower")
    yield "PPACT, every covariate", _real("ppact_714.csv", None, good, "lower")
    yield "made up, six outcomes and two treatments", several()
    yield "MEMA kwa Vijana", _real("mkv.dta", None, None, "higher")


def _answering(page: Page, changes: dict[str, Any], repeats: int) -> dict[str, str]:
    """Processor time takes in the painting too, and leaves out waiting for other programs."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    before = busy()
    times = page.evaluate(_TIME_CHANGES, [changes | {"alpha": [9, 19]}, repeats])
    return {
        "Answer, ms": "{:.1f} ({:.1f})".format(*np.percentile(times, [50, 95])),
        "Processor time, ms": f"{1000 * (busy() - before) / repeats:.1f}",
    }


def measure(repeats: int, journal: Path | None) -> pd.DataFrame:
    rows = []
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser, path = start_browser(playwright), Path(folder, "calculator.html")
        for name, analysis in _analyses():
            start = time.perf_counter()
            size = path.write_bytes(calculator_page(analysis))
            row = {
                "Trial": name,
                "kB": round(size / 1000),
                "Made in, s": round(time.perf_counter() - start, 1),
            }
            changes = {
                f"input-{place}": [0, len(each.choices) - 1] if each.choices else each.seen
                for place, each in enumerate(calculator.inputs(analysis))
            }
            page = browser.new_page()
            page.goto(path.as_uri())
            rows.append(row | {"Inputs": len(changes)} | _answering(page, changes, repeats))
            page.close()
    return pd.DataFrame(rows)


def rounding(repeats: int, journal: Path | None) -> pd.DataFrame:
    """A new patient's interval in the form, against the same model's with unrounded cutoffs."""
    rows = []
    for clusters, size in ((24, 8), (24, 27), (60, 8), (100, 8)):
        longer = []
        for seed in range(repeats):
            analysis = analysis_of(table(clusters, size, seed))
            form, somebody = answers.form(analysis), analysis.trial.frame.head(1)
            shown = form.effects(answers.values_in(analysis, somebody), 0.1, None)
            lengths = shown.effect.upper[0] - shown.effect.lower[0]
            direct = form.model.predict_interval(somebody, approach="direct").iloc[0]
            longer.append(lengths / (direct["upper"] - direct["lower"]) - 1)
        rows.append({"Clusters": clusters, "Of patients": size, "Longer by, %": round(100 * np.mean(longer))})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    run(__doc__, {"calculator": (measure, 200), "rounding": (rounding, 20)})
