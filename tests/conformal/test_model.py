import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from crt_conformal import ConformalEffects, InputError, Subgroup, Trial
from crt_conformal.conformal import engine
from crt_conformal.conformal.planning import arm_size_needed, recommended_alpha, suggested_method
from tests.conformal.trials import draw, ends, fit, notes, trial_of

FRAME, NEW = draw(14, 14), draw(1, 1, seed=1, prefix="new ").assign(x=0.0, z=0.0)
OBSERVATIONAL = {"design": "observational", "propensity": "p"}
METHODS = ["split", "jackknife+", "full"]


@pytest.fixture(scope="module")
def model():
    return fit(FRAME)


def test_patient_rows_keep_their_index_and_id():
    frame = FRAME.assign(id=[f"P{n}" for n in FRAME.index]).sample(frac=1, random_state=0)
    frame.index = np.resize(["a", "b", "c"], len(frame))
    model = fit(frame, trial={"patient": "id"})
    for table in (model.trial_intervals(), model.predict_interval(frame)):
        assert list(table.index) == list(frame.index)
        assert (
            table[["patient", "cluster", "outcome"]].values.tolist()
            == frame[["id", "site", "y"]].values.tolist()
        )


def test_a_row_for_each_cluster_in_natural_order(model):
    table = model.trial_intervals(level="cluster")
    assert list(table["cluster"]) == list(FRAME["site"].unique())
    assert list(table["patients"]) == list(FRAME.groupby("site", sort=False).size())


def test_column_order_changes_nothing():
    one, other = (fit(FRAME, learner="boosting", trial={"covariates": list(names)}) for names in ("xz", "zx"))
    assert_frame_equal(one.trial_intervals(), other.trial_intervals(), check_exact=True)


def test_lazy_and_threaded_fits_give_the_same_numbers(model, monkeypatch):
    monkeypatch.setattr(engine, "_ROWS_WORTH_THREADS", 0)
    monkeypatch.setattr(engine, "cpu_count", lambda: 2)
    lazy = ConformalEffects(learner="linear").fit(model.trial, lazy=True)
    assert_frame_equal(lazy.trial_intervals(), model.trial_intervals(), check_exact=True)


def test_every_blas_runs_on_one_thread_even_if_a_learner_is_first_to_load_it():
    script = (
        "import threadpoolctl\n"
        "from crt_conformal.conformal.engine import one_blas_thread\n"
        "with one_blas_thread():\n"
        "    import scipy.linalg\n"
        "    assert all(pool['num_threads'] == 1 for pool in threadpoolctl.threadpool_info()"
        " if pool['user_api'] == 'blas')"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_progress_counts_to_the_end():
    calls = []
    ConformalEffects(learner="linear").fit(trial_of(FRAME), progress=lambda *call: calls.append(call))
    fits = FRAME["site"].nunique() + 2  # one without each cluster, and one for new data in each arm
    assert calls == [(done, fits) for done in range(1, fits + 1)]


def test_fitting_again_forgets_the_first_trial():
    other, question = draw(14, 14, seed=3), {"alpha": 0.2, "approach": "nested"}
    model = fit(other)
    model.predict_interval(NEW, **question)
    again = model.fit(trial_of(FRAME)).predict_interval(NEW, **question)
    assert_frame_equal(again, fit(FRAME).predict_interval(NEW, **question))


@pytest.mark.parametrize("method", METHODS)
def test_ten_clusters_an_arm_are_finite_at_90_percent(method):
    model = fit(draw(10, 10), method=method)
    assert model.levels == ("individual", "cluster")
    for level in model.levels:
        assert np.isfinite(ends(model.trial_intervals(0.1, level))).all()
        assert np.isfinite(ends(model.predict_interval(NEW, 0.1, level, approach="direct"))).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("training", ["borrow", "pooled", "per-arm"])
@pytest.mark.parametrize("sizes", [(1, 1), (1, 3), (2, 2)])
def test_too_few_clusters_is_no_error(method, training, sizes):
    table = fit(draw(*sizes), method=method, training=training).trial_intervals(level="cluster")
    assert table["unbounded"].all()
    assert "What would work" in notes(table)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("alpha", [0.2, 0.1, 0.05])
def test_the_advised_arm_size_is_the_least_that_works(method, alpha):
    def unbounded(size):
        model = ConformalEffects(method, "linear").fit(trial_of(draw(size, size)), lazy=True)
        return model.outcome_interval(NEW, 1, alpha, "cluster")["unbounded"].any()

    assert unbounded(arm_size_needed(method, alpha) - 1)
    assert not unbounded(arm_size_needed(method, alpha))


def test_advice_by_size():
    assert [recommended_alpha(m) for m in (10, 11, 39, 40, 79, 80)] == [None, 0.2, 0.2, 0.1, 0.1, 0.05]
    assert [suggested_method(size) for size in (14, 15)] == ["auto", "auto"]


def test_remedies_that_cannot_work_are_not_offered(model):
    assert "99 clusters an arm" in notes(model.trial_intervals(0.01))
    assert "automatic method with 9 clusters an arm" in notes(
        fit(draw(9, 9), method="split").trial_intervals()
    )
    assert "clusters an arm" not in notes(fit(draw(4, 4), method="jackknife+").trial_intervals(0.005))
    assert "clusters an arm" not in notes(model.trial_intervals(1e-6))
    assert "automatic" not in notes(fit(draw(4, 4), trial=OBSERVATIONAL).trial_intervals())


def test_the_shortage_is_that_of_the_arm_predicted():
    model = fit(draw(7, 2))
    assert "one arm has 7" in notes(model.outcome_interval(NEW, 0))
    assert "one arm has 7" in notes(model.predict_interval(NEW[NEW["arm"] == 1]))
    assert "one arm has 2" in notes(model.predict_interval(NEW))


def test_nested_says_what_each_step_needs(model):
    table = model.predict_interval(NEW, 0.1, approach="nested")
    assert table["unbounded"].all()
    assert "alpha 0.1 or more with gamma 0.12 or more" in notes(table)
    assert not model.predict_interval(NEW, 0.1, approach="nested", gamma=0.12)["unbounded"].any()


@pytest.mark.parametrize("alpha", [0, 1, -0.1, 90, np.nan, "0.1", None])
def test_alpha_must_lie_between_0_and_1(model, alpha):
    with pytest.raises(InputError, match="alpha must lie between 0 and 1"):
        model.trial_intervals(alpha)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": "patient"}, "individual, cluster"),
        ({"approach": "guess"}, "observed, direct, nested"),
        ({"assignment": "somehow"}, "unknown, randomized, fixed"),
        ({"summary": "median"}, "mean, total"),
        ({"approach": "nested", "gamma": 0}, "gamma must lie"),
        ({"approach": "nested", "gamma": 0.9}, "add up to 1"),
        ({"subgroup": "x > 100"}, "“x > 100” is empty: no patient"),
        ({"subgroup": "x > 100", "level": "cluster"}, "is empty: no cluster"),
        ({"subgroup": "x > 1"}, "new patient is outside the subgroup"),
    ],
)
def test_unusable_questions(model, options, message):
    with pytest.raises(InputError, match=message):
        model.predict_interval(NEW, **options)


