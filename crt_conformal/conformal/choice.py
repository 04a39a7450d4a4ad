"""From the user's settings to a method and its folds."""

from crt_conformal.conformal.folds import BORROW, Calibration, calibration_clusters, lottery
from crt_conformal.conformal.full import Full
from crt_conformal.conformal.guarantee import JACKKNIFE, SPLIT
from crt_conformal.conformal.jackknife import JackknifePlus
from crt_conformal.conformal.method import Method
from crt_conformal.conformal.split import Split
from crt_conformal.conformal.weighted import Weighted
from crt_conformal.data.errors import InputError
from crt_conformal.data.trial import OBSERVATIONAL, Trial


def plan(trial: Trial, method: str, training: str, calibration: Calibration, seed: int) -> Method:
    sample, observational = trial.sample, trial.design == OBSERVATIONAL
    if method != SPLIT:
        if observational:
            raise InputError(
                'An observational study is analysed by weighted split conformal. Use method "split".'
            )
        # These methods have no random split, so the seed must not move their member folds either.
        kind = JackknifePlus if method == JACKKNIFE else Full
        return kind(sample, training, lottery(sample.cluster_ids, "fixed"))
    order = lottery(sample.cluster_ids, seed)
    # A propensity model needs control clusters to learn from, so it keeps half of them.
    borrowing = training == BORROW and not trial.weights_are_estimated
    chosen = calibration_clusters(sample, calibration, order, borrowing)
    if observational:
        return Weighted(sample, training, order, chosen, trial.weights_are_estimated)
    return Split(sample, training, order, chosen)
