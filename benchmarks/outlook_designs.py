"""Simulated trials for the outlook, each with its true effects and chances."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from crt_conformal import Trial


@dataclass(frozen=True)
class Design:
    """Design L by default: clusters of 8, five normal covariates, and an effect of -0.7 - slope * x1."""

    clusters: int = 20
    slope: float = 0.0
    size: int = 8
    unequal: float = 0.0  # the standard deviation of the log of the sizes
    informative: float = 0.0  # how far the outcome and the effect follow the log of the size
    between: float = 0.3
    traits: int = 0  # further covariates that describe whole clusters, the first of them prognostic
    sets: tuple[
        int, ...
    ] = ()  # the sizes of the matched sets, repeated; 1 is a cluster that lost its partner
    treated_share: float = 0.5
    treated_noise: float = 1.0  # against the controls'
    missing: float = 0.0
    outcome: str = "normal"
    jump: float = 0.0  # added to the effect where x3 is above 0.25, as it is for 40%

    def patients(self, random: np.random.Generator, clusters: int | None = None) -> pd.DataFrame:
        """With both potential outcomes, `y0` and `y1`, and their expectations on design L's scale."""
        count = clusters or self.clusters
        bigness = random.normal(size=count).clip(-2.5, 2.5)
        cluster = np.repeat(np.arange(count), np.ceil(self.size * np.exp(self.unequal * bigness)).astype(int))
        matched, arm = self._allocation(random, count)
        x, traits = random.normal(size=(len(cluster), 5)), random.normal(size=(count, self.traits))
        level = self.informative * bigness + 0.5 * traits[:, :1].sum(axis=1)
        level += random.normal(size=count)[matched] * bool(self.sets)
        frame = pd.DataFrame(np.hstack([x, traits[cluster]]), columns=self.covariates)
        frame = frame.mask(random.random(frame.shape) < self.missing).assign(
            cluster=cluster,
            set=matched[cluster],
            arm=arm[cluster],
            usual=5 + 1.2 * x[:, 0] + 0.4 * x[:, 1] + level[cluster],
            effect=-0.7
            - self.slope * x[:, 0]
            - self.informative * bigness[cluster]
            + self.jump * (x[:, 2] > 0.25),
            before=(6 + 1.5 * x[:, 0]).round().clip(0, 10),
        )
        shift = random.normal(0, self.between, count)[cluster]
        y0, y1 = (self.draw(random, frame, each, shift) for each in (0, 1))
        return frame.assign(y0=y0, y1=y1, y=np.where(frame["arm"], y1, y0))

    def draw(
        self, random: np.random.Generator, frame: pd.DataFrame, arm: int, shift: np.ndarray
    ) -> np.ndarray:
        mean = (frame["usual"] + arm * frame["effect"]).to_numpy() + shift
        if self.outcome == "risk difference":  # the same for everybody, so the odds ratio is not
            chance = 0.25 + 0.7 * expit(frame["usual"].to_numpy() - 5 + shift) - 0.2 * arm
            return 1.0 * (random.random(len(mean)) < chance)
        noise = random.normal(0, 1.8 * self.treated_noise**arm, len(mean))
        return 1.0 * OUTCOMES[self.outcome](mean, noise, random)

    def trial(self, frame: pd.DataFrame, **options: Any) -> Trial:
        options = {"covariates": self.covariates, "pair": "set" if self.sets else None} | options
        options.setdefault("look_for_threats", False)
        scale: dict[str, Any] = {"count": {"outcome_type": "count"}, "0 to 10": {"outcome_range": (0, 10)}}
        return Trial.from_frame(
            frame, "cluster", "arm", "y", better="lower", **scale.get(self.outcome, {}), **options
        )

    def true_chances(
        self, frame: pd.DataFrame, good: Callable[[np.ndarray], np.ndarray], draws: int = 4000
    ) -> np.ndarray:
        """Arms by patients, by drawing each patient's cluster and outcome again and again."""
        random = np.random.default_rng(1)
        many = frame[["usual", "effect"]].iloc[np.tile(np.arange(len(frame)), draws)]
        shift = random.normal(0, self.between, len(many))
        return np.array(
            [good(self.draw(random, many, arm, shift).reshape(draws, -1)).mean(axis=0) for arm in (0, 1)]
        )

    @property
    def covariates(self) -> list[str]:
        return [f"x{number}" for number in range(1, 6)] + [f"z{number + 1}" for number in range(self.traits)]

    def _allocation(self, random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        if not self.sets:
            return np.arange(count), 1 * (random.permutation(count) < self.treated_share * count)
        matched = np.repeat(np.arange(count), np.resize(self.sets, count))[:count]
        place = np.argsort(np.lexsort([random.random(count), matched]))
        return matched, (place + random.integers(0, 2, count)[matched]) % 2


OUTCOMES: dict[str, Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]] = {
    "normal": lambda mean, noise, _: mean + noise,
    "precise": lambda mean, noise, _: mean + noise / 12,
    "skewed": lambda mean, _, random: mean + random.exponential(1.8, len(mean)) - 1.8,
    "lognormal": lambda mean, noise, _: np.exp((mean + noise) / 2),
    "0 to 10": lambda mean, noise, _: (1.5 * (mean + noise) - 5).round().clip(0, 10),
    "floor": lambda mean, noise, _: np.maximum(mean + noise - 5, 0),
    "count": lambda mean, _, random: random.poisson(np.exp((mean - 5) / 2) * random.gamma(2, 0.5, len(mean))),
    "yes/no": lambda mean, _, random: mean + random.logistic(size=len(mean)) > 5.5,
    "rare": lambda mean, _, random: mean + random.logistic(size=len(mean)) > 8.5,
}
