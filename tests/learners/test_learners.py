import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from crt_conformal import ConformalEffects, InputError
from crt_conformal.learners import boosting, paper
from crt_conformal.learners.base import TrainingRows, cross_fit
from crt_conformal.learners.catalogue import LEARNERS
from tests.conformal.trials import Constant, draw, ends, fit, notes, trial_of

FRAME, NEW = draw(10, 10), draw(2, 2, seed=1, prefix="new ")


@pytest.fixture(autouse=True)
def small_forests(monkeypatch):
    monkeypatch.setattr(paper, "_TREES", 40)
    monkeypatch.setattr(paper, "_TREES_FOR_WEIGHTS", 4)


@pytest.fixture
def without_lightgbm(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    boosting.load_lightgbm.cache_clear()
    yield
    boosting.load_lightgbm.cache_clear()


def bent_rows(seed, clusters=40):
    """Rows, and their outcomes without the noise."""
    random = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(clusters), 10)
    features = np.column_stack([random.normal(size=(len(cluster), 3)), cluster % 2])
    signal = features[:, 0] + 2 * np.abs(features[:, 1]) + features[:, -1]
    return TrainingRows(features, signal + random.normal(0, 0.5, len(signal)), cluster, 0), signal


def unexplained(name):
    test, signal = bent_rows(1)
    return np.mean((LEARNERS[name](bent_rows(0)[0])(test.features) - signal) ** 2) / signal.var()


def predict(frame, new, learner, covariates=None):
    model = ConformalEffects(learner=learner).fit(trial_of(frame, covariates), lazy=True)
    return model.outcome_interval(new, 1)


@pytest.mark.parametrize("name", LEARNERS)
def test_learns_what_it_can(name):
    # The bend is 54% of the signal's variance, and out of a straight line's reach.
    least, most = (0.4, 0.7) if name == "linear" else (0, 0.3)
    assert least < unexplained(name) < most


@pytest.mark.parametrize("name", LEARNERS)
def test_untidy_covariates_in_any_order_and_batch(name):
    def untidy(frame, kinds):
        gaps = frame["x"].mask(frame.index % 4 == 0)
        return frame.assign(x=gaps, kind=np.resize(kinds, len(frame)), same=3.7, empty=np.nan)

    frame, new = untidy(FRAME, ["a", "b", None, "c"]), untidy(NEW, ["unseen", "a", None])
    covariates = ["x", "z", "kind", "same", "empty"]
    batch = predict(frame, new, name, covariates)
    assert np.isfinite(ends(batch)).all()
    alone = predict(frame.iloc[::-1], new.iloc[[1]], name, covariates)
    assert_allclose(ends(alone), ends(batch)[[1]], rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", LEARNERS)
def test_without_covariates_everybody_gets_the_same_interval(name):
    table = predict(FRAME, NEW, name, [])
    assert np.isfinite(ends(table)).all()
    assert np.ptp(ends(table), axis=0).max() < 1e-12


@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize("target", [[4.0], [4.0] * 6, [3.0, 5.0]])
def test_next_to_nothing_to_learn_from(name, target):
    rows = TrainingRows(np.zeros((len(target), 1)), np.array(target), np.zeros(len(target), dtype=int), 0)
    assert LEARNERS[name](rows)(np.ones((1, 1))) == pytest.approx([4], abs=0.5)


@pytest.mark.parametrize("name", ["auto", "linear", "boosting"])
def test_units_do_not_matter(name):
    def converted(frame):
        return frame.assign(y=1e9 + 1000 * frame["y"], x=frame["x"] / 1024)

    restored = (ends(predict(converted(FRAME), converted(NEW), name)) - 1e9) / 1000
    assert_allclose(restored, ends(predict(FRAME, NEW, name)), atol=1e-4)


def test_linear_is_ordinary_least_squares():
    assert_allclose(ends(predict(FRAME, NEW, "linear")), ends(predict(FRAME, NEW, LinearRegression())))


def test_any_regressor_is_cloned_and_seeded():
    pipeline = make_pipeline(StandardScaler(), ExtraTreesRegressor(3))
    assert_array_equal(ends(predict(FRAME, NEW, pipeline)), ends(predict(FRAME, NEW, pipeline)))
    assert pipeline[-1].random_state is None
    assert not hasattr(pipeline[-1], "estimators_")


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        (Ridge, "such as Ridge"),
        (StandardScaler(), "scikit-learn regressor"),
        (Ridge(alpha=-1), "Ridge could not be fitted"),
        (KNeighborsRegressor(500), "KNeighborsRegressor could not be fitted"),
        (Constant(np.nan), "predicted missing or infinite"),
    ],
)
def test_unusable_learners(learner, message):
    with pytest.raises(InputError, match=message):
        fit(FRAME, learner=learner)


@pytest.mark.usefixtures("without_lightgbm")
@pytest.mark.parametrize("name", ["auto", "boosting"])
def test_without_lightgbm_scikit_learn_stands_in_and_says_so(name):
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        assert unexplained(name) < 0.3
        assert "LightGBM could not be loaded" in notes(predict(FRAME, NEW, name))
    assert "LightGBM" not in notes(predict(FRAME, NEW, "linear"))


def test_inner_folds_are_whole_clusters_from_both_arms():
    rows = bent_rows(0, clusters=7)[0]
    folds = rows.folds(3)
    assert (np.sum(folds, axis=0) == 1).all()
    for fold in folds:
        assert not set(rows.cluster[fold]) & set(rows.cluster[~fold])
        assert set(rows.features[fold, -1]) == {0, 1}
    assert rows.take(rows.cluster == 0).folds(3) == []


def test_cross_fitting_predicts_each_fold_from_the_others():
    rows = TrainingRows(np.zeros((3, 1)), np.array([1.0, 2.0, 6.0]), np.arange(3), 0)
    assert cross_fit(LEARNERS["linear"], rows, rows.folds(3))[0].tolist() == [4, 3.5, 1.5]


def test_the_scaled_score_widens_where_the_noise_is():
    frame = draw(30, 30, sizes=(10, 10))
    frame["y"] = np.random.default_rng(0).normal(size=len(frame)) * np.where(frame["x"] > 0, 4, 1)
    model = ConformalEffects(learner="linear", score="scaled").fit(trial_of(frame), lazy=True)
    quiet, noisy = np.ptp(ends(model.outcome_interval(NEW.head(2).assign(x=[-1, 1], z=0), 1)), axis=1)
    assert noisy > 1.8 * quiet
