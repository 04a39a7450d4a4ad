"""Simulated trials in which both potential outcomes are known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crt_conformal.data.errors import InputError, require_choice
from crt_conformal.data.trial import Trial
from crt_conformal.evaluate.known_effects import (
    CLUSTER,
    PATIENT,
    SIZE,
    Variant,
    linear_clusters,
    observed,
    variant_trial,
)

COVARIATES = ("X1", "X2", "R1", "R2", "N")
SUBGROUPS = {"individual": "abs(X2) < 0.5", "cluster": "R1 >= 2 and R2 == 1"}
TREATED_SHARE_OF_TESTS = 0.9
_PAIR_SD = 1.5
_SLOPED = Variant(slope=0.5)


@dataclass(frozen=True)
class Design:
    """Wang, Li and Yu's design as they ran it; each field can make it harder in one way."""

    about: str
    sizes: tuple[int, int] = (10, 50)
    treated_share: float = 0.5
    intercept_sd: tuple[float, float] = (0.5, 0.0)  # control, treated
    slope_sd: float = 0.0
    heavy_tails: bool = False
    uneven_noise: bool = False
    informative_size: bool = False
    binary: bool = False
    null: bool = False
    confounded: bool = False
    noisy_when_large: bool = False
    matched: bool = False
    linear: bool = False  # not a variant of the published design: see `linear_trial`
    variant: Variant = _SLOPED  # of a linear design


def _linear(about: str, variant: Variant) -> Design:
    return Design(about, (8, 8), linear=True, variant=variant)


DESIGNS = {
    "paper": Design("The published design"),
    "heavy-tails": Design("Noise and cluster effects from t with 3 degrees of freedom", heavy_tails=True),
    "uneven-noise": Design("Noise that grows with X1 and X2", uneven_noise=True),
    "random-slopes": Design("Each cluster has its own slope in X2", slope_sd=0.8),
    "informative-size": Design(
        "Small clusters are noisier and gain less; size is no covariate", (2, 50), informative_size=True
    ),
    "high-icc": Design("Intracluster correlation 0.8 in both arms", intercept_sd=(2.0, 2.0)),
    "tiny-clusters": Design("Clusters of 1 to 3", sizes=(1, 3)),
    "unequal-arms": Design("Two control clusters for each treated one", treated_share=1 / 3),
    "binary": Design("A yes/no outcome", binary=True),
    "no-effect": Design("Treatment changes nobody's outcome", null=True),
    "confounded": Design(
        "Observational: clusters with high R1 are noisier and more often treated", confounded=True
    ),
    "noisy-large": Design(
        "No effect; a fifth of the clusters hold most patients, and are noisier; size is no covariate",
        (2, 50),
        null=True,
        noisy_when_large=True,
    ),
    "matched": Design(
        "Pairs, and some sets of three, share an effect; a covariate names the pair", matched=True
    ),
    "varying-effect": Design("Clusters of 8, and an effect that falls with X1", (8, 8), linear=True),
    "one-effect": _linear("Clusters of 8, and the same effect for everybody", Variant()),
    "harmed-patients": _linear(
        "The 40% of patients with a trait are harmed, and the rest helped", Variant(trait=PATIENT)
    ),
    "harmed-clusters": _linear(
        "The third of clusters with a trait are harmed, and the rest helped", Variant(trait=CLUSTER)
    ),
    "useless-covariates": _linear(
        "Harmed clusters, and 20 covariates that mean nothing", Variant(trait=CLUSTER, useless=20)
    ),
    "harmed-when-small": _linear(
        "Clusters of 4 to 30; the small are harmed, and the large helped", Variant(trait=SIZE)
    ),
    "rates": _linear("Deaths per year followed, many of them in the first days", Variant(rates=True)),
    "strata": _linear(
        "Two strata that differ in level and noise; half of each is treated", Variant(shares=(0.5, 0.5))
    ),
    "small-strata": _linear(
        "Strata of four clusters; half of each is treated", Variant(shares=(0.5, 0.5), stratum_size=4)
    ),
    "unequal-strata": _linear(
        "Two strata, of which one treats a quarter and the other three quarters", Variant(shares=(0.25, 0.75))
    ),
}


