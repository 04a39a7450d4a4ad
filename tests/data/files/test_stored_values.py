"""Values that a format stores in its own way: dates, times, single precision, letters and factors."""

import gzip
import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import rdata
from rdata.conversion import ConverterFromPythonToR, convert_python_to_r_data, convert_python_to_r_object
from rdata.conversion.to_r import build_r_list

from crt_conformal.data.columns import find_column
from crt_conformal.data.covariates import Covariate, holds_categories
from crt_conformal.data.errors import InputError
from crt_conformal.data.files import AmbiguousFile, open_table, read_table

NEW_YEAR = pd.Timestamp("2024-01-01")
WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}


@pytest.fixture
def formatted(tmp_path):
    def read(extension, display, values):
        path = tmp_path / f"a.{extension}"
        WRITERS[extension](pd.DataFrame({"t": values, "y": 1.0}), path, variable_format={"t": display})
        return read_table(path)

    return read


@pytest.fixture
def r_column(tmp_path):
    def read(values, **attributes):
        data, symbols = convert_python_to_r_data(pd.DataFrame({"t": values})), ConverterFromPythonToR()
        node = data.object.value[0]
        node.info.attributes = True
        node.attributes = build_r_list(
            [
                (symbols.convert_to_r_sym(key.rstrip("_")), convert_python_to_r_object(np.array([value])))
                for key, value in attributes.items()
            ]
        )
        rdata.unparser.unparse_file(path := tmp_path / "a.rds", data)
        return read_table(path)

    return read


def assert_second_is_impossible(frame):
    assert frame["t"][0] == NEW_YEAR and frame["t"][1:].isna().all()
    assert "“t” holds a date outside the years 1 to 9999 in row 2," in frame.attrs["notes"][-1]


@pytest.mark.parametrize("impossible", [1e15, -1e15, 1e30])
@pytest.mark.parametrize(
    ("extension", "display", "new_year"),
    [
        ("sav", "DATE11", 13_923_446_400),
        ("sav", "DATETIME20", 13_923_446_400),
        ("dta", "%td", 23_376),
        ("dta", "%tc", 23_376 * 86_400_000),
        ("xpt", "DATE9.", 23_376),
        ("xpt", "DATETIME20.", 23_376 * 86_400),
    ],
)
def test_an_impossible_date_costs_one_cell(formatted, extension, display, new_year, impossible):
    assert_second_is_impossible(formatted(extension, display, [new_year, impossible, np.nan]))


@pytest.mark.parametrize("impossible", [1e15, np.inf])
def test_an_impossible_date_in_r(r_column, impossible):
    assert_second_is_impossible(r_column([19_723, impossible, np.nan], class_="Date"))
    assert_second_is_impossible(r_column([19_723 * 86_400, impossible], class_="POSIXct", tzone="UTC"))


@pytest.mark.parametrize(
    "dates",
    [
        pa.array([19_723, 2**31 - 1, None], pa.date32()),
        pa.array([19_723 * 86_400_000, 2**62, None], pa.timestamp("ms")),
        pa.array([(19_723 * 24 - 2) * 3_600_000, 2**62], pa.timestamp("ms", "+02:00")),
    ],
)
def test_an_impossible_date_in_parquet(dates, tmp_path):
    pq.write_table(pa.table({"t": dates}), path := tmp_path / "a.parquet")
    assert_second_is_impossible(read_table(path))


@pytest.mark.parametrize(("extension", "display"), [("sav", "TIME8"), ("sav", "DTIME11"), ("xpt", "TIME8.")])
def test_a_duration_runs_past_24_hours(formatted, extension, display):
    times = formatted(extension, display, [5400, 91_800, -60, 0.5, np.nan])["t"]
    assert times.dropna().tolist() == ["01:30:00", "25:30:00", "-00:01:00", "00:00:00.500000"]


def test_a_clock_format_shows_the_time_of_day(formatted):
    assert formatted("dta", "%tcHH:MM", [91_800_000.0])["t"][0] == "01:30:00"


def test_r_times_are_those_of_their_zone(r_column):
    summer_and_winter = [1_704_027_600.0, 1_719_756_000.0]
    times = r_column(summer_and_winter, class_="POSIXct", tzone="Australia/Sydney")
    assert (times["t"].tolist(), times.attrs["notes"]) == ([NEW_YEAR, pd.Timestamp("2024-07-01")], [])
    for zone in ("", "Nowhere/Land"):
        times = r_column(summer_and_winter, class_="POSIXct", tzone=zone)
        assert times["t"][0] == pd.Timestamp("2023-12-31 13:00") and "UTC" in times.attrs["notes"][0]


