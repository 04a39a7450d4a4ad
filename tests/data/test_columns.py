import numpy as np
import pandas as pd
import pytest

from crt_conformal.data.columns import (
    Labels,
    find_column,
    is_id_name,
    name_rows,
    name_words,
    record_row_numbers,
)
from crt_conformal.data.errors import InputError


def test_a_column_is_found_whatever_its_case_and_spacing():
    assert find_column(["Pain Score", "age"], " pain  score") == "Pain Score"
    assert find_column(["N", "n"], "n") == "n"


@pytest.mark.parametrize(
    ("name", "message"), [("agee", "Did you mean “age”"), ("SEX", "2 columns are named")]
)
def test_a_column_that_is_not_found(name, message):
    with pytest.raises(InputError, match=message):
        find_column(["age", "sex", "Sex"], name)


def test_names_are_split_into_words():
    assert name_words("painTotal_12m") == "pain total 12 m"


@pytest.mark.parametrize(
    "name", ["SID", "record_id", "PatientID", "clusterid", "clinic", "Patient no.", "class_num"]
)
def test_names_of_ids(name):
    assert is_id_name(name)


@pytest.mark.parametrize(
    "name", ["opioid", "comorbid", "hearing_aid", "clinic_size", "num_children", "covid"]
)
def test_names_of_quantities(name):
    assert not is_id_name(name)


def test_rows_are_named_by_label_without_a_file():
    assert name_rows(pd.DataFrame(index=["a", "b"]), np.array([True, True])) == "rows a and b"
    assert name_rows(pd.DataFrame(index=range(2)), np.array([True, False])) == "row 0"


def test_rows_of_a_file_keep_their_numbers_when_filtered_and_sorted():
    frame = pd.DataFrame({"y": [1, 2, 3, 4]})
    record_row_numbers(frame, np.array([3, 4, 8, 9]))
    changed = frame[frame["y"] > 1].sort_values("y", ascending=False)
    assert name_rows(changed, np.array([False, True, True])) == "rows 8 and 4"


def test_a_copy_of_a_frame_has_its_own_labels():
    frame = pd.DataFrame({"y": [1]})
    frame.attrs["variable_labels"] = Labels(y="Pain")
    frame.copy().attrs["variable_labels"]["y"] = "Other"
    assert frame.attrs["variable_labels"] == {"y": "Pain"}
