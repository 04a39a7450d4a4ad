"""Designs on which an earlier, plausible calculation gave a wrong answer."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crt_conformal import Outlook
from tests.outlook.designs import trial_of


def test_shorter_episodes_are_not_taken_for_fewer():
    """The mean count falls, but the share with none does not, so the true gain is 0."""
    random, cluster, gains, covered = np.random.default_rng(0), np.repeat(np.arange(24), 27), [], []
    for _ in range(25):
        x, arm = random.normal(size=len(cluster)), cluster % 2
        y = (random.random(len(x)) < 0.5) * (1 + random.poisson(random.gamma(2, np.where(arm, 2, 3))))
        frame = pd.DataFrame({"cluster": cluster, "arm": arm, "x": x, "y": y})
        outlook = Outlook("<= 0").fit(trial_of(frame, ["x"], outcome_type="count"))
        gain = outlook.gain(frame)
        assert gain.estimate.mean() == pytest.approx(outlook.responders().estimate["individual"], abs=0.002)
        gains.append(gain.estimate.mean())
        covered.append(((gain.lower <= 0) & (gain.upper >= 0)).mean())
    assert abs(np.mean(gains)) < 3 * stats.sem(gains) and np.mean(covered) > 0.95 - 3 * np.sqrt(
        0.95 * 0.05 / 25
    )


@pytest.mark.parametrize("mirrored", [False, True])
def test_five_events_against_none_in_a_smaller_arm_show_nothing(mirrored):
    cluster = np.repeat(np.arange(24), 27)
    y = np.isin(np.arange(len(cluster)), 27 * np.arange(5)) != mirrored
    frame = pd.DataFrame({"cluster": cluster, "arm": 1 * (cluster >= 16), "y": 1 * y})
    outlook = Outlook().fit(trial_of(frame, []))
    table, effect = outlook.average(), outlook.effect(frame.head(1)).iloc[0]
    exact = 2 * stats.binom.cdf(0, 5, 1 / 3)
    assert table.attrs["beside"]["individual"]["p_value"] == pytest.approx(exact)
    assert (table.lower < 0).all() and (table.upper > 0).all() and effect.lower < 0 < effect.upper
    assert not outlook.tipping_point() >= 0


def test_a_stratum_in_one_arm_moves_no_ratio():
    cluster = np.repeat(np.arange(30), 100)
    stratum = np.minimum(cluster // 12, 2)
    arm = np.where(stratum == 2, 0, cluster % 2)
    risk = np.where(stratum == 2, 0.5, np.where(arm, 0.05, 0.1))
    y = 1 * (np.random.default_rng(0).random(len(arm)) < risk)
    frame = pd.DataFrame({"cluster": cluster, "stratum": stratum, "arm": arm, "y": y})
    with_it, without = (
        Outlook().fit(trial_of(rows, [], stratum="stratum")).average(scale="ratio").estimate
        for rows in (frame, frame[stratum < 2])
    )
    assert with_it.tolist() == pytest.approx(without.tolist())


def test_a_death_in_the_first_instant_is_one_death():
    cluster = np.repeat(np.arange(20), 50)
    y = 1 * (np.random.default_rng(0).random(len(cluster)) < np.where(cluster % 2, 0.1, 0.2))
    frame = pd.DataFrame({"cluster": cluster, "arm": cluster % 2, "y": y, "time": 1.0})
    frame.loc[y.argmax(), "time"] = 1e-9
    totals = frame.groupby("arm").sum()
    found = Outlook().fit(trial_of(frame, [], per="time")).average().estimate["individual"]
    assert found == pytest.approx((totals.y / totals.time).diff()[1])
