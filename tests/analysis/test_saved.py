import io
import json
import math
import zipfile
from contextlib import suppress
from functools import reduce
from operator import getitem
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crt_conformal import InputError
from crt_conformal.analysis.results import comparisons, effects
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import saved, subgroups
from crt_conformal.present import checks
from crt_conformal.present.documents.command import command
from tests.trials import analysis_of, small_trial

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def analysis():
    made = analysis_of(small_trial(), outcome_range=(0.0, None))
    made.change("model", random_state=7, calibration=10)
    made.change("display", alpha=0.2, unit="points", important=1.5)
    subgroups.add(made, NamedSubgroup("Older", "age >= 50"))
    for name in checks.CHECKS:
        checks.run_check(made, name, repeats=2)
    return made


@pytest.fixture(scope="module")
def content(analysis):
    return saved.save(analysis)


def edited(content, change):
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    manifest = json.loads(source.read("analysis.json"))
    change(manifest)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("analysis.json", json.dumps(manifest))
        archive.writestr("data", source.read("data"))
    return file.getvalue()


def patients(analysis):
    return analysis.intervals("individual", analysis.subgroup_for("individual"))


def test_reopening_gives_the_same_intervals_and_checks(analysis, content):
    opened = saved.load(content)
    pd.testing.assert_frame_equal(patients(opened.analysis), patients(analysis), check_exact=True)
    assert opened.settings.display == analysis.settings.display and not opened.drift_notes()
    for name in checks.CHECKS:
        before, after = (checks.check_section(each, name) for each in (analysis, opened.analysis))
        assert before.paragraphs == after.paragraphs and str(before.table) == str(after.table)


def test_the_version_1_file_opens_whole():
    opened = saved.load((FIXTURES / "version_1.crtc").read_bytes())
    settings, expected = opened.settings, pd.read_csv(FIXTURES / "version_1_intervals.csv")
    assert (settings.display.alpha, settings.display.important, settings.model.random_state) == (0.2, 1.5, 7)
    assert set(opened.analysis.checks) == set(checks.CHECKS) and not opened.drift_notes()
    pd.testing.assert_frame_equal(
        patients(opened.analysis)[expected.columns].reset_index(drop=True), expected
    )


def test_the_version_2_file_opens_whole():
    opened = saved.load((FIXTURES / "version_2.crtc").read_bytes())
    analysis, expected = opened.analysis, pd.read_csv(FIXTURES / "version_2_intervals.csv")
    assert (analysis.trial.pair, analysis.settings.steps.rows) == ("pair", "age >= 35")
    assert (analysis.display.good, analysis.display.inputs) == ("<= 5", ("age",))
    assert analysis.terms("individual").outcome == "pain at 6 weeks" and not opened.drift_notes()
    pd.testing.assert_frame_equal(analysis.intervals("cluster", None)[expected.columns], expected)


def test_the_version_3_file_opens_whole():
    opened = saved.load((FIXTURES / "version_3.crtc").read_bytes())
    whole, expected = opened.analysis, pd.read_csv(FIXTURES / "version_3_intervals.csv")
    found, shown = comparisons.comparisons(whole), comparisons.shown(whole)
    assert [(each.outcome, each.treated) for each in found] == [
        (outcome, arm) for arm in ("Therapy", "Drug") for outcome in ("pain", "rested")
    ]
    assert (whole.trial.stratum, whole.display.average) == ("region", "clusters") and not opened.drift_notes()
    assert (shown.display.outcome_name, shown.display.important, list(shown.checks)) == (
        "restful sleep",
        0.05,
        ["width"],
    )
    intervals = pd.concat(each.analysis.intervals("cluster", None)[expected.columns] for each in found)
    pd.testing.assert_frame_equal(intervals.reset_index(drop=True), expected)


def test_a_version_3_stepped_wedge_keeps_its_estimate_within_periods():
    opened = saved.load((FIXTURES / "version_3_wedge.crtc").read_bytes())
    assert opened.settings.display.within_periods and not opened.drift_notes()
    assert effects.average(opened.analysis).estimate == pytest.approx(0.69972546)  # as version 0.3.0 printed


def test_the_version_4_file_opens_whole():
    opened = saved.load((FIXTURES / "version_4.crtc").read_bytes())
    whole, expected = (
        opened.analysis,
        pd.read_csv(FIXTURES / "version_4_intervals.csv"),
    )
    display, (status,) = whole.settings.display, whole.settings.further.outcomes
    assert (display.average, display.lost, display.good_name) == ("mixed", "fill", "little pain")
    assert (status.event, status.competing) == ("Readmitted", ("Died",)) and not opened.drift_notes()
    verdicts = [each.verdict for each in effects.findings(whole)]
    assert [each.horizon for each in verdicts] == [None, 180, 180]
    estimates = [each.average.estimate for each in verdicts]
    assert estimates == pytest.approx([-0.598994, -0.016924, 0.069889], abs=1e-4)
    pd.testing.assert_frame_equal(
        whole.intervals("cluster", None)[expected.columns], expected, check_dtype=False
    )


