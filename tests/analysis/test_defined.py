import pickle

import numpy as np
import pandas as pd
import pytest

from crt_conformal import InputError, Subgroup
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Mapping, Settings, Steps
from crt_conformal.analysis.setup import saved, steps
from crt_conformal.data.errors import hint, quote, without_hints
from crt_conformal.data.files import ReadOptions
from crt_conformal.data.notes import in_arm_words
from tests.trials import analysis_of, small_trial

TRIAL = small_trial()


def source(frame, name="new.csv"):
    return Source(name, frame.to_csv(index=False).encode())


def test_a_threshold_outcome_is_the_same_as_one_made_outside():
    analysis = analysis_of(TRIAL)
    assert steps.define(analysis, "mild = pain <= 5", "outcome") == "mild"
    outside = analysis_of(TRIAL.assign(pain=(TRIAL["pain"] <= 5).astype(int)))
    for each in (analysis, saved.load(saved.save(analysis)).analysis):
        assert each.trial.scale.kind == "binary" and each.trial.covariates == ("age", "sex")
        assert np.array_equal(each.trial.sample.outcome, outside.trial.sample.outcome)


def test_two_arms_are_pooled_and_a_third_left_out_without_counting_as_dropout():
    analysis = analysis_of(TRIAL.assign(arm=np.array(["Control", "A", "B", "C"])[TRIAL.index // 4 % 4]))
    steps.define(analysis, "pooled = 'A or B' if arm in ('A', 'B') else arm", "arm")
    analysis.remap(treated="A or B")
    assert analysis.trial.clusters_by_arm == (6, 12) and not analysis.warnings


def test_a_factorial_s_margin_may_leave_out_other_arms_by_a_rule():
    groups = np.array(["Control", "Radio", "Visits", "Both", "Other", "Another"])[TRIAL.index // 4 % 6]
    analysis = analysis_of(TRIAL.assign(arm=groups))
    steps.define(analysis, "radio = arm in ('Radio', 'Both')", "arm")
    analysis.change("steps", rows="arm not in ('Other', 'Another')")
    assert analysis.trial.clusters_by_arm == (8, 8) and not analysis.threats


@pytest.mark.parametrize(
    ("text", "role", "column"),
    [
        ("x = pain <= 5", "outcome", "pain"),
        ("x = pain <= 5", None, "x"),
        ("x = arm == 'Therapy'", "arm", "arm"),
        ("x = arm == 'Therapy' and age > 50", None, "x"),
    ],
)
def test_the_outcome_and_the_arm_cannot_come_back_under_another_name(text, role, column):
    analysis = analysis_of(TRIAL)
    steps.define(analysis, text, role)
    with pytest.raises(InputError, match="the guarantee would not hold"):
        Subgroup.parse(f"{column} is not missing").units(analysis.trial)
    analysis.change("mapping", covariates=(column,))
    with pytest.raises(InputError, match="the guarantee would not hold"):
        _ = analysis.trial


def test_rows_chosen_through_a_defined_column_can_threaten_the_guarantee():
    analysis = analysis_of(TRIAL)
    analysis.change("steps", define=("old = age > 50", "mild = pain <= 6"), rows="old == 'Yes'")
    assert analysis.trial.n_patients == (TRIAL["age"] > 50).sum() and not analysis.threats
    analysis.change("steps", rows="mild == 1")
    assert "chooses rows by their outcome" in analysis.threats[0]


def test_a_definition_can_use_the_second_table_and_choose_rows():
    clinics = TRIAL[["clinic"]].drop_duplicates().assign(beds=range(24))
    chosen = Steps("large == 1", "c.csv", define=("old = age > 50", "large = beds >= 8"))
    analysis = analysis_of(TRIAL)
    analysis = steps.with_steps(analysis, chosen, source(clinics, "c.csv"))
    assert analysis.trial.n_clusters == 16 and "old" in analysis.prepared
    assert steps.is_built_on(chosen, 1) and not steps.is_built_on(chosen, 0)


def test_a_new_patient_s_file_may_give_the_sources():
    analysis = analysis_of(TRIAL)
    steps.define(analysis, "old = age > 50")
    steps.define(analysis, "mild = pain <= 5", "outcome")
    new = analysis.read_new(source(pd.DataFrame({"age": [60, 40], "pain": [7, 2]})), ReadOptions())
    assert new[["old", "mild"]].to_numpy().tolist() == [[1, 0], [0, 1]]


def test_with_visits_a_new_patient_s_baseline_is_never_taken_for_the_outcome():
    long = pd.concat([TRIAL.assign(month=0, pain=TRIAL["pain"].to_numpy()[::-1]), TRIAL.assign(month=12)])
    roles = Mapping("clinic", "arm", "mild", ("pain",), "id", time="month", baseline="0", follow_up="12")
    analysis = Analysis(source(long), Settings(mapping=roles, steps=Steps(define=("mild = pain <= 5",))))
    assert analysis.trial.frame["mild"].tolist() == (TRIAL["pain"] <= 5).tolist()
    new = source(pd.DataFrame({"pain": [2], "pain_baseline": [9]}))
    read = analysis.read_new(new, ReadOptions())
    assert read["mild_baseline"].tolist() == [1] and "mild" not in read
    analysis.remap(outcome="pain", covariates=("mild",))
    assert analysis.read_new(new, ReadOptions())["mild"].tolist() == [0]


def test_a_code_for_no_answer_in_a_defined_outcome_is_a_threat(tmp_path):
    coded = TRIAL.assign(pain=TRIAL["pain"].round().mask(TRIAL.index < 3, 99))
    coded.to_stata(path := tmp_path / "a.dta", write_index=False, value_labels={"pain": {99: "Missing"}})
    analysis = analysis_of(TRIAL)
    analysis = Analysis(Source(path.name, path.read_bytes()), analysis.settings)
    steps.define(analysis, "severe = pain >= 6", "outcome")
    assert "counts 99 “Missing” in “pain” (3 rows) as a real result" in analysis.threats[0]
    analysis.change("reading", missing=("pain=99",))
    assert not analysis.threats


def test_an_empty_cluster_column_is_named():
    with pytest.raises(InputError, match="The column “clinic” is empty"):
        _ = analysis_of(TRIAL.assign(clinic=None)).trial


def test_the_dropout_warning_uses_the_words_for_the_arms():
    analysis = analysis_of(
        TRIAL.assign(arm=TRIAL.index // 4 % 2, pain=TRIAL["pain"].mask(TRIAL.index % 4 == 0))
    )
    analysis.change("display", treated_name="the programme", control_name="usual care")
    said = "25% in “usual care” (12 of 48) and 25% in “the programme” (12 of 48)"
    assert said in analysis.warnings[0]
    copied = pickle.loads(pickle.dumps(analysis.trial.notes))
    assert any(said in each for each in in_arm_words(copied, ("usual care", "the programme")))


def test_a_hint_is_dropped_from_a_message_but_never_from_a_user_s_text():
    own = quote(f"pain{hint('--x')} (--y)")
    inner = InputError(f"Declare {own} missing{hint('--missing a)b')}.")
    assert "--missing a)b" in str(inner)
    assert without_hints(f"Not read. {inner}") == f"Not read. Declare {own} missing."
