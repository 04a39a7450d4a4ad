"""SAS, Stata, SPSS, R and Parquet files written by the tests."""

import datetime
import decimal
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
from pandas.testing import assert_frame_equal
from rdata.conversion import convert_python_to_r_data, convert_python_to_r_object
from rdata.conversion.to_r import build_r_list

from crt_conformal.data.errors import InputError
from crt_conformal.data.files import AmbiguousFile, limits, open_table, read_table


def for_r(frame):
    return frame.astype({name: object if each.dtype == "str" else float for name, each in frame.items()})


WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "dta": pyreadstat.write_dta,
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "xpt": pyreadstat.write_xport,
    "parquet": lambda frame, path: frame.to_parquet(path),
    "rds": lambda frame, path: rdata.write_rds(path, for_r(frame)),
    "xz.RData": lambda frame, path: rdata.write_rda(path, {"trial": for_r(frame)}, compression="xz"),
    "bz.rda": lambda frame, path: rdata.write_rda(path, {"trial": for_r(frame)}, compression="bzip2"),
}


@pytest.mark.parametrize("extension", WRITERS)
def test_every_format_gives_the_same_frame(extension, clean, tmp_path):
    WRITERS[extension](clean, path := tmp_path / f"trial.{extension}")
    assert_frame_equal(read_table(path), clean)
    assert_frame_equal(read_table(path.read_bytes()), clean)


@pytest.mark.parametrize("extension", [*WRITERS, "por", "xlsx", "xls", "ods"])
def test_a_file_cut_short_is_refused(extension, clean, rows, workbook, tmp_path, capfd):
    path = tmp_path / f"trial.{extension}"
    if extension == "por":
        pyreadstat.write_por(clean[["age", "cost"]], path)
    elif extension in WRITERS:
        WRITERS[extension](clean, path)
    else:
        path.write_bytes(workbook(extension, Data=rows))
    content = path.read_bytes()
    for share in (0.35, 0.6, 0.9):
        with pytest.raises(InputError, match="cut short"):
            open_table(content[: int(share * len(content)) // 80 * 80], path.name)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("extension", ["zsav", "parquet", "rds", "xlsx"])
def test_the_unpacked_size_is_limited(extension, clean, rows, workbook, tmp_path, monkeypatch):
    path = tmp_path / f"trial.{extension}"
    WRITERS.get(extension, lambda frame, path: path.write_bytes(workbook(Data=rows)))(clean, path)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="Unpacked"):
        read_table(path)


@pytest.fixture
def labelled(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"arm": [0.0, 1, 1, 8], "pain": [-9.0, 2.5, -1, 4]}),
        path := tmp_path / "a.sav",
        column_labels=["Study arm", None],
        variable_value_labels={"arm": {0: "Usual care", 1: "Therapy", 8: "Unknown"}},
        missing_ranges={"pain": [{"lo": -9, "hi": -1}]},
    )
    return path


def test_codes_labels_and_declared_missing_values(labelled):
    frame = read_table(labelled)
    assert (frame["arm"].tolist(), frame["pain"].dropna().tolist()) == ([0, 1, 1, 8], [2.5, 4])
    assert frame.attrs["variable_labels"] == {"arm": "Study arm"}
    assert (
        json.dumps(frame.attrs["value_labels"])
        == '{"arm": {"0": "Usual care", "1": "Therapy", "8": "Unknown"}}'
    )


def test_a_missing_code_can_be_a_label(labelled):
    assert read_table(labelled, missing=["unknown"])["arm"].isna().tolist() == [False, False, False, True]


def test_labels_survive_parquet(labelled):
    frame = read_table(labelled)
    assert read_table(frame.to_parquet()).attrs["value_labels"] == frame.attrs["value_labels"]


def test_a_code_stored_in_single_precision_is_found(tmp_path):
    pd.DataFrame({"y": np.float32([99.9, 1])}).to_stata(path := tmp_path / "a.dta", write_index=False)
    assert read_table(path, missing=["99.9"])["y"].count() == 1


def test_legacy_text_in_a_transport_file(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"clinic": ["Z_rich"], "zero": [0.0]}), path := tmp_path / "a.xpt")
    table = open_table(path.read_bytes().replace(b"Z_rich", b"Z\xfcrich"), "a.xpt")
    assert (table.frame.iloc[0].tolist(), table.options.encoding) == (["Zürich", 0], "cp1252")


def test_parquet_types(tmp_path):
    columns = {
        "long": [2**60 + 1, None],
        "exact": [decimal.Decimal("1.234"), decimal.Decimal("2.000")],
        "flag": [True, None],
        "day": [datetime.date(2024, 1, 31), None],
        "kind": pa.array(["a", "b"]).dictionary_encode(),
        "nested": [[1], [2]],
    }
    pq.write_table(pa.table(columns), path := tmp_path / "a.parquet")
    frame = read_table(path)
    assert frame.iloc[0].tolist() == [str(2**60 + 1), 1.234, 1, pd.Timestamp("2024-01-31"), "a"]
    assert "“nested”, each cell holds a list" in frame.attrs["notes"][0]


def test_a_choice_of_r_object(clean, tmp_path):
    objects = {"seed": np.array([1.0]), "all": for_r(clean), "parts": {"few": for_r(clean[:5])}}
    rdata.write_rda(path := tmp_path / "a.RData", objects)
    with pytest.raises(AmbiguousFile, match="--sheet") as asked:
        read_table(path)
    assert asked.value.choices == ("all", "parts$few")
    assert len(read_table(path, sheet="parts$few")) == 5


def test_an_r_file_without_a_data_frame(tmp_path):
    rdata.write_rds(path := tmp_path / "a.rds", np.array([1.0]))
    with pytest.raises(InputError, match="no data frame"):
        read_table(path)


def test_r_classes_and_labels(tmp_path):
    def with_attributes(node, **attributes):
        pairs = [(key.rstrip("_"), value) for key, value in attributes.items()]
        symbols = rdata.conversion.ConverterFromPythonToR()
        node.attributes = build_r_list([(symbols.convert_to_r_sym(key), value) for key, value in pairs])
        node.info.attributes = True
        return node

    def vector(*values):
        return convert_python_to_r_object(np.array(values))

    columns = {
        "sex": pd.Categorical(["F", None, "None"]),
        "grade": pd.Categorical(["1", "2", "2"]),
        "well": pd.array([True, False, None]),
        "arm": [0.0, 1.0, 9.0],
        "day": [0.0, 1.0, np.nan],
    }
    data = convert_python_to_r_data(pd.DataFrame(columns))
    labels = with_attributes(vector(0.0, 1.0), names=vector("Usual", "New"))
    with_attributes(data.object.value[3], label=vector("Study arm"), labels=labels, na_values=vector(9.0))
    with_attributes(data.object.value[4], class_=vector("Date"))
    rdata.unparser.unparse_file(path := tmp_path / "a.rds", data)
    frame = read_table(path)
    assert frame.iloc[0].tolist() == ["F", "1", 1, 0, pd.Timestamp("1970-01-01")]
    assert frame.count().tolist() == [2, 3, 2, 2, 2]
    assert frame["grade"].dtype == "category"
    assert frame.attrs["variable_labels"] == {"arm": "Study arm"}
    assert frame.attrs["value_labels"]["arm"] == {0: "Usual", 1: "New"}


def test_a_library_is_loaded_only_for_its_format():
    script = (
        "import sys; from crt_conformal.data.files import read_table; read_table(b'a,b\\n1,2');"
        "print({'pyreadstat', 'rdata', 'python_calamine', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
