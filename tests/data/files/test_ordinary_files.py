"""Saved or typed in any ordinary way, a file gives the same frame as a clean one."""

import csv
import io
import json
import unicodedata
from dataclasses import asdict

import pytest
from pandas.testing import assert_frame_equal

from crt_conformal.data.files import ReadOptions, open_table, read_table


def text(rows, separator=",", **dialect):
    file = io.StringIO()
    csv.writer(file, delimiter=separator, lineterminator="\n", **dialect).writerows(rows)
    return file.getvalue()


def each(rows, kind, change):
    return [[change(cell) if isinstance(cell, kind) else cell for cell in row] for row in rows]


def numbers(rows, thousands, decimal):
    return each(rows, float, lambda cell: f"{cell:,}".translate({ord(","): thousands, ord("."): decimal}))


def blanks(rows, spelling):
    return each(rows, str, lambda cell: cell or spelling)


TYPED = {
    "clean": lambda rows: rows,
    "title": lambda rows: [["Pain trial; final data, 2024"], [], *rows],
    "export details": lambda rows: [["Exported", "2024-01-31", "by", "Ann", "rows", 140], [], *rows],
    "groups above the names": lambda rows: [["Who", "", "Care", "", "Numbers", "", ""], *rows],
    "a name in the upper row": lambda rows: [
        ["patient", "Care", "", "", "", "", ""],
        ["", *rows[0][1:]],
        *rows[1:],
    ],
    "units": lambda rows: [rows[0], ["", "", "", "", "years", "(CHF)", "points"], *rows[1:]],
    "empty rows": lambda rows: [[], *rows[:3], [], *rows[3:120], [""] * 7, *rows[120:], [], [""] * 7],
    "empty columns": lambda rows: [["", *row[:2], "", *row[2:], ""] for row in rows],
    "total": lambda rows: [*rows, ["Total", "", "", "", 7000, 1.5, 2.5]],
    "footnote": lambda rows: [*rows, [], ["* cost in francs"], ["Source: the registry"]],
    "repeated header": lambda rows: [*rows[:30], rows[0], *rows[30:]],
    "spaces": lambda rows: each(rows, str, lambda cell: f" {cell}\xa0 "),
    "odd spaces within": lambda rows: each(rows, str, lambda cell: cell.replace(" ", "\xa0 ", 1)),
    "decomposed accents": lambda rows: each(rows, str, lambda cell: unicodedata.normalize("NFD", cell)),
    "whole numbers with a point": lambda rows: each(rows, int, lambda cell: f"{cell}.0"),
    "exponents": lambda rows: each(rows, float, lambda cell: f"{cell:.10E}"),
    "decimal comma": lambda rows: numbers(rows, "", ","),
    "thousands commas": lambda rows: numbers(rows, ",", "."),
    "thousands points": lambda rows: numbers(rows, ".", ","),
    "thousands spaces": lambda rows: numbers(rows, "\u202f", ","),
    "thousands apostrophes": lambda rows: numbers(rows, "’", "."),
    "typographic minus": lambda rows: each(rows, float, lambda cell: str(cell).replace("-", "−")),
    "negatives in brackets": lambda rows: each(rows, float, lambda cell: f"({-cell})" if cell < 0 else cell),
    "trailing minus": lambda rows: each(rows, float, lambda cell: f"{-cell}-" if cell < 0 else cell),
    "full-width digits": lambda rows: each(rows, int, lambda cell: str(cell).replace("4", "４")),
} | {
    f"missing as {spelling}": lambda rows, spelling=spelling: blanks(rows, spelling)
    for spelling in ["NA", "n/a", ".", "NULL", "#DIV/0!", "-", "?", "missing", ".a"]
}

SAVED = {
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16 with tabs": lambda rows: text(rows, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "utf-32": lambda rows: text(rows).encode("utf-32"),
    "cp1252": lambda rows: text(rows).encode("cp1252"),
    "one pasted letter": lambda rows: text(rows).encode().replace("ü".encode(), b"\xfc", 1),
    "windows line ends": lambda rows: text(rows).replace("\n", "\r\n").encode(),
    "doubled line ends": lambda rows: text(rows).replace("\n", "\r\r\n").encode(),
    "old mac line ends": lambda rows: text(rows).replace("\n", "\r").encode(),
    "no last line end": lambda rows: text(rows).rstrip().encode(),
    "pipes": lambda rows: text(rows, "|").encode(),
    "spaces": lambda rows: text(blanks(rows, "NA"), " ").encode(),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL).encode(),
    "space after separator": lambda rows: text(rows, ";", quoting=csv.QUOTE_ALL).replace(";", "; ").encode(),
    "separator line": lambda rows: ("sep=;\n" + text(rows, ";")).encode(),
    "last empty cells left out": lambda rows: text(rows).replace(",\n", "\n").encode(),
    "line of spaces": lambda rows: text([*rows[:110], ["   "], *rows[110:]]).encode(),
    "code fence": lambda rows: f"```csv\n{text(rows)}```\n".encode(),
    "end-of-file mark": lambda rows: text(rows).encode() + b"\x1a",
}


