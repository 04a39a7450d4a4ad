import errno
import os
import stat
import subprocess
import sys

import pytest

from crt_conformal.cli import files
from crt_conformal.conformal.model import ConformalEffects
from tests.trials import FLAGS, small_trial


@pytest.fixture
def trial(tmp_path):
    small_trial().to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


@pytest.mark.parametrize(("flag", "name"), [("--save", "x.crtc"), ("--out", "x.csv"), ("--out", "x.xlsx")])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(cli, trial, monkeypatch, flag, name):
    target = trial.with_name(name)
    assert cli("analyze", trial, *FLAGS, flag, target)[0] == 0
    before = target.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    source = (target,) if flag == "--save" else (trial, *FLAGS)
    status, _, notes = cli("analyze", *source, "--alpha", 0.3, flag, target)
    assert status == 2 and name in notes and "old file is unchanged" in notes and "None" not in notes
    assert target.read_bytes() == before and set(trial.parent.iterdir()) == {trial, target}


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(("flag", "name"), [("--out", "other.csv"), ("--save", "other.crtc")])
def test_the_trial_file_is_safe_under_another_name(cli, trial, link, flag, name):
    before = trial.read_bytes()
    link(trial, trial.with_name(name))
    status, _, notes = cli("analyze", trial, *FLAGS, flag, trial.with_name(name))
    assert status == 2 and "would overwrite" in notes and trial.read_bytes() == before


def test_two_new_outputs_may_not_differ_only_in_case_where_that_is_no_difference(cli, trial, monkeypatch):
    monkeypatch.setattr(files.sys, "platform", "darwin")
    outputs = "--out", trial.with_name("a.crtc"), "--save", trial.with_name("A.crtc")
    assert "would overwrite" in cli("analyze", trial, *FLAGS, *outputs)[2]


@pytest.mark.parametrize("name", ["absent/x.csv", "."])
@pytest.mark.parametrize("command", ["analyze", "report", "outlook"])
def test_an_output_that_cannot_be_written_is_refused_before_any_fit(cli, trial, monkeypatch, command, name):
    monkeypatch.setattr(ConformalEffects, "fit", lambda *_, **__: pytest.fail("a model was fitted"))
    status, _, notes = cli(command, trial, *FLAGS, "--out", trial.parent / name)
    assert status == 2 and notes.startswith("error: Cannot write")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_a_rewritten_file_keeps_its_permissions_and_its_link(tmp_path):
    target, link = tmp_path / "private", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    files.write_whole(link, b"new")
    assert link.is_symlink() and target.read_bytes() == b"new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_a_flag_given_two_values_gets_a_warning(cli, trial):
    notes = cli("guess", trial, "--treated", "Usual care", "--treated", "Therapy", "--seed", 0, "--seed", 1)[
        2
    ]
    assert "--treated was given both “Usual care” and “Therapy”" in notes and "--also-treated" in notes
    assert "--seed was given both “0” and “1”" in notes
    assert "warning:" not in cli("guess", trial, "--alpha", "0.1", "--alpha", "0.10")[2]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no C locale")
def test_names_beyond_ascii_survive_the_c_locale(tmp_path):
    from crt_conformal.analysis import saved

    path, kept = tmp_path / "étude.csv", tmp_path / "ü.crtc"
    small_trial().rename(columns={"pain": "Schmerzstärke"}).to_csv(path, index=False)
    flags = [each.replace("pain", "Schmerzstärke") for each in FLAGS]
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "crt_conformal", "analyze", path, *flags, "--save", kept]
    done = subprocess.run(command, env=plain, capture_output=True)
    assert done.returncode == 0, done.stderr
    opened = saved.load(kept.read_bytes()).analysis
    assert (opened.source.name, opened.trial.outcome) == ("étude.csv", "Schmerzstärke")
