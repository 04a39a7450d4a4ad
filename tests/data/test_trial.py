import numpy as np
import pandas as pd
import pytest

from crt_conformal import InputError, Trial

FRAME = pd.DataFrame(
    {
        "clinic": np.repeat(["North", "South", "East", "West"], 2),
        "group": np.repeat([0, 1, 0, 1], 2),
        "pain": [1.5, 2, 3, 4, 5, 6, 7, 8],
        "age": [30, 40, 50, 60, 70, 80, 35, 45],
    }
)


def trial_of(frame=FRAME, **options):
    return Trial.from_frame(frame, **{"cluster": "clinic", "arm": "group", "outcome": "pain"} | options)


def with_cell(column, row, value):
    return FRAME.assign(**{column: [value if n == row else cell for n, cell in enumerate(FRAME[column])]})


def with_arms(*names):
    return FRAME.assign(group=np.repeat(np.resize(np.array(names, dtype=object), 4), 2))


def in_file_order(trial, values):
    return values[np.argsort(trial.sample.row)].tolist()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (with_cell("group", 0, 1), {}, "arm \\(“group”\\) varies within cluster “North”"),
        (FRAME.assign(group=1), {}, "“group” holds only one arm"),
        (FRAME.assign(pain=FRAME["pain"].where(FRAME["group"] == 0)), {}, "“1” .*“pain”.* one arm only"),
        (with_arms("A", "B", "C"), {}, "“group” holds 3 arms \\(“A”, “B” and “C”\\), and only two"),
        (with_arms("A", "B", "C"), {"treated": "A"}, "only two can be compared"),
        (with_arms("A", "B"), {}, "“group”.*unclear which is treated"),
        (with_arms(1, 2), {}, "unclear which is treated"),
        (with_arms("Placebo", "Usual care"), {}, "unclear which is treated"),
        (FRAME, {"treated": 2}, "“group” has no arm “2”"),
        (FRAME, {"treated": 1, "control": "1"}, "cannot be both"),
        (with_cell("pain", 3, "bad"), {}, "“pain”.*not numeric: “bad” in row 3"),
        (with_cell("pain", 3, np.inf), {}, "“pain”.*infinite.*row 3"),
        (FRAME.assign(pain=4), {}, "“pain” is constant"),
        (FRAME, {"outcome_range": (2, 7)}, "“pain”.*range of 2 to 7: “1.5” and “8” in rows 0 and 7"),
        (FRAME, {"outcome_range": (10, 0)}, "range cannot be"),
        (FRAME, {"outcome_range": 10}, "range cannot be"),
        (FRAME, {"outcome_type": "count"}, "holds fractions: “1.5” in row 0"),
        (FRAME, {"outcome_type": "binary"}, "yes/no with two values"),
        (FRAME.assign(pain=["dead", "alive"] * 4), {}, "name the value that counts as the event"),
        (FRAME.assign(pain=["yes", "no"] * 3 + ["no", "maybe"]), {}, "“maybe” in row 7"),
        (FRAME, {"covariates": ["age", "pain"]}, "outcome “pain” is among the covariates"),
        (FRAME, {"covariates": ["group"]}, "arm “group” is among the covariates"),
        (FRAME, {"cluster": "group"}, "two roles"),
        (FRAME, {"outcome": "pian"}, "no column “pian”. Did you mean “pain”"),
        (FRAME, {"covariates": ["aeg"]}, "Did you mean “age”"),
        (with_cell("age", 2, "old"), {"covariates": ["age"]}, "“age” is numeric.*“old” in row 2"),
        (with_cell("age", 2, np.inf), {"covariates": ["age"]}, "“age” holds infinite"),
        (FRAME.assign(age=pd.Timestamp("2020-01-01")), {"covariates": ["age"]}, "dates or times"),
        (FRAME, {"better": "less"}, "lower, higher"),
        (FRAME.assign(p=0.5), {"propensity": "p"}, "only for observational"),
        (FRAME, {"propensity": "pain", "design": "observational"}, "two roles"),
        (FRAME.assign(p=1), {"propensity": "p", "design": "observational"}, "not a usable propensity"),
        (FRAME.assign(p=[0.2, 0.3] * 4), {"propensity": "p", "design": "observational"}, "varies within"),
        (FRAME.head(0), {}, "no rows"),
        ("trial.csv", {}, "Expected a table"),
    ],
)
def test_refusals_name_the_cause(frame, options, message):
    with pytest.raises(InputError, match=message):
        trial_of(frame, **options)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ((0, 1), {}),
        ((False, True), {}),
        (("Usual care", "Therapy"), {}),
        (("control arm", "CBT", " Control Arm", "cbt"), {}),
        (("B", "A"), {"treated": "a"}),
        ((2, 1), {"control": "2"}),
        ((1, 0), {"treated": 0}),
    ],
)
def test_which_arm_is_treated(names, options):
    trial = trial_of(with_arms(*names), **options)
    assert in_file_order(trial, trial.sample.arm) == list(FRAME["group"])


