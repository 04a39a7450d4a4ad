"""Columns that look across a patient's visits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal import InputError, Subgroup, Trial
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.results.comparisons import comparisons
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import first_guess, outcome_settings, saved, steps
from crt_conformal.data.prepare.define import define_columns

INFECTED = "infected = any(swab == 'positive') by person where visit > 0"


def households():
    """Some miss the last visit, and people 0 and 50 never came back."""
    person, visit = np.indices((96, 4)).reshape(2, -1)
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "person": person,
            "household": person // 4,
            "arm": person // 4 % 2,
            "age": 20 + person * 7 % 50,
            "visit": visit,
            "swab": np.where(random.random(len(person)) < 0.2, "positive", "negative"),
            "fever": random.normal(37, 1, len(person)).round(1),
        }
    )
    missed = ((person % 5 == 1) & (visit == 3)) | (np.isin(person, (0, 50)) & (visit > 0))
    return frame[~missed]


VISITS = households()
TRUTH = {
    person: float("positive" in set(rows["swab"]))
    for person, rows in VISITS.query("visit > 0").groupby("person")
}


def analysis_with(definition=INFECTED, frame=VISITS):
    analysis = Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), Settings())
    first_guess.guess(analysis)
    steps.define(analysis, definition, "outcome")
    return analysis


def outcome_of_each(analysis):
    return analysis.trial.frame.set_index("person")[analysis.trial.outcome].to_dict()


def test_positive_at_any_later_visit_counts_those_who_missed_the_last():
    analysis = analysis_with()
    for each in (analysis, saved.load(saved.save(analysis)).analysis):
        assert outcome_of_each(each) == TRUTH and list(each.trial.lost["person"]) == [0, 50]
    assert set(analysis.trial.covariates) == {"age", "swab", "fever"} and not analysis.threats
    at_baseline = VISITS.query("visit == 0").set_index("person")["swab"]
    assert analysis.trial.frame.set_index("person")["swab"].to_dict() == at_baseline.drop([0, 50]).to_dict()
    assert any("For 19 patients with fewer" in note for note in analysis.notes)


def test_without_a_visit_column_each_patient_still_counts_once():
    analysis = analysis_with()
    analysis.remap(time=None, baseline=None, follow_up=None, covariates=("age",))
    assert outcome_of_each(analysis) == TRUTH
    assert analysis.frame["fever"].isna().all()


def test_the_command_line_needs_no_follow_up_visit(cli, tmp_path):
    VISITS.to_csv(tmp_path / "trial.csv", index=False)
    roles = "--cluster", "household", "--arm", "arm", "--outcome", "infected", "--time", "visit"
    status, _, notes = cli("outlook", tmp_path / "trial.csv", "--define", INFECTED, *roles, "--baseline", 0)
    assert status == 0 and "94 rows analysed" in notes


@pytest.mark.parametrize("column", ["peak", "feverish"])
def test_it_never_becomes_a_covariate_or_a_subgroup(column):
    analysis = analysis_with()
    steps.define(analysis, "peak = max(fever) by person")
    steps.define(analysis, "feverish = peak > 38 and age > 30")
    first_guess.apply_ticks(analysis, {column: True})
    assert column not in analysis.trial.covariates
    with pytest.raises(InputError, match="looks across a patient's visits"):
        Subgroup.parse(f"{column} > 0").units(analysis.trial, "individual")
    with pytest.raises(InputError, match="looks across a patient's visits"):
        Trial.from_frame(analysis.frame, "household", "arm", "infected", [column])


def test_it_has_no_baseline_value_in_any_comparison():
    primary = analysis_with()
    outcome_settings.choose_further(primary, ["fever"])
    further = primary.copy()
    first_guess.change_roles(further, True, outcome="fever")
    outcome_settings.choose_further(further, ["infected"])
    parts = [each.analysis for whole in (primary, further) for each in comparisons(whole)]
    assert [each.trial.outcome for each in parts] == ["infected", "fever", "fever", "infected"]
    for part in parts:
        assert "infected_baseline" not in part.frame and "infected" not in part.trial.covariates
    assert outcome_of_each(parts[3]) == TRUTH


def test_ids_that_start_afresh_in_each_cluster_are_never_pooled():
    frame = VISITS.assign(person=VISITS["person"] % 4)
    assert "by household, person" in analysis_with(frame=frame).problem
    analysis = analysis_with(INFECTED.replace("by person", "by household, person"), frame)
    assert analysis.trial.sample.outcome.sum() == sum(TRUTH.values())
    assert steps.patient_visits(analysis).ids == ("household", "person")


def test_it_may_not_span_the_periods_of_a_stepped_wedge():
    wedge = VISITS.assign(arm=(VISITS["visit"] > VISITS["household"] % 3).astype(int))
    assert "more than one “visit”" in analysis_with(frame=wedge).problem


def test_counting_the_baseline_is_pointed_out_and_the_patient_may_be_evident():
    analysis = analysis_with("infected = any(swab == 'positive')")
    assert any("“where visit != 0”" in note for note in analysis.warnings)
    assert analysis.trial.n_patients == 96


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("any(swab == 'positive') over person", '"by"'),
        ("mean(swab) by person", "not numbers"),
        ("any(swab == 'positive') by person, visit", "Nobody has more than one row"),
        ("any(swab == 'positive') by person where visit > 9", "missing in every row"),
    ],
)
def test_a_bad_summary_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        define_columns(VISITS, [f"new = {rule}"])


SUMMARIES = {
    "any(x > 1)": lambda values: any(each > 1 for each in values),
    "all(x > 1)": lambda values: all(each > 1 for each in values),
    "count(x > 1)": lambda values: sum(each > 1 for each in values),
    "mean(x)": lambda values: sum(values) / len(values),
    "min(x)": min,
    "max(x)": max,
    "sum(x)": sum,
}
ROWS = st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.none() | st.integers(0, 3)), max_size=12)


@given(ROWS, st.sampled_from(list(SUMMARIES)))
def test_each_summary_is_of_the_known_values_at_the_visits_that_count(rows, summary):
    rows = [*rows, (9, 0, 0), (9, 1, 3)]
    frame = pd.DataFrame(rows, columns=["id", "visit", "x"], dtype=float)
    made = define_columns(frame, [f"new = {summary} by id where visit > 0"])["new"]
    for (person, _, _), value in zip(rows, made, strict=True):
        known = [x for own, visit, x in rows if own == person and visit > 0 and x is not None]
        assert value == pytest.approx(float(SUMMARIES[summary](known)) if known else np.nan, nan_ok=True)
