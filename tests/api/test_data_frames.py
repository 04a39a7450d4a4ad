"""A data frame is analysed, saved and reported as it is."""

import shlex
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

from crt_conformal import ConformalEffects, InputError, Trial, analyze, read_table
from crt_conformal.data.files.from_frame import to_parquet
from crt_conformal.present.documents.command import command
from tests.trials import small_trial

FRAME = small_trial(24, 4)
ROLES = {"cluster": "clinic", "arm": "arm", "outcome": "pain", "covariates": ["age", "sex"]}
ENDS = ["estimate", "lower", "upper"]


def through_a_file(frame):
    return read_table(to_parquet(frame))


@given(st.lists(st.floats(width=32, allow_infinity=False) | st.floats(allow_infinity=False), min_size=1))
def test_numbers_keep_every_digit(numbers):
    np.testing.assert_array_equal(through_a_file(pd.DataFrame({"x": numbers}))["x"], numbers)


def test_numbers_that_were_once_of_single_precision_are_not_rounded():
    numbers = FRAME["pain"].astype("float32").astype(float)
    assert through_a_file(numbers.to_frame())["pain"].tolist() == numbers.tolist() != FRAME["pain"].tolist()


@pytest.mark.parametrize(
    "cells",
    [
        ["007", "08"],
        ["1,234", "5,678"],
        ["12%", "40%"],
        ["1.10", "1.1"],
        ["1e3", "2"],
        ["2020-01-02", "2020-01-03"],
    ],
)
def test_text_stays_as_it_was_written(cells):
    assert through_a_file(pd.DataFrame({"x": cells}))["x"].tolist() == cells


def test_unusual_columns_are_kept():
    frame = pd.DataFrame(
        {
            "mixed": [1, "a", None],
            "long": [2**70, 2**70 + 1, 3],
            "gaps": pd.array([1, None, 3], "Int64"),
            "decimal": [Decimal("1.5"), Decimal("2.25"), None],
            "month": pd.period_range("2020-01", periods=3, freq="M"),
            "band": pd.cut([1, 5, 9], [0, 4, 10]),
            "stage": pd.Categorical([3, 1, None]),
            "sparse": pd.arrays.SparseArray([0.0, 1.0, 0.0]),
            7: [[1], [2], [3]],
        },
        index=pd.Index(["x", "y", "z"], name="id"),
    )
    read = through_a_file(frame).astype(object)
    assert read.where(read.notna(), None).to_dict("list") == {
        "mixed": ["1", "a", None],
        "long": [str(2**70), str(2**70 + 1), "3"],
        "gaps": [1, None, 3],
        "decimal": [1.5, 2.25, None],
        "month": ["2020-01", "2020-02", "2020-03"],
        "band": ["(0, 4]", "(4, 10]", "(4, 10]"],
        "stage": [3, 1, None],
        "sparse": [0, 1, 0],
        "7": ["[1]", "[2]", "[3]"],
        "id": ["x", "y", "z"],
    }


def test_types_mean_what_they_mean_to_trial_and_rows_keep_their_labels():
    frame = FRAME.assign(
        arm=FRAME["arm"] == "Therapy",
        sex=pd.Categorical(np.arange(96) % 5 % 3),
        age=FRAME["age"].astype("Int64").mask(FRAME.index % 11 == 0),
        pain=FRAME["pain"].mask(FRAME.index % 13 == 0),
    ).sample(frac=1, random_state=0)
    before = frame.copy()
    expected = ConformalEffects(learner="linear").fit(Trial.from_frame(frame, **ROLES)).trial_intervals()
    found = analyze(frame, **ROLES, learner="linear").intervals()
    pd.testing.assert_frame_equal(found[ENDS], expected[ENDS])
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs


def test_rows_keep_their_labels_through_a_join_a_rule_and_visits():
    visits = pd.concat([FRAME.assign(month=0, pain=FRAME["age"] % 7), FRAME.assign(month=6)])
    visits.index = [f"row {number}" for number in range(len(visits))]
    arms = FRAME[["clinic", "arm"]].drop_duplicates().iloc[::-1]
    timed = {"patient": "id", "time": "month", "baseline": 0, "follow_up": 6, "learner": "linear"}
    found = analyze(visits.drop(columns="arm"), **ROLES, **timed, join=arms, rows="age > 35").intervals()
    assert found["patient"].tolist() == visits.loc[found.index, "id"].tolist()
    assert len(found) == (FRAME["age"] > 35).sum()


def test_labels_of_a_file_that_was_read_are_kept():
    frame = FRAME.assign(arm=np.where(FRAME["arm"] == "Therapy", 2, 1))
    frame.attrs["value_labels"] = {"arm": {1: "Usual care", 2: "Therapy"}}
    assert analyze(frame, **ROLES).trial.arms.names == ("Usual care", "Therapy")


def test_a_repeated_name_is_pointed_out():
    frame = pd.concat([FRAME, FRAME[["age"]]], axis=1)
    assert any("repeats the name “age”" in note for note in analyze(frame, **ROLES).notes)
    with pytest.raises(InputError, match="Did you mean “age”"):
        analyze(frame, **ROLES | {"covariates": ["agee"]})


def test_it_is_saved_and_reported_and_the_reports_command_runs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame, arms = FRAME.drop(columns="arm"), FRAME[["clinic", "arm"]].drop_duplicates()
    result = analyze(frame, **ROLES, join=arms, learner="linear")
    frame["pain"] = 0  # too late to matter
    table = result.intervals()
    reopened = analyze(result.save("trial.crtc"))
    pd.testing.assert_frame_equal(reopened.intervals(), table)
    assert table["outcome"].tolist() == FRAME["pain"].tolist() and reopened.notes == result.notes
    assert "trial.crtc" in "".join(page.extract_text() for page in PdfReader(result.report("a.pdf")).pages)
    line = command(result._analysis, "individual", "macOS and Linux")
    assert cli(*shlex.split(line)[1:])[1] == table.to_csv(index=False, lineterminator="\n")
