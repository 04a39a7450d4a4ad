"""From the user's settings to a method and its folds. Nothing here looks at an outcome."""

from crt_conformal.conformal.allocation import is_unequal
from crt_conformal.conformal.folds import (
    BORROW,
    PER_ARM,
    Calibration,
    calibration_clusters,
    default_count,
    first,
    lottery,
    matched_count,
    shift_count,
    tilt_count,
    whole_sets,
)
from crt_conformal.conformal.full import Full
from crt_conformal.conformal.guarantee import ADAPTIVE, AUTO, FULL, JACKKNIFE, SHIFT, SPLIT, TILT
from crt_conformal.conformal.jackknife import JackknifePlus
from crt_conformal.conformal.method import Method
from crt_conformal.conformal.shift import Shift
from crt_conformal.conformal.split import SplitConformal
from crt_conformal.conformal.tilted import Tilted
from crt_conformal.conformal.weighted import Weighted
from crt_conformal.data.errors import InputError
from crt_conformal.data.sample import ARMS, CLUSTER, Sample
from crt_conformal.data.trial import OBSERVATIONAL, Trial


def choose_method(trial: Trial, method: str, training: str, calibration: Calibration, level: str) -> str:
    """What runs at this level. The automatic choice is split only for what split alone can do."""
    if method == AUTO:
        needs_split = calibration is not None or training != BORROW or trial.design == OBSERVATIONAL
        method = SPLIT if needs_split else TILT
    if method in (TILT, ADAPTIVE):
        if training == PER_ARM:
            return SPLIT
        return ADAPTIVE if level == CLUSTER else TILT
    if training == PER_ARM and (method == SHIFT or (method == FULL and level != CLUSTER)):
        return SPLIT  # the shifted method would have nobody to learn from
    # The ridge takes cluster means, and its offset comes from the calibration clusters' partners.
    return SHIFT if method == FULL and (level != CLUSTER or trial.pair is not None) else method


def sharing_training(sample: Sample) -> Shift:
    """The shifted method, with training clusters that both arms share.

    No seed moves this draw. At least 39 clusters an arm calibrate, which is enough for alpha 0.025.
    """
    order, in_arm = lottery(sample.cluster_ids, "fixed"), [sample.cluster_arm == arm for arm in ARMS]
    control, treated = (first(order, own, max(39, default_count(int(own.sum()), True))) for own in in_arm)
    return Shift(sample, BORROW, order, control | treated, shared=True)


def plan(trial: Trial, method: str, training: str, calibration: Calibration, seed: int) -> Method:
    sample, observational = trial.sample, trial.design == OBSERVATIONAL
    if method != SPLIT and observational:
        raise InputError(
            'An observational study is analysed by weighted split conformal. Use method "split".'
        )
    if method == JACKKNIFE and is_unequal(sample):
        raise InputError(
            "Jackknife+ cannot allow for strata whose allocation differs. Use the automatic method."
        )
    if method in (JACKKNIFE, FULL):
        # These methods have no random split, so the seed must not move their member folds either.
        kind = JackknifePlus if method == JACKKNIFE else Full
        return kind(sample, training, lottery(sample.cluster_ids, "fixed"))
    order = lottery(sample.cluster_ids, seed)
    if method in (SHIFT, TILT, ADAPTIVE):
        family, count = (Shift, shift_count) if method == SHIFT else (Tilted, tilt_count)
        if sample.pair is not None:
            return family(sample, training, order, whole_sets(sample, order, lambda _, n: matched_count(n)))
        control, treated = (
            first(order, sample.cluster_arm == arm, count(trial.clusters_by_arm[arm])) for arm in ARMS
        )
        return family(sample, training, order, control | treated)
    # A propensity model needs control clusters to learn from, so it keeps half of them.
    borrowing = training == BORROW and not trial.weights_are_estimated
    chosen = calibration_clusters(sample, calibration, order, borrowing)
    if observational:
        return Weighted(sample, training, order, chosen, trial.weights_are_estimated)
    return SplitConformal(sample, training, order, chosen)
