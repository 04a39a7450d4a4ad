import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from pandas.testing import assert_frame_equal

from crt_conformal import InputError
from crt_conformal.evaluate import Study, simulate, simulation, study, summarise
from crt_conformal.evaluate.designs import DESIGNS

STUDY = Study("tiny-clusters", 20, learner="linear", test_clusters=30)


@pytest.fixture(scope="module")
def serial():
    return simulate(STUDY, 4)


def test_replicates_and_seeds_differ(serial):
    assert serial["length"].nunique() == len(serial) == 8
    assert set(simulate(replace(STUDY, seed=1), 1)["length"]).isdisjoint(serial["length"])


def test_the_worker_count_changes_nothing(serial):
    with parallel_config(backend="loky", idle_worker_timeout=1):
        assert_frame_equal(simulate(STUDY, 4, workers=2), serial, check_exact=True)


def test_dask_gives_the_same_numbers(serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    no_dashboard = {"scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, **local, **no_dashboard
    ) as cluster:
        assert_frame_equal(simulate(STUDY, 4, dask=cluster.scheduler_address), serial, check_exact=True)
        assert cluster.scheduler.n_tasks > 0


def test_dask_troubles_are_explained(monkeypatch):
    def silent(*_, **__):
        raise OSError("Timed out")

    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", silent)
    with pytest.raises(InputError, match="No Dask scheduler answers at “nowhere”"):
        simulate(STUDY, 1, dask="nowhere")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="Dask is not installed"):
        simulate(STUDY, 1, dask="nowhere")


def test_resumes_from_a_journal_that_was_cut_short(serial, tmp_path, monkeypatch):
    journal, ran, progress = tmp_path / "journal", [], []
    simulate(STUDY, 3, journal=journal)
    journal.write_text(journal.read_text()[:-40])

    def counting(settings, number):
        ran.append(number)
        return study.run_replicate(settings, number)

    monkeypatch.setattr(simulation, "run_replicate", counting)
    for _ in range(2):
        resumed = simulate(STUDY, 4, journal=journal, progress=lambda *call: progress.append(call))
        assert_frame_equal(resumed, serial, check_exact=True)
    assert (ran, progress) == ([2, 3], [(3, 4), (4, 4)])
    simulate(replace(STUDY, m=22), 1, journal=journal)
    assert ran == [2, 3, 0]


def test_a_replicate_is_measured_by_cluster_and_pooled():
    test = pd.DataFrame({"cluster": [1, 1, 1, 2], "Y0": 0.0, "Y1": [0.0, 1, 2, 9]})
    table = test[["cluster"]].assign(
        estimate=0.0, lower=0.0, upper=[2.0, 2, 2, 6], guarantee=0.5, unbounded=False
    )
    assert study._measure(table, test, "individual", 0.5) == {
        "floor": 0.5,
        "coverage": 0.5,
        "pooled_coverage": 0.75,
        "length": 3,
        "unbounded": 0,
        "oracle_length": 3.75 - 0.75,
    }


def test_summary_and_its_verdict(serial):
    # Four values 0.03 either side of their mean have a standard error of 0.03 / sqrt(3).
    coverage = np.where(serial["level"] == "cluster", 0.86, 0.84) + np.where(
        serial["replicate"] % 2, 0.03, -0.03
    )
    summary = summarise(serial.assign(coverage=coverage))
    assert summary["coverage"].tolist() == pytest.approx([0.86, 0.84])
    assert summary["coverage_error"].tolist() == pytest.approx([0.03 / np.sqrt(3)] * 2)
    assert summary["meets_floor"].tolist() == [True, False]


def test_the_check_fails_a_method_that_ignores_the_clusters():
    methods = ("split", "ignore-clusters")
    design = Study(
        "informative-size", 60, methods, levels=("individual",), learner="linear", test_clusters=100
    )
    summary = summarise(simulate(design, 30)).set_index("method")
    assert summary["meets_floor"].to_dict() == {"split": True, "ignore-clusters": False}


@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_gives_bounded_intervals(design):
    table = simulate(Study(design, 60, alphas=(0.3,), learner="linear", test_clusters=20), 1)
    assert (table["length"] > 0).all()
    assert (table["floor"] == 0.7).all()


def test_every_combination_that_exists_is_run_with_its_floor():
    table = simulate(
        replace(
            STUDY, m=24, methods=("split", "jackknife+", "full"), approaches=("observed", "direct", "nested")
        ),
        1,
    )
    assert table.groupby(["method", "approach"])["floor"].agg(list).to_dict() == {
        ("split", "observed"): [0.9, 0.9],
        ("split", "direct"): [0.8, 0.8],
        ("split", "nested"): [0.65, 0.65],
        ("jackknife+", "observed"): [0.8, 0.8],
        ("jackknife+", "direct"): [0.6, 0.6],
        ("full", "observed"): [0.9, 0.9],
        ("full", "direct"): [0.8, 0.8],
    }


def test_the_published_recipe(monkeypatch):
    models, make = [], study._model
    monkeypatch.setattr(study, "_model", lambda *settings: models.append(make(*settings)) or models[-1])
    simulate(
        replace(STUDY, design="paper", m=30, as_published=True, levels=("individual",), scopes=study.SCOPES),
        1,
    )
    assert [model.calibration_counts() for model in models] == [(11, 11), (10, 10)]
    assert {(model.training, model.cluster_model) for model in models} == {("pooled", "means")}
    assert (models[1].trial.frame["X2"].abs() < 0.5).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"design": "other"},
        {"methods": ("other",)},
        {"seed": -1},
        {"methods": ("full",), "approaches": ("nested",)},
    ],
    ids=str,
)
def test_impossible_studies(settings):
    with pytest.raises(InputError):
        Study(**settings)


def test_a_trial_without_the_subgroup_is_skipped_for_that_cell_alone():
    rare = Study("tiny-clusters", 20, levels=("cluster",), scopes=("marginal", "local"), learner="linear")
    counts = summarise(simulate(rare, 20)).set_index("scope")["replicates"]
    assert counts["marginal"] == 20 and counts.get("local", 0) < 20