def simulate_clusters(
    design: str = "paper",
    m: int = 100,
    seed: int | np.random.Generator = 0,
    *,
    test: bool = False,
    trial_m: int | None = None,
) -> pd.DataFrame:
    """`m` clusters, a row a patient: cluster, A, Y, both potential outcomes Y0 and Y1, and the covariates.

    As in the published runs, arms have fixed sizes below 100 clusters and are coin tosses from there on, and
    `test` clusters are treated with probability 0.9. Their IDs are negative, so that none is a trial's.
    With strata they are allocated like the trial's, and `trial_m` is the size of that trial.
    """
    require_choice("design", design, DESIGNS)
    if m < 2:
        raise InputError(f"A simulated trial needs at least 2 clusters, not {m}.")
    plan, random = DESIGNS[design], np.random.default_rng(seed)
    if plan.linear:
        return variant_trial(plan.variant, m, random, test, trial_m or m)
    size = random.integers(plan.sizes[0], plan.sizes[1] + 1, m)
    if plan.noisy_when_large:
        size = np.where(size > 40, size, 1 + size // 5)
    r1 = random.normal(size / 10)
    r2 = random.binomial(1, 1 / (1 + np.exp(-r1 / 2)))
    cluster = np.repeat(np.arange(m), size)
    x1 = random.binomial(1, 0.3 + 0.4 * r2[cluster])
    x2 = (np.where(r1 > 0, 1, -1) * np.bincount(cluster, x1) / size)[cluster] + random.normal(
        size=len(cluster)
    )
    frame = pd.DataFrame({"X1": x1, "X2": x2, "R1": r1[cluster], "R2": r2[cluster], "N": size[cluster]})
    y0, y1 = _potential_outcomes(plan, frame, cluster, random)

    chance = np.full(m, TREATED_SHARE_OF_TESTS if test else plan.treated_share)
    if plan.confounded:
        chance = 0.1 + 0.75 / (1 + np.exp(-2 * (r1 - 3.3)))
        frame["propensity"] = chance[cluster]
    fixed_sizes = m < 100 and not test and not plan.confounded
    arm = random.permutation(m) < round(m * plan.treated_share) if fixed_sizes else random.random(m) < chance
    if plan.matched:
        sets, drawn = _matched_sets(m, random)
        shared = random.normal(0, _PAIR_SD, m)[sets][cluster]
        y0, y1, arm = y0 + shared, y1 + shared, arm if test else drawn
        district = "new district" if test else "district"
        frame["pair"] = [f"{district} {number}" for number in sets[cluster]]
    frame.insert(0, "cluster", -1 - cluster if test else 1 + cluster)
    return frame.assign(A=arm[cluster].astype(int), Y=np.where(arm[cluster], y1, y0), Y0=y0, Y1=y1)


def linear_trial(
    m: int,
    random: np.random.Generator,
    slope: float = 0.5,
    effect: float = -0.7,
    noise: float = 1.8,
    *,
    test: bool = False,
) -> pd.DataFrame:
    """Five normal covariates, two of which matter. Every patient's effect is `effect` - `slope` * X1."""
    return observed(linear_clusters(np.full(m, 8), random, slope, effect, noise), test)


def _matched_sets(m: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster's set and arm. Every eighth set has three clusters, and the last may have lost one."""
    sets = np.repeat(np.arange(m), np.where(np.arange(m) % 8 == 7, 3, 2))[:m]
    place = np.arange(m) - np.searchsorted(sets, sets)
    return sets, (place + random.integers(0, 2, m)[sets]) % 2 == 1


def _potential_outcomes(
    plan: Design, frame: pd.DataFrame, cluster: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    x1, x2, r1, r2, size = (frame[column].to_numpy() for column in COVARIATES)

    def noise(count: int) -> np.ndarray:
        return random.standard_t(3, count) if plan.heavy_tails else random.normal(size=count)

    spread = np.ones(len(frame))
    if plan.uneven_noise:
        spread = 0.3 + 0.6 * x1 + 0.6 * np.abs(x2)
    if plan.informative_size:
        spread = 0.5 + 8 / (size + 2)
    if plan.noisy_when_large:
        spread = np.where(size > 40, 2.5, 0.6)
    if plan.confounded:
        spread = np.where(r1 > 3.3, 2.5, 0.6)
    outcomes = []
    for arm, intercept_sd in enumerate(plan.intercept_sd):
        intercept, slope = (sd * noise(cluster[-1] + 1)[cluster] for sd in (intercept_sd, plan.slope_sd))
        mean = (
            arm * size / (15 if plan.informative_size else 50) + np.sin(r1) * (2 * r2 - 1) + np.abs(x1 * x2)
        )
        outcome = mean + slope * x2 + spread * (intercept + noise(len(frame)))
        outcomes.append((outcome > 1).astype(float) if plan.binary else outcome)
    return outcomes[0], outcomes[0 if plan.null else 1]


def covariates_of(design: str) -> list[str]:
    plan = DESIGNS[design]
    if plan.linear:
        return plan.variant.covariates
    hides_size = plan.informative_size or plan.noisy_when_large
    names = [name for name in COVARIATES if name != "N" or not hides_size]
    return [*names, "pair"] if plan.matched else names


def subgroup_of(design: str, level: str) -> str:
    return "X1 > -0.2" if DESIGNS[design].linear and level == "cluster" else SUBGROUPS[level]


def as_trial(frame: pd.DataFrame, design: str = "paper") -> Trial:
    """A simulated table as a trial. The confounded design is observational, with its true propensities."""
    covariates = covariates_of(design)
    if DESIGNS[design].confounded:
        return Trial.from_frame(
            frame,
            "cluster",
            "A",
            "Y",
            covariates,
            design="observational",
            propensity="propensity",
            look_for_threats=False,
        )
    plan = DESIGNS[design]
    roles = {
        "pair": plan.matched and "pair",
        "stratum": plan.variant.shares and "stratum",
        "per": plan.variant.rates and "time",
    }
    named: dict[str, Any] = {role: column for role, column in roles.items() if column}
    return Trial.from_frame(frame, "cluster", "A", "Y", covariates, look_for_threats=False, **named)
