import io
import shlex
import zipfile
from hashlib import sha256

import numpy as np
import pandas as pd
import pytest

from crt_conformal import InputError
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Mapping, Settings, Steps
from crt_conformal.analysis.setup import first_guess, saved, steps
from crt_conformal.present.documents.command import command
from crt_conformal.present.documents.quoting import POSIX
from crt_conformal.present.flow import flow, step_sentences, step_settings
from tests.trials import FLAGS, analysis_of, small_trial

TRIAL = small_trial()
CLINICS = TRIAL[["clinic", "arm"]].drop_duplicates().assign(region=[1, 1, 2, 2] * 6)
PATIENTS = TRIAL.drop(columns="arm")
ROUNDS = pd.concat([TRIAL.assign(year=2020, pain=5.0, id="B" + TRIAL["id"]), TRIAL.assign(year=2021)])


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"trial": TRIAL, "patients": PATIENTS, "rounds": ROUNDS, "my clinics": CLINICS}
    files["groups"] = TRIAL.assign(clinic=np.repeat(np.arange(12), 8))
    for name, frame in files.items():
        frame.to_csv(f"{name}.csv", index=False)
    CLINICS.rename(columns={"clinic": "site"}).to_csv("sites.txt", sep=";", index=False)
    (tmp_path / "book.xlsx").write_bytes(workbook(Clinics=CLINICS.assign(a=1, b=2), Patients=PATIENTS))
    return tmp_path


JOIN = ("patients.csv", "--join", "my clinics.csv", "--on", "clinic")
SAME_TRIAL = [
    ("rounds.csv", "--rows", "year == 2021 and sex != 'X'"),
    JOIN,
    ("patients.csv", "--join", "book.xlsx", "--join-sheet", "Clinics"),
    ("patients.csv", "--join", "sites.txt", "--on", "clinic=site", "--join-read", "separator=;"),
    ("book.xlsx", "--join-sheet", "Clinics", "--categories", "region", "--missing", "region=9", "age=-9"),
]


@pytest.mark.parametrize("flags", SAME_TRIAL)
def test_a_step_gives_the_intervals_of_the_file_edited_by_hand(folder, cli, flags):
    assert cli("analyze", *flags, *FLAGS)[:2] == (0, cli("analyze", "trial.csv", *FLAGS)[1])


@pytest.mark.parametrize(
    ("flags", "line"),
    [
        ((*SAME_TRIAL[0], *FLAGS), "Left out: outside the rule year == 2021 and sex != 'X'"),
        ((*SAME_TRIAL[3], *FLAGS, "--rows", "region == 1"), "Matched in sites.txt on clinic"),
        ((*SAME_TRIAL[4], *FLAGS), "Matched in Clinics on clinic"),
        (("groups.csv", *FLAGS, "--cluster-within", "arm"), "Clusters, each one clinic and one arm"),
        (("trial.csv", *FLAGS[2:], "--rows-are-clusters"), "Clusters, one for each row"),
        (("trial.csv", *FLAGS, "--per", "age"), "Analysed, as pain per age"),
    ],
)
def test_each_step_is_in_the_flow_the_command_and_the_saved_file(folder, cli, flags, line):
    status, out, _ = cli("analyze", *flags, "--level", "cluster", "--alpha", "0.3", "--save", "a.crtc")
    opened = saved.load((folder / "a.crtc").read_bytes())
    assert status == 0 and line in list(flow(opened.analysis).table["Step"]) and not opened.drift_notes()
    assert cli(*shlex.split(command(opened.analysis, "cluster", POSIX))[1:])[1] == out
    for file in [*folder.glob("*.csv"), *folder.glob("*.txt"), *folder.glob("*.xlsx")]:
        file.unlink()
    assert cli("analyze", "a.crtc", "--level", "cluster")[1] == out


def test_the_steps_are_worded_for_the_report():
    analysis = analysis_of(PATIENTS.assign(pain=PATIENTS["pain"].mask(PATIENTS.index < 3)))
    clinics = CLINICS.to_csv(index=False).encode()
    analysis.source = Source("p.csv", analysis.source.content, joined=Source("c.csv", clinics))
    analysis.change("steps", join="c.csv", on=("clinic",), rows="region == 1")
    lines = step_settings(analysis)
    assert lines["rows kept"] == "those where region is 1"
    assert sha256(clinics).hexdigest() in lines.values()
    assert "excluded 0% of the treated arm and 12% of the control" in step_sentences(analysis)[-1]


