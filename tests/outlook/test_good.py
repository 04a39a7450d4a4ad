import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal import InputError, Outlook
from crt_conformal.outlook.forecasts.good_result import GoodResult
from tests.outlook.designs import design_l, trial_of


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("<= 4", ("<=", 0, None, 4)),
        (" >-1.5e1 ", (">", 0, None, -15)),
        ("≥ 10", (">=", 0, None, 10)),
        ("<= pain_0 - 2", ("<=", 1, "pain_0", -2)),
        ("<0.7*pain.0+1", ("<", 0.7, "pain.0", 1)),
        ("<= `pain ``at`` start` / 2", ("<=", 0.5, "pain `at` start", 0)),
    ],
)
def test_rules_are_read_and_written_back(text, parts):
    rule = GoodResult.parse(text)
    assert rule == GoodResult(*parts) == GoodResult.parse(str(rule))


@pytest.mark.parametrize("text", ["", "4", "== 4", "<=", "<= a + b", "<= a / 0", "<= 1e999", "< print(1)", 4])
def test_other_rules_are_refused_with_examples(text):
    with pytest.raises(InputError, match="such as"):
        Outlook(text)


@pytest.mark.parametrize(
    ("good", "message"),
    [
        ("< y", "the outcome"),
        ("< arm", "the arm"),
        ("< x9", "no column"),
        ("< word", "not numbers"),
        ("< gap", "empty"),
    ],
)
def test_columns_that_cannot_be_a_baseline_are_refused(good, message):
    with pytest.raises(InputError, match=message):
        Outlook(good).fit(trial_of(design_l(10, 0, 0).assign(word="a", gap=np.nan)))


@given(tenths=st.integers(0, 1000), precision=st.sampled_from([np.float32, np.float64]))
def test_ties_fall_as_in_exact_arithmetic(tenths, precision):
    frame = pd.DataFrame({"before": np.array([tenths / 10], precision)})
    outcomes = np.array([(7 * tenths - 100 + step) / 100 for step in (-1, 0, 1)], precision).astype(float)
    for comparison, expected in {"<": [1, 0, 0], "<=": [1, 1, 0], ">=": [0, 1, 1], ">": [0, 0, 1]}.items():
        rule = GoodResult.parse(f"{comparison} 0.7 * before - 1")
        assert rule.met(outcomes, rule.thresholds(frame)).tolist() == expected
