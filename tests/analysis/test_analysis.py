import numpy as np
import pandas as pd
import pytest

from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import NamedSubgroup, Settings
from crt_conformal.analysis.setup import first_guess, subgroups
from crt_conformal.present import checks, summaries
from crt_conformal.present.conformal.answer import Answer
from crt_conformal.present.conformal.intervals import Intervals
from crt_conformal.present.patient.fields import needed_fields, template
from crt_conformal.present.verdict import averages
from tests.trials import analysis_of, small_trial


def test_alpha_and_subgroups_keep_the_fit_and_everything_else_drops_it():
    analysis = analysis_of(small_trial())
    model = analysis.model("cluster")
    checks.run_check(analysis, checks.WIDTH)
    analysis.change("display", alpha=0.3)
    subgroups.add(analysis, NamedSubgroup("Older", "age > 50"))
    assert analysis.model("individual", analysis.subgroup_for("individual")) is model and analysis.checks
    for part, change in [
        ("model", {"random_state": 1}),
        ("mapping", {"covariates": ()}),
        ("reading", {"missing": ["45"]}),
    ]:
        analysis.change(part, **change)
        assert analysis.model("cluster") is not model and not analysis.checks
        model = analysis.model("cluster")


@pytest.mark.parametrize(
    ("clusters", "method", "alpha"), [(24, "split", 0.1), (8, "split", 0.25), (8, "jackknife+", 0.2)]
)
def test_alpha_starts_where_intervals_are_bounded(clusters, method, alpha):
    analysis = analysis_of(small_trial(clusters))
    analysis.change("model", method=method)
    assert analysis.alpha == alpha
    assert not Intervals.of_trial(analysis, "individual").table["unbounded"].any()


def test_the_sentence_picture_and_table_show_the_same_interval():
    analysis = analysis_of(small_trial())
    clusters, patients = (Intervals.of_trial(analysis, level) for level in analysis.levels)
    answer, row = Answer.for_cluster(clusters, 3, patients), clusters.table.iloc[3]
    assert answer.chart.labels[0] == "Site 3 (mean)" and sorted(answer.chart.labels[1:]) == [
        "P012",
        "P013",
        "P014",
        "P015",
    ]
    assert (answer.chart.lower[0], answer.chart.upper[0]) == (row["lower"], row["upper"])
    lower = f"{np.ceil(-10 * row['lower']) / 10:.1f}"
    assert f"{lower} lower" in answer.sentence and answer.table.iloc[2, 1].startswith(f"−{lower} to")


def test_a_yes_no_outcomes_patients_are_not_drawn():
    frame = small_trial(size=40)
    analysis = analysis_of(frame.assign(pain=np.where(frame["pain"] > 5, "yes", "no")))
    clusters, patients = (Intervals.of_trial(analysis, level) for level in analysis.levels)
    answer = Answer.for_cluster(clusters, 0, patients)
    assert len(answer.chart.labels) == 1 and "no single patient" in answer.about_patients[0]


def test_repeated_patient_ids_are_told_apart_by_row():
    analysis = analysis_of(small_trial().replace({"id": {"P001": "P000"}}))
    assert Intervals.of_trial(analysis, "individual").names[:3] == ["P000 in row 2", "P000 in row 3", "P002"]


def test_subgroups_show_their_counts_and_one_that_no_longer_fits_is_named():
    frame = small_trial()
    analysis = analysis_of(frame)
    subgroups.add(analysis, NamedSubgroup("Gone", "weight > 3"))
    subgroups.add(analysis, NamedSubgroup("Women", "sex == 'F'"))
    gone, women = subgroups.support(analysis, analysis.settings.subgroups).to_dict("records")
    treated = frame.query("sex == 'F' and arm == 'Therapy'")
    assert women["In Therapy"] == f"{len(treated)} patients in {treated['clinic'].nunique()} clusters"
    assert "no column “weight”" in gone["Problem"]
    (comparison,) = summaries.subgroup_comparisons(analysis)
    assert list(comparison.table["Subgroup"]) == ["Everybody", "Women"]
    assert "Gone" in " ".join(averages.forest(analysis).paragraphs)


def test_forms_also_ask_for_what_the_subgroup_needs_and_the_template_holds_no_patient():
    analysis = analysis_of(small_trial().assign(smoker=[0, 1] * 48))
    subgroups.add(analysis, NamedSubgroup("Smokers", "smoker == 1"))
    assert {field.column: list(field.options) for field in needed_fields(analysis)} == {
        "age": [],
        "sex": ["F", "M"],
        "smoker": [0, 1],
    }
    assert template(analysis).to_csv(index=False).split() == ["clinic,id,age,sex,smoker,pain"]


def test_a_new_outcome_forgets_the_old_ones_direction_and_range():
    analysis = analysis_of(small_trial(), outcome_range=(0, 10))
    first_guess.change_roles(analysis, False, outcome="age")
    mapping = analysis.settings.mapping
    assert (mapping.better, mapping.outcome_range, mapping.covariates) == (None, None, ("sex",))


def test_the_long_ppact_file_is_guessed_without_attendance_columns(reference):
    path = reference / "trials" / "ppact_long.sas7bdat"
    analysis = Analysis(Source(path.name, path.read_bytes()), Settings())
    first_guess.guess(analysis)
    first_guess.change_roles(analysis, True, outcome="PEGS")
    covariates = analysis.trial.covariates
    assert covariates[0] == "PEGS_baseline" and not [name for name in covariates if name.startswith("PPACT_")]
    assert (analysis.trial.n_patients, analysis.trial.n_clusters) == (714, 106)


@pytest.mark.parametrize(
    ("change", "name", "better"),
    [
        ({"treated": "Usual care"}, "", "lower"),
        ({"event": "no"}, "CBT", None),
        ({"arm": "arm"}, "CBT", "lower"),
    ],
)
def test_names_and_the_direction_do_not_outlive_what_they_describe(change, name, better):
    analysis = analysis_of(small_trial())
    analysis.change("display", treated_name="CBT")
    analysis.remap(**change)
    assert (analysis.settings.display.treated_name, analysis.settings.mapping.better) == (name, better)


def test_the_baseline_outcome_outlasts_a_mistaken_visit():
    analysis = analysis_of(pd.concat([small_trial(seed=visit).assign(visit=visit) for visit in (0, 1)]))
    first_guess.change_roles(analysis, False, time="visit")
    for visit in ("0", "1"):
        first_guess.change_roles(analysis, False, follow_up=visit)
    assert analysis.trial.covariates == ("pain_baseline", "age", "sex")
