"""Runs a method's fits once, and keeps what trial members and new data need from them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from itertools import islice

import numpy as np
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import ThreadpoolController

from crt_conformal.conformal.allocation import Weights, is_stratified, is_unequal
from crt_conformal.conformal.fits import ArmFits, Fold, FoldResult, Trainer
from crt_conformal.conformal.method import Bounds, Calibrator, Method, hull
from crt_conformal.data.sample import ARMS, CLUSTER, INDIVIDUAL, Sample
from crt_conformal.learners.outcome_model import Recipe

Progress = Callable[[int, int], None]  # steps done, steps in all
_MOST_THREADS = 4
_ROWS_WORTH_THREADS = 5000  # smaller fits are mostly Python, so threads only queue for the interpreter


@dataclass(frozen=True, eq=False)
class _Job:
    """One arm's fits: for new data when `group` is None, otherwise for that group of trial clusters."""

    trainer: Trainer
    arm: int
    group: int | None
    withheld: np.ndarray
    members: Sample | None
    folds: list[Fold]


@cache
def _thread_pools() -> ThreadpoolController:
    # SciPy has a BLAS of its own, and the controller only finds libraries that are already loaded.
    import_module("scipy.linalg")
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """The matrices are small: one thread for each fit beats many threads in each."""
    return _thread_pools().limit(limits=1, user_api="blas")


class Engine:
    """One method's fits on one trial. Any that was not prepared is made when first asked for."""

    def __init__(
        self, method: Method, recipe: Recipe, clusters_on_means: bool, learns_stratum: bool = False
    ) -> None:
        """With `learns_stratum`, the last covariate of the method's sample is the stratum."""
        self.method, self.sample, self.learns_stratum = method, method.sample, learns_stratum
        self._patients = self._clusters = Trainer(self.sample.for_models_of(INDIVIDUAL), recipe)
        if clusters_on_means or self.sample.has_rates_of_patients:
            of_clusters = replace(recipe, on_means=recipe.on_means or clusters_on_means)
            self._clusters = Trainer(self.sample.for_models_of(CLUSTER), of_clusters)
        self._groups = [method.member_groups(arm) for arm in ARMS]
        self._nobody = np.zeros(self.sample.n_clusters, dtype=bool)
        self._fits: dict[tuple[Trainer, int, int | None], ArmFits] = {}
        self._members: dict[str, list[tuple[np.ndarray, Calibrator]]] = {}
        self._latest: dict[tuple[int, str, bool], tuple[bytes, Calibrator]] = {}

    def __getstate__(self) -> dict[str, object]:
        """Calibrators are closures. They are made again from the kept fits."""
        return vars(self) | {"_members": {}, "_latest": {}}

    def trainer(self, level: str) -> Trainer:
        return self._clusters if level == CLUSTER else self._patients

    def prepare(self, levels: Sequence[str], progress: Progress | None = None) -> None:
        groups = [(arm, None) for arm in ARMS] + self._member_groups()
        trainers = dict.fromkeys(map(self.trainer, levels))
        self._run([(trainer, arm, group) for trainer in trainers for arm, group in groups], progress)
        for level in levels:
            self._member_calibrators(level)

    def for_new(self, sample: Sample, arm: int, level: str, like_other_arm: bool = False) -> Calibrator:
        """The latest data is remembered, so that asking again at another alpha predicts nothing anew.

        With `like_other_arm` it also holds for clusters that were sent there with the trial's own odds.
        """
        key = arm, level, like_other_arm and is_unequal(self.sample)
        digest, calibrator = self._latest.get(key, (None, None))
        if calibrator is None or digest != sample.baseline_digest:
            fits = self.fits_for_new(arm, level)
            new = sample.with_stratum_covariate() if self.learns_stratum else sample
            calibrator = self._calibrator(fits, arm, self._nobody, new, level, False)
            if key[-1]:
                calibrator = hull(calibrator, self._calibrator(fits, arm, self._nobody, new, level, True))
            self._latest[key] = sample.baseline_digest, calibrator
        return calibrator

    def fits_for_new(self, arm: int, level: str) -> ArmFits:
        key = (self.trainer(level), arm, None)
        self._run([key])
        return self._fits[key]

    def for_members(self, level: str, alpha: float, inside: np.ndarray | None) -> Bounds:
        """Each trial unit's outcome under the arm that it did not get; NaN where the method gives none."""
        table = np.full((3, len(self.sample.unit_cluster(level))), np.nan)
        for units, calibrator in self._member_calibrators(level):
            bounds = calibrator(alpha, inside)
            table[:, units] = bounds.estimate, bounds.lower, bounds.upper
        return Bounds(*table)

    def _calibrator(
        self, fits: ArmFits, arm: int, withheld: np.ndarray, sample: Sample, level: str, like_other_arm: bool
    ) -> Calibrator:
        if not is_stratified(self.sample):
            return self.method.calibrator(fits, arm, withheld, sample, level)
        weights = Weights.by_allocation(self.sample, arm, sample, like_other_arm)
        return self.method.calibrator(fits, arm, withheld, sample, level, weights)

    def _member_groups(self) -> list[tuple[int, int | None]]:
        return [(arm, group) for arm in ARMS for group in range(len(self._groups[arm]))]

    def _withheld(self, arm: int, group: int | None) -> np.ndarray:
        return self._nobody if group is None else self._groups[arm][group]

    def _member_calibrators(self, level: str) -> list[tuple[np.ndarray, Calibrator]]:
        if level not in self._members:
            keys = [(self.trainer(level), arm, group) for arm, group in self._member_groups()]
            self._run(keys)
            found = []
            for trainer, arm, group in keys:
                clusters, fits = self._withheld(arm, group), self._fits[trainer, arm, group]
                members = clusters & self.method.in_arm(1 - arm)
                calibrator = self._calibrator(fits, arm, clusters, self.sample.take(members), level, True)
                found.append((self.sample.units_of(members, level), calibrator))
            self._members[level] = found
        return self._members[level]

    def _run(self, keys: Iterable[tuple[Trainer, int, int | None]], progress: Progress | None = None) -> None:
        jobs = [self._job(*key) for key in keys if key not in self._fits]
        if not jobs:
            return
        with one_blas_thread():
            results = iter(list(self._results(jobs, progress)))
        for job in jobs:
            own = list(islice(results, len(job.folds)))
            self._fits[job.trainer, job.arm, job.group] = ArmFits(job.trainer, job.arm, job.folds, own)

    def _job(self, trainer: Trainer, arm: int, group: int | None) -> _Job:
        withheld = self._withheld(arm, group)
        members = None if group is None else self.sample.take(withheld & self.method.in_arm(1 - arm))
        return _Job(trainer, arm, group, withheld, members, self.method.folds(arm, withheld))

    def _results(self, jobs: list[_Job], progress: Progress | None) -> Iterator[FoldResult]:
        calls = [delayed(job.trainer.run)(fold, job.arm, job.members) for job in jobs for fold in job.folds]
        worthwhile = len(calls) > 2 and len(self.sample.outcome) >= _ROWS_WORTH_THREADS
        threads = min(cpu_count(), _MOST_THREADS) if worthwhile else 1
        for done, result in enumerate(
            Parallel(threads, backend="threading", return_as="generator")(calls), 1
        ):
            if progress:
                progress(done, len(calls))
            yield result
