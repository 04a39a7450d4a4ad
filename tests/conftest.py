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


# Folders and files that drive a browser, simulate at length or fit many models.
SLOW = """
    browser benchmarks ui evaluate test_docs.py cli/test_commands.py cli/test_real_trials.py
    conformal/test_contract.py conformal/test_against_references.py conformal/test_pairs.py
    conformal/test_coverage.py conformal/test_varying.py conformal/test_claims.py conformal/test_strata.py
    outlook/test_average.py outlook/test_design.py outlook/test_forecasts.py outlook/test_variation.py
    present/test_calculator.py present/test_checks.py analysis/test_steps.py analysis/test_form.py
    data/guess/test_balance.py api/test_both_doors.py outlook/test_censoring.py
"""


def pytest_collection_modifyitems(items):
    slow = [Path(__file__).parent / each for each in SLOW.split()]
    for item in items:
        if any(map(item.path.is_relative_to, slow)):
            item.add_marker(pytest.mark.slow)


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