@pytest.mark.parametrize("extension", ["dta", "parquet", "sav"])
def test_single_precision_gives_the_numbers_that_were_typed(extension, tmp_path):
    typed = pd.DataFrame({"score": [4.1, 5.2, -0.003, np.nan] * 25, "cost": [12_345.67, 0.1] * 50})
    frame = typed.assign(computed=np.random.default_rng(0).normal(size=100), id=123_456_792).astype("float32")
    write = {
        "dta": lambda path: frame.to_stata(path, write_index=False),
        "parquet": frame.to_parquet,
        "sav": lambda path: pyreadstat.write_sav(frame.astype(float), path),
    }
    write[extension](path := tmp_path / f"a.{extension}")
    read = read_table(path)
    assert read[["score", "cost"]].equals(typed)
    assert (read[["computed", "id"]] == frame[["computed", "id"]].astype(float)).all(axis=None)
    assert len(read.attrs["notes"]) == (extension == "sav")


def test_models_get_single_precision_as_stored_so_that_saved_intervals_stay():
    frame = read_table(pd.DataFrame({"x": np.float32([4.1, 5.2])}).to_parquet())
    covariate = Covariate.describe(frame, "x")
    stored = covariate.read(frame, "x")
    assert stored.tolist() == np.float32([4.1, 5.2]).tolist() and not covariate.novelty_notes(frame, stored)
    assert covariate.read(pd.DataFrame({"x": [5.2]}), "x").tolist() == [5.2]


def test_exact_binary_fractions_are_left_alone():
    frame = pd.DataFrame({"y": [1_234_567.125, 0.5]})
    assert read_table(frame.to_parquet()).equals(frame)


def old_stata(tmp_path, name, version=117):
    """A file that holds these bytes as a cell, a value label and a column's label."""
    text = name.decode("latin-1")
    pd.DataFrame({"clinic": [text, "Nord"], "code": [1, 2]}).to_stata(
        path := tmp_path / "a.dta",
        write_index=False,
        version=version,
        variable_labels={"code": text},
        value_labels={"code": {1: text}},
    )
    return path


@pytest.mark.parametrize("version", [114, 117])
@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Süd", "utf-8"), ("Ávila", "utf-8"), ("東京", "utf-8"), ("Süd", "cp1252"), ("Café", "cp1252")],
)
def test_old_stata_files_may_hold_utf8(name, encoding, version, tmp_path):
    table = open_table((path := old_stata(tmp_path, name.encode(encoding), version)).read_bytes(), "a.dta")
    frame = table.frame
    assert frame["clinic"][0] == frame.attrs["variable_labels"]["code"] == name
    assert frame.attrs["value_labels"]["code"] == {1: name}
    assert bool(table.notes) == (encoding == "utf-8")
    assert open_table(path.read_bytes(), "a.dta", table.options).frame.equals(frame)


def test_an_unknown_encoding_is_asked_for(tmp_path):
    path = old_stata(tmp_path, "Šťastná".encode("cp1250"))
    with pytest.raises(AmbiguousFile, match="--encoding"):
        read_table(path)
    assert read_table(path, encoding="cp1250")["clinic"][0] == "Šťastná"


def test_a_name_saved_while_it_was_misread_is_still_found():
    assert find_column(["Größe"], "Größe".encode().decode("cp1252")) == "Größe"


@pytest.mark.parametrize("extension", ["rds", "parquet"])
@pytest.mark.parametrize("numbers", [3, 12, 40])
def test_a_factor_with_a_letter_is_a_category(extension, numbers, tmp_path):
    frame = pd.DataFrame({"stage": pd.Categorical([*map(str, range(1, numbers + 1))] * 3 + ["X"])})
    path = tmp_path / f"a.{extension}"
    rdata.write_rds(path, frame) if extension == "rds" else frame.to_parquet(path)
    read = read_table(path)
    assert holds_categories(read["stage"]) and read["stage"].tolist() == frame["stage"].tolist()
    assert ["declare “X” missing" in note for note in read.attrs["notes"]] == [True] * (numbers == 40)
    assert not holds_categories(read_table(path, missing=["X"])["stage"])


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def workspace(tmp_path, others):
    """Objects given as R serializes them, after a data frame."""
    rdata.write_rda(
        path := tmp_path / "a.RData", {"trial": pd.DataFrame({"y": [1.5, 2.5]})}, compression=None
    )
    content = path.read_bytes()[:-4]
    for number, stored in enumerate(others):
        name = f"object{number}".encode()
        content += integers(0x402, 1, 0x40009, len(name)) + name + stored
    path.write_bytes(gzip.compress(content + integers(254)))
    return path


@pytest.mark.parametrize(
    "others",
    [
        [integers(13, 1, 7)] * 3000,
        [integers(0x405, 253, 252, 254)],
        [integers(250), integers(24, 3) + b"abc", integers(23)],
        [integers(248, 0, 1, 0x40009, 5) + b"stats"],
    ],
    ids=["many", "promise", "raw", "package"],
)
def test_other_objects_do_not_sink_a_workspace(others, tmp_path):
    assert read_table(workspace(tmp_path, others))["y"].tolist() == [1.5, 2.5]


def test_an_object_that_cannot_be_passed_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"only R can read.*saveRDS"):
        read_table(workspace(tmp_path, [integers(200)]))
