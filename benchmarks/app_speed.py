"""How fast the app starts, and redraws when alpha moves. Run it on an otherwise idle machine."""

import argparse
import os
import time
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright

from benchmarks.common import markdown
from tests.browser.driver import ROOT, User, serving, start_browser

START, SLIDER = "command to start screen", "slider to plots"
_KEYS = ("PageUp", "PageUp", "PageDown", "PageDown")  # large steps, so that every interval moves
# From the key press until both panels of intervals are redrawn and in sight. Version 0.3's are ".crt-plot".
_PANELS = ".js-plotly-plot .subplot, .crt-plot"
_TIME_A_MOVE = """panels => { window.moved = new Promise((done, fail) => {
    const bars = () => [...document.querySelectorAll(panels)].slice(0, 2)
        .filter(panel => panel.checkVisibility({visibilityProperty: true}))
        .map(panel => [...panel.querySelectorAll(".barlayer path, .bars")].map(bar => bar.getAttribute("d")))
        .map(String);
    const before = bars();
    if (before.length < 2) fail("the two panels are not there");
    document.addEventListener("keydown", () => {
        const start = performance.now();
        const watch = setInterval(() => {
            const now = bars(), waited = performance.now() - start;
            const redrawn = before.every((old, i) => now[i] && now[i] !== old);
            if (!redrawn && waited < 10000) return;
            clearInterval(watch);
            redrawn ? done(waited) : fail("the plots were not redrawn");
        }, 5);
    }, {once: true, capture: true});
}); }"""


def _app_of(checkout: Path) -> AbstractContextManager[str]:
    return serving(cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)})


def _start(browser: Browser, checkout: Path) -> float:
    began = time.perf_counter()
    with _app_of(checkout) as address:
        user = User(browser, address, watched=False)
        user.page.wait_for_function("document.body.innerText.includes('Try the example')")
        seconds = time.perf_counter() - began
        user.context.close()
    return seconds


def _at_results(browser: Browser, address: str, trial: Path) -> User:
    user = User(browser, address, watched=False)
    user.upload(trial)
    confirm, onward = (user.page.get_by_role("button", name=name) for name in ("Confirm and see", "Next:"))
    confirm.or_(onward).first.wait_for()
    if onward.count():  # version 0.3 stops at Data
        onward.click()
    user.tick("Lower is better")
    confirm.click()
    user.page.locator(_PANELS).nth(1).wait_for()
    user.settle()
    user.alpha.focus()
    return user


def _move(user: User, key: str) -> float:
    user.page.evaluate(_TIME_A_MOVE, _PANELS)
    user.page.keyboard.press(key)
    milliseconds = user.page.evaluate("window.moved")
    user.settle()
    return milliseconds / 1000


def measure(checkouts: list[Path], trial: Path, repeats: int) -> pd.DataFrame:
    """The checkouts take turns, so that whatever else the machine does falls on them alike."""
    with sync_playwright() as playwright, ExitStack() as running:
        browser = start_browser(playwright)
        # The first start of each compiles its files, and is not counted.
        starts = [[_start(browser, each) for each in checkouts] for _ in range(repeats + 1)][1:]
        users = [_at_results(browser, running.enter_context(_app_of(each)), trial) for each in checkouts]
        moves = [[_move(user, key) for user in users] for key in _KEYS * repeats]
    medians = np.array([np.median(starts, axis=0), np.median(moves, axis=0)])
    table = pd.DataFrame({"what": [START, SLIDER], "median s": medians[:, 0]})
    if len(checkouts) == 1:
        return table
    return table.assign(**{"the other's": medians[:, 1], "ratio": medians[:, 0] / medians[:, 1]})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="another version, to compare with")
    parser.add_argument("--replicates", type=int, default=5)
    options = parser.parse_args()
    if not (folder := os.environ.get("CRT_REFERENCE_DIR")):
        raise SystemExit("Set CRT_REFERENCE_DIR to the folder that holds trials/.")
    versions = [ROOT, options.beside.resolve()] if options.beside else [ROOT]
    print(markdown(measure(versions, Path(folder, "trials", "ppact_714.csv"), options.replicates)))
