import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, mannwhitneyu

from benchmarks.balance import DESIGNS, alarms
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.diagnostics.design import design_cautions
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import first_guess
from crt_conformal.data.guess import covariate_cautions
from crt_conformal.data.guess.balance import FALSE_ALARMS, unbalanced
from crt_conformal.data.notes import Severity

ROLES = {"cluster": "school", "arm": "arm", "outcome": "y"}


@pytest.fixture
def trial():
    random, school = np.random.default_rng(4), np.arange(280) // 10
    arm, radio = school % 2, school // 2 % 2
    noise = random.normal(size=(3, 280))
    columns = {"credits": 3 * arm + noise[0] * 2, "radio": radio, "both": arm * radio, "y": noise[1]}
    columns["job"] = np.where(noise[2] + arm > 0.5, "employed", random.choice(["none", "student"], 280))
    return pd.DataFrame({"school": school, "arm": arm, **columns})


def test_what_the_treatment_changed_is_a_threat(trial):
    notes = covariate_cautions(trial, **ROLES, covariates=["credits", "radio", "both", "job"])
    assert list(notes) == ["credits", "both", "job"]
    assert all("beyond chance" in note and note.severity == Severity.THREAT for note in notes.values())
    assert covariate_cautions(trial, **ROLES, covariates=["credits"], randomized=False) == {}


@pytest.mark.parametrize("covariates", [1, 20])
def test_the_threshold_is_the_rank_tests_with_bonferronis_correction(covariates):
    random, clusters = np.random.default_rng(0), np.arange(60)
    arms, fired = clusters % 2, set()
    for shift in np.linspace(0, 1.6, 30):
        x = random.normal(size=60) + shift * arms
        frame = pd.DataFrame({"x": x} | {f"constant{n}": 1 for n in range(covariates - 1)})
        ratio = mannwhitneyu(x[arms == 0], x[arms == 1], method="exact").pvalue * covariates / FALSE_ALARMS
        if not 0.4 < ratio < 1.5:  # the test's own p-value is approximate
            assert unbalanced(frame, list(frame), clusters, arms) == ["x"] * bool(ratio < 1)
            fired.add(ratio < 1)
    assert fired == {True, False}


def test_pairs_show_a_difference_that_their_spread_would_hide():
    random, clusters = np.random.default_rng(0), np.arange(40)
    arms, pairs = clusters % 2, clusters // 2
    frame = pd.DataFrame({"x": 10 * pairs + 2 * arms + random.normal(size=40)})
    assert unbalanced(frame, ["x"], clusters, arms) == []
    assert unbalanced(frame, ["x"], clusters, arms, pairs) == ["x"]


@pytest.mark.parametrize("design", ["10 + 10", "8 + 40", "15 pairs"])
def test_false_alarms_are_rare(design):
    trials = 200
    assert alarms(DESIGNS[design], trials) <= binom.ppf(0.999, trials, FALSE_ALARMS)


NOT_BASELINE = "SID TIME.* PPACT.* c_PPACT.* W_YR.* tpr.* .*id id score block waz whz lazminus2"


@pytest.mark.parametrize(
    ("file", "roles"),
    [
        ("ppact_515.csv", {}),
        ("ppact_714.csv", {}),
        ("ppact.rda", {}),
        ("ppact_long.sas7bdat", {"outcome": "PEGS"}),
        ("washb.csv", {"outcome": "laz", "treated": "Nutrition", "control": "Control"}),
        ("mkv.dta", {}),
        ("mkv_8_clusters.xlsx", {"outcome": "know"}),
        ("abacus_long.csv", {"outcome": "woodcockTotal"}),
        ("schools_simulated.sav", {}),
    ],
)
def test_real_baseline_covariates_stay_quiet(file, roles, reference):
    analysis = Analysis(Source(file, (reference / "trials" / file).read_bytes()), Settings())
    first_guess.guess(analysis)
    first_guess.change_roles(analysis, True, **roles)
    assert analysis.cautions == {}
    real = [
        name
        for name in first_guess.judgements(analysis)
        if not re.fullmatch(NOT_BASELINE.replace(" ", "|"), name)
    ]
    assert analysis.cautions_about(tuple(real)) == {}
    assert design_cautions(analysis.prepared, analysis.settings.mapping) == []
