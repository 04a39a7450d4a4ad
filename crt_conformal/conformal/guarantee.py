"""The proven floor on coverage that goes with each kind of interval."""

import math

SPLIT, JACKKNIFE, FULL = METHODS = ("split", "jackknife+", "full")
AUTO, SHIFT = "auto", "shift"
TILT, ADAPTIVE = "tilt", "adaptive-full"  # what "auto" usually takes, for patients and for clusters
OFFERED = (AUTO, *METHODS)
CHOICES = (*OFFERED, SHIFT, TILT, ADAPTIVE)
CAN_NEST = (AUTO, SPLIT, SHIFT, TILT, ADAPTIVE)  # the nested approach always runs on split conformal
OBSERVED, DIRECT, NESTED = APPROACHES = ("observed", "direct", "nested")
UNKNOWN, RANDOMIZED, FIXED = ASSIGNMENTS = ("unknown", "randomized", "fixed")


def floor(
    method: str,
    alpha: float,
    approach: str = OBSERVED,
    assignment: str = RANDOMIZED,
    gamma: float = 0,
    outer: float = math.inf,
) -> float:
    """The least coverage of an effect. With the defaults, also that of the outcome under one arm.

    `outer` counts the clusters of the nested approach's second step. They are drawn within arm, which costs
    a little of the paper's floor: see docs/methods.md.
    """
    one_arm = 2 * alpha if method == JACKKNIFE else alpha
    if approach == NESTED:
        misses = one_arm + gamma + (1 - gamma) / (outer + 2)
    else:
        misses = 2 * one_arm if approach == DIRECT or assignment == UNKNOWN else one_arm
    return max(0.0, round(1 - misses, 12))
