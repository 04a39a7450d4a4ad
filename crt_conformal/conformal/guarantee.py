"""The proven floor on coverage that goes with each kind of interval."""

SPLIT, JACKKNIFE, FULL = METHODS = ("split", "jackknife+", "full")
OBSERVED, DIRECT, NESTED = APPROACHES = ("observed", "direct", "nested")
UNKNOWN, RANDOMIZED, FIXED = ASSIGNMENTS = ("unknown", "randomized", "fixed")


def floor(
    method: str, alpha: float, approach: str = OBSERVED, assignment: str = RANDOMIZED, gamma: float = 0
) -> float:
    """With the defaults, also the floor for the outcome under one arm."""
    one_arm = 2 * alpha if method == JACKKNIFE else alpha
    if approach == NESTED:
        misses = one_arm + gamma
    else:
        misses = 2 * one_arm if approach == DIRECT or assignment == UNKNOWN else one_arm
    return max(0.0, round(1 - misses, 12))
