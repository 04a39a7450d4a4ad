"""What the cells of a column become."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal.data.errors import InputError
from crt_conformal.data.files import read_table


def read(cells, name="x", **options):
    lines = [f"row;{name};other", *(f"{number};{cell};0.5" for number, cell in enumerate(cells))]
    frame = read_table("\n".join(lines).encode(), **options)
    return frame[name], " ".join(frame.attrs["notes"])


def values(column):
    return [None if pd.isna(each) else each for each in column]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("x", ["007", "7", "12"]),
        ("x", ["12345678901234567891", "12345678901234567892"]),
        ("x", ["9007199254740993", "9007199254740992"]),
        ("x", ["1.1", "1.10", "1.2"]),
        ("x", ["1e3", "1000", "5"]),
        ("clinic", ["1.10", "1.2", "2.1"]),
        ("patient_id", ["12E4", "13", "14"]),
    ],
)
def test_ids_stay_as_written(name, cells):
    column, notes = read(cells, name)
    assert column.tolist() == cells
    assert "kept as written" in notes


def test_whole_ids_written_as_floats_are_integers():
    column, _ = read(["158.0", "158", "1e+05", "100000"], "clinic")
    assert (column.dtype, column.tolist()) == (np.int64, [158, 158, 100000, 100000])


def test_letters_among_numbered_ids_are_no_stray_words():
    column, notes = read(["1", "2", "3,1", "3b"], "clinic")
    assert (column.tolist(), notes) == (["1", "2", "3,1", "3b"], "")


def test_ids_rounded_by_a_spreadsheet_are_pointed_out():
    assert "lost their last digits" in read(["1.23457E+15", "1.23458E+15"], "patient id")[1]


def test_none_and_a_dash_are_categories_among_words():
    assert values(read(["None", "-", "+", "missing", "NA"])[0]) == ["None", "-", "+", "missing", None]


def test_a_stray_word_is_pointed_out_and_the_numbers_are_plain():
    column, notes = read(["1.234,5", "2,5", "see chart", "", "3"])
    assert values(column) == ["1234.5", "2.5", "see chart", None, "3"]
    assert "“see chart” in row 4" in notes


def test_one_word_in_most_cells_is_still_a_stray_word():
    assert "“Not collected” in rows 2, 3" in read(["Not collected"] * 6 + ["1,5", "2", "3"])[1]


def test_a_unit_after_every_measurement_is_dropped():
    column, notes = read([f"{n},5 kg" for n in range(60, 70)])
    assert (column[0], "the unit “kg” was dropped" in notes) == (60.5, True)
    assert read(["5 mg", "10 mg"] * 9)[0][0] == "5 mg"


def test_a_lone_number_in_brackets_is_not_taken_for_a_negative():
    assert "“(45)” in row 3" in read(["40", "(45)", "50"])[1]


def test_notes_stay_short_for_a_wide_file():
    header = ",".join(f"x{n}" for n in range(60))
    rows = [",".join([cell] * 60) for cell in ("1", "2", "3", "NA", "4", "?!")]
    notes = read_table("\n".join([header, *rows, rows[0]]).encode()).attrs["notes"]
    assert len(notes) == 12


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "999"], [1234, 999]),  # the other column shows a decimal point
        (["5,5", "6.25"], [5.5, 6.25]),
        (["12,34,567.5", "1"], [1234567.5, 1]),
        (["12%", "7,5 %"], [12, 7.5]),
        (["$1,200.50", "$7"], [1200.5, 7]),
        (["+1", ".5", "Inf"], [1, 0.5, np.inf]),
        (["TRUE", "false", ""], [1, 0, None]),
    ],
)
def test_numbers(cells, expected):
    assert values(read(cells)[0]) == expected


@pytest.mark.parametrize(
    "cells", [["2024-01-31"], ["31/01/2024"], ["1/31/2024"], ["31.01.2024"], ["31JAN2024"]]
)
def test_dates(cells):
    assert values(read([*cells, ""])[0]) == [pd.Timestamp("2024-01-31"), None]


def test_dates_that_could_be_read_in_two_ways_stay_text():
    column, notes = read(["01/02/2024", "03/04/2024"])
    assert column.tolist() == ["01/02/2024", "03/04/2024"]
    assert "not certain" in notes


def test_declared_codes_match_by_number_and_by_folded_text():
    column, notes = read(["-99", "-99,0", "not  Collected", "4"], missing=["-99", "Not collected", "77"])
    assert (column.dtype, values(column)) == (float, [None, None, None, 4])
    assert "“-99” was read as missing in 2 cells of “x”" in notes
    assert "“77” does not occur" in notes


def test_a_code_with_a_thousands_comma_does_not_remove_ones():
    assert values(read(["1,000", "1", "2.5"], missing="1,000")[0]) == [None, 1, 2.5]


def test_a_code_for_one_column_leaves_the_others():
    frame = read_table(b"age,score\n99,99\n40,3\n", missing=["SCORE = 99"])
    assert (values(frame["age"]), values(frame["score"])) == ([99, 40], [None, 3])


def test_a_code_may_hold_an_equals_sign():
    assert values(read(["9=refused", "1", "2"], missing=["9=refused"])[0]) == [None, 1, 2]


@pytest.mark.parametrize("options", [{"missing": ["scor=99"]}, {"categories": ["scor"]}])
def test_a_misspelt_column_is_refused(options):
    with pytest.raises(InputError, match="Did you mean “score”"):
        read_table(b"age,score\n99,99\n40,3\n", **options)


def test_declared_categories():
    column, _ = read(["1", "2.0", "", "-9"], categories=[" X"], missing=[-9])
    assert column.dtype == "category"
    assert [repr(each) for each in column.cat.categories.tolist()] == ["1", "2"]


def test_declared_categories_keep_their_spelling_and_have_no_stray_words():
    column, notes = read(["1,2", "1", "3+"], categories="x")
    assert (column.tolist(), notes) == (["1,2", "1", "3+"], "")


@pytest.mark.parametrize("units", [",-,$,-", ",years,€,°C", "-,–,£,kg/m²", "-,-,-,-"])
def test_a_row_of_signs_is_a_row_of_units(units):
    rows = [
        f"P{number},{'-' if number % 5 == 4 else 30 + number},{number}.5,{number % 7}" for number in range(30)
    ]
    frame = read_table("\n".join(["patient,age,cost,pain", units, *rows]).encode())
    assert len(frame) == 30 and frame["cost"].dtype == float
    assert "Skipped as units" in frame.attrs["notes"][0]
