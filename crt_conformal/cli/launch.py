"""Starts the app, on this computer only."""

import os
import runpy
import sys
from pathlib import Path

from crt_conformal.data.errors import InputError, quote
from crt_conformal.locations import APP_ROOT, OPEN_VARIABLE


def launch(file: Path | None, port: int | None, no_browser: bool) -> int:
    if file is not None:
        if not file.is_file():
            raise InputError(f"{quote(file)} is neither a file nor a command. See crt-conformal --help.")
        _check_if_saved(file)
        os.environ[OPEN_VARIABLE] = str(file.resolve())
    # The other settings are in .streamlit/config.toml beside app.py. A flag outranks the environment.
    flags = ["--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    if port is not None:
        flags.append(f"--server.port={port}")
    if no_browser:
        flags.append("--server.headless=true")
    sys.argv = ["streamlit", "run", str(APP_ROOT / "app.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")
    return 0


def _check_if_saved(file: Path) -> None:
    from crt_conformal.analysis.setup import saved
    from crt_conformal.api.sources import read_input

    if saved.is_saved(file.name, content := read_input(file)):
        saved.load(content)
