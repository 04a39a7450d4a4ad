import os
import shutil
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from tests.browser.driver import ROOT, serving

NEEDED = [
    "app.py",
    "pages",
    "assets",
    ".streamlit",
    "crt_conformal",
    "pyproject.toml",
    "requirements.txt",
    "README.md",
    "LICENSE",
]


def run(*arguments, cwd):
    subprocess.run(list(map(str, arguments)), cwd=cwd, check=True, capture_output=True)


def test_streamlit_run_works_in_a_checkout_on_loopback_only(visit):
    with serving(
        (sys.executable, "-m", "streamlit", "run", "app.py"), ("--server.headless=true", "--server.port")
    ) as address:
        visit(address, path="checks").sees("What 10 clusters an arm can support")
        # A server bound to every interface would also answer on this second loopback address.
        with socket.socket() as client:
            client.settimeout(2)
            assert client.connect_ex(("127.0.0.2", urlsplit(address).port)) != 0


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_installed_from_git_through_a_wheel_the_app_opens_from_any_folder(visit, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in NEEDED:
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, source / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for step in (("init",), ("add", "."), ("commit", "-m", "Test")):
        run(*git, *step, cwd=source)
    pip = (sys.executable, "-m", "pip")
    run(
        *pip,
        "wheel",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        f"git+{source.as_uri()}",
        cwd=tmp_path,
    )
    run(*pip, "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl"), cwd=tmp_path)
    environment = os.environ | {"PYTHONPATH": str(site)}
    assert (site / "crt_conformal" / "py.typed").exists()
    with serving(
        [shutil.which("crt-conformal", path=site / "bin")], cwd=tmp_path, env=environment
    ) as address:
        user = visit(address)
        user.open_example()
        user.go("Report")
        assert user.download("Report (PDF)", tmp_path).read_bytes().startswith(b"%PDF")
        user.go("Calculator")
        user.type("The trial's name", "Pain trial")
        assert b"Pain trial" in user.download("Calculator (HTML)", tmp_path).read_bytes()
        # The bundled settings are in force: the theme is ours.
        assert (
            user.page.get_by_test_id("stApp").evaluate("app => getComputedStyle(app).backgroundColor")
            == "rgb(253, 253, 252)"
        )
