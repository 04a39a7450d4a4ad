"""A mixed model that learns how much to shrink each group of terms, and the intracluster correlation.

Shrinkage follows the marginal likelihood (MacKay's fixed-point updates). With a random intercept, a
covariate that varies only between clusters is judged on the clusters, not on their many patients.
"""

from functools import partial

import numpy as np

from crt_conformal.learners.base import Predictor, TrainingRows
from crt_conformal.learners.basis import Basis, Family
from crt_conformal.learners.variances import ROUNDS, Intercepts, group_variances, pull

_ROWS_AT_ONCE = 20_000


class MixedModel:
    """A penalised regression with a random intercept for each cluster, for a standardised target."""

    def __init__(self, basis: Basis, rows: TrainingRows, rounds: int = ROUNDS) -> None:
        self._groups = basis.groups
        _, self._starts, self._sizes = np.unique(rows.cluster, return_index=True, return_counts=True)
        self._data = np.vstack([basis(rows.features).T, rows.target]).T
        self._sums = np.add.reduceat(self._data, self._starts)
        self._gram = self._data.T @ self._data
        self._arm = rows.features[self._starts, -1].astype(int)
        self._variance, self._noise = self._groups.prior.copy(), 0.7
        self._between = np.full(len(self._sizes), 0.1)
        for _ in range(rounds):
            self._update()
        slopes = self._solve(self._decorrelated(self._gram))
        family = self._groups.family[self._groups.of_term]
        self.line_slopes = slopes[family == Family.LINE]
        self.arm_effect = slopes[family == Family.ARM][0]
        self._basis, self._slopes = basis, slopes
        self.predictor = partial(_predict, basis, slopes)

    def blended(self, weight: float, simpler: "MixedModel", its_weight: float) -> Predictor:
        """A weighted sum with a model whose terms are this one's first, at the cost of one prediction."""
        slopes = weight * self._slopes
        slopes[: len(simpler._slopes)] += its_weight * simpler._slopes
        return partial(_predict, self._basis, slopes)

    @property
    def fitted(self) -> np.ndarray:
        return self._data[:, :-1] @ self._slopes

    def held_out(self, folds: list[np.ndarray]) -> np.ndarray:
        """Predictions for each fold from the others, at the shrinkage already learned."""
        whole = self._decorrelated(self._gram)
        predictions = np.empty(len(self._data))
        for fold in folds:
            part = self._data[fold]
            others = whole - self._decorrelated(part.T @ part, fold[self._starts])
            predictions[fold] = part[:, :-1] @ self._solve(others)
        return predictions

    def _decorrelated(self, gram: np.ndarray, clusters: np.ndarray | slice = slice(None)) -> np.ndarray:
        sums, pulls = self._sums[clusters], pull(self._between, self._noise, self._sizes)
        shared = sums.T @ (pulls[clusters, None] / -self._noise * sums)
        shared += gram / self._noise
        return np.asarray(shared)

    def _factor(self, gram: np.ndarray) -> np.ndarray:
        """The lower Cholesky factor of the slopes' precision."""
        from scipy.linalg.lapack import dpotrf

        precision = gram[:-1, :-1].copy()
        precision.flat[:: len(precision) + 1] += 1 / self._variance[self._groups.of_term]
        factor, failed = dpotrf(precision.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The mixed model's precision is not positive definite.")
        return np.asarray(factor)

    def _solve(self, gram: np.ndarray) -> np.ndarray:
        from scipy.linalg.lapack import dpotrs

        return np.asarray(dpotrs(self._factor(gram), gram[:-1, -1], lower=True)[0])

    def _update(self) -> None:
        from scipy.linalg.lapack import dtrtri

        gram = self._decorrelated(self._gram)
        root = dtrtri(self._factor(gram), lower=True, overwrite_c=True)[0]  # covariance = root' root
        slopes = root.T @ (root @ gram[:-1, -1])
        determined = np.maximum(
            1 - np.einsum("ij,ij->j", root, root) / self._variance[self._groups.of_term], 0
        )
        groups = self._groups
        learned = group_variances(groups, slopes, determined)
        self._variance = np.where(groups.family == Family.INTERCEPT, groups.prior, learned)
        intercepts = Intercepts.given(
            slopes,
            determined.sum(),
            ((self._sums[:, :-1] @ root.T) ** 2).sum(axis=1),
            products=self._gram,
            totals=self._sums,
            sizes=self._sizes,
            between=self._between,
            noise=self._noise,
        )
        self._noise = max(intercepts.noise, 1e-4)
        # Clusters may differ more in one arm; each arm's variance leans towards the common one.
        squares = np.bincount(self._arm, intercepts.values**2) + intercepts.variance(self._noise)
        self._between = (squares / (np.bincount(self._arm, intercepts.freedom) + 1))[self._arm]


def _predict(basis: Basis, slopes: np.ndarray, features: np.ndarray) -> np.ndarray:
    if len(features) < _ROWS_AT_ONCE:
        return basis(features) @ slopes
    batches = np.array_split(features, 1 + len(features) // _ROWS_AT_ONCE)
    return np.concatenate([basis(batch) @ slopes for batch in batches])