def test_a_label_outranks_the_code():
    frame = FRAME.copy()
    frame.attrs["value_labels"] = {"group": {0: "Therapy", 1: "Control"}}
    trial = trial_of(frame)
    assert trial.arms.names == ("Control", "Therapy")
    assert in_file_order(trial, trial.sample.arm) == list(1 - FRAME["group"])


def test_rows_left_out_are_counted_and_reported():
    frame = with_arms("Control", "A", "B", "A")
    frame.loc[0, "pain"], frame.loc[2, "clinic"], frame.loc[6, "group"] = np.nan, None, None
    trial = trial_of(frame, treated="A")
    assert list(trial.frame.index) == [1, 3, 7]
    assert [(step.label, step.total) for step in trial.flow] == [
        ("Rows read", 8),
        ("Left out: no cluster", 1),
        ("Left out: no arm", 1),
        ("Left out: another arm", 2),
        ("Left out: no outcome", 1),
        ("Analysed", 3),
    ]
    assert (trial.flow[-1].by_arm, trial.clusters_by_arm) == ((1, 2), (1, 2))
    assert "Left out 1 row with no outcome in “pain” (row 0)." in trial.notes
    assert any("missing much more often in one arm: 50%" in note for note in trial.notes)


@pytest.mark.parametrize(
    ("frame", "options", "note"),
    [
        (with_cell("age", 0, np.nan), {"covariates": "age"}, "missing for 1 patient (in “age”)"),
        (with_cell("clinic", 0, "north."), {}, "differ only in case or punctuation"),
        (FRAME.assign(id=[1, 1, 2, 3, 4, 5, 6, 7]), {"patient": "id"}, "IDs are repeated in “id”: “1”"),
        (FRAME.assign(sex=["F", "f", "M", "M"] * 2), {"covariates": "sex"}, "count as one category"),
    ],
)
def test_notes_keep_everybody(frame, options, note):
    trial = trial_of(frame, **options)
    assert note in " ".join(trial.notes)
    assert trial.n_patients == 8


def test_a_tidy_table_draws_no_note_and_is_not_changed():
    frame = FRAME.assign(id=[1, 2] * 4)  # numbered afresh in each clinic
    assert trial_of(frame, outcome=" PAIN", covariates=["age"], patient="id").notes == ()
    assert frame.equals(FRAME.assign(id=[1, 2] * 4))


@pytest.mark.parametrize(
    ("values", "options", "kind", "read"),
    [
        ([0, 1], {}, "binary", [0, 1]),
        ([True, False], {}, "binary", [1, 0]),
        (["Yes", " no"], {}, "binary", [1, 0]),
        (["dead", "alive"], {"event": "dead"}, "binary", [1, 0]),
        ([1, 2], {"event": 1}, "binary", [1, 0]),
        ([1, 2], {}, "continuous", [1, 2]),
        ([0, 1], {"outcome_range": (0, 10)}, "continuous", [0, 1]),
        ([0, 1], {"outcome_type": "count"}, "count", [0, 1]),
        (["1.5", "2"], {}, "continuous", [1.5, 2]),
    ],
)
def test_kinds_of_outcome(values, options, kind, read):
    trial = trial_of(FRAME.assign(pain=values * 4), **options)
    assert trial.scale.kind == kind
    assert in_file_order(trial, trial.sample.outcome) == read * 4


@pytest.mark.parametrize(
    ("ids", "ordered"),
    [
        ([10.0, 2.0, 1.0, 33.0], [1, 2, 10, 33]),
        (["site 10", " site 2", "site 1", "a"], ["a", "site 1", "site 2", "site 10"]),
        (["007", "7", "07", "8"], ["007", "07", "7", "8"]),
        ([2**53, 2**53 + 1, 1, 2], [1, 2, 2**53, 2**53 + 1]),
    ],
)
def test_cluster_ids_stay_distinct_and_sort_naturally(ids, ordered):
    assert trial_of(FRAME.assign(clinic=np.repeat(ids, 2))).sample.cluster_ids.tolist() == ordered


@pytest.mark.parametrize(
    ("values", "is_category"),
    [
        (["F", "M"], True),
        (["1", "2.5"], False),
        (["01", "02"], True),
        ([True, False], False),
        (["3", "NA"], False),
    ],
)
def test_text_is_a_category_unless_it_is_numbers(values, is_category):
    assert trial_of(FRAME.assign(x=values * 4), covariates=["x"]).sample.is_category.tolist() == [is_category]


def test_part_of_a_trial_keeps_rows_ids_and_outcomes_together():
    trial = trial_of(FRAME.assign(id=list("abcdefgh")).iloc[::-1], patient="id")
    part = trial.only(trial.sample.outcome > 3.5, "individual")
    assert list(part.patient_ids) == list(part.frame["id"]) == list("hgfed")
    assert in_file_order(part, part.sample.outcome) == [8, 7, 6, 5, 4]
    assert dict(zip(part.sample.cluster_ids, part.sample.unit_outcome("cluster"), strict=True)) == {
        "East": 5.5,
        "South": 4,
        "West": 7.5,
    }
