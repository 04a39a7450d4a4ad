"""Further outcomes, visits, arms and periods, from the flags to the table and the saved file."""

import io

import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis.results import checks, comparisons
from crt_conformal.analysis.setup import saved
from crt_conformal.conformal.model import ConformalEffects

ROLES = ("--cluster", "clinic", "--arm", "arm")


def table(cli, *arguments):
    status, out, notes = cli("outlook", *arguments)
    assert status == 0, notes
    return pd.read_csv(io.StringIO(out), dtype={"time": str, "treated": str}).query("group == 'Everybody'")


def coefficient(frame, outcome, treated, *covariates):
    design = np.column_stack([treated, np.ones(len(frame)), *(frame[each] for each in covariates)])
    return np.linalg.lstsq(design.astype(float), frame[outcome], rcond=None)[0][0]


def written(frame, folder):
    frame.to_csv(folder / "trial.csv", index=False)
    return folder / "trial.csv"


@pytest.fixture
def wide():
    random, clinic = np.random.default_rng(1), np.repeat(np.arange(36), 5)
    arm = np.array(["Control", "Exercise", "Talking"])[clinic % 3]
    pain, sleep = random.normal(5, 1, (2, len(clinic)))
    later = pain - (arm == "Exercise") + random.normal(0, 0.5, len(clinic))
    rested = sleep + 2 * (arm == "Talking") + random.normal(0, 0.5, len(clinic))
    return pd.DataFrame(
        {"clinic": clinic, "arm": arm, "pain_baseline": pain, "sleep_baseline": sleep}
        | {"pain_12m": later, "sleep_12m": rested}
    )


WIDE = (*ROLES, "--outcome", "pain_12m", "--treated", "Exercise", "--covariates", "pain_baseline")


def test_each_outcome_meets_each_arm_with_its_own_baseline_and_no_model(cli, wide, tmp_path, monkeypatch):
    monkeypatch.setattr(ConformalEffects, "fit", lambda *_, **__: pytest.fail("a model was fitted"))
    flags = *WIDE, "sleep_12m", "--also", "sleep_12m", "--also-treated", "Talking"
    found = table(cli, written(wide, tmp_path), *flags).query("level == 'individual'")
    assert len(found) == 4 and found["shown"].iloc[[0, 3]].all()  # the two true effects
    further = found.iloc[1:].sort_values("p_value")
    assert further["shown"].tolist() == (further["p_value"] * [3, 2, 1] < 0.05).cummin().tolist()  # Holm
    for row in found.itertuples():
        rows = wide[wide["arm"].isin(["Control", row.treated])]
        covariates = dict.fromkeys(["pain_baseline", row.outcome.replace("12m", "baseline")])
        truth = coefficient(rows, row.outcome, rows["arm"] == row.treated, *covariates)
        assert row.estimate == pytest.approx(truth, abs=1e-6)


def test_one_comparison_prints_no_further_column(cli, wide, tmp_path):
    assert not {"outcome", "time", "treated", "shown"} & set(table(cli, written(wide, tmp_path), *WIDE))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--also", "slep_12m"), "Did you mean “sleep_12m”"),
        (("--also-treated", "Yoga"), "no arm “Yoga”"),
        (("--also-at", "3"), "needs --time"),
        (("--also-with", "sleep_12m", "colour=red"), "cannot be “colour”"),
        (("--also-with", "sleep_12m", "range=0"), "two ends"),
        (("--also-with", "sleep_12m", "better=up"), "cannot be “up”"),
        (("--also", "sleep_12m", "--comparison", 3), "no comparison 3"),
    ],
)
def test_a_slip_in_a_further_comparison_is_named(cli, wide, tmp_path, flags, words):
    status, _, notes = cli("outlook", written(wide, tmp_path), *WIDE, *flags)
    assert status == 2 and words in notes