def test_settings_alone_ask_for_the_joined_file(folder, cli):
    out = cli("analyze", *JOIN, *FLAGS, "--save", "a.crtc")[1]
    content = saved.save(saved.load((folder / "a.crtc").read_bytes()).analysis, with_data=False)
    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == ["analysis.json"]
    (folder / "s.crtc").write_bytes(content)
    status, _, notes = cli("analyze", "patients.csv", "--settings", "s.crtc")
    assert status == 2 and "join a second file, “my clinics.csv”" in notes
    assert cli("analyze", *JOIN[:3], "--settings", "s.crtc")[1] == out


@pytest.mark.parametrize("flag", ["--out", "--save"])
def test_the_joined_file_is_never_overwritten(folder, cli, flag):
    before = (folder / "my clinics.csv").read_bytes()
    status, _, notes = cli("analyze", *JOIN, *FLAGS, flag, folder / "my clinics.csv")
    assert status == 2 and "would overwrite" in notes and (folder / "my clinics.csv").read_bytes() == before


def test_exports_number_the_rows_as_the_file_does(folder, cli):
    out = cli("analyze", "rounds.csv", *FLAGS[:6], "--learner", "linear", "--rows", "year == 2021")[1]
    assert list(pd.read_csv(io.StringIO(out))["row"]) == list(range(98, 194))


def test_a_cluster_rule_says_that_it_uses_means_and_pooled_rounds_are_pointed_out(folder, cli):
    notes = cli("analyze", "rounds.csv", *FLAGS, "--level", "cluster", "--where", "year > 2020")[2]
    assert "“year” varies within clusters, so the rule uses each cluster's mean" in notes
    assert "several rounds" in notes
    quiet = cli("analyze", *JOIN, *FLAGS, "--level", "cluster", "--where", "region == 1")[2]
    assert "cluster's mean" not in quiet and "several rounds" not in quiet


@pytest.mark.parametrize(
    ("rule", "words"),
    [("pain < 7", "by their outcome"), ("adhered == 1", "far more of one arm"), ("age > 40", None)],
)
def test_a_rule_that_the_treatment_can_sway_is_a_threat(rule, words):
    analysis = analysis_of(TRIAL.assign(adhered=1 * ((TRIAL["arm"] != "Therapy") | (TRIAL.index % 2 == 0))))
    analysis.change("steps", rows=rule)
    threats = [note for note in analysis.threats if note.kind == "rows"]
    assert [words in note for note in threats] == ([True] if words else [])


def test_visits_take_the_denominator_at_follow_up_and_a_cluster_of_two_columns():
    base = TRIAL.assign(clinic=np.repeat(np.arange(12), 8), id=np.tile(np.arange(4), 24))
    visits = pd.concat([base.assign(month=0, days=1)[1:], base.assign(month=6, days=base["age"])])
    analysis = analysis_of(
        visits, time="month", baseline="0", follow_up="6", cluster_within="arm", per="days"
    )
    trial = analysis.trial
    assert (trial.n_patients, trial.n_clusters) == (96, 24)
    np.testing.assert_allclose(np.sort(trial.sample.outcome), np.sort(base["pain"] / base["age"]))


def guessed(name, content):
    analysis = Analysis(Source(name, content), Settings())
    first_guess.guess(analysis)
    return analysis


def test_a_sheet_with_a_shared_key_is_offered_and_makes_the_arm_guessable():
    notes = pd.DataFrame({"name": ["clinic", "pain"], "meaning": ["Site", "Score"]})
    analysis = guessed("book.xlsx", workbook(Patients=PATIENTS, Notes=notes, Clinics=CLINICS))
    offer = steps.sheet_to_join(analysis)
    assert offer == Steps(join_sheet="Clinics", on=("clinic",)) and analysis.settings.mapping.arm != "arm"
    joined = steps.with_steps(analysis, offer, None)
    steps.carry_roles(analysis, joined)
    assert joined.settings.mapping.arm == "arm" and steps.sheet_to_join(joined) is None

    joined.remap(outcome="pain", covariates=("sex", "region"))
    undone = steps.with_steps(joined, Steps(), None)
    steps.carry_roles(joined, undone)
    mapping = undone.settings.mapping
    assert (mapping.arm, mapping.outcome, mapping.covariates) == (None, "pain", ("sex",))


def test_rounds_are_offered_until_one_is_kept():
    analysis = guessed("rounds.csv", ROUNDS.to_csv(index=False).encode())
    assert steps.rounds_to_choose(analysis).values == ("2020", "2021")
    analysis.change("steps", rows="year == 2021")
    assert steps.rounds_to_choose(analysis) is None


def test_a_refusal_names_the_design():
    periods = pd.concat(TRIAL.assign(period=n, arm=1 * (TRIAL.index // 32 < n)) for n in range(4))
    source = Source("t.csv", periods.drop(columns="id").to_csv(index=False).encode())
    with pytest.raises(InputError, match=r"(?i)stepped.wedge"):
        _ = Analysis(source, Settings(mapping=Mapping("clinic", "arm", "pain"))).trial
