import numpy as np
import pandas as pd
import pytest

from crt_conformal import ConformalEffects, InputError, Trial, evaluate
from crt_conformal.data.notes import Severity, at_least
from tests.trials import small_trial

ENDS = ["estimate", "lower", "upper"]


def groups():
    """Each of 24 schools has one group in each arm."""
    frame = small_trial(48, 2)
    return frame.assign(school=np.repeat(np.arange(24), 4)).drop(columns="clinic")


def totals():
    frame = small_trial(size=1)
    return frame.assign(positive=(frame["pain"] * 3).round(), tested=40.0 + frame["age"]).drop(columns="pain")


def fitted(trial):
    return ConformalEffects(learner="linear").fit(trial)


@pytest.mark.parametrize("parts", [("school", "arm"), ("arm", "school")])
def test_either_part_of_a_cluster_may_be_the_arm(parts):
    frame = groups()
    frame.loc[0, "arm"] = "usual CARE"
    trial = Trial.from_frame(frame, parts[0], "arm", "pain", cluster_within=parts[1])
    assert trial.clusters_by_arm == (24, 24) and "school / arm" not in frame
    assert [note.kind for note in at_least(Severity.THREAT, trial.notes)] == ["undeclared pairs"]
    paired = Trial.from_frame(frame, parts[0], "arm", "pain", cluster_within=parts[1], pair="school")
    assert len(set(paired.sample.cluster_block)) == 24 and not at_least(Severity.WARNING, paired.notes)


def test_two_combinations_never_share_a_name():
    frame = pd.DataFrame({"a": ["x / y", "x", "x", None], "b": ["z", "y / z", "q", "q"], "arm": [0, 0, 1, 1]})
    trial = Trial.from_frame(frame.assign(y=range(4)), "a", "arm", "y", cluster_within="b")
    assert trial.n_clusters == 3 and "Left out 1 row with no cluster in “a” (row 3)." in trial.notes


def test_new_clusters_are_made_of_the_same_columns():
    model = fitted(Trial.from_frame(groups(), "school", "arm", "pain", ["age"], cluster_within="arm"))
    new = groups()[:4]
    known = model.predict_interval(new, level="cluster")
    assert list(known["cluster"]) == ["0 / Therapy", "0 / Usual care"]
    assert any("Not new" in note for note in known.attrs["notes"])
    unseen = model.predict_interval(new.assign(school=99), level="cluster")
    assert len(unseen) == 2 and not any("Not new" in note for note in unseen.attrs["notes"])
    whole = model.predict_interval(new[["school", "age"]], level="cluster", approach="direct")
    assert len(whole) == 1 and any(
        "“school” alone names the cluster" in note for note in whole.attrs["notes"]
    )


def test_a_cluster_column_may_be_named_zero():
    frame = small_trial().rename(columns={"clinic": 0})
    model = fitted(Trial.from_frame(frame, 0, "arm", "pain"))
    assert len(model.predict_interval(frame[:8], level="cluster")) == 2


def test_a_ratio_gives_the_intervals_of_a_column_divided_beforehand():
    frame = totals().assign(share=lambda table: table["positive"] / table["tested"])
    ratio = fitted(Trial.from_frame(frame, "clinic", "arm", "positive", ["age"], per="tested"))
    plain = fitted(Trial.from_frame(frame, "clinic", "arm", "share", ["age"]))
    pd.testing.assert_frame_equal(*(each.trial_intervals(0.2, "cluster") for each in (ratio, plain)))
    new = frame[:3].assign(clinic=list("abc"))
    expected = plain.predict_interval(new, 0.2, "cluster")[ENDS]
    divided = new.drop(columns=["positive", "tested"]).rename(columns={"share": "positive per tested"})
    for each in (new, divided, new.drop(columns="clinic")):
        pd.testing.assert_frame_equal(ratio.predict_interval(each, 0.2, "cluster")[ENDS], expected)
    with pytest.raises(InputError, match=r"denominator of zero .* in row 1"):
        ratio.predict_interval(new.assign(tested=[5, 0, 5]), 0.2, "cluster")
    with pytest.raises(InputError, match="positive"):
        ratio.trial_intervals(0.2, "cluster", "positive > 10")


def test_rows_that_cannot_be_divided_are_counted_and_the_words_say_clusters():
    frame = totals()
    frame.loc[[0, 1], "tested"], frame.loc[5, "age"] = [0, np.nan], np.nan
    trial = Trial.from_frame(frame, None, "arm", "positive", ["age"], rows_are_clusters=True, per="tested")
    assert [(step.label, step.by_arm) for step in trial.flow[1:]] == [
        ("Left out: no denominator", (0, 1)),
        ("Left out: a denominator of zero", (1, 0)),
        ("Analysed", (11, 11)),
    ]
    assert "missing for 1 cluster" in " ".join(trial.notes) and "patient" not in " ".join(trial.notes)
    with pytest.raises(InputError, match="no total or time: “-1”"):
        Trial.from_frame(frame.assign(tested=-1), "clinic", "arm", "positive", per="tested")


def test_each_new_row_is_a_new_cluster_if_the_trials_are():
    model = fitted(Trial.from_frame(totals(), None, "arm", "positive", ["age"], rows_are_clusters=True))
    table = model.predict_interval(totals()[:3], 0.2, "cluster")
    assert list(table["patients"]) == [1, 1, 1] and not any("Not new" in n for n in table.attrs["notes"])


@pytest.mark.parametrize(
    ("frame", "roles"),
    [
        (groups(), {"cluster": "school", "cluster_within": "arm", "outcome": "pain"}),
        (totals(), {"cluster": None, "rows_are_clusters": True, "outcome": "positive", "per": "tested"}),
    ],
)
def test_the_hold_out_check_is_that_of_the_ready_made_columns(frame, roles):
    trial = Trial.from_frame(frame, arm="arm", covariates=["age"], **roles)
    ready = Trial.from_frame(trial.frame, trial.cluster, "arm", trial.outcome, ["age"])
    pd.testing.assert_frame_equal(*(evaluate.hold_out(fitted(each), repeats=2) for each in (trial, ready)))


@pytest.mark.parametrize(
    ("roles", "words"),
    [
        ({"rows_are_clusters": True}, "Choose one of the two"),
        ({"cluster": None}, "each row is a cluster"),
        ({"cluster_within": "clinic"}, "named twice"),
        ({"cluster_within": "positive"}, "two roles"),
        ({"per": "positive"}, "two roles"),
        ({"per": "tested", "covariates": ["positive"]}, "among the covariates"),
    ],
)
def test_roles_that_clash_are_refused(roles, words):
    with pytest.raises(InputError, match=words):
        Trial.from_frame(totals(), **{"cluster": "clinic", "arm": "arm", "outcome": "positive"} | roles)
