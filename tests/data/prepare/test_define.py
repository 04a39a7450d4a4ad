import warnings

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal import InputError, Subgroup, Trial, read_table
from crt_conformal.data.definitions import parse_definition, write_definition
from crt_conformal.data.lineage import barred, definitions, sources
from crt_conformal.data.notes import Severity, at_least
from crt_conformal.data.prepare.define import define_columns, define_for_new
from crt_conformal.data.prepare.rows import keep_rows

LEVELS = ["Poor", "Fair", "Good", "Very good", "Excellent"]  # nobody is "Very good"
HEALTH = ["Good", "Poor", None, "Excellent", "Fair", "Good"]
TABLE = pd.DataFrame(
    {
        "pain": [1, 4, 4.5, np.nan, np.nan, 9],
        "age": [70, 20, 70, 70, 20, 20],
        "swab": ["A", "0", "B", None, "a ", "0"],
        "health": pd.Categorical(HEALTH, LEVELS, ordered=True),
    }
)


def defined(*texts, frame=TABLE):
    cells = define_columns(frame, texts).iloc[:, -1]
    return [None if pd.isna(each) else each for each in cells]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("pain <= 4", [1, 1, 0, None, None, 0]),
        ("pain <= 4 or age > 65", [1, 1, 1, 1, None, 0]),
        ("pain <= 4 and age > 65", [1, 0, 0, None, 0, 0]),
        ("pain is missing", [0, 0, 0, 1, 1, 0]),
        ("swab in ('A', 'B')", [1, 0, 1, None, 1, 0]),
        ("health >= 'Good'", [1, 0, None, 1, 0, 1]),
        ("'Fair' <= health < 'Very good'", [1, 0, None, 0, 1, 1]),
        ("health < 'Poor' or age > 65", [1, 0, 1, 1, 0, 0]),
        ("score(health)", [3, 1, None, 5, 2, 3]),
        ("score(swab, 0, 'B', 'A')", [3, 1, 2, None, 3, 1]),
        ("'Any' if swab in ('A', 'B') else swab", ["Any", "0", "Any", None, "Any", "0"]),
        ("1 if swab == 'A' else 0 if swab == 0", [1, 0, None, None, 1, 0]),
        ("missing if pain > 5 else pain", [1, 4, 4.5, None, None, None]),
        ("0 if pain is missing else 2 if pain > 4 else 1", [1, 1, 2, 0, 0, 2]),
        ("'high' if pain > 4 else 'low'", ["low", "low", "high", None, None, "high"]),
    ],
)
def test_a_rule_gives_the_values_worked_out_by_hand(rule, expected):
    assert defined(f"new = {rule}") == expected


def test_a_definition_may_use_an_earlier_one_and_leaves_the_table_alone():
    frame = define_columns(TABLE, ["low pain = pain <= 4", "both = `low pain` == 'Yes' and age > 65"])
    assert frame["both"].tolist()[:3] == [1, 0, 0] and sources(frame, "both") == ("pain", "age")
    assert definitions(frame)["low pain"] == "pain <= 4" and not TABLE.attrs and TABLE.shape == (6, 4)
    assert "“No” in 2 rows, “Yes” in 2 rows and missing in 2" in frame.attrs["notes"][0]


def test_the_words_of_definitions_can_still_name_columns():
    frame = pd.DataFrame({"score": [1, 5], "if": [0, 1], "else": [1, 1]})
    assert defined("x = score > 2 and if == 1 and else == 1", frame=frame) == [0, 1]


