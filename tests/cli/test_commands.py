import io
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from crt_conformal import ConformalEffects, Trial
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import subgroups
from crt_conformal.present.documents.command import command
from tests.trials import FLAGS, HOSTILE, analysis_of, hostile_trial, small_trial

NUMBERS = ["estimate", "lower", "upper", "guarantee"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_trial(60).to_csv("trial.csv", index=False)
    small_trial(2, seed=1).replace({"clinic": {"Site 0": "A", "Site 1": "B"}}).to_csv("new.csv", index=False)
    return tmp_path


@pytest.fixture
def model():
    trial = Trial.from_frame(small_trial(60), "clinic", "arm", "pain", ["age", "sex"], "id")
    return ConformalEffects(learner="linear").fit(trial)


def same_numbers(out, table):
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))[NUMBERS], table[NUMBERS], rtol=1e-12)


@pytest.mark.parametrize("level", ["individual", "cluster"])
def test_analyze_prints_the_table_that_python_gives(cli, model, level):
    status, out, notes = cli(
        "analyze", "trial.csv", *FLAGS, "--level", level, "--alpha", 0.2, "--where", "age > 50"
    )
    assert status == 0 and "at least 80 times in 100" in notes and "include zero" in notes
    same_numbers(out, model.trial_intervals(0.2, level, "age > 50"))


@pytest.mark.parametrize(
    ("flags", "options", "floor"),
    [
        ((), {}, 0.8),
        (("--assignment", "randomized"), {"assignment": "randomized"}, 0.9),
        (("--assignment", "fixed"), {}, 0.8),  # the file holds both arms, so that cannot be true
        (("--approach", "direct"), {"approach": "direct"}, 0.8),
        (
            ("--approach", "nested", "--gamma", 0.3),
            {"approach": "nested", "gamma": 0.3},
            round(0.6 - 0.7 / 18, 12),
        ),
    ],
)
def test_new_patients(cli, model, flags, options, floor):
    expected = model.predict_interval(pd.read_csv("new.csv"), **options)
    same_numbers(cli("analyze", "trial.csv", *FLAGS, "--new", "new.csv", *flags)[1], expected)
    assert set(expected["guarantee"]) == {floor}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--outcome", "pian"), "Did you mean “pain”"),
        (("--alpha", 1), "between 0 and 1"),
        (("--where", "age > 500"), "is empty"),
        (("--gamma", 0.2), "--new"),
        (("--baseline", 0), "--time"),
        (("--new", "absent.csv"), "absent.csv"),
        (("--out", "trial.csv"), "would overwrite"),
        (("--out", "a.crtc", "--save", "a.crtc"), "would overwrite"),
        (("--range", 0, 3), "outside the declared range"),
    ],
)
def test_bad_input_exits_2_with_a_message(cli, flags, words):
    status, out, notes = cli("analyze", "trial.csv", *FLAGS, *flags)
    assert (status, out) == (2, "") and words in notes.splitlines()[-1]


def test_a_saved_analysis_and_its_settings_give_the_same_table(cli):
    out = cli(
        "analyze", "trial.csv", *FLAGS, "--method", "split", "--seed", 3, "--alpha", 0.3, "--save", "a.crtc"
    )[1]
    assert cli("analyze", "a.crtc")[1] == cli("analyze", "trial.csv", "--settings", "a.crtc")[1] == out
    assert cli("analyze", "a.crtc", "--seed", 4)[1] != out


def test_the_command_in_the_report_reproduces_it(cli, folder):
    analysis = analysis_of(hostile_trial(), HOSTILE, outcome_range=(-1.0, None))
    analysis.change("reading", missing=("-99", "45"))
    analysis.change("model", training="pooled", calibration=0.8, random_state=-2)
    analysis.change("display", alpha=0.25, summary="total")
    subgroups.add(analysis, NamedSubgroup("Women", "sex == 'F'"))
    (folder / "trial.csv").write_bytes(analysis.source.content)
    for level in analysis.levels:
        out = cli(*shlex.split(command(analysis, level))[1:])[1]
        same_numbers(out, analysis.intervals(level, analysis.subgroup_for(level)))


def test_check_prints_every_check_and_the_report_keeps_them(cli):
    status, out, _ = cli("check", "trial.csv", *FLAGS, "--repeats", 2, "--id", "P003", "--save", "a.crtc")
    assert status == 0
    for words in (
        "cannot itself be observed",
        "unbounded at alpha 0.03",
        "intracluster",
        "P003: the interval excluded",
    ):
        assert words in " ".join(out.split())
    assert cli("report", "a.crtc")[0] == 0
    assert "Width against alpha" in "".join(page.extract_text() for page in PdfReader("report.pdf").pages)


