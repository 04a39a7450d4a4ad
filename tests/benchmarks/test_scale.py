import pytest

pytest.importorskip("resource", reason="Windows has no cap on a process's memory")

from benchmarks import scale


def test_a_run_is_measured_and_one_beyond_the_limit_is_refused():
    done, refused = (scale.measure("outlook", "further outcomes", number, cap=2) for number in (1, 200))
    assert done["result"] == "done" and 50 < done["peak MB"] < 2048
    assert "201 comparisons" in refused["result"]
