import datetime
import io

import openpyxl
import pandas as pd
import pytest

from crt_conformal.data.columns import name_rows
from crt_conformal.data.errors import InputError
from crt_conformal.data.files import AmbiguousFile, ReadOptions, open_table, read_table

CODEBOOK = [["Variable", "Label", "Min", "Max"], *([f"x{n}", "Something", 0, n] for n in range(30))]


def edited(rows, edit):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_the_patients_are_found_among_other_sheets(rows, workbook):
    summary = [["arm", "n", "mean"], ["a", 70, 1.5], ["b", 70, 2.5]]
    table = open_table(workbook(Codes=CODEBOOK, Summary=summary, Empty=[], Data=rows), "a.xlsx")
    assert table.options.sheet == "Data"
    assert table.notes == ("The sheet “Data” was read, and not “Codes”, “Summary” and “Empty”.",)


def test_two_sheets_of_patients_need_a_choice(rows, workbook):
    content = workbook(Before=rows, After=rows[:100])
    with pytest.raises(AmbiguousFile, match="--sheet") as asked:
        read_table(content)
    assert (asked.value.option, asked.value.choices) == ("sheet", ("Before", "After"))
    assert len(read_table(content, sheet=" after")) == len(read_table(content, sheet="2")) == 99
    with pytest.raises(InputError, match="It has “Before” and “After”"):
        read_table(content, sheet="During")


def test_a_choice_that_does_not_apply_is_noted():
    table = open_table(b"a,b\n1,2\n", "a.csv", ReadOptions(sheet="Data"), catalogue=b"x")
    assert (table.options.sheet, len(table.notes)) == (None, 2)


def test_stored_numbers_are_never_read_as_thousands(workbook):
    frame = read_table(workbook(Data=[["a", "b"], [1.234, "2,5"], ["3,5", 1.234]]))
    assert frame.to_dict("list") == {"a": [1.234, 3.5], "b": [2.5, 1.234]}


def test_dates_and_truth_values(workbook):
    day = datetime.datetime(2024, 1, 31)
    frame = read_table(
        workbook(Data=[["seen", "well", "n"], [day, True, True], [day.replace(hour=9), False, 2]])
    )
    assert frame["seen"].tolist() == [pd.Timestamp(day), pd.Timestamp(day.replace(hour=9))]
    assert (frame["well"].tolist(), frame["n"].tolist()) == ([1, 0], [1, 2])


def test_a_cell_merged_over_patients_holds_for_each():
    rows = [["clinic", "y"], ["North", 1], [None, 2], ["South", 3]]
    frame = read_table(edited(rows, lambda sheet: sheet.merge_cells("A2:A3")))
    assert frame["clinic"].tolist() == ["North", "North", "South"]


def test_errors_and_formulas_without_results_are_pointed_out():
    frame = read_table(edited([["id", "y"], [1, "#DIV/0!"], [2, "=A3*2"], [3, 4]], lambda sheet: None))
    assert frame["y"].count() == 1
    assert ["B2" in frame.attrs["notes"][0], "B3" in frame.attrs["notes"][1]] == [True, True]


def test_one_far_off_cell_is_refused_before_it_takes_all_memory(rows):
    with pytest.raises(InputError, match="column XFD and row 1048576"):
        read_table(edited(rows, lambda sheet: sheet.cell(1_048_576, 16_384, "x")))


def test_far_off_formatting_is_harmless(rows):
    def format_corner(sheet):
        sheet.cell(1_048_576, 16_384).number_format = "0.00"

    assert len(read_table(edited(rows, format_corner))) == 140


def test_rows_are_numbered_as_in_the_sheet(rows, workbook):
    frame = read_table(workbook(Data=[[], ["Title"], *rows[:3], [], *rows[3:]]))
    older = frame[frame["patient"] > "001"]
    assert name_rows(older, older["patient"].isin(["002", "003"]).to_numpy()) == "rows 5 and 7"
