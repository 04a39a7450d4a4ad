"""Pickling, scikit-learn's `clone`, and the repr."""

import inspect
import pickle

import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.utils.validation import check_is_fitted

from crt_conformal import ConformalEffects, InputError, Outlook, Trial
from crt_conformal.learners.outcome_model import Recipe
from tests.conformal.trials import draw, fit, trial_of
from tests.trials import small_trial

FRAME, NEW = draw(5, 5), draw(1, 1, seed=1, prefix="new ")


def answers(model):
    tables = [model.predict_interval(NEW, 0.4, level) for level in model.levels]
    return [*tables, model.trial_intervals(0.4)]


@pytest.mark.parametrize(
    "settings",
    [
        {"learner": "auto"},
        {"learner": "auto", "method": "split", "score": "scaled"},
        {"learner": "additive", "method": "shift"},
        {"learner": Ridge(), "method": "jackknife+"},
        {"method": "full"},
        {"trial": {"design": "observational"}},
    ],
    ids=str,
)
def test_a_pickled_model_answers_the_same_without_a_new_fit(settings, monkeypatch):
    model = fit(FRAME, **settings)
    ask = (lambda each: [each.trial_intervals(0.4)]) if "trial" in settings else answers
    before = ask(model)
    copy = pickle.loads(pickle.dumps(model))
    monkeypatch.delattr(Recipe, "fit")
    for one, other in zip(before, ask(copy), strict=True):
        assert_frame_equal(one, other)
        assert one.attrs == other.attrs


@pytest.mark.parametrize("learner", ["forest", "boosting", "paper"])
def test_every_other_learner_can_be_pickled(learner):
    model = ConformalEffects(learner=learner).fit(trial_of(draw(2, 2, sizes=(8, 8))), lazy=True)
    before = model.outcome_interval(NEW, 1, 0.5)
    assert_frame_equal(pickle.loads(pickle.dumps(model)).outcome_interval(NEW, 1, 0.5), before)


def test_a_model_that_has_nested_can_be_pickled():
    model = fit(draw(8, 8))
    before = model.predict_interval(NEW, 0.4, approach="nested")
    assert_frame_equal(
        pickle.loads(pickle.dumps(model)).predict_interval(NEW, 0.4, approach="nested"), before
    )


def test_a_clone_has_the_settings_and_not_the_fit():
    model = fit(FRAME, learner=Ridge(2.0), calibration={0: 3, 1: 4})
    copy = clone(model)
    assert copy.learner is not model.learner and copy.get_params()["learner__alpha"] == 2
    with pytest.raises(InputError, match="not been fitted"):
        copy.trial_intervals()
    assert_frame_equal(copy.fit(model.trial).trial_intervals(0.4), model.trial_intervals(0.4))


def test_a_changed_setting_forgets_the_fit():
    model = fit(FRAME, learner=Ridge()).set_params(learner__alpha=5, method="full")
    assert repr(model) == "ConformalEffects(method='full', learner=Ridge(alpha=5))"
    with pytest.raises(InputError, match="colour"):
        model.set_params(colour="red")


def test_the_repr_says_what_was_fitted_and_how():
    assert repr(ConformalEffects()) == "ConformalEffects()"
    assert repr(fit(FRAME)) == (
        f"<ConformalEffects(learner='linear') fitted to Trial({len(FRAME)} patients, 5 control and 5 treated "
        "clusters): tilt for patients, adaptive-full for clusters>"
    )


@pytest.mark.parametrize("kind", [ConformalEffects, Outlook])
def test_an_unfitted_estimator_can_be_inspected_and_says_that_it_is_unfitted(kind):
    estimator = kind()
    assert not hasattr(estimator, "trial") and "fit" in dict(inspect.getmembers(estimator))
    with pytest.raises(NotFittedError):
        check_is_fitted(estimator)
    for error in (InputError, NotFittedError):
        with pytest.raises(error, match="Call fit"):
            _ = estimator.trial
    fitted = estimator.fit(Trial.from_frame(small_trial(), "clinic", "arm", "pain"))
    assert check_is_fitted(fitted) is None and hasattr(fitted, "trial")


@pytest.mark.parametrize(
    ("estimator", "change"),
    [
        (ConformalEffects("split", Ridge()), {"random_state": 3, "learner__alpha": 9, "learner__beta": 1}),
        (ConformalEffects("split", "linear"), {"method": "full", "metod": "full"}),
        (Outlook("<= 4"), {"good": "<= 5", "horizon": -1}),
    ],
)
def test_a_refused_change_of_settings_changes_nothing(estimator, change):
    before = estimator.fit(Trial.from_frame(small_trial(), "clinic", "arm", "pain")).get_params()
    with pytest.raises(InputError):
        estimator.set_params(**change)
    assert estimator.get_params() == before and hasattr(estimator, "trial")
