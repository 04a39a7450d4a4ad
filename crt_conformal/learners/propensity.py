"""The odds that a cluster is treated, by logistic regression on its mean covariates."""

from collections.abc import Callable

import numpy as np

from crt_conformal.data.sample import Sample
from crt_conformal.learners.features import Features


def fit_odds(training: Sample, treated_share: float) -> Callable[[Sample], np.ndarray]:
    """A function that gives each cluster's odds of treatment.

    The training clusters over-represent one arm, so the odds are restated for the study's own share.
    """
    from sklearn.linear_model import LogisticRegression

    features, share = Features(training, on_means=True), training.cluster_arm.mean()
    study_odds = treated_share / (1 - treated_share)
    if not 0 < share < 1 or not features(training).shape[1]:
        return lambda sample: np.full(sample.n_clusters, study_odds)
    model = LogisticRegression(max_iter=1000).fit(features(training), training.cluster_arm)
    correction = study_odds * (1 - share) / share
    return lambda sample: correction * np.exp(np.clip(model.decision_function(features(sample)), -30, 30))
