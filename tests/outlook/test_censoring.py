"""The warning that follow-up depends on the risk: it states the true bias, and is quiet without one."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crt_conformal import Outlook
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Settings
from crt_conformal.analysis.setup import first_guess
from crt_conformal.outlook.survival.censoring import evident_bias
from crt_conformal.outlook.survival.horizon import horizon_notes, leaving_notes
from tests.outlook.designs import trial_of


def leavers(seed, size, control=0.0, treated=0.0):
    """The slopes say how much sooner an arm's patients at high risk leave."""
    random, cluster = np.random.default_rng(seed), np.repeat(np.arange(24), size)
    x, arm = random.normal(size=len(cluster)), cluster % 2
    time = random.exponential(2 * np.exp(-0.9 * x))
    end = random.exponential(1.4 * np.exp(-np.where(arm, treated, control) * x))
    frame = pd.DataFrame({"cluster": cluster, "arm": arm, "x": x, "y": 1 * (time <= end)})
    return frame.assign(time=np.minimum(time, end))


def no_effect(*design, **slopes):
    return trial_of(leavers(*design, **slopes), ["x"], per="time")


def stated(notes):
    found = re.findall(r"about ([\d.]+) in 100 too (low|high) in the (\w+) arm", " ".join(notes))
    return {arm: float(size) / (100 if side == "high" else -100) for size, side, arm in found}


def test_the_bias_is_that_worked_out_by_hand():
    """100 at three times the risk leave at once. Of the 100 others, 20 have the event: 0.2 and 1 - 0.8^3."""
    time, event = np.repeat([0.1, 0.5, 2], [100, 20, 80]), np.repeat([False, True, False], [100, 20, 80])
    bias = evident_bias(time, event, np.repeat([3.0, 1], 100), 1)
    assert bias == pytest.approx(0.2 - (0.2 + 0.488) / 2)


@given(st.lists(st.tuples(st.integers(1, 5), st.booleans()), min_size=1, max_size=60), st.floats(0.05, 20))
def test_patients_at_one_risk_have_no_bias(rows, multiple):
    time, event = map(np.array, zip(*rows, strict=True))
    assert evident_bias(time, event, np.full(len(rows), multiple), 3) == 0


@pytest.mark.parametrize(("arm", "slope"), [("treated", 1.2), ("control", -1.2)])
def test_the_warning_states_the_false_effect_that_one_arms_leavers_cause(arm, slope):
    outlook = Outlook(">= 1", horizon=1).fit(no_effect(0, 2000, **{arm: slope}))
    false_effect = outlook.responders().loc["individual", "estimate"] * (1 if arm == "treated" else -1)
    assert abs(false_effect) > 0.03
    assert stated(outlook.notes) == {arm: pytest.approx(false_effect, abs=0.025)}


@pytest.mark.parametrize("size", [10, 40])
def test_the_warning_is_rare_when_leaving_is_unrelated_to_the_risk(size):
    trials, allowed = 100, 0.01
    alarms = np.mean([bool(stated(horizon_notes(no_effect(seed, size), 1))) for seed in range(trials)])
    assert alarms <= allowed + 3 * np.sqrt(allowed * (1 - allowed) / trials)


@pytest.mark.parametrize("slope", [0, 1.2])
def test_the_comparison_is_rarely_doubted_when_both_arms_leave_alike(slope):
    trials, allowed = 100, 0.01
    alarms = np.mean([bool(leaving_notes(no_effect(seed, 40, slope, slope))) for seed in range(trials)])
    assert alarms <= allowed + 3 * np.sqrt(allowed * (1 - allowed) / trials)


def guessed(frame):
    frame = frame.rename(columns={"x": "age", "y": "died", "time": "followup_years"})
    analysis = Analysis(Source("trial.csv", frame.to_csv(index=False).encode()), Settings())
    first_guess.guess(analysis)
    return analysis


def test_a_false_effect_from_leavers_carries_a_threat_with_and_without_the_follow_up_time():
    analysis = guessed(leavers(0, 80, treated=1.2))
    assert [note.kind for note in analysis.threats] == ["censoring"]
    first_guess.change_roles(analysis, True, per="followup_years")
    assert [note.kind for note in analysis.threats] == ["uneven follow-up"]


def test_times_that_only_the_event_cuts_short_are_no_threat():
    frame = leavers(0, 80)
    analysis = guessed(frame.assign(time=frame.time.where(frame.y == 1, frame.time.max())))
    assert "censoring" in [note.kind for note in analysis.warnings] and not analysis.threats
