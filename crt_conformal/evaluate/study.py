"""One replicate of a simulation study: a trial, its intervals, and how they fared on new clusters."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.conformal.guarantee import (
    APPROACHES,
    AUTO,
    CAN_NEST,
    CHOICES,
    DIRECT,
    JACKKNIFE,
    NESTED,
    OBSERVED,
    RANDOMIZED,
    SPLIT,
)
from crt_conformal.conformal.model import ConformalEffects
from crt_conformal.data.errors import InputError, require_choice
from crt_conformal.data.new_data import NewData
from crt_conformal.data.sample import CLUSTER, INDIVIDUAL, LEVELS
from crt_conformal.data.subgroup import Subgroup
from crt_conformal.data.trial import OBSERVATIONAL, Trial
from crt_conformal.evaluate.designs import DESIGNS, as_trial, covariates_of, simulate_clusters, subgroup_of
from crt_conformal.evaluate.measures import bounded_length, covers, estimate_measures, kind_measures

MARGINAL, LOCAL = SCOPES = ("marginal", "local")
ESTIMATED = "estimated-weights"
# Wrong on purpose, to show that the coverage check can fail.
IGNORE_CLUSTERS, UNWEIGHTED, IGNORE_PAIRS = "ignore-clusters", "unweighted", "ignore-pairs"
IGNORE_STRATA = "ignore-strata"
STUDY_METHODS = (*CHOICES, ESTIMATED, IGNORE_CLUSTERS, UNWEIGHTED, IGNORE_PAIRS, IGNORE_STRATA)


@dataclass(frozen=True)
class Study:
    """The settings of a simulation study.

    Every combination of the plural fields that exists is run. `as_published` uses the paper's recipe: pooled
    training, cluster means, its fold sizes, and training on the subgroup alone.
    """

    design: str = "paper"
    m: int = 30
    methods: tuple[str, ...] = (AUTO,)
    approaches: tuple[str, ...] = (OBSERVED,)
    levels: tuple[str, ...] = (CLUSTER, INDIVIDUAL)
    scopes: tuple[str, ...] = (MARGINAL,)
    alphas: tuple[float, ...] = (0.1,)
    gamma: float = 0.1
    learner: str = "auto"
    score: str = "absolute"
    as_published: bool = False
    test_clusters: int = 200
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("design", self.design, DESIGNS)
        for name, chosen, choices in (
            ("method", self.methods, STUDY_METHODS),
            ("approach", self.approaches, APPROACHES),
            ("level", self.levels, LEVELS),
            ("scope", self.scopes, SCOPES),
        ):
            for each in chosen:
                require_choice(name, each, choices)
        if self.seed < 0:
            raise InputError("A simulation's seed cannot be negative.")
        if not any(self.cells()):
            raise InputError(
                "None of these combinations exists. The nested approach is for split conformal without "
                f"matching, {IGNORE_PAIRS} for the matched design, and the confounded design for split, "
                f"{ESTIMATED} and {UNWEIGHTED}. Rates are simulated for clusters alone, and unequal strata "
                "allow neither jackknife+ nor nested."
            )

    def cells(self) -> Iterator[tuple[str, str, str, str]]:
        """Each combination of method, level, scope and approach that exists for the design."""
        confounded, matched = DESIGNS[self.design].confounded, DESIGNS[self.design].matched
        variant = DESIGNS[self.design].variant
        unequal = len(set(variant.shares or ())) > 1
        if matched:
            wrong = IGNORE_PAIRS
        elif variant.shares:
            wrong = IGNORE_STRATA
        else:
            wrong = IGNORE_CLUSTERS
        randomized = [each for each in (*CHOICES, wrong) if not (unequal and each == JACKKNIFE)]
        usable = (AUTO, SPLIT, ESTIMATED, UNWEIGHTED) if confounded else randomized
        for method, level, scope, approach in product(
            self.methods, self.levels, self.scopes, self.approaches
        ):
            wrong_level = (method, level) == (IGNORE_CLUSTERS, CLUSTER) or (
                variant.rates and level != CLUSTER
            )
            cannot_nest = approach == NESTED and (method not in CAN_NEST or confounded or matched or unequal)
            if method in usable and not wrong_level and not cannot_nest:
                yield method, level, scope, approach


def run_replicate(study: Study, replicate: int) -> list[dict[str, Any]]:
    """Simulate and analyse one trial, and return a record for each cell and alpha.

    It depends on the study and the replicate's number alone, so on no worker and no order.
    """
    random = np.random.default_rng([study.seed, replicate])
    frame = simulate_clusters(study.design, study.m, random)
    test = simulate_clusters(study.design, study.test_clusters, random, test=True, trial_m=study.m)
    if DESIGNS[study.design].confounded:
        test = test[test["A"] == 1]
    seed = int(random.integers(2**31))
    whole = as_trial(frame, study.design)
    models: dict[tuple[Any, ...], ConformalEffects] = {}
    records = []
    for method, level, scope, approach in study.cells():
        subgroup = subgroup_of(study.design, level) if scope == LOCAL else None
        if subgroup and not _has_subgroup(whole, test, Subgroup.parse(subgroup), level):
            continue  # the summary then counts fewer replicates for this cell
        calibration = _published_calibration(study.m, level, scope, approach) if study.as_published else None
        trained_on = subgroup if study.as_published else None
        key = (method, calibration, trained_on)
        if key not in models:
            trial = whole if method in CHOICES else _altered_trial(frame, study.design, method)
            models[key] = _model(study, method, calibration, seed).fit(
                trial, subgroup=trained_on, level=level, lazy=True
            )
        for alpha in study.alphas:
            table = models[key].predict_interval(
                test, alpha, level, subgroup, approach, study.gamma, assignment=RANDOMIZED
            )
            cell = {"method": method, "level": level, "scope": scope, "approach": approach, "alpha": alpha}
            measures = _measure(table, test, level, alpha) | {"chosen": table.attrs["method"]}
            measures |= kind_measures(table, _true_effects(table, test, level))
            plan = DESIGNS[study.design]
            if not plan.linear or plan.variant.rates:
                # Chance has a part in the effect, which no estimate can follow.
                del measures["slope"]
            else:
                if approach == OBSERVED:
                    table = models[key].predict_interval(test, alpha, level, subgroup, DIRECT)
                measures |= estimate_measures(table, _true_effects(table, test, level))
            records.append({"design": study.design, "m": study.m} | cell | measures)
    return records


def _model(study: Study, method: str, calibration: float | None, seed: int) -> ConformalEffects:
    training, cluster_model = ("pooled", "means") if study.as_published else ("borrow", "patients")
    if method in CHOICES:
        conformal = method
    elif method in (IGNORE_PAIRS, IGNORE_STRATA):
        conformal = AUTO
    else:
        conformal = SPLIT
    return ConformalEffects(conformal, study.learner, training, calibration, cluster_model, seed, study.score)


def _has_subgroup(trial: Trial, test: pd.DataFrame, subgroup: Subgroup, level: str) -> bool:
    """Whether both arms and the test clusters have a member: by chance, a small trial may not."""
    arms = np.unique(trial.sample.unit_arm(level)[subgroup.units(trial, level)])
    tested = subgroup.units_among(trial, test, NewData.read(trial, test, observed=False).sample, level)
    return len(arms) == 2 and bool(tested.any())


def _altered_trial(frame: pd.DataFrame, design: str, method: str) -> Trial:
    if method == IGNORE_CLUSTERS:
        return as_trial(frame.assign(cluster=np.arange(len(frame))), design)
    kind = OBSERVATIONAL if method == ESTIMATED else RANDOMIZED
    return Trial.from_frame(frame, "cluster", "A", "Y", covariates_of(design), design=kind)


def _published_calibration(m: int, level: str, scope: str, approach: str) -> float:
    if approach == NESTED:
        return 0.25 if level == CLUSTER else 0.5
    if m == 30 and (scope, level) != (LOCAL, CLUSTER):
        return 10 if scope == LOCAL else 11
    return 0.5


def _true_effects(table: pd.DataFrame, test: pd.DataFrame, level: str) -> np.ndarray:
    if "T0" in test:
        totals = test.groupby("cluster")[["Y0", "Y1", "T0", "T1"]].sum().loc[table["cluster"]]
        return (totals["Y1"] / totals["T1"] - totals["Y0"] / totals["T0"]).to_numpy()
    effects = test["Y1"] - test["Y0"]
    if level == CLUSTER:
        return effects.groupby(test["cluster"]).mean()[table["cluster"]].to_numpy()
    return effects[table.index].to_numpy()


def _measure(table: pd.DataFrame, test: pd.DataFrame, level: str, alpha: float) -> dict[str, float]:
    truth = _true_effects(table, test, level)
    covered = covers(table, truth)
    low, high = np.quantile(truth, [alpha / 2, 1 - alpha / 2])
    return {
        "floor": float(table["guarantee"].iloc[0]),
        "coverage": float(covered.groupby(table["cluster"]).mean().mean()),
        "pooled_coverage": float(covered.mean()),
        "length": float(bounded_length(table)),
        "unbounded": float(table["unbounded"].mean()),
        "oracle_length": float(high - low),
    }
