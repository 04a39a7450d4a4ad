"""Each check's sentences, against the numbers that they state."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

from benchmarks.checks import simulated_analysis, too_short
from crt_conformal import ConformalEffects, Trial
from crt_conformal.analysis.patient import answers
from crt_conformal.analysis.settings import NamedSubgroup
from crt_conformal.analysis.setup import saved, subgroups
from crt_conformal.cli.output import write_section
from crt_conformal.evaluate import hold_out, simulate_clusters
from crt_conformal.evaluate.designs import as_trial
from crt_conformal.evaluate.measures import covers
from crt_conformal.outlook.model import Outlook
from crt_conformal.present import checks
from crt_conformal.present.charts.interactive import figure
from crt_conformal.present.documents.report import trial_report
from tests.trials import HOSTILE, analysis_of, hostile_trial, small_trial


def ran(analysis, name, repeats=2):
    checks.run_check(analysis, name, repeats)
    return checks.check_section(analysis, name)


def lengths(analysis, level):
    table = analysis.intervals(level, None)
    return (table["upper"] - table["lower"]).mean()


def test_a_pass_quotes_the_coverage_at_this_alpha_and_names_subgroups():
    analysis = analysis_of(small_trial(100))
    subgroups.add(analysis, NamedSubgroup("Older", "age >= 50"))
    section = ran(analysis, checks.HOLD_OUT, 4)
    stored = analysis.checks[checks.HOLD_OUT].query("subgroup == 'Everybody'")
    for alpha in (0.1, 0.2):
        analysis.change("display", alpha=alpha)
        seen = stored[stored["alpha"] == alpha].filter(like="coverage").to_numpy()
        assert (
            f"For everybody at alpha {alpha}, the intervals held {seen.min():.0%} to {seen.max():.0%} of "
            f"outcomes, against a promised {1 - alpha:.0%}."
        ) in checks.check_section(analysis, checks.HOLD_OUT).verdict
    assert section.verdict.startswith("Passed") and "4 times, 20 whole clusters" in section.paragraphs[0]
    assert set(section.table["For"]) == {"All clusters", "All patients", "Patients: Older", ""}
    analysis.change("display", alpha=0.12)
    subgroups.add(analysis, NamedSubgroup("Young", "age < 50"))
    later = checks.check_section(analysis, checks.HOLD_OUT)
    assert "at alpha 0.1," in later.verdict and "again for alpha 0.12" in later.verdict
    assert "Young" in later.paragraphs[-1]


def test_intervals_that_are_too_short_fail():
    with too_short():
        section = ran(simulated_analysis("varying-effect", 100, 0), checks.HOLD_OUT, 10)
    held, arm = re.match(r"Failed: for everybody .* held (\d+%) of .* on (\w+),", section.verdict).groups()
    assert f"{held}, too low" in set(section.table[f"Covered, {arm}"])


def test_an_unbounded_interval_is_not_covered():
    section = ran(analysis_of(small_trial(8)), checks.HOLD_OUT)
    assert section.verdict.startswith("No verdict at alpha 0.2")
    covered = section.table.set_index("Alpha").filter(like="Covered")
    assert (covered.loc[["0.1", "0.2"]] == "unbounded").all(axis=None)
    assert covered.loc["0.3"].stack().str.endswith("%").all()


def test_a_hold_out_that_could_not_fail_does_not_pass():
    analysis = analysis_of(small_trial(8))
    analysis.change("display", alpha=0.3)
    assert "chance allows any coverage" in ran(analysis, checks.HOLD_OUT).verdict


def test_partly_unbounded_coverage_counts_the_bounded_alone():
    analysis = analysis_of(small_trial())
    assert ran(analysis, checks.HOLD_OUT, 4).verdict.startswith("No fault found, but with so few clusters")
    analysis.checks[checks.HOLD_OUT].loc[0, ["coverage_control", "unbounded_control"]] = 0.9, 0.5
    section = checks.check_section(analysis, checks.HOLD_OUT)
    assert section.table.loc[0, "Covered, Usual care"] == "80% (50% unbounded)"
    assert "the bounded intervals held" in section.verdict


def test_the_share_beside_the_limit_weighs_clusters_equally():
    # Nobody gains, and large clusters are noisier: counted by patient, the share passes its limit.
    trial = as_trial(simulate_clusters("noisy-large", 200), "noisy-large")
    found = hold_out(ConformalEffects(learner="linear").fit(trial, lazy=True), alphas=(0.2,), repeats=5).iloc[
        -1
    ]
    assert found["excludes_zero"] > 0.25
    assert found["typical_benefit_share"] == pytest.approx(0.1, abs=0.03)
    assert found["benefit_share"] > 1.3 * found["typical_benefit_share"]
    analysis = simulated_analysis("noisy-large", 40, 0)
    shown = ran(analysis, checks.HOLD_OUT).table.iloc[-1, -1]
    assert shown == f"{analysis.checks[checks.HOLD_OUT]['typical_benefit_share'].iloc[-1]:.0%} (40%)"


def test_a_patient_with_a_yes_or_no_outcome_gets_no_tally():
    frame = small_trial()
    analysis = analysis_of(frame.assign(pain=(frame["pain"] > 5.5).astype(int)))
    table = ran(analysis, checks.HOLD_OUT).table
    assert (table.iloc[4:, -1] == "").all() and (table.iloc[:4, -1] != "").all()
    assert (
        table.iloc[-1, -2]
        == f"{analysis.checks[checks.HOLD_OUT]['length'].iloc[-1]:.0%} allow both yes and no"
    )
    section = ran(analysis, checks.SENSITIVITY)
    assert list(section.table["For"]) == ["All clusters"] and "patient" not in section.verdict
    patient = checks.sensitivity_by_unit(analysis, "individual").iloc[0]
    assert "no single patient" in checks.sensitivity_of("individual", patient)


def test_the_hold_out_cannot_see_a_covariate_measured_later():
    def measured_later(frame):
        return frame.assign(later=frame["Y"] + np.random.default_rng(0).normal(0, 0.1, len(frame)))

    frame = measured_later(simulate_clusters("varying-effect", 100))
    model = ConformalEffects(learner="linear").fit(Trial.from_frame(frame, "cluster", "A", "Y", ["later"]))
    assert hold_out(model, alphas=(0.1,), repeats=3).iloc[-1].filter(like="coverage").min() > 0.85
    assert covers(model.trial_intervals(0.1), (frame["Y1"] - frame["Y0"]).to_numpy()).mean() < 0.5
    said = checks.blind_spots(analysis_of(small_trial())).paragraphs[0]
    assert "measured after randomization" in said and "dropped out" in said


def test_width_and_covariates_state_the_intervals_own_lengths():
    analysis = analysis_of(small_trial(60))
    analysis.change("display", alpha=0.2, unit="points")
    verdict = ran(analysis, checks.WIDTH).verdict
    assert verdict.startswith("For everybody at alpha 0.2")
    stated = list(map(float, re.findall(r"([\d.]+) points", verdict)))
    assert stated == pytest.approx([lengths(analysis, each) for each in analysis.levels], abs=0.005)
    bare = analysis.copy()
    bare.change("mapping", covariates=())
    gain = 1 - lengths(analysis, "individual") / lengths(bare, "individual")
    assert f"patients' intervals {gain:.0%} shorter" in ran(analysis, checks.COVARIATES).verdict
    assert ran(bare, checks.COVARIATES).verdict == "This analysis has no covariates."


def test_an_observational_study_is_promised_nothing_by_its_covariates():
    analysis = simulated_analysis("confounded", 60, 0)
    section = ran(analysis, checks.COVARIATES)
    assert np.isinf(analysis.checks[checks.COVARIATES]["with_covariates"]).all()
    assert "cannot be compared" in section.verdict and "inf" not in section.table.to_string()
    assert "no reason to drop a covariate" in section.paragraphs[0]
    assert "observational study gets none" in checks.check_section(analysis, checks.CALIBRATION).paragraphs[0]
    assert "unmeasured" in checks.blind_spots(analysis).paragraphs[0]


def test_seeds_are_few_without_a_split_and_counted_with_one():
    analysis = analysis_of(small_trial())
    section = ran(analysis, checks.SENSITIVITY, 20)
    assert "all 3 seeds agreed" in section.verdict and "no random split" in section.paragraphs[0]
    analysis.change("model", method="split")
    analysis.change("display", alpha=0.2)
    section, off_zero = ran(analysis, checks.SENSITIVITY, 4), []
    for seed in range(4):
        analysis.change("model", random_state=seed)
        off_zero.append(analysis.intervals("individual", None).eval("lower > 0 or upper < 0"))
    changed = (pd.concat(off_zero, axis=1).nunique(axis=1) > 1).sum()
    assert "at alpha 0.2" in section.verdict and f"{changed} of 96 patients" in section.verdict
    analysis.change("display", alpha=0.01)
    assert ran(analysis, checks.SENSITIVITY).verdict.startswith("No verdict at alpha 0.01")


def test_the_calibration_follows_the_good_result_and_the_inputs():
    analysis = analysis_of(small_trial(60, 8))
    analysis.change("display", good="")
    absent = checks.check_section(analysis, checks.CALIBRATION)
    assert absent.chart is None and "what counts as a good result" in absent.paragraphs[0]
    for good, inputs in (("<= 5", ("age",)), ("<= 6", ("age",)), ("<= 6", ())):
        analysis.change("display", good=good, inputs=inputs)
        section = ran(analysis, checks.CALIBRATION)
        expected = Outlook(good).fit(analysis.trial, inputs).calibration()
        assert section.verdict.startswith("Passed") and not analysis.checks
        for arm, trace in zip((True, False), figure(section.chart).data, strict=False):
            own = 100 * expected[expected["treated"] == arm].select_dtypes(float)
            drawn = [trace.x, trace.y, trace.y - trace.error_y.arrayminus, trace.y + trace.error_y.array]
            assert np.transpose(drawn) == pytest.approx(own.to_numpy())


def test_chances_that_did_not_come_true_fail(monkeypatch, capsys):
    analysis = analysis_of(small_trial(60, 8))
    analysis.change("display", good="<= 5")
    table = type(answers.form(analysis).outlook.chances)
    honest = table.chance
    monkeypatch.setattr(table, "chance", lambda *given: 0.5 * honest(*given))
    section = checks.check_section(analysis, checks.CALIBRATION)
    given, seen = map(float, re.findall(r"([\d.]+) in 100", section.verdict))
    assert section.verdict.startswith("Failed: one group on Therapy") and given == pytest.approx(
        seen / 2, abs=5
    )
    write_section(section)
    out = capsys.readouterr().out
    assert out.index("Failed") < out.index("Each ") < out.index("95% interval")


def test_the_report_has_verdicts_the_plot_and_what_was_not_run():
    analysis = analysis_of(hostile_trial(), HOSTILE)
    analysis.change("display", good="<= 5")
    verdict = ran(analysis, checks.WIDTH).verdict
    text = "".join(
        "".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(trial_report(analysis))).pages
    )
    for words in (verdict[:26], "Exactly as given", "Not run: coverage on held-out", "Every check can pass"):
        assert text.count("".join(words.split())) == 1, words


def test_version_1_checks_get_verdicts():
    analysis = saved.load((Path(__file__).parents[1] / "fixtures" / "version_1.crtc").read_bytes()).analysis
    assert all(checks.check_section(analysis, name).verdict for name in checks.CHECKS)
    stored, table = analysis.checks[checks.HOLD_OUT], checks.check_section(analysis, checks.HOLD_OUT).table
    assert list(table.iloc[:, 3]) == [
        "unbounded" if row.unbounded else f"{row.coverage_control:.0%}" for row in stored.itertuples()
    ]
    assert (table.iloc[:, -1][stored["level"] == "individual"] == "").all()
