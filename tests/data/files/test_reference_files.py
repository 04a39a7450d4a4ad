"""Public files, compared with what other readers make of them."""

import numpy as np
import pandas as pd
import pytest
import rdata
from pandas.testing import assert_frame_equal

from crt_conformal.data.errors import InputError
from crt_conformal.data.files import read_table

# Before 3.1, pandas may misread a last digit unless it is asked not to.
EXACT = {"float_precision": "round_trip"} if pd.__version__.startswith("3.0.") else {}
SAMPLES = ["dta", "por", "sas7bdat", "sav", "xpt", "zsav"]


def assert_same_values(frame, expected):
    expected = expected.reset_index(drop=True).rename(columns=str)
    assert_frame_equal(frame, expected, check_dtype=False, check_exact=True, check_column_type=False)


@pytest.mark.parametrize("name", [*(f"sample.{each}" for each in SAMPLES), "sample_bincompressed.sas7bdat"])
def test_one_table_in_every_format(name, reference):
    frame = read_table(reference / "formats" / name).rename(columns=str.lower)
    assert frame["mychar"].tolist() == list("abcde")
    assert frame["mynum"].tolist() == pytest.approx([1.1, 1.2, -1000.3, -1.4, 1000.3])
    assert frame["mydate"].dt.year.tolist()[:4] == [2018, 1880, 1960, 1583]
    assert frame["dtime"][0] == pd.Timestamp("2018-05-06 10:10:10")
    assert (frame["mylabl"].dtype, frame["mylabl"].tolist()) == (np.int64, [1, 2, 1, 2, 1])
    assert frame["mytime"][1] == "23:10:10"
    assert frame.iloc[4].isna().sum() == 3
    if name.endswith(("dta", "por", "sav")):
        assert {1: "Male", 2: "Female"} in frame.attrs["value_labels"].values()


@pytest.mark.parametrize(
    ("name", "column", "start"),
    [
        ("hebrews.sav", "ותק_ב", [33, 34, 15]),
        ("missing_char.sav", "mychar", [None, "a"]),
        ("missing_test.sav", "var1", [None, 2]),
        ("missing_test.dta", "var1", [None]),
        ("missing_test.dta", "var9", [1]),
        ("missing_test.sas7bdat", "var1", [None]),
        ("missing_test.sas7bdat", "var9", [1]),
        ("ordered_category.sav", "Col1", [1, 2, 3, 2]),
        ("sample_missing.sav", "mylabl", [1, 2, 1, 2, 1, None, None]),
        ("sas.xpt8", "i", list(range(1, 11))),
        ("redcap_decimal_comma.csv", "weight", [52.3, 92.3, 123.4]),
        ("redcap_decimal_comma.csv", "bmi", [22.1, 27.3, 32.5]),
    ],
)
def test_values(name, column, start, reference):
    values = read_table(reference / "formats" / name)[column][: len(start)]
    assert [None if pd.isna(each) else each for each in values] == start


def test_catalogues(reference):
    folder = reference / "formats"
    frame = read_table(folder / "test_data_linux.sas7bdat", catalogue=folder / "test_formats_linux.sas7bcat")
    assert frame["SEXA"].map(frame.attrs["value_labels"]["SEXA"]).tolist() == ["Male", "Female", "Male"]
    other = (folder / "missing_formats.sas7bcat").read_bytes()
    assert read_table(folder / "missing_test.sas7bdat", catalogue=other)["var1"].isna().all()
    assert "added no labels" in read_table(folder / "sample.sas7bdat", catalogue=other).attrs["notes"][0]
    with pytest.raises(InputError, match="labels but no data"):
        read_table(other)
    with pytest.raises(InputError, match="not a readable SAS catalogue"):
        read_table(folder / "sample.sas7bdat", catalogue=other[:100])


def test_redcap_export(reference):
    path = reference / "formats" / "redcap_longitudinal.csv"
    frame, expected = read_table(path), pd.read_csv(path)
    assert frame.shape == expected.shape
    assert_same_values(frame.select_dtypes("number"), expected.select_dtypes("number"))


@pytest.mark.parametrize(
    "name",
    [
        *("abacus_long.csv", "ppact_515.csv", "ppact_714.csv", "washb.csv", "mkv.dta", "mkv_8_clusters.xlsx"),
        *("ppact_long.sas7bdat", "ppact_long_2021_with_error.sas7bdat", "ppact.rda", "pneumovac.rda"),
    ],
)
def test_trials(name, reference):
    path = reference / "trials" / name
    other_reader = {
        ".csv": lambda: pd.read_csv(path, **EXACT),
        ".dta": lambda: pd.read_stata(path),
        ".xlsx": lambda: pd.read_excel(path, engine="openpyxl"),
        ".sas7bdat": lambda: pd.read_sas(path),
        ".rda": lambda: rdata.read_rda(path)[path.stem].astype(float),
    }
    assert_same_values(read_table(path), other_reader[path.suffix]())


def test_labelled_schools(reference):
    frame = read_table(reference / "trials" / "schools_simulated.sav")
    assert (len(frame), frame.groupby("trt")["usid"].nunique().tolist()) == (4233, [9, 9])
    assert frame.attrs["value_labels"]["stype"][3] == "hs"


def test_a_sas_file_cut_short(reference):
    with pytest.raises(InputError, match="cut short"):
        read_table((reference / "trials" / "ppact_long.sas7bdat").read_bytes()[: 65536 * 8])
