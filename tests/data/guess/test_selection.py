"""Invented files in the styles of published trials."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal.data.guess import covariate_cautions, guess_roles, suggest_covariates
from crt_conformal.data.guess.selection import Suitability, judge_columns
from crt_conformal.data.notes import Severity

ROLES = {"cluster": "cluster", "arm": "arm", "outcome": "result"}
ROWS = 240


def invented(*columns):
    """Each column is "name" or "name: label". All are unrelated to the arm and the outcome."""
    random, cluster = np.random.default_rng(0), np.arange(ROWS) // 10
    labels = dict((*each.split(": ", 1), "")[:2] for each in columns)
    values = {name: random.integers(0, 3, ROWS) for name in labels}
    frame = pd.DataFrame(
        {"cluster": cluster, "arm": cluster % 2, "result": random.normal(size=ROWS), **values}
    )
    frame.attrs["variable_labels"] = labels
    return frame


def verdict(*columns):
    return next(iter(judge_columns(invented(*columns), **ROLES).values())).verdict


def cases(text):
    """A case a line or between semicolons. Columns after a plus sign only keep the first one company."""
    return [each.strip().split(" + ") for each in text.replace("\n", ";").split(";") if each.strip()]


BEFORE = """
bl_income; income_bl; BL_SBP; hba1c_base; base_score; BASE; BaselinePHQ; baselinebmi; bmi.baseline; sbp_bsl
pre_math; math_pre; pretest; PreTest; turnout_before; cd4_t0; T0_anxiety; phq9_0; sf36_0; y0; weight_m0
eq5d_0m
pain_week0; wave0_score; prior_stroke; hx_diabetes; bl_attendance; outcome_baseline; bl_visits_last_12m
prescore + postscore; KNOWPRE + KNOWPOST; blsbp + sbp; profit_b + profit_e; b_assets + assets
land_b + cows_b + debt_b; sick_0 + sick_1
v12: Household income (baseline); q4: BL: owns a phone; s3: Pre-test score; x: Weight at enrolment
x: Visits in the 6 months before randomisation; x: History of falls; x: Score from baseline survey
age; AGE; agegp; age_years; ageyrs; child_age_months; momage; head_age; age2; sex; Gender; female; is_male
female_head; race_Black; ethnicity; birthord; mother_educ; momheight; edad
v012: Age of respondent; q1: Q1. Sex (1=male); stratum; strata_id; rand_strata; z: Stratification variable
"""
LATER = """
income_el; el_income; endline_income; incomeEndline; midline_score; sbp_fu; FU2_sbp; sbp_followup; post_math
math_post
posttest; phq9_m12; phq9_12m; PHQ9_6mo; m12_phq9; hba1c_wk24; dead_day28; final_grade; weight_change
CHG; sbp_diff; attended; n_sessions; adherence; takeup; dropout; secondary_outcome; turnout_after
age_fu
change_from_baseline; bl_to_fu_days; sbp_bl_change; pre_post_gain; pain_t2 + pain_t1; pain_1 + pain_0
pain + pain_bl; profit_e + profit_b; postscore + prescore; w2_income + w1_income
female_shops: Shops run by women at endline; age: Age at follow-up; sbp_bl: Blood pressure at 12 months
base_pay: Pay after the intervention; x: Score, adjusted for baseline; x: 6-month weight; x: Pain, week 12
x: Visits since enrolment; x: Days in hospital during the trial; x: Percent of baseline weight
"""
OPEN = """
credits; bmi; income; waz; female_shops; female_employment; male_births; sex_partners; had_sex; age_first_sex
wage; stage; cage; image; birthweight; pressure; pregnant; prevalence; preterm; pre_eclampsia; pre_school
base_salary; knowledge_base; blood; history_score; hepatitis_b; vitamin_b + vitamin; item_b + item_a
b1_cows
x0 + x1; x1 + x0; Unnamed 0; symptom___0; visits_gt_0; y0 + y1 + y; pain_t1 + pain_t2; visits_last_12m
walk_6m
post_code; health_post; dose_ml; previous_week_pain; race_attitudes; education; t2dm
x: Washes hands before eating; x: Washes hands after the toilet; x: Drinks in the past 30 days
sex: Had sex in the last month; x: Number of female employees; x: Children under 5 years
"""


@pytest.mark.parametrize(
    ("columns", "expected"),
    [(BEFORE, Suitability.BEFORE), (LATER, Suitability.LATER), (OPEN, Suitability.OPEN)],
    ids=["before", "later", "open"],
)
def test_what_names_and_labels_say(columns, expected):
    assert [each for each in cases(columns) if verdict(*each) != expected] == []


def test_nothing_that_is_preselected_is_warned_of():
    for columns in cases(BEFORE):
        frame = invented(*columns)
        assert covariate_cautions(frame, **ROLES, covariates=[frame.columns[3]]) == {}


@pytest.mark.parametrize(
    ("column", "severity"),
    [
        ("female_shops: Shops run by women at endline", Severity.THREAT),
        ("sbp_bl: Blood pressure at 12 months", Severity.THREAT),
        ("bl_readiness_to_change", Severity.WARNING),
        ("household_id", Severity.WARNING),
        ("agegp: Age group at follow-up", None),
    ],
)
def test_only_what_could_void_the_guarantee_is_a_threat(column, severity):
    frame = invented(column)
    notes = covariate_cautions(frame, **ROLES, covariates=[frame.columns[3]]).values()
    assert [note.severity for note in notes] == ([severity] if severity else [])


def test_a_zero_among_dummies_is_no_visit():
    frame = invented("job")
    frame = frame.join(pd.get_dummies(frame.pop("job"), prefix="job", dtype=int))
    assert suggest_covariates(frame, **ROLES, patient=None) == ()


def test_values_that_follow_the_arm_outweigh_a_baseline_name():
    frame = invented("bl_dose", "bl_pain")
    frame["bl_dose"] *= frame["arm"]
    assert suggest_covariates(frame, **ROLES, patient=None) == ("bl_pain",)


@pytest.mark.parametrize("copied", ["bl_pain", "age", "waz"])
def test_the_outcomes_values_play_no_part(copied):
    frame = invented("bl_pain", "age", "waz")
    for result in (frame[copied], frame[copied] + frame["result"] / 3, np.nan):
        assert suggest_covariates(frame.assign(result=result), **ROLES, patient=None) == ("bl_pain", "age")


def test_broad_places_and_strata_are_covariates_in_python_and_pairs_are_not():
    frame = invented()
    strata = guess_roles(frame.assign(block=frame["cluster"] // 8, rural=frame["cluster"] // 12))
    assert (strata.pair, strata.stratum, strata.covariates) == (None, "block", ("block", "rural"))
    pairs = guess_roles(frame.assign(strata=frame["cluster"] // 2, district=frame["cluster"] // 2))
    assert (pairs.cluster, pairs.pair, pairs.covariates) == ("cluster", "strata", ())
