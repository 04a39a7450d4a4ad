"""Planning without data: which levels a trial of a given size can reach."""

import pandas as pd

from crt_conformal.conformal.guarantee import OFFERED, floor
from crt_conformal.conformal.planning import arm_size_needed, calibrating_count, workable_alpha
from crt_conformal.conformal.quantile import clusters_needed
from crt_conformal.data.errors import InputError


def attainable_levels(
    clusters_an_arm: int, alphas: tuple[float, ...] = (0.2, 0.1, 0.05, 0.01)
) -> pd.DataFrame:
    """A row for each method and alpha, with the default settings and the smaller arm's size."""
    if clusters_an_arm < 1:
        raise InputError("An arm needs at least one cluster.")
    return pd.DataFrame(
        {
            "method": method,
            "alpha": alpha,
            "attainable": calibrating_count(method, clusters_an_arm) >= clusters_needed(alpha),
            "floor": floor(method, alpha),
            "clusters_needed": arm_size_needed(method, alpha),
            "smallest_alpha": workable_alpha(calibrating_count(method, clusters_an_arm)),
        }
        for method in OFFERED
        for alpha in alphas
    )
