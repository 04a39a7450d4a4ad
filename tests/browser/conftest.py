import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import ROOT, User, find_chromium, serving, start_browser


def require(found, lacking):
    """Call it in a fixture of wide scope, so that nothing else is set up for a test that cannot run."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(lacking)


@pytest.fixture(scope="session")
def axe():
    """The script of axe-core, which checks accessibility."""
    path = ROOT / ".ci" / "node_modules" / "axe-core" / "axe.min.js"
    require(path.exists(), "no axe-core: run npm install in .ci")
    return path.read_text(encoding="utf-8")


@pytest.fixture(scope="package")
def browser():
    require(find_chromium(), "no browser: install Chromium, or give its path in CRT_CHROMIUM")
    with sync_playwright() as playwright:
        yield start_browser(playwright)


@pytest.fixture(scope="package")
def address(browser):
    with serving() as served:
        yield served


@pytest.fixture
def visit(browser, address):
    """Opens the app as a new user. No test may make the browser ask another host for anything."""
    users = []

    def new_user(at=address, **options):
        users.append(User(browser, at, **options))
        return users[-1]

    yield new_user
    for user in users:
        user.context.close()
    assert [url for user in users for url in user.outside] == []
