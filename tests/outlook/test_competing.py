"""Chances by a horizon when a competing event can rule the event out."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crt_conformal import Outlook
from crt_conformal.outlook.survival.censoring import CompetingRisk, evident_bias
from crt_conformal.outlook.survival.horizon import by_horizon, horizon_notes, leaving_notes
from tests.outlook.competing_risks import competing_table, competing_trial, true_chance
from tests.outlook.test_censoring import stated

# From lifelines' AalenJohansenFitter on `competing_table(0, 5)`: by event and horizon, control and treated.
LIFELINES = {
    (1, 0.5): (0.1896690880, 0.2268703889),
    (1, 1.0): (0.3655185435, 0.3310688162),
    (2, 0.5): (0.2243744956, 0.2266312609),
    (2, 1.0): (0.3016029530, 0.3261276732),
}


def pseudo_values(trial, horizon):
    sample = by_horizon(trial, horizon).sample
    return sample.outcome[np.argsort(sample.row)]


def chances(trial, horizon):
    return tuple(pd.Series(pseudo_values(trial, horizon)).groupby(trial.frame["arm"].to_numpy()).mean())


def aalen_johansen(time, status, weights, horizon):
    free, incidence = 1.0, 0.0
    for moment in np.unique(time[time <= horizon]):
        at_risk, now = weights[time >= moment].sum(), time == moment
        incidence += free * weights[now & (status == 1)].sum() / at_risk
        free *= 1 - weights[now & (status > 0)].sum() / at_risk
    return incidence


@pytest.mark.parametrize(("event", "horizon"), LIFELINES)
def test_the_chances_are_those_of_lifelines(event, horizon):
    trial = competing_trial(competing_table(0, 5), event=event, competing=3 - event)
    assert chances(trial, horizon) == pytest.approx(LIFELINES[event, horizon], abs=1e-9)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2)), min_size=3, max_size=20), st.integers(1, 5))
def test_a_pseudo_value_is_the_estimate_plus_the_patients_influence_with_ties_and_day_zero(rows, horizon):
    time, status = np.array([*(row for row in rows if any(row)), (1, 1), (2, 2), (6, 0)]).T
    arm = pd.DataFrame({"time": time, "status": status})
    frame = pd.concat([arm.assign(arm=0, cluster=0), arm.assign(arm=1, cluster=1)], ignore_index=True)
    size, step = len(time), 1e-7
    whole = aalen_johansen(time, status, np.ones(size), horizon)
    moved = np.array([aalen_johansen(time, status, 1 + step * own, horizon) for own in np.eye(size)])
    expected = whole + size * (moved - whole) / step
    assert pseudo_values(competing_trial(frame, ()), horizon)[:size] == pytest.approx(expected, abs=1e-5)


def test_with_nobody_censored_they_say_who_had_the_event_and_nothing_is_assumed():
    frame = competing_table(1, 10).query("status > 0")
    trial = competing_trial(frame)
    assert pseudo_values(trial, 1) == pytest.approx(1.0 * ((frame.status == 1) & (frame.time <= 1)))
    assert horizon_notes(trial, 1) == []


def test_part_of_a_trial_keeps_its_own_competing_events():
    trial = competing_trial(competing_table(0, 10))
    part = trial.only(trial.sample.covariates[:, 0] > 0, "individual")
    assert chances(part, 1) == pytest.approx(
        chances(competing_trial(competing_table(0, 10).query("x > 0")), 1)
    )


@pytest.mark.parametrize(("death_slope", "leaving_slope"), [(1.5, 0), (0.8, 0.8)])
def test_each_patients_chance_is_right_when_death_and_leaving_follow_a_covariate(death_slope, leaving_slope):
    x = np.array([-1.0, 0, 1])
    trial = competing_trial(competing_table(0, 2000, death_slope, leaving_slope))
    predicted = Outlook(">= 1", 1.0).fit(trial).predict(pd.DataFrame({"x": x}))
    for arm, column in enumerate(("control_chance", "treated_chance")):
        assert predicted[column].to_numpy() == pytest.approx(true_chance(x, arm, death_slope), abs=0.02)


def test_the_interval_for_the_difference_covers_in_the_usual_trial():
    everybody, trials = np.random.default_rng(0).normal(size=200_000), 100
    truth = np.mean(true_chance(everybody, 1, 0.8) - true_chance(everybody, 0, 0.8))
    tables = (
        Outlook().fit(by_horizon(competing_trial(competing_table(seed, 27), ()), 1)).average()
        for seed in range(trials)
    )
    estimate, lower, upper = np.array(
        [each.loc["individual", ["estimate", "lower", "upper"]] for each in tables]
    ).T
    assert estimate.mean() == pytest.approx(truth, abs=3 * estimate.std() / np.sqrt(trials))
    assert np.mean((lower <= truth) & (truth <= upper)) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)


def test_deaths_that_follow_the_risk_are_not_taken_for_leavers():
    trial = competing_trial(competing_table(0, 200, death_slope=1.5))
    assert not leaving_notes(trial) and not stated(horizon_notes(trial, 1))


def test_the_warning_on_leavers_states_the_bias_of_the_cumulative_incidence():
    trial = competing_trial(competing_table(0, 1000, death_slope=-0.8, leaving_slope=2))
    everybody = trial.frame["x"].to_numpy()
    bias = chances(trial, 1)[0] - true_chance(everybody, 0, -0.8).mean()
    assert bias < -0.03 and stated(horizon_notes(trial, 1))["control"] == pytest.approx(bias, abs=0.015)


def test_the_bias_is_that_worked_out_by_hand():
    """100 at three times both risks leave at once. Of the 100 others, 10 have the event and 10 die."""
    time, status = (
        np.repeat([0.1, 0.5, 0.5, 2], [100, 10, 10, 80]),
        np.repeat([0, 1, 2, 0], [100, 10, 10, 80]),
    )
    multiple = np.repeat([3.0, 1], 100)
    bias = evident_bias(time, status == 1, multiple, 1, CompetingRisk(status == 2, multiple))
    assert bias == pytest.approx(0.1 - (0.1 + 0.488 / 2) / 2)
