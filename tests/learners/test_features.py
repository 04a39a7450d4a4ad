import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from crt_conformal.data.new_data import NewData
from crt_conformal.learners.features import Encoder, Features
from crt_conformal.learners.propensity import fit_odds
from tests.conformal.trials import draw, trial_of

FRAME = pd.DataFrame(
    {
        "site": [1, 1, 2, 2, 3],
        "arm": [0, 0, 1, 1, 1],
        "y": [1, 2, 3, 4, 5],
        "age": [10, 20, 90, None, 1000],
        "kind": ["a", "a", "b", "c", "only in site 3"],
        "same": [0.1, 0.1, 0.1, 0.1, 7],
    }
)
TRIAL = trial_of(FRAME, ["age", "kind", "same"])
TRAINING = TRIAL.sample.take(np.array([True, True, False]))


def test_gaps_are_filled_from_the_training_rows_alone():
    new = pd.DataFrame({"age": [None, 5, 6, 7], "kind": ["b", None, "unseen", "only in site 3"], "same": 0})
    sample = NewData.read(TRIAL, new, observed=False).sample
    shares = [0.5, 0.25, 0.25]
    expected = [[20, 0, 0, 1, 0], [5, 0, *shares], [6, 0, *shares], [7, 0, *shares]]
    assert Encoder(TRAINING)(sample)[np.argsort(sample.row)].tolist() == expected


def test_features_are_standardised_on_the_training_rows_and_constants_dropped():
    matrix = Features(TRAINING, on_means=False)(TRIAL.sample)
    assert matrix.shape == (5, 4)
    assert_allclose(matrix[:4].mean(axis=0), 0, atol=1e-12)
    assert_allclose(matrix[:4].std(axis=0), 1)


def test_cluster_features_are_means_after_filling_gaps():
    # Mean ages 15 and (90 + 20) / 2 have centre 35 and spread 20.
    assert_allclose(Features(TRAINING, on_means=True)(TRIAL.sample)[:, 0], [-1, 1, (1000 - 35) / 20])


def test_a_column_of_identifiers_cannot_swamp_the_features():
    frame = draw(20, 20)
    sample = trial_of(frame.assign(name=[f"name {n}" for n in frame.index]), ["name"]).sample
    assert Encoder(sample)(sample).shape[1] == 50


def test_without_covariates_the_odds_are_the_studys_own():
    sample = trial_of(draw(3, 9), []).sample
    assert_allclose(fit_odds(sample, 0.2)(sample), 0.25)
