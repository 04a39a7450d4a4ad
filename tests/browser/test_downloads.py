import sys

from playwright.sync_api import expect

from tests.browser.driver import serving

SCREEN = """
import time
import streamlit as st
from crt_conformal.data.errors import InputError, hint
from crt_conformal.ui.widgets import deferred

def refuse():
    time.sleep(0.5)
    raise InputError(f"Only one patient had **HIV**. Take it off the inputs{hint('--inputs')}.")

st.title("Downloads")
deferred.button("Refused", refuse, "a.txt", "a", False)
deferred.button("Made", lambda: "content", "b.txt", "b", False)
"""


def test_a_refusal_inside_a_download_reaches_the_screen_each_time(visit, tmp_path):
    (script := tmp_path / "screen.py").write_text(SCREEN, encoding="utf-8")
    flags = ("--server.address", "127.0.0.1", "--server.headless", "true", "--server.port")
    with serving((sys.executable, "-m", "streamlit", "run", script), flags) as address:
        user = visit(address)
        dialog = user.page.get_by_role("dialog")
        for _ in range(2):
            user.press("Refused")
            expect(dialog).to_contain_text("Only one patient had **HIV**. Take it off the inputs.")
            user.page.keyboard.press("Escape")
            expect(dialog).to_have_count(0)
            assert user.download("Made", tmp_path).read_text() == "content"
