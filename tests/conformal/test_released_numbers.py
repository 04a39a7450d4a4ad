"""A method that is named explicitly gives the numbers of version 0.2.0. In that version's checkout:

PYTHONPATH=. python THIS_FOLDER/released.py > THIS_FOLDER/../fixtures/version_2_methods.json
"""

import json
from pathlib import Path

import pytest

from tests.conformal.released import CASES, numbers

RELEASED = json.loads((Path(__file__).parents[1] / "fixtures" / "version_2_methods.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_a_named_method_keeps_its_numbers(case):
    assert numbers(case) == pytest.approx(RELEASED[case], rel=1e-8)
