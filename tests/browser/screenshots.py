"""Remakes the pictures in docs/images: python -m tests.browser.screenshots"""

from playwright.sync_api import sync_playwright

from tests.browser.driver import ROOT, User, serving, start_browser


def picture(user, name):
    user.page.mouse.move(0, 0)
    user.page.evaluate("document.activeElement.blur()")
    user.settle()
    user.page.wait_for_timeout(500)  # the figure's tools fade out
    user.page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png")


if __name__ == "__main__":
    with sync_playwright() as playwright, serving() as address:
        user = User(start_browser(playwright), address)
        user.open_example()
        picture(user, "results")
        user.go("Patient")
        user.type("Pain before treatment (0 to 10)", "7")
        user.type("Age (years)", "68")
        user.choose("Sex", "F")
        picture(user, "new-patient")