@given(st.text(min_size=1, max_size=20).map(lambda text: " ".join(text.split())).filter(bool))
def test_any_name_is_read_back_as_written(name):
    assert parse_definition(write_definition(name, "age >= 1")).name == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pain <= 4", "must begin with a short name"),
        ("pain == 4", "must begin with a short name"),
        ("Pain = age > 1", "already a column"),
        ("x = pian > 1", "Did you mean “pain”"),
        ("x = age", "needs a comparison"),
        ("x = swab >= 'A'", "has no ordered categories"),
        ("x = health >= 'Great'", "has no category “Great”"),
        ("x = score(swab)", "List them, the lowest first"),
        ("x = score(swab, 'A', 'B')", "has values with no score: “0”"),
        ("x = score(swab, 'A', 'a', 'B', 0)", "listed twice"),
        ("x = 1 if age > 100", "missing in every row"),
        ("x = age > " + "1" * 20_000, "Use 10,000 at most"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_definition_names_its_fault(text, message):
    with pytest.raises(InputError, match=message):
        define_columns(TABLE, [text])


def test_a_rule_does_not_hide_an_infinite_value():
    with pytest.raises(InputError, match="“pain” holds infinite values"):
        define_columns(TABLE.replace({"pain": {9: np.inf}}), ["x = pain > 4"])


def test_a_misspelt_value_is_warned_of():
    notes = define_columns(TABLE, ["x = swab in ('A', 'C')"]).attrs["notes"]
    assert ["No row has “C” in “swab”" in each for each in at_least(Severity.WARNING, notes)] == [True]


def stored_as(kind, folder):
    path, health = folder / f"trial.{kind}", TABLE[["health"]]
    if kind == "parquet":
        health.to_parquet(path)
    elif kind == "dta":
        codes = pd.DataFrame({"health": health["health"].cat.codes.replace(-1, np.nan) * 10})
        labels = {"health": {10 * code: label for code, label in enumerate(LEVELS)}}
        codes.to_stata(path, write_index=False, value_labels=labels)
    else:
        levels = pd.Index(LEVELS, dtype=object)
        data = rdata.conversion.convert_python_to_r_data(
            pd.DataFrame({"health": pd.Categorical(HEALTH, levels)})
        )
        node = data.object.value[0].attributes
        while node.value[0].value[0].value != b"factor":
            node = node.value[1]
        classes = rdata.conversion.convert_python_to_r_object(np.array(["ordered", "factor"]))
        node.value = classes, node.value[1]
        rdata.unparser.unparse_file(path, data)
    return path


@pytest.mark.parametrize("kind", ["parquet", "rds", "dta"])
def test_a_file_s_order_is_kept_in_every_kind_of_rule(kind, tmp_path):
    frame = read_table(stored_as(kind, tmp_path))
    assert defined("x = score(health)", frame=frame) == [3, 1, None, 5, 2, 3]
    kept = keep_rows(frame, "health > 'Fair'")
    assert kept.index.tolist() == [0, 3, 5] and "runs “Poor”, “Fair”, “Good”" in kept.attrs["notes"][-1]
    rows = frame.assign(clinic=range(6), arm=[0, 1] * 3, y=range(6))
    trial = Trial.from_frame(rows, "clinic", "arm", "y")
    for level in ("individual", "cluster"):
        inside = Subgroup.parse("health > 'Fair'").units(trial, level)
        assert sorted(trial.sample.row[inside]) == [0, 3, 5]


def test_a_level_that_is_declared_missing_takes_no_score(tmp_path):
    frame = read_table(stored_as("parquet", tmp_path), missing=["Poor"])
    assert defined("x = score(health)", frame=frame) == [2, None, None, 4, 1, 2]


def test_new_data_is_read_by_the_trial_s_order():
    texts = ["well = health >= 'Good'", "s = score(health)", "low = pain <= 4"]
    trial = define_columns(TABLE, texts)
    new = define_for_new(pd.DataFrame({"Health": ["very good", "Fair"]}), trial, texts, {})
    assert new.to_dict("list") == {"Health": ["very good", "Fair"], "well": [1, 0], "s": [4, 2]}
    given_itself = pd.DataFrame({"pain": [1], "low": ["No"]})
    assert define_for_new(given_itself, trial, texts, {})["low"].tolist() == ["No"]
    with pytest.raises(InputError, match="outside its order: “Great”"):
        define_for_new(pd.DataFrame({"health": ["Great"]}), trial, texts, {})


def test_whatever_reveals_the_outcome_or_the_arm_is_barred():
    texts = [
        "y = pain < 4 or age > 65",
        "twin = pain > 8",
        "old = age > 65",
        "arm = swab == 'A'",
        "z = y == 1",
    ]
    frame = define_columns(TABLE, texts)
    assert set(barred(frame, "arm", "y")) == {"pain", "twin", "z", "swab"}
    assert set(barred(frame, "swab", "pain")) == {"y", "twin", "z", "arm"}
    frame.attrs["covariates_from_baseline"] = True
    assert set(barred(frame, "arm", "y")) == {"swab"}


def test_r_s_missing_value_raises_no_warning(tmp_path):
    r_missing = np.frombuffer(bytes.fromhex("7ff00000000007a2"), ">f8").astype("<f8")
    rdata.write_rds(path := tmp_path / "a.rds", pd.DataFrame({"y": [1.5, 123.25, 2.1]}), compression=None)
    content = path.read_bytes().replace(np.array(123.25, ">f8").tobytes(), r_missing.astype(">f8").tobytes())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        path.write_bytes(content)
        assert np.isnan(read_table(path)["y"].to_numpy() % 1).tolist() == [False, True, False]
