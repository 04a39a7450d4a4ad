"""A mixed model that learns how much to shrink each group of terms, and the intracluster correlation.

Shrinkage follows the marginal likelihood (MacKay's fixed-point updates). With a random intercept, a
covariate that varies only between clusters is judged on the clusters, not on their many patients.
"""

import numpy as np

from crt_conformal.learners.base import Predictor, Rows
from crt_conformal.learners.basis import Basis, Family

_ROUNDS = 6  # stopping short of convergence shrinks a little more, which predicts better
_PRIOR_TERMS = 0.3  # the weight of a family's common variance in each of its groups
_PRIOR_BETWEEN = 0.05  # between-cluster variance over noise, with the weight of one cluster
_ROWS_AT_ONCE = 20_000


class MixedModel:
    """For a standardised target."""

    def __init__(self, basis: Basis, rows: Rows) -> None:
        self._groups = basis.groups
        _, self._starts, self._sizes = np.unique(rows.cluster, return_index=True, return_counts=True)
        self._data = np.column_stack([basis(rows.features), rows.target])
        self._sums = np.add.reduceat(self._data, self._starts)
        self._gram = self._data.T @ self._data
        self._arm = rows.features[self._starts, -1].astype(int)
        self._variance, self._noise = self._groups.prior.copy(), 0.7
        self._between = np.full(len(self._sizes), 0.1)
        for _ in range(_ROUNDS):
            self._update()
        slopes = self._solve(self._decorrelated(self._gram))
        family = self._groups.family[self._groups.of_term]
        self.line_slopes, self.arm_effect = slopes[family == Family.LINE], slopes[family == Family.ARM][0]
        self._basis, self._slopes = basis, slopes
        self.predictor = _predictor(basis, slopes)

    def blended(self, weight: float, simpler: "MixedModel", its_weight: float) -> Predictor:
        """A weighted sum with a model whose terms are this one's first, at the cost of one prediction."""
        slopes = weight * self._slopes
        slopes[: len(simpler._slopes)] += its_weight * simpler._slopes
        return _predictor(self._basis, slopes)

    @property
    def fitted(self) -> np.ndarray:
        return self._data[:, :-1] @ self._slopes

    def held_out(self, folds: list[np.ndarray]) -> np.ndarray:
        """Predictions for each fold from the others, at the shrinkage already learned."""
        whole, predictions = self._decorrelated(self._gram), np.empty(len(self._data))
        for fold in folds:
            part = self._data[fold]
            others = whole - self._decorrelated(part.T @ part, fold[self._starts])
            predictions[fold] = part[:, :-1] @ self._solve(others)
        return predictions

    @property
    def _pull(self) -> np.ndarray:
        """Times a cluster's summed residuals, this gives its random intercept."""
        return self._between / (self._noise + self._sizes * self._between)

    def _decorrelated(self, gram: np.ndarray, clusters: np.ndarray | slice = slice(None)) -> np.ndarray:
        sums = self._sums[clusters]
        return (gram - sums.T @ (self._pull[clusters, None] * sums)) / self._noise

    def _precision(self, gram: np.ndarray) -> np.ndarray:
        precision = gram[:-1, :-1].copy()
        precision.flat[:: len(precision) + 1] += 1 / self._variance[self._groups.of_term]
        return precision

    def _solve(self, gram: np.ndarray) -> np.ndarray:
        return np.linalg.solve(self._precision(gram), gram[:-1, -1])

    def _update(self) -> None:
        from scipy.linalg.lapack import dtrtri

        gram = self._decorrelated(self._gram)
        root = dtrtri(np.linalg.cholesky(self._precision(gram)), lower=True)[0]  # covariance = root' root
        slopes = root.T @ (root @ gram[:-1, -1])
        determined = np.maximum(1 - (root**2).sum(axis=0) / self._variance[self._groups.of_term], 0)
        self._update_shrinkage(slopes, determined)
        self._update_noise(slopes, root, determined.sum())

    def _update_shrinkage(self, slopes: np.ndarray, determined: np.ndarray) -> None:
        groups = self._groups
        signal, freedom = np.bincount(groups.of_term, slopes**2), np.bincount(groups.of_term, determined)
        gain = (np.bincount(groups.family, signal / groups.prior) + 1) / (
            np.bincount(groups.family, freedom) + 1
        )
        # Aiming at half the family's variance lets groups without a signal fade.
        learned = (signal + _PRIOR_TERMS * groups.prior * gain[groups.family] / 2) / (freedom + _PRIOR_TERMS)
        self._variance = np.where(groups.family == Family.INTERCEPT, groups.prior, learned)

    def _update_noise(self, slopes: np.ndarray, root: np.ndarray, slope_freedom: float) -> None:
        sizes, pull, to_residual = self._sizes, self._pull, np.append(-slopes, 1)
        residual_sums = self._sums @ to_residual
        intercepts = pull * residual_sums
        leverage = ((self._sums[:, :-1] @ root.T) ** 2).sum(axis=1)
        freedom = np.maximum(pull * sizes - pull**2 * leverage / self._between, 0)
        squares = (
            to_residual @ self._gram @ to_residual - 2 * intercepts @ residual_sums + sizes @ intercepts**2
        )
        self._noise = max(squares / max(sizes.sum() - slope_freedom - freedom.sum(), 1), 1e-4)
        common = (intercepts @ intercepts + _PRIOR_BETWEEN * self._noise) / (freedom.sum() + 1)
        # Clusters may differ more in one arm; each arm's variance leans towards the common one.
        by_arm = (np.bincount(self._arm, intercepts**2) + common) / (np.bincount(self._arm, freedom) + 1)
        self._between = by_arm[self._arm]


def _predictor(basis: Basis, slopes: np.ndarray) -> Predictor:
    def predict(features: np.ndarray) -> np.ndarray:
        if len(features) < _ROWS_AT_ONCE:
            return basis(features) @ slopes
        batches = np.array_split(features, 1 + len(features) // _ROWS_AT_ONCE)
        return np.concatenate([basis(batch) @ slopes for batch in batches])

    return predict
