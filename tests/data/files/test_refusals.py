"""Files that need a choice, and files that cannot be used."""

import gzip
import io
import pickle
import zipfile

import pytest

from crt_conformal.data.errors import InputError
from crt_conformal.data.files import AmbiguousFile, ReadOptions, limits, open_table, read_table

LONG = b"id,note,y\n" + b"".join(b"%d,fine,%d.5\n" % (n, n) for n in range(1, 201))


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "option", "choice", "first_row"),
    [
        (b"id;y\n1;1,234\n2;5\n", "decimal", ",", [1, 1.234]),
        (b"id;y\n1;1.234\n2;5\n", "decimal", ",", [1, 1234]),
        (b"id\ty\n1\t1.234\n2\t950\n", "decimal", ".", [1, 1.234]),
        (b'a,b,y\n"1,5",2.5,"1,234"\n', "decimal", ".", [1.5, 2.5, 1234]),
        (b"a,b;c\nx,y;z\n", "separator", ";", ["x,y", "z"]),
        (b"q1,q2,q3\nYour age,Your arm,Your pain\n40,0,2\n50,1,3\n", "header_row", 1, [40, 0, 2]),
        (b"1,0,2.5\n2,1,3.5\n", "header_row", 1, [2, 1, 3.5]),
        ("id,clinic\n1,酣睫挎涟\n".encode("gbk"), "encoding", "gb18030", [1, "酣睫挎涟"]),
        ("id,clinic\n1,豁稗\n".encode("gbk"), "encoding", "gb18030", [1, "豁稗"]),
    ],
)
def test_an_ambiguous_file_asks_and_then_opens(content, option, choice, first_row):
    with pytest.raises(AmbiguousFile, match="--" + option.replace("_", "-")) as asked:
        read_table(content)
    assert asked.value.option == option
    assert choice in pickle.loads(pickle.dumps(asked.value)).choices
    assert read_table(content, **{option: choice}).iloc[0].tolist() == first_row


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"", "a.csv", "empty"),
        (b"\xef\xbb\xbf\r\n", "a.csv", "empty"),
        (b",,\n,,\n", "a.csv", "no data"),
        (b"id,arm,y\n", "a.csv", "no rows"),
        (LONG[:-9], "a.csv", "middle of row 201"),
        (LONG + b'201,fine,"2', "a.csv", "row 202 is never closed"),
        (LONG.replace(b"150,fine", b'150,"fine'), "a.csv", "row 151 is never closed"),
        (LONG.replace(b",150.5", b',"150.5').replace(b",160.5", b',"160.5"'), "a.csv", "row 151 is never"),
        (LONG.replace(b"150.5", b"150,5"), "a.csv", "more cells than column names in row 151"),
        (LONG.replace(b"fine,150.5", b"so, so,"), "a.csv", "more cells than column names in row 151"),
        (LONG.replace(b".", b","), "a.csv", "more cells than column names in rows 2, 3"),
        (LONG.decode().encode("utf-16")[:-1], "a.csv", "cut short"),
        (LONG, "a.xlsx", r"Rename it to end in \.csv"),
        (b"$FL2" + bytes(200), "a.dta", "SPSS data file"),
        (bytes(range(256)), "a.csv", "not a table"),
        (pickle.dumps(list(range(300))), "a.pkl", "not a table"),
        (b"%PDF-1.7", "a.csv", "PDF"),
        (b"<!DOCTYPE html><p>Sign in", "a.xls", "web page"),
        (b'[{"id": 1}]', "a.txt", "JSON"),
        (gzip.compress(LONG), "a.csv.gz", "unpack it"),
        (gzip.compress(LONG), "a.csv", "Unpack it"),
        (zipped(a="id,y"), "a.zip", "unpack it"),
        (b"**COMPRESSED** **COMPRESSED**", "a.xpt", "CPORT"),
        (
            b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
            "a.xlsx",
            "is protected by a password",
        ),
        (b"\x1c" + bytes(7) + b"ENCRYPTEDSAV", "a.sav", "is protected by a password"),
        (
            zipped(**{"mimetype": "spreadsheet", "META-INF/manifest.xml": "<encryption-data/>"}),
            "a.ods",
            "is protected by a password",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, name, message):
    with pytest.raises(InputError, match=message):
        open_table(content, name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"separator": "ab"}, "separator cannot be"),
        ({"decimal": ";"}, "decimal mark cannot be"),
        ({"encoding": "klingon"}, "not known"),
        ({"encoding": "base64"}, "not known"),
        ({"header_row": 0}, "counting from 1"),
        ({"header_row": 900}, "Row 900 is empty"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        read_table(LONG, **options)


def test_marks_can_be_named_in_words():
    assert ReadOptions(separator="tab", decimal="Comma") == ReadOptions(separator="\t", decimal=",")


def test_sources_that_are_no_file(tmp_path):
    for source, message in [
        (tmp_path, "folder"),
        (tmp_path / "a.csv", "no file"),
        (io.StringIO("a"), "binary"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(source)


def test_the_limits_are_well_above_real_use():
    limits.check_size(200 * 2**20)
    limits.check_shape(1_000_000, 100)
    assert read_table(b",".join(b"x%d" % n for n in range(2000)) + b"\n" + b"1," * 2000).shape == (1, 2000)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_BYTES", 100, "larger"),
        ("MAX_ROWS", 199, "rows"),
        ("MAX_COLUMNS", 2, "columns"),
        ("MAX_CELLS", 599, "cells"),
    ],
)
def test_past_a_limit(limit, value, message, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read_table(LONG)


def test_at_the_limit_of_rows(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 200)
    assert len(read_table(LONG)) == 200