@pytest.mark.parametrize(
    ("flags", "title"),
    [
        (("--id", "P003"), "P003"),
        (("--level", "cluster", "--id", "Site 2"), "Site 2"),
        (("--new", "new.csv", "--level", "cluster", "--id", "B"), "cluster B"),
    ],
)
def test_one_page_reports(cli, flags, title):
    assert cli("report", "trial.csv", *FLAGS, *flags, "--out", "one.pdf")[0] == 0
    (page,) = PdfReader("one.pdf").pages
    assert f"The effect for {title}" in page.extract_text()


def test_simulate_gives_a_table_and_box_plots_and_fails_a_wrong_method(cli, folder):
    flags = (
        "simulate",
        "--design",
        "high-icc",
        "--learner",
        "forest",
        "--replicates",
        4,
        "--workers",
        1,
        "--test-clusters",
        30,
        "-m",
        20,
    )
    status, out, notes = cli(*flags, "--methods", "split", "ignore-clusters", "--plot", "boxes.svg")
    table = pd.read_csv(io.StringIO(out))
    assert status == 1 and "Replicates: 4 of 4" in notes
    assert list(table["method"][~table["meets_floor"]]) == ["ignore-clusters"]
    assert {"coverage_error", "length_error", "oracle_length"} <= set(table)
    assert "Coverage" in (folder / "boxes.svg").read_text(encoding="utf-8")


def test_plan_needs_no_data(cli):
    split = next(line for line in cli("plan", 10)[1].splitlines() if "Split" in line)
    assert "Yes: 90 in 100" in split and "No: needs 20" in split


def test_a_damaged_analysis_is_refused_before_the_app_starts(cli, folder):
    (folder / "a.crtc").write_bytes(b"PK\x03\x04 cut")
    status, _, notes = cli("a.crtc")
    assert status == 2 and "damaged" in notes


def test_help_imports_no_heavy_library(request):
    arguments = [sys.executable, "-X", "importtime", "-m", "crt_conformal", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True, cwd=request.config.rootpath)
    assert "analyze" in done.stdout and "numpy" not in done.stderr and "streamlit" not in done.stderr


def page_text(name="report.pdf"):
    return " ".join(PdfReader(name).pages[0].extract_text().split())


def test_another_outcome_drops_what_was_saved_about_the_old_one(cli):
    cli(
        "analyze",
        "trial.csv",
        *FLAGS,
        "--better",
        "lower",
        "--range",
        0,
        10,
        "--where",
        "sex == 'F'",
        "--save",
        "a.crtc",
    )
    assert "benefit side" in cli("analyze", "a.crtc", "--alpha", 0.5)[2]
    status, out, notes = cli(
        "analyze", "a.crtc", "--outcome", "age", "--covariates", "--alpha", 0.5, "--where", ""
    )
    assert status == 0 and "benefit" not in notes and len(out.splitlines()) == 241


def test_saved_settings_carry_no_detected_reading_to_another_file(cli):
    out = cli("analyze", "trial.csv", *FLAGS, "--save", "a.crtc")[1]
    small_trial(60).to_csv("other.csv", index=False, sep=";", decimal=",")
    assert cli("analyze", "other.csv", "--settings", "a.crtc")[1] == out


def test_the_important_difference_of_a_yes_no_outcome_is_in_percentage_points(cli):
    small_trial(60).assign(pain=lambda rows: rows["pain"] > 5).to_csv("trial.csv", index=False)
    cli("report", "trial.csv", *FLAGS, "--level", "cluster", "--id", "Site 1", "--important", 5)
    assert "(5 percentage points or more)" in page_text()


def test_a_trial_cluster_given_as_new_gets_no_guarantee(cli):
    cli("report", "trial.csv", *FLAGS, "--new", "trial.csv", "--level", "cluster", "--id", "Site 1")
    assert "No guarantee applies" in page_text() and "in 100" not in page_text()


def test_a_flag_settles_an_ambiguous_new_file(cli, folder):
    (folder / "new.txt").write_text("age\tsex\n51,125\tF\n62,500\tM\n")
    flags = ("analyze", "trial.csv", *FLAGS, "--new", "new.txt", "--approach", "direct")
    assert "decimal mark" in cli(*flags)[2]
    status, _, notes = cli(*flags, "--decimal", "comma")
    assert status == 0 and "outside the range" not in notes


def test_a_wrong_id_is_refused_before_any_check_runs(cli):
    assert cli("check", "trial.csv", *FLAGS, "--id", "nobody")[:2] == (2, "")