def test_the_saved_file_carries_every_comparison_and_its_checks(cli, wide, tmp_path):
    path, kept = written(wide, tmp_path), tmp_path / "all.crtc"
    flags = "--also-with", "sleep_12m", "better=higher", "important=0.5", "--comparison", 2
    assert cli("check", path, *WIDE, *flags, "--learner", "linear", "--only", "width", "--save", kept)[0] == 0
    whole = saved.load(kept.read_bytes()).analysis
    shown = comparisons.shown(whole)
    assert (shown.trial.outcome, shown.trial.scale.better, shown.display.important) == (
        "sleep_12m",
        "higher",
        0.5,
    )
    assert (list(whole.checks), list(shown.checks)) == ([], [checks.WIDTH])
    alone = *ROLES, "--outcome", "sleep_12m", "--treated", "Exercise", "--learner", "linear"
    assert (
        cli("analyze", kept)[1]
        == cli("analyze", path, *alone, "--covariates", "pain_baseline", "sleep_baseline")[1]
    )


def test_a_new_patient_gets_a_row_for_each_comparison(cli, wide, tmp_path):
    wide.head(1).to_csv(tmp_path / "new.csv", index=False)
    flags = *WIDE, "--also", "sleep_12m", "--also-treated", "Talking", "--new", tmp_path / "new.csv"
    found = pd.read_csv(io.StringIO(cli("outlook", written(wide, tmp_path), *flags)[1]))
    assert found["treated_arm"].tolist() == ["Exercise", "Exercise", "Talking", "Talking"]
    assert (found["treated"] - found["control"]).tolist() == pytest.approx([-1, 0, 0, 2], abs=0.35)


def test_in_a_long_file_each_outcome_finds_its_baseline_at_each_visit(cli, wide, tmp_path):
    wide = wide[wide["arm"] != "Talking"].reset_index(names="id")
    wide = wide.assign(pain_3m=wide["pain_12m"] / 2, sleep_3m=wide["sleep_12m"] + wide["pain_12m"])
    long = pd.concat(
        wide[["id", "clinic", "arm"]].assign(month=month, pain=wide[f"pain_{at}"], sleep=wide[f"sleep_{at}"])
        for month, at in ((0, "baseline"), (3, "3m"), (12, "12m"))
    )
    visits = "--time", "month", "--patient", "id", "--baseline", 0, "--follow-up", 12, "--also-at", 3
    flags = *ROLES, "--outcome", "pain", "--also", "sleep", *visits, "--where", "pain_baseline > 5"
    found = table(cli, written(long, tmp_path), *flags).query("level == 'individual'")
    assert len(found) == 4
    for row in found.itertuples():
        truth = coefficient(
            wide, f"{row.outcome}_{row.time}m", wide["arm"] != "Control", f"{row.outcome}_baseline"
        )
        assert row.estimate == pytest.approx(truth, abs=1e-6)


@pytest.fixture
def wedge():
    """Four waves of five clinics, and five periods under a strong trend. The effect is 1."""
    random = np.random.default_rng(2)
    clinic, period = (each.ravel() for each in np.meshgrid(np.arange(20), np.repeat(np.arange(5), 4)))
    arm = (period > clinic % 4).astype(int)
    score = 2 * period + arm + random.normal(0, 1, 20)[clinic] + random.normal(0, 0.5, len(arm))
    return pd.DataFrame({"clinic": clinic, "period": period, "arm": arm, "score": score})


WEDGE = (*ROLES, "--outcome", "score", "--time", "period")


