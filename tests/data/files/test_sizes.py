"""Sound files that are large in some way: they are read, or refused for the true cause."""

import io
import re
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from crt_conformal.data.errors import InputError
from crt_conformal.data.files import AmbiguousFile, limits, read_table


def parquet(columns, **options):
    pq.write_table(pa.table(columns), file := io.BytesIO(), compression="zstd", store_schema=False, **options)
    return file.getvalue()


def repeated(text, rows):
    return pa.DictionaryArray.from_arrays(pa.repeat(pa.scalar(0, pa.int32()), rows), pa.array([text]))


def test_a_repeated_text_is_measured_without_being_expanded():
    content = parquet({"remark": repeated("x" * 100_000, 40_000)})
    before = pa.default_memory_pool().total_bytes_allocated()
    with pytest.raises(InputError, match=r"“remark”.*Unpacked"):
        read_table(content)
    assert pa.default_memory_pool().total_bytes_allocated() - before < 50e6  # of 4,000 MB


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY", "PLAIN", None])
def test_every_encoding_of_text_is_read_and_limited(encoding, monkeypatch):
    options = {"use_dictionary": False, "column_encoding": encoding} if encoding else {}
    content = parquet({"remark": ["x" * 1000] * 1000}, **options)
    assert read_table(content)["remark"].str.len().sum() == 10**6
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 900_000)
    with pytest.raises(InputError, match="Unpacked"):
        read_table(content)


def test_a_skipped_column_is_never_expanded():
    content = parquet({"scan": repeated(b"x" * 100_000, 40_000), "y": range(40_000)})
    before = pa.default_memory_pool().total_bytes_allocated()
    assert list(read_table(content)) == ["y"]
    assert pa.default_memory_pool().total_bytes_allocated() - before < 50e6


def xlsx(**sheets):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for (row, column), value in cells.items():
                sheet.write(row, column, value)
    return file.getvalue()


def with_dimension(content, extent):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                name, re.sub(rb'dimension ref="[\w:]+"', b'dimension ref="%s"' % extent, old.read(name))
            )
    return file.getvalue()


TABLE = {(0, 0): "a", (0, 1): "b", (1, 0): 1, (1, 1): 2}
FAR = TABLE | {(999_999, 119): "stray"}  # 120 million cells


@pytest.mark.parametrize("declared", [b"A1:DP1000000", b"A1:B2"])
def test_a_sheet_past_the_cells_that_calamine_reads(declared):
    with pytest.raises(InputError, match=r"“Data”.*at most 100,000,000 cells"):
        read_table(with_dimension(xlsx(Data=FAR), declared))


def test_an_ods_sheet_past_the_cells_that_calamine_reads(workbook):
    content = workbook("ods", Data=[[f"c{number}" for number in range(120)], [None], [1]])
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            gap = (
                b'</table:table-row><table:table-row table:number-rows-repeated="999000"><table:table-cell/>'
            )
            new.writestr(name, old.read(name).replace(b"</table:table-row>", gap + b"</table:table-row>", 1))
    with pytest.raises(InputError, match="at most 100,000,000 cells"):
        read_table(file.getvalue())


def test_another_sheet_is_offered_when_one_is_too_large():
    content = xlsx(Data=TABLE, Scratch=FAR)
    with pytest.raises(AmbiguousFile, match="Scratch") as asked:
        read_table(content)
    assert asked.value.choices == ("Data",) and len(read_table(content, sheet="Data")) == 1


def test_a_stale_dimension_does_not_matter():
    assert read_table(with_dimension(xlsx(Data=TABLE), b"A1:XFD1048576")).shape == (1, 2)


def test_a_text_repeated_in_a_workbook_counts_each_time(monkeypatch):
    content = xlsx(Data=TABLE | {(row, 1): "x" * 10_000 for row in range(1, 101)})
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_100_000)
    assert len(read_table(content)) == 100
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 900_000)
    with pytest.raises(InputError, match="Unpacked"):
        read_table(content)


def test_a_far_off_date_in_a_workbook_does_not_sink_it():
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet, as_date = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd"})
        sheet.write_row(0, 0, ["y", "seen"])
        for row, day in enumerate([45_292, 20_240_101, 1e15, -1e9], start=1):
            sheet.write(row, 0, row)
            sheet.write(row, 1, day, as_date)
    assert read_table(file.getvalue())["y"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("row", [0, 1, 150])
@pytest.mark.parametrize(
    "cell", ["x" * 200_000, '"' + "word, word\n" * 100_000 + 'end"'], ids=["plain", "quoted"]
)
def test_a_very_long_cell(cell, row):
    lines = [f"{number};{cell if number == row else 'short'};2" for number in range(200)]
    frame = read_table("\n".join(["id;remark;y", *lines]).encode())
    assert frame.shape == (200, 3) and frame["remark"][row] == cell.strip('"')
