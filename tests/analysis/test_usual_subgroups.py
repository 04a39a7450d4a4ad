import numpy as np
import pytest

from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import subgroups
from crt_conformal.analysis.setup.usual_subgroups import usual_subgroups
from crt_conformal.data.subgroup import Subgroup
from tests.trials import analysis_of, small_trial

ROW = np.arange(96)


@pytest.mark.parametrize(
    ("cells", "level", "expected"),
    [
        (np.where(ROW % 3, "O'Neil", "Other"), "individual", {"x y: O'Neil": 64, "x y: Other": 32}),
        (ROW % 2, "individual", {"x y: 0": 48, "x y: 1": 48}),
        (20.123 + ROW, "individual", {"x y under 68": 48, "x y 68 or more": 48}),
        (1900 + ROW, "individual", {"x y under 1950": 50, "x y 1950 or more": 46}),
        (np.maximum(0, ROW - 80), "individual", {"x y under 1": 81, "x y 1 or more": 15}),
        (ROW // 4, "cluster", {"x y under 12": 12, "x y 12 or more": 12}),
        (np.where(ROW < 32, "rural", "urban"), "cluster", {"x y: rural": 8, "x y: urban": 16}),
        (np.ones(96), None, {}),
        ([f"street {each}" for each in ROW], None, {}),
    ],
)
def test_a_column_is_divided_into_categories_or_at_its_median(cells, level, expected):
    analysis = analysis_of(small_trial().assign(**{"x y": cells}))
    found = usual_subgroups(analysis, "x y")
    sizes = {each.name: Subgroup.parse(each.rule).units(analysis.trial, each.level).sum() for each in found}
    assert sizes == expected and all(each.level == level for each in found)


def test_a_subgroup_that_is_there_already_is_neither_doubled_nor_replaced():
    analysis = analysis_of(small_trial())
    subgroups.add(analysis, NamedSubgroup("Women", "sex == 'F'"))
    subgroups.add(analysis, NamedSubgroup("sex: M", "sex == 'M' and age > 50"))
    assert [each.name for each in usual_subgroups(analysis, "sex")] == ["Women", "sex == 'M'"]
