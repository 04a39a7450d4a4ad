import contextlib
import operator

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal import InputError, Subgroup, Trial
from crt_conformal.data.rules import Condition, parse_rule, write_column, write_value

FRAME = pd.DataFrame(
    {
        "clinic": list("AAABBC"),
        "arm": [0, 0, 0, 1, 1, 1],
        "pain": [1, 2, 3, 4, 5, 6],
        "age": [60, 70, 80, 40, None, 75],
        "change": [-2, 0, 1, 3, -1, None],
        "sex": ["F", "M", "f", None, "M", "F"],
        "home town": ["O'Neill"] * 3 + ["Bern"] * 3,
        "smoker": [1, 0, 0, 1, 1, 0],
        "dose": [0.1, 0.1, 0.1, 0.2, 0.2, 0],
    }
)
FRAME.attrs["value_labels"] = {"smoker": {0: "never", 1: "current"}}
TRIAL = Trial.from_frame(FRAME, "clinic", "arm", "pain", ["age", "sex"])


def patients(rule):
    return sorted(TRIAL.sample.row[Subgroup.parse(rule).units(TRIAL)])


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("age >= 70 and sex == 'F'", [2, 5]),
        ('AGE>=70 & Sex = "f"', [2, 5]),
        ("60 < age <= 75", [1, 5]),
        ("age < 50 or age > 70 and smoker == 0", [2, 3, 5]),
        ("(age < 50 or age > 70) and smoker == 0", [2, 5]),
        ("not age > 60 and smoker == true", [0, 3]),
        ("age in [40, 6e1]", [0, 3]),
        ("sex not in ('M')", [0, 2, 5]),
        ("sex != 'F'", [1, 4]),
        ("sex is missing or age is missing", [3, 4]),
        ("age is not missing", [0, 1, 2, 3, 5]),
        ("age > 70 or smoker == 'current'", [0, 2, 3, 4, 5]),
        ("abs(change) <= 1", [1, 2, 4]),
        ("change>-1.5", [1, 2, 3, 4]),
        ("`home town` == 'O''Neill'", [0, 1, 2]),
    ],
)
def test_patients(rule, rows):
    assert patients(rule) == rows


@pytest.mark.parametrize(
    ("rule", "clinics"),
    [
        ("age >= 70", "AC"),
        ("age == 40", "B"),
        ("smoker > 0.3", "AB"),
        ("dose <= 0.1", "AC"),  # three times 0.1, over three, is not 0.1 in floating point
        ("abs(change) < 0.5", "A"),
        ("change is missing", "C"),
        ("`home town` == 'bern'", "BC"),
    ],
)
def test_clusters_are_judged_by_their_means(rule, clinics):
    assert "".join(TRIAL.sample.cluster_ids[Subgroup.parse(rule).units(TRIAL, "cluster")]) == clinics


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("", "needs a column name where it ends"),
        ("age >", "needs a number"),
        ("age > 70 sex", "where it has “sex”"),
        ("(age > 70", "closing bracket"),
        ("sex == F", "text in quotes"),
        ("age > 'old'", "needs a number"),
        ("age + 1 > 70", "where it has “\\+ 1 > 70”"),
        ("print('hello')", "needs a comparison"),
        ("(" * 5000, "fewer nested"),
        (70, "is text"),
        ("aeg > 70", "Did you mean “age”"),
        ("pain > 3", "the outcome: the guarantee would not hold"),
        ("ARM == 1", "the arm: the guarantee would not hold"),
        ("age == 'old'", "holds numbers"),
        ("sex > 1", "holds text"),
        ("sex == 'F'", "“sex” varies within cluster “A”"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(rule, message):
    with pytest.raises(InputError, match=message):
        Subgroup.parse(rule).units(TRIAL, "cluster")


def test_equal_rules_are_equal_however_written():
    one, other = Subgroup.parse(" age>=70 and sex='F' "), Subgroup.parse("(70 <= age) & sex in ['F']")
    assert len({one, other}) == 1
    assert (str(one), one.columns) == ("age>=70 and sex='F'", ("age", "sex"))


COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


def comparison(column, sign, value):
    """A rule's text, and its truth in pandas' own three-valued logic."""
    return f"{column} {sign} {value}", getattr(operator, COMPARISONS[sign])(
        FRAME[column].astype("Float64"), value
    )


def compound(rules):
    return st.one_of(
        rules.map(lambda rule: (f"not ({rule[0]})", ~rule[1])),
        st.builds(lambda a, b: (f"({a[0]}) and ({b[0]})", a[1] & b[1]), rules, rules),
        st.builds(lambda a, b: (f"({a[0]}) or ({b[0]})", a[1] | b[1]), rules, rules),
    )


columns, values = st.sampled_from(["age", "change"]), st.sampled_from([-1, 0, 1, 60, 70, 75])


@given(
    st.recursive(
        st.builds(comparison, columns, st.sampled_from(list(COMPARISONS)), values), compound, max_leaves=6
    )
)
def test_only_those_known_to_meet_a_rule_are_inside(rule):
    text, truth = rule
    assert patients(text) == list(np.flatnonzero(truth.fillna(False)))


@given(
    st.text(min_size=1) | st.sampled_from(["and", "Not", "a`b", "1st", "1e3"]),
    st.text() | st.floats(-1e30, 1e30),
)
def test_any_column_and_value_can_be_written_and_read_back(column, value):
    assert parse_rule(f"{write_column(column)} == {write_value(value)}") == Condition(column, "in", (value,))


PIECES = [
    "age",
    "sex",
    "abs",
    "(",
    ")",
    "not",
    "and",
    "or",
    "in",
    "is",
    "missing",
    ",",
    "<",
    "==",
    "1e999",
    "'F'",
    "`",
]


@given(st.text() | st.lists(st.sampled_from(PIECES)).map(" ".join))
def test_any_text_is_a_rule_or_an_input_error(text):
    with contextlib.suppress(InputError):
        patients(text)
