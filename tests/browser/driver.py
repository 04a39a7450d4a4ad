"""The app in a real browser, for the tests, the speed benchmark and the screenshots."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
LAUNCHER = (sys.executable, "-m", "crt_conformal")
PATIENCE = 60_000
expect.set_options(timeout=PATIENCE)


def find_chromium():
    names = (os.environ.get("CRT_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def start_browser(playwright):
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-quic",
        "--disable-gpu",
    ]
    return playwright.chromium.launch(executable_path=find_chromium(), args=quiet)


@contextmanager
def serving(command=LAUNCHER, flags=("--no-browser", "--port"), cwd=ROOT, **options):
    """Run the app on a free loopback port, and give its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen(
        [*map(str, command), *flags, str(port)], cwd=cwd, stdout=subprocess.DEVNULL, **options
    )
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not _answers(port):
            assert server.poll() is None and time.monotonic() < deadline, "the app did not start"
            time.sleep(0.02)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def _answers(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


class User:
    """One person, with a browser profile of their own."""

    def __init__(self, browser, address, path="", size=(1366, 768), watched=True, **options):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)
        self.address, self.outside = address, []
        self.context.on("request", lambda request: self._note(request.url))
        if watched:  # this slows every request, so the benchmark does without
            self.context.route(self._is_outside, lambda route: route.abort())
        self.page = self.context.new_page()
        self.page.on("websocket", lambda channel: self._note(channel.url))
        self.page.set_default_timeout(PATIENCE)
        self.page.goto(f"{address}/{path}")
        self.main = self.page.get_by_test_id("stMain")
        self.page.wait_for_function("document.querySelector('h1')")

    def _is_outside(self, url):
        parts = urlsplit(url)
        return parts.scheme not in ("data", "blob") and parts.netloc != urlsplit(self.address).netloc

    def _note(self, url):
        if self._is_outside(url):
            self.outside.append(url)

    def settle(self):
        """Wait until no script has run for a moment."""
        self.page.evaluate(
            """() => new Promise(done => {
                let quiet = 0;
                const timer = setInterval(() => {
                    const idle = document.querySelector('[data-test-script-state="notRunning"]');
                    quiet = idle && !document.querySelector('[data-testid="stSkeleton"]') ? quiet + 1 : 0;
                    if (quiet > 6) { clearInterval(timer); done(); }
                }, 40);
            })"""
        )

    def sees(self, text):
        expect(self.main).to_contain_text(text)
        self.settle()

    def go(self, screen):
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=screen, exact=True).click()
        expect(self.main.locator("h1")).to_have_text(screen) if screen != "Start" else self.sees("Your trial")
        self.settle()

    def press(self, label, position=0):
        self.main.get_by_role("button", name=label).nth(position).click()
        self.settle()

    def tick(self, label):
        self.main.get_by_text(label).first.click()
        self.settle()

    def upload(self, path):
        self.settle()
        self.main.locator("input[type=file]").last.set_input_files(path)
        self.settle()

    def _field(self, kinds, label):
        boxes = self.page.locator(", ".join(f'[data-testid="{kind}"]' for kind in kinds))
        return (
            boxes.filter(has=self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True))
            .locator("input")
            .first
        )

    def choose(self, label, option):
        box = self._field(("stSelectbox", "stMultiSelect"), label)
        box.click()
        box.fill(option)
        self.page.get_by_role("option").filter(
            has_text=re.compile(f"^{re.escape(option)}(:.*)?$")
        ).first.click()
        if self.page.get_by_role("option").count():
            self.page.keyboard.press("Tab")
        self.settle()

    def type(self, label, text):
        box = self._field(("stNumberInput", "stTextInput"), label)
        box.fill(text)
        box.press("Enter")
        self.settle()

    @property
    def alpha(self):
        return self.page.get_by_test_id("stSidebar").get_by_role("slider")

    def move_alpha(self, steps):
        self.alpha.focus()
        for _ in range(abs(steps)):
            self.page.keyboard.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.settle()

    @property
    def figure(self):
        return self.main.locator(".js-plotly-plot").first

    def intervals(self, panel):
        """The lines of a panel of the figure, from the left or the top."""
        return self.figure.locator(f".subplot.{'x2y2' if panel else 'xy'} .barlayer .point path")

    def click_interval(self, chart, position):
        """Point at an interval in a panel, counted from the left or the top, click it, and give its name."""
        self.figure.scroll_into_view_if_needed()
        box = self.intervals(chart).nth(position).bounding_box()
        label = self.figure.locator(".hovertext tspan").first
        self.page.mouse.move(0, 0)
        expect(label).to_have_count(0)
        self.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect(label).to_be_visible()
        name = label.text_content().strip("\N{ZERO WIDTH SPACE}")
        self.page.mouse.down()
        self.page.mouse.up()
        self.settle()
        return name

    def open_tab(self, name):
        self.main.get_by_role("tab", name=name).click()
        self.settle()

    def click_cell(self, x, y):
        """Tables are drawn on a canvas, so a cell has only its place."""
        self.settle()
        self.main.locator(".dvn-scroller").first.click(position={"x": x, "y": y}, delay=50)
        self.settle()

    @property
    def sentence(self):
        return self.main.locator('[class*="st-key-lead"]').first

    @property
    def about_one(self):
        """The sentence about a new cluster, or about the chosen one beside the table."""
        return self.main.locator(".st-key-about-cluster, .st-key-about-new-clinic").first

    @property
    def chosen(self):
        """The figure's title for the chosen cluster: its name and its interval."""
        return self.figure.locator(".annotation-text", has_text=re.compile(": .* to "))

    def download(self, label, folder):
        with self.page.expect_download() as waiting:
            self.main.get_by_role("button", name=label).first.click()
        path = folder / waiting.value.suggested_filename
        waiting.value.save_as(path)
        return path

    def open_trial(self, path):
        self.upload(path)
        expect(self.page.get_by_role("button", name="Confirm and see results")).to_be_visible()
        self.settle()

    def confirm(self, better="Lower is better"):
        self.tick(better)
        self.page.get_by_role("button", name="Confirm and see results").click()
        self.sees_results()

    def open_example(self):
        self.press("Try the example")
        self.sees_results()

    def sees_results(self):
        expect(self.figure).to_be_visible()
        self.settle()
