"""The exact test, for an arm with few events. `ArmEstimates.tallies` says what the tallies hold."""

import numpy as np

from crt_conformal.outlook.verdict import CONFIDENCE, Average


def exact_ratio(tallies: np.ndarray) -> Average:
    """The unadjusted ratio, with an exact interval.

    Given the events in all, the treated arm's are binomial. Events that cluster count for less.
    """
    from scipy.special import betainc, betaincinv

    weight, part, _ = tallies.transpose(2, 0, 1)
    _, means, variances = tallies.sum(axis=1).T
    control, treated = means.tolist()
    counts = (weight > 0).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = float(means[1] / means[0])
        if counts.min() < 2 or not means.any():
            return Average(estimate, 0.0, np.inf, np.nan, control, treated)
        scatter = ((part - means[:, None] * weight) ** 2).sum(axis=1) * counts / (counts - 1)
        dispersion = max(np.nanmax(scatter / (means * variances)), 1)
    control_events, treated_events = means / variances / dispersion
    tail = (1 - CONFIDENCE) / 2
    even = variances[0] / variances.sum()  # the treated arm's share of the events, with no effect
    low, as_many = 0.0, 1.0
    if treated_events:
        low = betaincinv(treated_events, control_events + 1, tail)
        as_many = betainc(treated_events, control_events + 1, even)
    high, as_few = 0.0, 1.0
    if control_events:
        high = betaincinv(control_events, treated_events + 1, tail)
        as_few = betainc(control_events, treated_events + 1, 1 - even)
    odds = even / (1 - even)
    lower = low / (1 - low) / odds
    upper = (1 - high) / high / odds if high else np.inf
    p_value = float(min(1, 2 * min(as_many, as_few)))
    return Average(estimate, float(lower), float(upper), p_value, control, treated)


def difference_from_exact_ratio(tallies: np.ndarray) -> Average | None:
    """None where the exact test cannot be made."""
    if np.isnan((ratio := exact_ratio(tallies)).p_value):
        return None
    variances = tallies[:, :, 2].sum(axis=1)
    even = variances[0] / variances.sum()
    overall = even * ratio.treated + (1 - even) * ratio.control
    lower, upper = (
        overall * ((end - 1) / (even * end + 1 - even) if np.isfinite(end) else 1 / even)
        for end in (ratio.lower, ratio.upper)
    )
    return Average(ratio.treated - ratio.control, float(lower), float(upper), ratio.p_value)


def opposite_tallies(tallies: np.ndarray) -> np.ndarray:
    """The tallies of a yes/no outcome's other answer."""
    tallies = tallies.copy()
    others = tallies[:, :, 0] - tallies[:, :, 1]
    tallies[:, :, 1] = np.where(others > 1e-9 * tallies[:, :, 0], others, 0)
    return tallies
