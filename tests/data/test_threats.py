"""A trial made in Python is warned of the threats that the app finds."""

import warnings

import numpy as np
import pandas as pd
import pytest

from crt_conformal import ConformalEffects, InputError, Trial
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Mapping, Settings
from crt_conformal.data.errors import without_hints
from crt_conformal.data.notes import Severity, ThreatWarning, at_least


def table():
    random, clinic = np.random.default_rng(0), np.arange(480) // 20
    frame = pd.DataFrame({"clinic": clinic, "arm": clinic % 2, "household_id": np.arange(480) // 2})
    frame["age"] = random.integers(30, 80, 480)
    frame["pain_6m"] = random.normal(5 - 2 * frame["arm"])
    return frame.assign(pain_12m=random.normal(frame["pain_6m"]))


def caught(make):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        made = make()
    return made, [each for each in found if each.category is ThreatWarning]


@pytest.mark.parametrize(
    ("cluster", "covariates", "count"),
    [("clinic", ("age",), 0), ("clinic", ("age", "pain_6m"), 1), ("household_id", ("pain_6m",), 2)],
)
def test_the_apps_threats_are_in_the_notes_and_each_is_issued_once(cluster, covariates, count):
    frame, mapping = table(), Mapping(cluster, "arm", "pain_12m", covariates)
    analysis = Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), Settings(mapping=mapping))
    in_app, from_app = caught(lambda: analysis.threats)
    trial, issued = caught(lambda: Trial.from_frame(frame, cluster, "arm", "pain_12m", covariates))
    assert len(in_app) == count and not from_app
    assert at_least(Severity.THREAT, trial.notes) == in_app
    assert [str(each.message) for each in issued] == list(map(without_hints, in_app))
    assert all(each.filename == __file__ for each in issued)


@pytest.mark.filterwarnings("ignore::crt_conformal.data.notes.ThreatWarning")
def test_a_table_of_intervals_carries_the_threat_without_issuing_it_again():
    trial = Trial.from_frame(table(), "clinic", "arm", "pain_12m", ["pain_6m"])
    model = ConformalEffects("split", "linear")
    intervals, issued = caught(lambda: model.fit(trial).trial_intervals(0.2, "cluster"))
    assert not issued and any("“pain_6m”" in note for note in intervals.attrs["notes"])


def test_clusters_that_change_arm_are_pointed_to_analyze_and_a_misfiled_row_is_not():
    frame = table().assign(quarter=np.arange(480) % 5)
    wedge = frame.assign(arm=1 * (frame["quarter"] > frame["clinic"] % 4))
    with pytest.raises(InputError, match=r"crt_conformal\.analyze\(.*time='quarter'"):
        Trial.from_frame(wedge, "clinic", "arm", "pain_12m")
    frame.loc[0, "arm"] = 1
    with pytest.raises(InputError, match="correct those rows"):
        Trial.from_frame(frame, "clinic", "arm", "pain_12m")