def test_a_wedge_gives_each_period_with_both_arms_and_their_mean(cli, wedge, tmp_path):
    flags = written(wedge, tmp_path), *WEDGE, "--baseline", 0
    found = table(cli, *flags, "--within-periods").query("level == 'cluster'")
    means = wedge.groupby(["period", "clinic"]).mean()
    parts = [means.loc[period].assign(before=means.loc[0]["score"]) for period in (1, 2, 3)]
    truths = [coefficient(each, "score", each["arm"], "before") for each in parts]
    assert found["time"].tolist() == ["1", "2", "3", "all"]
    assert found["estimate"].tolist() == pytest.approx([*truths, np.mean(truths)], abs=1e-6)
    usual = table(cli, *flags).query("level == 'cluster'")
    assert usual["estimate"].tolist()[:3] == pytest.approx(truths, abs=1e-6)
    for last in (found.iloc[-1], usual.iloc[-1]):
        assert last["lower"] < 1 < last["upper"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--baseline", 1), "treatment had begun"),
        (("--follow-up", 4), "every cluster is treated"),
        (("--rows", "period in (0, 4)"), "before-and-after"),
    ],
)
def test_a_period_that_cannot_serve_is_refused(cli, wedge, tmp_path, flags, words):
    status, _, notes = cli("outlook", written(wedge, tmp_path), *WEDGE, *flags)
    assert status == 2 and words in notes


def test_a_wedge_gives_no_new_patient_an_answer_from_one_period(cli, wedge, tmp_path):
    path = written(wedge, tmp_path)
    status, _, notes = cli("outlook", path, *WEDGE, "--new", path)
    assert status == 2 and "mean over 3 periods" in notes


def test_a_covariate_that_changes_with_the_period_is_a_threat(cli, wedge, tmp_path):
    wedge["load"] = wedge.groupby(["clinic", "period"])["score"].transform("max").rank() % 7
    wedge["beds"] = wedge["clinic"] % 7
    notes = cli("outlook", written(wedge, tmp_path), *WEDGE, "--covariates", "load", "beds")[2]
    assert "The values of “load” change from period to period" in notes
    assert "Nobody was treated in “0”" in notes


@pytest.mark.parametrize("patient", [(), ("--patient", "person")])
def test_a_baseline_survey_of_other_people_is_a_covariate_and_no_dropout(cli, wedge, tmp_path, patient):
    surveys = (
        wedge[wedge["period"] < 2].assign(arm=lambda rows: rows["clinic"] % 2).reset_index(names="person")
    )
    flags = written(surveys, tmp_path), *WEDGE, "--baseline", 0, "--follow-up", 1, *patient
    before = surveys[surveys["period"] == 0].groupby("clinic")["score"].mean()
    later = surveys[surveys["period"] == 1].assign(before=lambda rows: rows["clinic"].map(before))
    truth = coefficient(later, "score", later["arm"], "before")
    assert table(cli, *flags)["estimate"].tolist() == pytest.approx([truth] * 2, abs=1e-6)
    assert "missing" not in cli("outlook", *flags)[2]


def test_ppact_with_four_outcomes_matches_an_independent_analysis(cli, reference):
    roles = "--cluster CLUST --arm INTERVENTION --outcome PEGS --time TIMEPOINT --baseline 0 --follow-up 12"
    further = "--also RM_SCORE --also Qbenzo_flag --also COT_flag"
    found = table(cli, reference / "trials/ppact_long.sas7bdat", *roles.split(), *further.split())
    found = found.query("level == 'individual'")
    # From R's clubSandwich, which leaves out those without a baseline.
    assert found["estimate"].tolist() == pytest.approx([-0.513, -0.051, -0.052, 0.005], abs=0.005)
    assert found["shown"].tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("baseline", "known"),
    [((), [0.226, 0.183, 0.013, -0.05, 0.093]), (("--baseline", "2015Q4"), [0.034, 0.01, 0.01, 0.03, 0.021])],
)
def test_heart_health_now_matches_an_independent_analysis(cli, reference, baseline, known):
    roles = "--cluster site_id --arm on --outcome smoking_screened_num --per smoking_screened_denom"
    flags = *roles.split(), "--define", "on = phase > 0", "--time", "quarter", "--within-periods", *baseline
    found = table(cli, reference / "trials/hhn.xlsx", *flags).query("level == 'cluster'")
    assert found["estimate"].tolist() == pytest.approx(known, abs=0.0006)


