import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference():
    """The folder of real trials and format test files, which are not ours to distribute."""
    folder = os.environ.get("CRT_REFERENCE_DIR")
    if not folder:
        pytest.skip("CRT_REFERENCE_DIR does not name the folder of reference trials")
    if not Path(folder).is_dir():
        pytest.skip(f"CRT_REFERENCE_DIR names {folder}, which is no folder")
    return Path(folder).resolve()


@pytest.fixture
def cli(capsys):
    """Runs the command line, and gives its exit status, output and notes."""
    from crt_conformal.cli import main

    def run(*arguments):
        status = main([str(each) for each in arguments])
        return status, *capsys.readouterr()

    return run
