import errno
import os
import stat
import struct
import subprocess
import sys
from contextlib import nullcontext
from unittest.mock import Mock

import pytest

from crt_conformal.api import files
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.errors import InputError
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
    from crt_conformal.analysis.setup import saved

    path, kept = tmp_path / "étude.csv", tmp_path / "ü.crtc"
    small_trial().rename(columns={"pain": "Schmerzstärke"}).to_csv(path, index=False)
    flags = [each.replace("pain", "Schmerzstärke") for each in FLAGS]
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "crt_conformal", "analyze", path, *flags, "--save", kept]
    done = subprocess.run(command, env=plain, capture_output=True)
    assert done.returncode == 0, done.stderr
    opened = saved.load(kept.read_bytes()).analysis
    assert (opened.source.name, opened.trial.outcome) == ("étude.csv", "Schmerzstärke")


def another_group():
    """One that this user may give a file to."""
    own = os.getegid()
    others = [own + 1] if os.geteuid() == 0 else [each for each in os.getgroups() if each != own]
    return others[0] if others else pytest.skip("This user is in one group only")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such groups")
def test_a_rewritten_file_keeps_its_group(tmp_path):
    target, group = tmp_path / "shared", another_group()
    target.touch(0o640)
    os.chown(target, -1, group)
    files.write_whole(target, b"new")
    assert (target.read_bytes(), target.stat().st_gid) == (b"new", group)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such groups")
@pytest.mark.parametrize(("mode", "content"), [(0o640, b"old"), (0o600, b"new"), (0o644, b"new")])
def test_a_group_that_cannot_be_kept_stops_the_writing_if_it_matters(tmp_path, monkeypatch, mode, content):
    def refused(*_):
        raise PermissionError(errno.EPERM, os.strerror(errno.EPERM))

    target = tmp_path / "shared"
    target.write_bytes(b"old")
    target.chmod(mode)
    os.chown(target, -1, another_group())
    monkeypatch.setattr(os, "chown", refused)
    with pytest.raises(InputError, match=r"group.*unchanged") if content == b"old" else nullcontext():
        files.write_whole(target, b"new")
    assert target.read_bytes() == content and list(tmp_path.iterdir()) == [target]


@pytest.mark.skipif(not hasattr(os, "setxattr"), reason="Only Linux keeps access lists in this way")
def test_a_rewritten_file_keeps_its_access_list(tmp_path):
    # The owner may write, and one named user may read. The file's group may not, although its mode says so.
    entries = [(1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    listed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)
    target = tmp_path / "listed"
    target.touch()
    try:
        os.setxattr(target, "system.posix_acl_access", listed)
    except OSError:
        pytest.skip("This file system has no access lists")
    files.write_whole(target, b"new")
    assert os.getxattr(target, "system.posix_acl_access") == listed


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a loop in its own way")
@pytest.mark.parametrize("name", ["a.csv", "a.csv/inside.csv"])
@pytest.mark.parametrize("flag", ["--out", "--save", "--new"])
def test_a_loop_of_links_gets_a_message(cli, trial, flag, name):
    trial.with_name("a.csv").symlink_to("b.csv")
    trial.with_name("b.csv").symlink_to("a.csv")
    other = ("--out", trial.with_name("table.csv")) if flag == "--new" else ()
    status, _, notes = cli("analyze", trial, *FLAGS, flag, trial.parent / name, *other)
    assert status == 2 and notes.splitlines()[-1].startswith("error: Cannot") and "links" in notes
    assert trial.with_name("a.csv").is_symlink()


def test_running_out_of_memory_gets_a_message(cli, trial, monkeypatch):
    monkeypatch.setattr(ConformalEffects, "fit", Mock(side_effect=MemoryError))
    status, out, notes = cli("analyze", trial, *FLAGS)
    assert (status, out) == (2, "") and "not enough memory" in notes
