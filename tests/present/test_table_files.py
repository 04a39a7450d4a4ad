import io

import openpyxl
import pandas as pd
import pytest

from crt_conformal.cli import output
from crt_conformal.data.errors import InputError
from crt_conformal.present import exports


def test_rows_past_a_sheets_limit_go_on_to_further_sheets(tmp_path, monkeypatch, capsys):
    for module in (exports, output):
        monkeypatch.setattr(module, "SHEET_ROWS", 4)
    output.write_table(pd.DataFrame({"n": range(9)}), path := tmp_path / "a.xlsx")
    sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    assert list(sheets) == ["Rows 1-4 of 9", "Rows 5-8 of 9", "Rows 9-9 of 9"]
    assert pd.concat(sheets)["n"].tolist() == list(range(9))
    assert "several sheets" in capsys.readouterr().err


def test_a_text_too_long_for_a_cell_is_not_cut():
    with pytest.raises(InputError, match="as CSV"):
        exports.to_xlsx(pd.DataFrame({"name": ["x" * 40_000]}))


def test_text_that_looks_like_excels_own_markup_stays_text():
    content = exports.to_xlsx(pd.DataFrame({"name": ["<r>A & B</r>"]}))
    assert openpyxl.load_workbook(io.BytesIO(content)).active["A2"].value == "<r>A & B</r>"


def test_the_command_line_marks_a_utf8_file_but_not_a_pipe(tmp_path, capsysbinary):
    for path in (tmp_path / "a.csv", None):
        output.write_table(pd.DataFrame({"a": ["é"]}), path)
    assert (tmp_path / "a.csv").read_bytes() == "a\né\n".encode("utf-8-sig")
    assert capsysbinary.readouterr().out == "a\né\n".encode()