def test_a_version_2_file_keeps_the_method_that_auto_ran(cli):
    opened = saved.load((FIXTURES / "version_2_automatic.crtc").read_bytes())
    analysis, expected = opened.analysis, pd.read_csv(FIXTURES / "version_2_automatic_intervals.csv")
    found = pd.concat(analysis.intervals(level, analysis.subgroup_for(level)) for level in analysis.levels)
    pd.testing.assert_frame_equal(found[expected.columns].reset_index(drop=True), expected)
    assert not opened.drift_notes() and saved.load(saved.save(analysis)).analysis.has_earlier_default
    kept, changed = (
        cli("analyze", FIXTURES / "version_2_automatic.crtc", *flags) for flags in ((), ("--method", "auto"))
    )
    assert "earlier default" in kept[2] and "earlier default" not in changed[2] and kept[1] != changed[1]


def test_altered_data_are_refused(content):
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("analysis.json", source.read("analysis.json"))
        archive.writestr("data", source.read("data").replace(b"P000", b"P999"))
    with pytest.raises(InputError, match="not those that were saved"):
        saved.load(file.getvalue())
    with pytest.raises(InputError, match="damaged"):
        saved.load(edited(content, lambda manifest: manifest.pop("hashes")))


def test_the_settings_only_file_holds_no_patient(analysis):
    content = saved.save(analysis, with_data=False)
    archive = zipfile.ZipFile(io.BytesIO(content))
    assert archive.namelist() == ["analysis.json"]
    assert b"P0" not in archive.read("analysis.json") and b"Site" not in archive.read("analysis.json")
    assert saved.load(content).analysis is None and saved.load(content).settings == analysis.settings


def test_numbers_that_have_moved_are_announced(content):
    opened = saved.load(edited(content, lambda manifest: manifest.update(fingerprint=1.0)))
    assert "differ from those that were saved" in opened.drift_notes()[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda manifest: manifest.update(version=saved.VERSION + 1), "newer crt-conformal"),
        (lambda manifest: manifest.update(format="other"), "not a saved"),
        (lambda manifest: manifest.pop("settings"), "damaged"),
        (lambda manifest: manifest["settings"]["display"].update(alpha="high"), "damaged"),
        (lambda manifest: manifest["settings"]["display"].update(alpha=3), "damaged"),
        (lambda manifest: manifest["checks"]["width"].pop("length"), "damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_file_is_named(content, change, words):
    with pytest.raises(InputError, match=words):
        saved.load(edited(content, change))


@given(data=st.data())
def test_a_cut_or_flipped_file_is_refused_or_unharmed(analysis, content, data):
    place = data.draw(st.integers(0, len(content) - 1))
    with pytest.raises(InputError):
        saved.load(content[:place])
    try:
        opened = saved.load(content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :])
    except InputError:
        return
    assert opened.analysis.source.content == analysis.source.content
    assert opened.settings.mapping == analysis.settings.mapping


def test_version_1_gains_no_step(analysis, content):
    def as_version_1(manifest):
        manifest["version"], manifest["settings"]["steps"] = 1, {"rows": "age > 60"}

    assert json.loads(zipfile.ZipFile(io.BytesIO(content)).read("analysis.json"))["version"] == 4
    assert saved.load(edited(content, as_version_1)).analysis.trial.n_patients == analysis.trial.n_patients


@pytest.mark.parametrize("version", [math.inf, math.nan, "2", None, True, 1.5, 0, [], 10**400])
def test_an_impossible_version_is_refused(content, version):
    with pytest.raises(InputError):
        saved.load(edited(content, lambda manifest: manifest.update(version=version)))


def places(node, path=()):
    children = (
        node.items() if isinstance(node, dict) else enumerate(node[:1]) if isinstance(node, list) else ()
    )
    return [found for key, child in children for found in [(*path, key), *places(child, (*path, key))]]


ODD = [None, True, -1, 0, 10**30, 1e300, -0.5, math.inf, "", "\0", "age", "arm", [], ["x"], [None, None], {}]


@settings(max_examples=150)
@given(data=st.data())
def test_any_value_anywhere_is_refused_or_usable(content, data):
    def spoil(manifest):
        *path, last = data.draw(st.sampled_from(places(manifest)))
        reduce(getitem, path, manifest)[last] = data.draw(st.sampled_from(ODD))

    with suppress(InputError):
        opened = saved.load(edited(content, spoil))
        opened.drift_notes()
        if opened.analysis:
            assert len(patients(opened.analysis)) and command(opened.analysis, "cluster")
            for name in opened.analysis.checks:
                assert checks.check_section(opened.analysis, name).title


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_that_could_unpack_without_limit_is_refused(content, method):
    source, file = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name))
    with pytest.raises(InputError, match="damaged"):
        saved.load(file.getvalue())
