"""Quick versions of the reproduction. Tolerances are three Monte Carlo errors of so few replicates."""

import numpy as np
import pytest

from benchmarks import common, published, reproduce
from crt_conformal.learners import paper


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(common, "WORKERS", 1)
    monkeypatch.setattr(paper, "_TREES", 40)
    monkeypatch.setattr(paper, "_TREES_FOR_WEIGHTS", 4)


def mean_of(cells):
    return cells.str.split().str[0].astype(float)


def test_ppact(reference):
    repeats = 8
    table = reproduce.ppact(repeats)
    assert len(table) == len(published.PPACT)
    # Between repeats, lengths vary by at most 15% and fractions by at most 0.12.
    assert (table["difference %"].abs() < 8 + 3 * 15 / np.sqrt(repeats)).all()
    assert ((table["fraction"] - table["published fraction"]).abs() < 3 * 0.12 / np.sqrt(repeats)).all()


def test_thirty_clusters():
    replicates = 6
    table = reproduce.thirty(replicates)
    assert len(table) == len(published.THIRTY_CLUSTERS)
    assert (
        (mean_of(table["coverage"]) - table["published coverage"]).abs() < 3 * 0.1 / np.sqrt(replicates)
    ).all()
    patients = table[table["level"] == "individual"]  # clusters' lengths are too heavy-tailed for a quick run
    np.testing.assert_allclose(
        mean_of(patients["length"]), patients["published length"], rtol=3 * 0.2 / np.sqrt(replicates)
    )


@pytest.mark.parametrize(("m", "replicates"), [(100, 3), (500, 1)])
def test_larger_trials_order_the_approaches_as_the_paper_does(m, replicates):
    table = reproduce.large(m, replicates)
    table = table.assign(length=mean_of(table["length"]), coverage=mean_of(table["coverage"]))
    lengths = table.pivot_table("length", ["level", "scope"], "approach").dropna()
    assert len(table) == 12 and len(lengths) >= 3
    assert (lengths["observed"] < lengths["nested"]).all() and (
        lengths["observed"] < 0.7 * lengths["direct"]
    ).all()
    assert (table["coverage"] > table["floor"] - 3 * 0.06 / np.sqrt(replicates)).all()