@pytest.mark.parametrize(
    "setting", ["method", "learner", "training", "cluster_model", "score", "random_state"]
)
def test_unusable_settings(setting):
    with pytest.raises(InputError, match="cannot be “wrong”"):
        fit(FRAME, **{setting: "wrong"})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ConformalEffects().trial_intervals(), "has not been fitted"),
        (lambda: ConformalEffects().fit(FRAME), "needs a Trial"),
        (lambda: fit(FRAME).outcome_interval(NEW, "treated"), "1 for treated"),
        (lambda: fit(FRAME).overlap(), "only defined for the observational"),
        (lambda: ConformalEffects().fit(trial_of(FRAME), subgroup="site == 'c1'"), "one arm only"),
        (lambda: fit(FRAME, method="full").predict_interval(NEW, 0.1, "cluster", None, "nested"), "direct"),
        (lambda: fit(draw(1, 1)).predict_interval(NEW, approach="nested"), "needs calibration clusters"),
        (lambda: fit(FRAME, trial=OBSERVATIONAL).predict_interval(NEW, approach="nested"), "randomized"),
        (lambda: fit(FRAME, trial=OBSERVATIONAL).predict_interval(NEW), "on the treated only"),
        (lambda: fit(FRAME, trial=OBSERVATIONAL, method="jackknife+"), "weighted split"),
    ],
)
def test_combinations_that_do_not_exist(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_model_trained_on_a_subgroup_answers_for_no_other():
    model = ConformalEffects(learner="linear").fit(trial_of(FRAME), subgroup="x > 0")
    assert len(model.trial_intervals(subgroup=Subgroup.parse("0 < x"))) == (FRAME["x"] > 0).sum()
    for question in ({"subgroup": "x > 1"}, {"level": "cluster"}):
        with pytest.raises(InputError, match="trained on “x > 0” alone"):
            model.trial_intervals(**question)


def test_weights_learned_on_a_subgroup_ignore_new_patients_outside_it():
    model = ConformalEffects(learner="linear")
    model.fit(trial_of(draw(30, 30), design="observational"), subgroup="x > -1")
    new = draw(0, 8, seed=1, prefix="new ")
    new["x"] = new["x"].where(new["x"] > -1, -30)
    assert_frame_equal(model.predict_interval(new, 0.3), model.predict_interval(new.query("x > -1"), 0.3))


def test_an_observational_study_is_about_the_treated_and_says_what_it_assumes():
    supplied, estimated = (fit(FRAME, trial=OBSERVATIONAL | {"propensity": name}) for name in ("p", None))
    assert list(supplied.trial_intervals(0.3).index) == list(FRAME.query("arm == 1").index)
    assert "exact only if the supplied" in notes(supplied.trial_intervals(0.3))
    assert "approximate" in notes(estimated.trial_intervals(0.3))
    assert supplied.overlap().propensity == pytest.approx(
        FRAME.groupby("site", sort=False)["p"].first().values
    )


def test_poor_overlap_is_named_however_few_are_treated():
    model = fit(draw(30, 3), trial=OBSERVATIONAL)
    table = model.predict_interval(NEW.assign(arm=1, p=np.where(NEW["arm"] == 1, 0.99, 0.5)), level="cluster")
    assert list(table["unbounded"]) == [False, True]
    assert "too few control clusters resemble" in notes(table)


def test_ppact_has_a_finite_interval_for_everybody(reference):
    frame = pd.read_csv(reference / "trials" / "ppact_714.csv")
    trial = Trial.from_frame(frame, "CLUST", "INTERVENTION", "PEGS_12m", frame.columns[3:-1], "SID")
    model = ConformalEffects().fit(trial)
    for level, rows in (("individual", 714), ("cluster", 106)):
        assert np.isfinite(ends(model.trial_intervals(level=level))).all(axis=1).sum() == rows
