"""MacKay's fixed-point updates of a mixed model's variances, towards the greatest marginal likelihood."""

from dataclasses import dataclass
from typing import Self

import numpy as np

ROUNDS = 6  # stopping short of convergence shrinks a little more, which predicts better
_PRIOR_TERMS = 0.3  # the weight of a family's common variance in each of its groups
_PRIOR_BETWEEN = 0.05  # between-cluster variance over noise, with the weight of one cluster


@dataclass(frozen=True, eq=False)
class Groups:
    """Terms in a group share a variance, and the groups of a family lean towards a common one."""

    of_term: np.ndarray
    family: np.ndarray
    prior: np.ndarray


def group_variances(groups: Groups, slopes: np.ndarray, determined: np.ndarray) -> np.ndarray:
    """Each group's updated variance.

    `determined` is the share of each slope that the data, and not its prior, decided.
    """
    signal, freedom = np.bincount(groups.of_term, slopes**2), np.bincount(groups.of_term, determined)
    gain = (np.bincount(groups.family, signal / groups.prior) + 1) / (np.bincount(groups.family, freedom) + 1)
    # Aiming at half the family's variance lets groups without a signal fade.
    return (signal + _PRIOR_TERMS * groups.prior * gain[groups.family] / 2) / (freedom + _PRIOR_TERMS)


def pull(between: np.ndarray | float, noise: float, sizes: np.ndarray) -> np.ndarray:
    """The factor that turns a cluster's summed residuals into its random intercept."""
    return between / (noise + sizes * between)


@dataclass(frozen=True, eq=False)
class Intercepts:
    """The clusters' random intercepts, the degrees of freedom that each takes, and the noise that is left."""

    values: np.ndarray
    freedom: np.ndarray
    noise: float

    @classmethod
    def given(
        cls,
        slopes: np.ndarray,
        slope_freedom: float,
        leverage: np.ndarray,
        *,
        products: np.ndarray,
        totals: np.ndarray,
        sizes: np.ndarray,
        between: np.ndarray | float,
        noise: float,
    ) -> Self:
        """The intercepts that follow from the slopes and the two variances.

        `products` over all rows, and each cluster's `totals`, are of the terms and then the target.
        """
        pulls, to_residual = pull(between, noise, sizes), np.append(-slopes, 1)
        residual_totals = totals @ to_residual
        values = pulls * residual_totals
        freedom = np.maximum(pulls * sizes - pulls**2 * leverage / between, 0)
        squares = to_residual @ products @ to_residual - 2 * values @ residual_totals + sizes @ values**2
        return cls(values, freedom, squares / max(sizes.sum() - slope_freedom - freedom.sum(), 1))

    def variance(self, noise: float) -> float:
        """The updated variance between clusters."""
        return float((self.values @ self.values + _PRIOR_BETWEEN * noise) / (self.freedom.sum() + 1))
