import numpy as np
import pandas as pd
import pytest

from crt_conformal.data.cells import (
    agreement_within,
    as_number,
    as_text,
    fold,
    is_missing,
    to_numbers,
    value_codes,
)


def test_values_are_shown_as_people_write_them():
    assert [as_text(each) for each in (158.0, np.float32(2), 1.5, " 007 ", "e\u0301")] == [
        "158",
        "2",
        "1.5",
        "007",
        "é",
    ]


def test_case_spacing_and_width_do_not_matter():
    assert fold(" Usual  CARE") == fold("ｕｓｕａｌ\xa0care") == "usual care"


@pytest.mark.parametrize(
    ("cell", "number"), [(" 1E3 ", 1000), ("−2.5", -2.5), ("４２", 42), (True, 1), (".5", 0.5)]
)
def test_numbers(cell, number):
    assert as_number(cell) == number


@pytest.mark.parametrize("cell", ["10²", "1_000", "1,5", "", "nan", None, "5 kg"])
def test_what_is_no_number(cell):
    assert np.isnan(as_number(cell))


def test_none_is_not_missing():
    assert is_missing(pd.Series(["None", " N/A", None, "#DIV/0!", "0"])).tolist() == [
        False,
        True,
        True,
        True,
        False,
    ]


def test_words_among_numbers_are_told_from_gaps():
    numbers, words = to_numbers(pd.Series(["1.5", "NA", "high"]))
    assert (numbers[0], words.tolist()) == (1.5, [False, False, True])


def test_value_codes():
    cells = pd.Series(["b", "NA", "a", "B ", None])
    assert value_codes(cells).tolist() == [0, -1, 1, 0, -1]
    assert value_codes(cells, as_text).tolist() == [0, -1, 1, 2, -1]


def test_agreement_ignores_gaps_and_groups_of_one():
    assert agreement_within(np.array([0, 0, 0, 1, 1, 2, -1]), np.array([4, 4, -1, 0, 1, 3, 5])) == 0.5
