import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import User, find_chromium, serving, start_browser


@pytest.fixture(scope="package")
def browser():
    if not find_chromium():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no browser: install Chromium, or give its path in CRT_CHROMIUM")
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
