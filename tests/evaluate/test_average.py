import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crt_conformal import Outlook, Trial
from crt_conformal.evaluate import average_effects, intracluster_correlation
from tests.conformal.trials import draw, listed, trial_of

FRAME = draw(7, 11, sizes=(2, 12))


def test_ppact(reference):
    frame = pd.read_csv(reference / "trials" / "ppact_714.csv")
    effect = average_effects(Trial.from_frame(frame, "CLUST", "INTERVENTION", "PEGS_12m"))[0]
    assert np.round([effect.estimate, effect.lower, effect.upper], 2).tolist() == [-0.70, -1.10, -0.30]


def test_the_cluster_average_is_a_little_wider_than_welchs_interval_on_cluster_means():
    means = FRAME.groupby(["arm", "site"])["y"].mean()
    welch = stats.ttest_ind(means[1], means[0], equal_var=False).confidence_interval(0.9)
    effect = average_effects(trial_of(FRAME), 0.9)[0]
    assert effect.estimate == pytest.approx(np.mean(welch))
    assert 1 <= (effect.upper - effect.lower) / (welch.high - welch.low) < 1.1


def test_it_is_the_outlooks_unadjusted_average():
    trial = trial_of(FRAME)
    ends = [[each.estimate, each.lower, each.upper] for each in average_effects(trial)]
    assert ends == Outlook().fit(trial).average(adjusted=False).to_numpy().tolist()


def test_the_patient_average_is_close_to_the_cr2_interval():
    design, y = np.column_stack([np.ones(len(FRAME)), FRAME["arm"]]), FRAME["y"].to_numpy()
    solve = np.linalg.pinv(design)
    maker, variance = np.eye(len(y)) - design @ solve, 0
    for rows in FRAME.groupby("site").indices.values():
        values, vectors = np.linalg.eigh(maker[np.ix_(rows, rows)])
        variance += (solve[1, rows] @ (vectors / np.sqrt(values)) @ vectors.T @ (maker @ y)[rows]) ** 2
    effect = average_effects(trial_of(FRAME))[1]
    assert effect.estimate == pytest.approx(solve[1] @ y)
    freedom = np.array([16, 4])  # at most the clusters less two, and not far below the smaller arm's
    least, most = stats.t.ppf(0.975, freedom) * np.sqrt(variance)
    assert least < effect.upper - effect.estimate < most


def test_one_cluster_in_an_arm_gives_no_limits():
    assert {(effect.lower, effect.upper) for effect in average_effects(trial_of(draw(1, 5)))} == {
        (-np.inf, np.inf)
    }


def test_icc_by_hand():
    # Mean squares 16 between and 2 within, in clusters of 2.
    frame = listed([[0, 2], [4, 6]], [[10, 12], [14, 16]])
    assert intracluster_correlation(trial_of(frame)) == pytest.approx((16 - 2) / (16 + 2))


def test_icc_with_unequal_sizes_solves_the_expected_mean_squares():
    y, sites, arms = (
        FRAME["y"].to_numpy(),
        *(pd.get_dummies(FRAME[c]).to_numpy(float) for c in ("site", "arm")),
    )
    by_site, by_arm = (each @ np.linalg.pinv(each) for each in (sites, arms))
    within = y @ (y - by_site @ y) / (len(y) - 18)
    between = (y @ (by_site - by_arm) @ y - 16 * within) / np.trace(sites.T @ (by_site - by_arm) @ sites)
    assert between > 0
    assert intracluster_correlation(trial_of(FRAME)) == pytest.approx(between / (between + within))


def test_icc_is_cut_at_zero_and_unknown_without_patients():
    assert intracluster_correlation(trial_of(listed([[0, 2], [2, 0]], [[5, 7], [7, 5]]))) == 0
    assert np.isnan(intracluster_correlation(trial_of(draw(5, 5, sizes=(1, 1)))))
