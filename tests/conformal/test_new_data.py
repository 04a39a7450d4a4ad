import numpy as np
import pytest
from numpy.testing import assert_array_equal

from crt_conformal import InputError
from tests.conformal.trials import draw, ends, fit, notes

FRAME = draw(12, 12)
FRAME = FRAME.assign(
    arm=FRAME["arm"].map({0: "Usual care", 1: "Therapy"}), sex=np.resize(["F", "M"], len(FRAME))
)
NEW = FRAME.head(2).assign(site="Elsewhere")


@pytest.fixture(scope="module")
def model():
    return fit(FRAME, trial={"covariates": ["x", "z", "sex"], "outcome_range": (-20, 20)})


def test_ordinary_new_data_draws_no_warning(model):
    assert model.predict_interval(NEW).attrs["notes"] == []


@pytest.mark.parametrize(
    ("new", "warning"),
    [
        (NEW.assign(x=[0, 50]), "“x” is outside the range seen in the trial"),
        (NEW.assign(sex=["F", "X"]), "“sex” is a category not seen in the trial in row 1"),
        (NEW.assign(z=None, sex=None), "Covariates are missing for 2 patients"),
        (NEW.assign(z=None), "may be too narrow"),
        (NEW.assign(site="c3"), "Not new, but in the trial: cluster “c3”"),
        (NEW.drop(columns="site"), "count as one cluster"),
    ],
)
def test_warnings(model, new, warning):
    table = model.predict_interval(new)
    assert warning in notes(table)
    assert np.isfinite(ends(table)).all()


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (NEW.drop(columns="x"), "no column “x”"),
        (NEW.drop(columns="y"), "no column “y”.*direct"),
        (NEW.assign(y=[1, None]), "no outcome .* row 1"),
        (NEW.assign(y=21), "outside the declared range"),
        (NEW.assign(arm="Surgery"), "must be “Usual care” or “Therapy”"),
        (NEW.assign(arm=["Therapy", "Usual care"]), "varies within cluster “Elsewhere”"),
        (NEW.assign(x=["1", "high"]), "numeric, but also holds text"),
        (NEW.assign(site=["a", None]), "no “site” in row 1"),
        (NEW.head(0), "no rows"),
        (NEW.to_dict(), "Expected a table"),
    ],
)
def test_refusals(model, new, message):
    with pytest.raises(InputError, match=message):
        model.predict_interval(new, level="cluster")


def test_spelling_and_column_order_are_forgiven(model):
    untidy = NEW.assign(sex=[" f", "m"], arm="usual CARE", x=NEW["x"].map(repr)).rename(columns=str.upper)
    assert_array_equal(ends(model.predict_interval(untidy.iloc[:, ::-1])), ends(model.predict_interval(NEW)))


@pytest.mark.parametrize("approach", ["direct", "nested"])
def test_covariates_only_looks_at_neither_arm_nor_outcome(model, approach):
    tables = [
        model.predict_interval(new, 0.3, approach=approach) for new in (NEW, NEW.assign(arm="?", y="?"))
    ]
    assert_array_equal(*map(ends, tables))


def test_patients_outside_the_subgroup_are_counted_and_get_no_row(model):
    table = model.predict_interval(NEW, 0.3, subgroup="sex == 'M'")
    assert list(table.index) == [1]
    assert "without an interval: 1 patient" in notes(table)
