"""Codes and their labels, from the file to the trial."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal.data.arms import find_value
from crt_conformal.data.notes import Severity
from crt_conformal.data.outcome import TWO_VALUES, Outcome
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import Trial


@pytest.fixture
def frame():
    clinic = np.arange(24) // 4
    frame = pd.DataFrame({"clinic": clinic, "arm": clinic % 3, "y": np.arange(24.0)})
    frame["housing"] = np.where(clinic < 3, 1, 7 + np.arange(24) % 2)
    frame.attrs["value_labels"] = {
        "housing": {1: "Süd", 7: "Other", 8: "other"},
        "arm": {0: "Usual", 1: "New", 2: "New"},
    }
    return frame


def trial_of(frame, treated="New"):
    return Trial.from_frame(frame, "clinic", "arm", "y", treated=treated, control="Usual")


@pytest.mark.parametrize("kind", [int, "category"])
@pytest.mark.parametrize(
    ("rule", "patients", "clusters"),
    [
        ("housing == 'Other'", 12, 3),
        ("housing != 'Other'", 12, 3),
        ("housing in (8, 'Other')", 12, 3),
    ],
)
def test_a_label_takes_in_all_its_codes(frame, kind, rule, patients, clusters):
    frame["housing"] = frame["housing"].astype(kind)
    trial = trial_of(frame)
    assert Subgroup.parse(rule).units(trial).sum() == patients
    assert Subgroup.parse(rule).units(trial, "cluster").sum() == clusters
    assert Subgroup.parse("housing == 8").units(trial).sum() == 6


def test_a_value_saved_while_it_was_misread_is_still_found(frame):
    assert Subgroup.parse("housing == 'SÃ¼d'").units(trial_of(frame)).sum() == 12
    assert find_value({"1": "Süd"}, "SÃ¼d") == "1"


def test_an_arm_named_by_its_label_has_all_its_codes(frame):
    assert trial_of(frame).clusters_by_arm == (2, 4)
    assert trial_of(frame, treated=2).clusters_by_arm == (2, 2)


def describe(values, kind=None, event=None, labels=None):
    frame = pd.DataFrame({"y": values})
    frame.attrs["value_labels"] = {"y": labels or {}}
    return Outcome.describe(frame, "y", kind, None, None, event)


def test_two_numbers_are_pointed_out_until_the_user_has_chosen():
    (note,) = describe([1, 2, 2]).notes
    assert (note.kind, note.severity) == (TWO_VALUES, Severity.WARNING) and "1 and 2" in note
    chosen = describe([1, 2], event=1), describe([1, 2], kind="continuous")
    assert not any(each.notes for each in (*chosen, describe([0, 1]), describe([1, 2, 3])))


def test_no_answer_in_the_outcome_follows_the_result():
    (note,) = describe([1, 2, 3, 99], labels={99: "Missing"}).notes
    assert note.severity == Severity.THREAT and "99 “Missing”" in note
