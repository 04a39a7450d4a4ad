import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis.diagnostics.design import design_cautions, explain_refusal
from crt_conformal.analysis.settings import Mapping
from crt_conformal.data.notes import Severity

ROLES = Mapping("clinic", "arm", "y")
ARMS = {
    "wedge": lambda clinic, period: period > clinic % 3,
    "crossover": lambda clinic, period: (period + clinic) % 2 == 1,
    "parallel": lambda clinic, period: clinic % 2 == 1,
    "before and after": lambda clinic, period: period >= 2,
}


def trial(design="parallel", size=3):
    clinic, period, _ = np.indices((18, 4, size)).reshape(3, -1)
    y = np.random.default_rng(0).normal(size=len(clinic)).round(2)
    arm = ARMS[design](clinic, period).astype(int)
    when = "batch" if design == "parallel" else "period"
    return pd.DataFrame({"clinic": clinic, when: period, "arm": arm, "y": y}).sample(frac=1, random_state=1)


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("wedge", ["a stepped wedge", "“period” as the time"]),
        ("crossover", ["a crossover", "“period” as the time"]),
        ("before and after", ["before-and-after", "not covered"]),
    ],
)
def test_a_design_that_switches_arms_is_named(design, words, size):
    explanation = explain_refusal(trial(design, size), ROLES)
    assert all(each in explanation for each in words)


@pytest.mark.parametrize(
    ("name", "recode"),
    [
        ("Quarter", lambda period: "Q" + (period + 1).astype(str)),
        ("k", lambda period: period),
        ("seen", lambda period: pd.Timestamp("2024") + pd.to_timedelta(90 * period + period.index % 80, "D")),
    ],
)
def test_a_wedge_is_seen_whatever_its_periods_are_called(name, recode):
    frame = trial("wedge")
    frame[name] = recode(frame.pop("period"))
    note = explain_refusal(frame, ROLES)
    assert "a stepped wedge" in note and note.columns == (() if name == "seen" else ("clinic", name))


def test_a_finer_cluster_does_not_hide_a_wedge():
    frame = trial("wedge").assign(cell=lambda t: 10 * t["clinic"] + t["period"])
    (note,) = design_cautions(frame, Mapping("cell", "arm", "y"))
    assert note.columns == ("clinic", "period") and note.severity == Severity.THREAT
    assert design_cautions(frame[frame["period"] == 1], ROLES) == []


@pytest.mark.parametrize("other", ["grade", "day"])
def test_arms_side_by_side_point_to_a_cluster_of_two_columns(other):
    frame = trial("crossover").rename(columns={"period": "grade"})
    if other == "day":
        frame["day"] = np.random.default_rng(0).permutation(len(frame))
    assert "--cluster-within" in explain_refusal(frame, ROLES)


def test_a_misfiled_patient_is_no_design():
    frame = trial()
    frame.loc[0, "arm"] = 1
    assert explain_refusal(frame, ROLES) is None


@pytest.mark.parametrize("unit", ["area_id", "EA", "q7"])
def test_a_cluster_finer_than_the_unit_randomized_is_a_threat(unit):
    frame = trial().assign(household=lambda t: t.index // 2).rename(columns={"clinic": unit})
    (note,) = design_cautions(frame, Mapping("household", "arm", "y"))
    assert f"Choose “{unit}”" in note and note.severity == Severity.THREAT


def test_strata_doses_and_cluster_traits_are_not_larger_units():
    frame = trial().assign(
        district=lambda t: t["clinic"] // 4,
        dose=lambda t: t["arm"] * t["clinic"],
        beds=lambda t: t["clinic"].clip(2),
    )
    assert design_cautions(frame, ROLES) == []


def test_pairs_that_are_not_declared_are_pointed_out():
    frame = trial().assign(stratum=lambda t: t["clinic"] // 2)
    assert "--pair" in design_cautions(frame, ROLES)[0]
    assert design_cautions(frame, Mapping("clinic", "arm", "y", pair="stratum")) == []


@pytest.mark.parametrize(
    ("outcome", "flag", "severity"),
    [
        ("survival_months", "censored", Severity.THREAT),
        ("time", "status", Severity.THREAT),
        ("AVAL", "CNSR", Severity.THREAT),
        ("_t", "_d", Severity.THREAT),
        ("days_to_relapse", "relapsed", Severity.THREAT),
        ("days_to_relapse", "smoker", Severity.WARNING),
        ("pain_12_months", "died", None),
        ("screen_time", "status", None),
    ],
)
def test_censored_times(outcome, flag, severity):
    frame = trial().assign(**{outcome: lambda t: np.exp(t["y"]), flag: lambda t: t.index % 2})
    notes = design_cautions(frame, Mapping("clinic", "arm", outcome))
    assert [note.severity for note in notes] == ([] if severity is None else [severity])
    assert all(flag in note.columns for note in notes if severity == Severity.THREAT)


def test_times_that_stop_at_the_end_of_follow_up_need_no_flag():
    frame = trial().assign(time_to_event=lambda t: np.exp(t["y"]).clip(upper=2))
    (note,) = design_cautions(frame, Mapping("clinic", "arm", "time_to_event"))
    assert note.severity == Severity.THREAT


def test_without_a_baseline_visit_undated_covariates_are_pointed_out():
    frame = trial().assign(age=lambda t: t.index, mood=lambda t: t["y"])
    (note,) = design_cautions(frame, Mapping("clinic", "arm", "y", ("age", "mood"), time="batch"))
    assert "changed “mood”." in note


@pytest.mark.parametrize(
    ("baseline", "threats"), [("Month 3", 1), ("follow-up 1", 1), ("Baseline", 0), ("1", 0)]
)
def test_a_baseline_visit_that_is_named_like_a_later_one(baseline, threats):
    mapping = Mapping("clinic", "arm", "y", ("y_baseline",), time="batch", baseline=baseline)
    assert [note.severity for note in design_cautions(trial(), mapping)] == [Severity.THREAT] * threats
