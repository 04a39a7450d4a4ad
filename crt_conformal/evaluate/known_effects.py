"""Simulated trials built on one linear model, in which the covariates alone decide each effect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

LINEAR_COVARIATES = ["X1", "X2", "X3", "X4", "X5"]
PATIENT, CLUSTER, SIZE = "patient", "cluster", "size"
_HELPED, _HARMED = -2.0, 1.5
_LONGEST_FOLLOW_UP = 2.0


@dataclass(frozen=True)
class Variant:
    """How a design departs from `linear_trial` with one effect for everybody."""

    slope: float = 0.0  # of the effect on X1
    trait: str | None = None  # of whom: those who have it are harmed, and the others helped
    useless: int = 0  # further covariates, of which every other one is a trait of whole clusters
    shares: tuple[float, float] | None = None  # treated, in the odd strata and in the even ones
    stratum_size: int | None = None  # in clusters; without it there are two strata
    rates: bool = False

    @property
    def covariates(self) -> list[str]:
        return [
            *LINEAR_COVARIATES,
            *(["trait"] if self.trait else []),
            *(f"U{n + 1}" for n in range(self.useless)),
        ]


def linear_clusters(
    sizes: np.ndarray, random: np.random.Generator, slope: float, effect: float, noise: float
) -> pd.DataFrame:
    """Clusters numbered from 0, with both potential outcomes and half of them treated."""
    m = len(sizes)
    cluster = np.repeat(np.arange(m), sizes)
    frame = pd.DataFrame(random.normal(size=(len(cluster), 5)), columns=LINEAR_COVARIATES)
    y0 = 5 + 1.2 * frame["X1"] + 0.4 * frame["X2"] + random.normal(0, 0.3, m)[cluster]
    y0 += random.normal(0, noise, len(cluster))
    frame.insert(0, "cluster", cluster)
    arm = (random.permutation(m) < m // 2)[cluster]
    return frame.assign(A=arm.astype(int), Y=0.0, Y0=y0, Y1=y0 + effect - slope * frame["X1"])


def observed(frame: pd.DataFrame, test: bool) -> pd.DataFrame:
    """The frame with the outcome of each cluster's own arm as Y, and negative IDs for `test` clusters."""
    return frame.assign(
        cluster=-1 - frame["cluster"] if test else 1 + frame["cluster"],
        Y=np.where(frame["A"], frame["Y1"], frame["Y0"]),
    )


def variant_trial(
    plan: Variant, m: int, random: np.random.Generator, test: bool, trial_m: int
) -> pd.DataFrame:
    """A simulated trial of `m` clusters in one variant of the linear design.

    `trial_m` is the size of the trial whose strata `test` clusters come from.
    """
    sizes = random.integers(4, 31, m) if plan.trait == SIZE else np.full(m, 40 if plan.rates else 8)
    frame = linear_clusters(sizes, random, plan.slope, -0.7, 1.8)
    cluster = frame["cluster"].to_numpy()
    if plan.trait:
        drawn = (
            random.random(len(frame)) < 0.4 if plan.trait == PATIENT else (random.random(m) < 1 / 3)[cluster]
        )
        frame["trait"] = (sizes[cluster] < 13 if plan.trait == SIZE else drawn).astype(int)
        frame["Y1"] = frame["Y0"] + np.where(frame["trait"], _HARMED, _HELPED)
    for number in range(plan.useless):
        of_clusters = (random.normal(size=m) if number % 4 == 1 else 1.0 * (random.random(m) < 0.4))[cluster]
        frame[f"U{number + 1}"] = of_clusters if number % 2 else random.normal(size=len(frame))
    if plan.shares:
        frame = _stratified(frame, plan.shares, max(2, trial_m // (plan.stratum_size or trial_m)), random)
    return observed(_with_events(frame, random) if plan.rates else frame, test)


def _stratified(
    frame: pd.DataFrame, shares: tuple[float, float], count: int, random: np.random.Generator
) -> pd.DataFrame:
    """Strata differ in level, and the even ones are noisier. Each treats a fixed share of its clusters."""
    cluster = frame["cluster"].to_numpy()
    stratum = np.arange(cluster[-1] + 1) % count
    arm = np.zeros(len(stratum), dtype=int)
    for each in range(count):
        own = np.flatnonzero(stratum == each)
        arm[own] = random.permutation(len(own)) < round(shares[each % 2] * len(own))
    extra = random.normal(0, 1, len(stratum))[cluster] + random.normal(0, 2.5, len(frame))
    moved = (3 * np.cos(2.4 * stratum) / 2)[cluster] + extra * (stratum % 2)[cluster]
    return frame.assign(
        stratum=1 + stratum[cluster], A=arm[cluster], Y0=frame["Y0"] + moved, Y1=frame["Y1"] + moved
    )


def _with_events(frame: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Y0 and Y1 become deaths, over the times T0 and T1. The hazard falls, so many come in the first days."""
    cluster = frame["cluster"].to_numpy()
    hazard = 0.25 * np.exp(0.5 * frame["X1"] + random.normal(0, 0.3, cluster[-1] + 1)[cluster])
    luck = random.exponential(size=len(frame))
    leaves = random.uniform(0.5, 2 * _LONGEST_FOLLOW_UP, len(frame))
    leaves = np.minimum(leaves, _LONGEST_FOLLOW_UP)
    for arm, ratio in enumerate((1.0, 0.6)):
        dies = np.maximum((luck / (ratio * hazard)) ** 2, 1 / 365)
        frame[f"Y{arm}"], frame[f"T{arm}"] = (dies <= leaves).astype(float), np.minimum(dies, leaves)
    return frame.assign(time=np.where(frame["A"], frame["T1"], frame["T0"]))