def test_a_threat_in_any_period_follows_the_mean(cli, wedge, tmp_path):
    wedge.loc[(wedge["period"] == 3) & (wedge["arm"] == 1) & (wedge.index // 20 % 4 > 0), "score"] = np.nan
    found = table(cli, written(wedge, tmp_path), *WEDGE, "--baseline", 0).set_index("time")["warning"]
    assert found.loc["all"].str.contains("In the period “3”: The outcome is missing").all()
    assert found.loc["1"].isna().all()


def test_a_baseline_that_differs_between_the_arms_is_never_to_be_left_out(cli, wedge, tmp_path):
    wedge["score"] -= 6 * (wedge["clinic"] % 4)
    notes = cli("outlook", written(wedge, tmp_path), *WEDGE, "--baseline", 0)[2]
    assert "already differed at baseline" in notes and "Leave it out" not in notes


def test_a_cohorts_dropout_is_counted_where_the_arm_changes(cli, wedge, tmp_path):
    wedge["patient"] = wedge.groupby(["clinic", "period"]).cumcount() + 10 * wedge["clinic"]
    stayed = wedge[(wedge["period"] < 2) | (wedge["arm"] == 0) | (wedge["patient"] % 2 == 0)]
    notes = cli("outlook", written(stayed, tmp_path), *WEDGE, "--baseline", 0, "--patient", "patient")[2]
    assert "missing much more often in one arm" in notes and "(20 of 40)" in notes


def test_a_period_without_the_outcome_costs_only_that_period(cli, wedge, tmp_path):
    wedge.loc[wedge["period"] == 2, "score"] = np.nan
    assert table(cli, written(wedge, tmp_path), *WEDGE)["time"].unique().tolist() == ["1", "3", "all"]


def test_clusters_left_out_of_any_period_are_named(cli, wedge, tmp_path):
    late = wedge[(wedge["clinic"] < 18) | wedge["period"].isin([1, 3])]
    notes = cli("outlook", written(late, tmp_path), *WEDGE, "--baseline", 0, "--follow-up", 2)[2]
    assert "There is no outcome in the baseline period “0” for 2 of the 20 clusters" in notes


def test_quarters_are_ordered_by_the_calendar_and_a_baseline_may_have_no_event(cli, wedge, tmp_path):
    names = ["Q3 2019", "Q4 2019", "Q1 2020", "Q2 2020", "Q3 2020"]
    wedge["score"] = np.where((wedge["score"] > 2 * wedge["period"]) & (wedge["period"] > 0), "Yes", "No")
    flags = (
        written(wedge.assign(period=np.take(names, wedge["period"])), tmp_path),
        *WEDGE,
        "--baseline",
        names[0],
    )
    assert table(cli, *flags)["time"].unique().tolist() == [*names[1:4], "all"]
    assert "Intervals are for the period “Q1 2020”" in cli("analyze", *flags, "--learner", "linear")[2]


def test_every_arm_aims_at_the_same_good_result(cli, wide, tmp_path):
    wide.loc[wide["arm"] == "Talking", "pain_baseline"] *= 3
    flags = *WIDE, "--better", "lower", "--also-treated", "Talking", "--learner", "linear"
    assert cli("analyze", written(wide, tmp_path), *flags, "--save", tmp_path / "x.crtc")[0] == 0
    found = comparisons.comparisons(saved.load((tmp_path / "x.crtc").read_bytes()).analysis)
    assert [each.analysis.display.good for each in found] == ["<= pain_baseline - 0.5"] * 2


def test_flags_add_to_a_saved_analysis_and_cannot_spoil_it(cli, wide, tmp_path):
    kept, flags = tmp_path / "x.crtc", (written(wide, tmp_path), *WIDE, "--learner", "linear")
    assert cli("analyze", *flags, "--horizon", -1, "--save", kept)[0] == 2 and not kept.exists()
    assert cli("outlook", *flags, "--subgroup", "Some", "nonsuch > 1", "individual")[0] == 2
    assert cli("analyze", *flags, "--define", "ok = pain_12m < 4", "--outcome", "ok", "--save", kept)[0] == 0
    assert cli("outlook", kept, "--define", "bad = pain_baseline > 5", "--where", "bad == 1")[0] == 0