def assert_reads_as(content, name, clean):
    table = open_table(content, name)
    assert_frame_equal(table.frame, clean, check_exact=True)
    saved = ReadOptions(**json.loads(json.dumps(asdict(table.options))))
    assert saved == table.options
    assert_frame_equal(open_table(content, name, saved).frame, clean, check_exact=True)
    return table


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("way", TYPED)
def test_typed_in_a_text_file(way, separator, rows, clean):
    assert_reads_as(text(TYPED[way](rows), separator).encode(), "trial.csv", clean)


@pytest.mark.parametrize("way", TYPED)
def test_typed_in_a_workbook(way, rows, clean, workbook):
    assert_reads_as(workbook(Data=TYPED[way](rows)), "trial.xlsx", clean)


@pytest.mark.parametrize("way", SAVED)
def test_saved_as_text(way, rows, clean):
    assert_reads_as(SAVED[way](rows), "TRIAL.TXT", clean)


@pytest.mark.parametrize("extension", ["xls", "ods"])
def test_other_workbooks(extension, rows, clean, workbook):
    content = workbook(extension, Notes=[["Read me"]], Data=TYPED["title"](rows))
    table = assert_reads_as(content, f"trial.{extension}", clean)
    assert (table.sheets, table.options) == (("Notes", "Data"), ReadOptions("Data", None, ".", None, 3))


@pytest.mark.parametrize(
    ("way", "note"),
    [
        ("title", "row 1 (“Pain trial"),
        ("units", "row 2 (“years, (CHF), points”)"),
        ("empty rows", "2 empty rows"),
        ("empty columns", "3 empty columns"),
        ("total", "row 142 (“Total"),
        ("repeated header", "row 31"),
        ("decimal comma", "“cost” and “change”, commas were read as decimal marks"),
        ("thousands commas", "thousands separators"),
        ("negatives in brackets", "read as negative"),
        ("missing as -", "“change”, “-” was read as missing"),
    ],
)
def test_what_was_skipped_or_reinterpreted_is_said(way, note, rows):
    assert note in " ".join(read_table(text(TYPED[way](rows)).encode()).attrs["notes"])


def test_a_clean_file_has_no_notes(rows):
    table = open_table(text(rows).encode(), "trial.csv")
    assert (table.notes, table.options) == ((), ReadOptions(None, ",", ".", "utf-8", 1))


def test_paths_bytes_and_open_files_agree(rows, clean, tmp_path):
    path = tmp_path / "trial (copy).csv"
    path.write_bytes(text(rows).encode())
    with path.open("rb") as file:
        for source in (path, str(path), path.read_bytes(), file, file):
            assert_frame_equal(read_table(source), clean)


def test_a_line_break_within_a_cell_stays_in_its_cell(rows):
    rows[125][3] = 'first line\nsecond, "quoted" line'
    frame = read_table(text(rows).encode())
    assert (len(frame), frame["medication"][124]) == (140, rows[125][3])


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", "Городская больница номер один в центре города"),
        ("cp1253", "Γενικό νοσοκομείο της Αθήνας και κέντρο υγείας"),
    ],
)
def test_other_code_pages_are_detected(encoding, words):
    frame = read_table(f"id,clinic,age\n1,{words},40\n2,{words},50\n".encode(encoding))
    assert frame["clinic"][0] == words
    assert encoding in frame.attrs["notes"][0]


def test_row_names_written_by_r_get_a_column():
    frame = read_table(b'"arm" "y"\n"1" "a" 2.5\n"2" "b" 3\n"3" "a" 4\n')
    assert frame.to_dict("list") == {"Column 1": [1, 2, 3], "arm": ["a", "b", "a"], "y": [2.5, 3, 4]}


def test_years_can_be_column_names():
    assert list(read_table(b"Scores\nid,arm,2015,2016\n1,a,3,4\n2,b,5,6\n")) == ["id", "arm", "2015", "2016"]


def test_repeated_and_missing_names_are_made_unique():
    frame = read_table(b"id,age,age,,age (2)\n1,2,3,4,5\n")
    assert list(frame) == ["id", "age", "age (3)", "Column 4", "age (2)"]
    assert len(frame.attrs["notes"]) == 2


def test_a_first_patient_without_numbers_is_not_taken_for_a_heading():
    others = "".join(f"P{n},North,Control,{n},{n}.5\n" for n in range(2, 9))
    frame = read_table(f"id,clinic,arm,age,pain\nP1,North,Control,refused,unknown\n{others}".encode())
    assert frame["id"].tolist() == [f"P{n}" for n in range(1, 9)]
