import io

import numpy as np
import pandas as pd
import pytest

PPACT = "--cluster CLUST --arm INTERVENTION --patient SID --range 0 10"
LONG = f"{PPACT} --outcome PEGS --time TIMEPOINT --baseline 0 --follow-up 12"
MKV = "--cluster community --arm arm --outcome know"


@pytest.fixture
def analyze(cli, reference):
    def run(name, flags):
        status, out, notes = cli("analyze", reference / "trials" / name, *flags.split())
        return pd.read_csv(
            io.StringIO(out), dtype={"cluster": str, "patient": str}
        ) if status == 0 else status, notes

    return run


@pytest.mark.parametrize(
    ("name", "flags", "patients", "clusters", "note"),
    [
        ("ppact_515.csv", f"{PPACT} --outcome PEGS_12m", 515, [52, 53], ""),
        ("ppact_long.sas7bdat", LONG, 714, [53, 53], "Left out 136 rows"),
        ("ppact.rda", f"{PPACT} --outcome PEGS", 712, [53, 53], ""),
        (
            "washb.csv",
            "--cluster clusterid --arm tr --outcome laz --treated Nutrition --control Control --covariates "
            "sex momage",
            1670,
            [180, 90],
            "another arm",
        ),
        ("mkv.dta", MKV, 4100, [10, 10], ""),
        ("mkv_8_clusters.xlsx", MKV, None, [4, 4], "unbounded at alpha 0.1"),
        (
            "abacus_long.csv",
            "--cluster class_num --arm group --outcome woodcockTotal --patient subid --time year "
            "--baseline 2015 --follow-up 2016",
            164,
            [10, 11],
            "",
        ),
        (
            "pneumovac.rda",
            "--cluster randunit --arm spnvac --outcome bpepisodes --patient fakeid --outcome-type count",
            449,
            [18, 18],
            "IDs are repeated",
        ),
        ("schools_simulated.sav", "--cluster usid --arm trt --outcome odr_post", 4233, [9, 9], ""),
    ],
)
def test_each_trial_is_read_rightly(analyze, name, flags, patients, clusters, note):
    table, notes = analyze(name, flags)
    assert patients in (None, len(table)) and note in notes
    assert list(table.groupby("arm")["cluster"].nunique()) == clusters


def test_ppact_has_finite_intervals_and_the_long_file_gives_the_same(analyze):
    wide = f"{PPACT} --outcome PEGS_12m --covariates AGE PEGS_baseline"
    patients, clusters = (
        analyze("ppact_714.csv", f"{wide} --level {level}")[0] for level in ("individual", "cluster")
    )
    assert (len(patients), len(clusters)) == (714, 106)
    assert not patients["unbounded"].any() and not clusters["unbounded"].any()
    reshaped = (
        analyze("ppact_long.sas7bdat", f"{LONG} --covariates AGE")[0]
        .set_index("patient")
        .loc[patients["patient"]]
    )
    assert list(reshaped["cluster"]) == list(patients["cluster"])
    np.testing.assert_allclose(reshaped[["lower", "upper"]], patients[["lower", "upper"]], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("ppact_long_2021_with_error.sas7bdat", LONG, "varies within cluster “172”"),
        ("ppact_dictionary_not_a_trial.xlsx", f"{PPACT} --outcome PEGS", "data dictionary"),
        ("washb.csv", "--cluster clusterid --arm tr --outcome laz", "7 arms"),
    ],
)
def test_wrong_files_are_explained(analyze, name, flags, words):
    status, notes = analyze(name, flags)
    assert status == 2 and words in notes


@pytest.mark.parametrize(
    ("name", "flags", "rows", "clusters"),
    [
        ("survey_rounds.csv", "--cluster village --arm arm --outcome outcome --rows year==2021", 61, 24),
        ("second_sheet.xlsx", "--cluster clinic --arm arm --outcome outcome --join-sheet Clinics", 96, 24),
        (
            "two_column_cluster.csv",
            "--cluster school --cluster-within arm --pair school --arm arm --outcome outcome",
            96,
            48,
        ),
        ("rows_are_clusters.csv", "--rows-are-clusters --arm treatment --outcome outcome", 48, 48),
        ("events_and_totals.csv", "--cluster village --arm arm --outcome positive --per tested", 24, 24),
    ],
)
def test_files_that_need_a_step(analyze, name, flags, rows, clusters):
    table, notes = analyze(f"../cases/{name}", f"{flags} --learner linear")
    assert (len(table), table["cluster"].nunique()) == (rows, clusters)
    assert ("patient" in notes) == (rows > clusters)
