"""The jackknife, for a figure that is worked out again without each cluster."""

from dataclasses import dataclass

import numpy as np

from crt_conformal.outlook.averages.estimate import TInterval


@dataclass(frozen=True, eq=False)
class Jackknife(TInterval):
    """A figure with its leave-one-out values, which give its standard error.

    `values[0]` is from the whole trial, and `values[1 + unit]` from the trial without that unit.

    NaN means that the figure cannot be had without that unit. `load` is each unit's part in the figure's
    variance, and negative for a unit that the figure does not use.
    """

    values: np.ndarray
    load: np.ndarray

    @property
    def estimate(self) -> float:
        return float(self.values[0])

    @property
    def changes(self) -> np.ndarray:
        """How the figure moves without each unit, scaled so that the squares sum to its variance."""
        used = self.load >= 0
        return (self.values[1:][used] - self.values[0]) * np.sqrt(1 - 1 / max(used.sum(), 1))

    @property
    def error(self) -> float:
        changes = self.changes
        known = len(changes) > 1 and np.isfinite(changes).all()
        return float(np.sqrt(changes @ changes)) if known else np.inf

    @property
    def df(self) -> float:
        """Satterthwaite's degrees of freedom, from the loads."""
        load = self.load.clip(0)
        return max(float(load.sum() ** 2 / (load @ load)) - 1, 1) if load.any() else 1.0

    freedom = df

    def __sub__(self, other: "Jackknife") -> "Jackknife":
        return Jackknife(self.values - other.values, joint_load(np.array([self.load, other.load])))


def joint_load(loads: np.ndarray) -> np.ndarray:
    """The load of a sum of figures, from a row for each."""
    return np.where((loads >= 0).any(axis=0), loads.clip(0).sum(axis=0), -1.0)
