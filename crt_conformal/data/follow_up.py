"""What follow-up times show about a column beside them: who was censored, or that it counts events."""

import numpy as np
import pandas as pd

_BEYOND_CHANCE = 3.0  # standard errors
_MOSTLY = 0.65  # of all pairs of patients, one from each group
_FEWEST_ROWS = 30  # with fewer, a slope's error is itself unsure
_PILE, _TIMES_AS_MANY = 0.1, 3.0


def later_share(times: np.ndarray, group: np.ndarray) -> tuple[float, float]:
    """How often a member of the group has a later time than somebody outside it, and that as a z score.

    This is the Mann-Whitney statistic. Ties count half.
    """
    inside, outside = int(group.sum()), int((~group).sum())
    if not (inside and outside and np.ptp(times)):
        return 0.5, 0.0
    ranks = pd.Series(times).rank().to_numpy()
    share = (ranks[group].mean() - (inside + 1) / 2) / outside
    error = np.sqrt(ranks.var() / (inside * outside * (len(times) - 1)))
    return float(share), float((share - 0.5) / error)


def piles_up_at_end(times: np.ndarray, group: np.ndarray) -> bool:
    """Whether a group's follow-up ends as that of censored patients does: late, or on the very last day."""
    share, z = later_share(times, group)
    if share >= _MOSTLY and z > _BEYOND_CHANCE:
        return True
    is_last = times == times.max(initial=0)
    if later_share(is_last.astype(float), group)[1] <= _BEYOND_CHANCE:
        return False
    return bool(is_last[group].mean() >= max(_PILE, _TIMES_AS_MANY * is_last[~group].mean()))


def grows_with_time(times: np.ndarray, numbers: np.ndarray) -> bool | None:
    """Whether numbers grow with the follow-up time, as counts of events do and codes of a status do not.

    None if the data cannot tell. True if everybody has one time, since an event would have cut it short.
    """
    if not np.ptp(times):
        return True
    if len(times) < _FEWEST_ROWS:
        return None
    centred = times - times.mean()
    slope = centred @ numbers / (centred @ centred)
    residuals = numbers - numbers.mean() - slope * centred
    error = np.sqrt(centred**2 @ residuals**2) / (centred @ centred)
    in_proportion = numbers.sum() / times.sum()
    if slope < in_proportion / 2:
        return False if in_proportion - slope > _BEYOND_CHANCE * error else None
    return True if slope > _BEYOND_CHANCE * error else None


def time_of_day_zero(times: np.ndarray) -> float:
    """The time at risk of somebody whose event came at time 0: half a unit, or half the shortest time."""
    return float(times[times > 0].min(initial=1.0)) / 2
