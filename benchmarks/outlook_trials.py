"""Simulated trials with strata, periods, rare events or censoring, each with its true effects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from crt_conformal import Trial


def _patients(random: np.random.Generator, clusters: int, size: float, unequal: float) -> np.ndarray:
    """Each patient's cluster."""
    bigness = random.normal(size=clusters).clip(-2.5, 2.5)
    return np.repeat(np.arange(clusters), np.ceil(size * np.exp(unequal * bigness)).astype(int))


@dataclass(frozen=True)
class Stratified:
    """Strata lie 2 apart in the outcome, and differ in the covariate. The effect is -0.5, plus `varies`."""

    treated: tuple[int, ...] = (3, 3, 3, 3)  # the clusters of each stratum
    control: tuple[int, ...] = (3, 3, 3, 3)
    unequal: float = 0.0  # the standard deviation of the log of the sizes
    varies: float = 0.0  # from each stratum to the next
    size: int = 12
    effect = -0.5

    def patients(self, random: np.random.Generator) -> pd.DataFrame:
        counts = np.column_stack([self.control, self.treated]).ravel()
        stratum, arm = np.divmod(np.repeat(np.arange(len(counts)), counts), 2)
        cluster = _patients(random, len(arm), self.size, self.unequal)
        place = (stratum - stratum.mean())[cluster]
        x = random.normal(0.2 * place)
        noise = random.normal(0, 0.5, len(arm))[cluster] + random.normal(0, 1.5, len(x))
        y0 = 2 * place + x + noise
        y1 = y0 + self.effect + self.varies * place
        frame = pd.DataFrame({"cluster": cluster, "stratum": stratum[cluster], "arm": arm[cluster], "x": x})
        return frame.assign(y0=y0, y1=y1, y=np.where(frame["arm"], y1, y0))

    def trial(self, frame: pd.DataFrame, covariates: tuple[str, ...] = ("x",)) -> Trial:
        return Trial.from_frame(
            frame,
            "cluster",
            "arm",
            "y",
            covariates,
            better="lower",
            stratum="stratum",
            look_for_threats=False,
        )


@dataclass(frozen=True)
class Wedge:
    """A stepped wedge with a time trend. Nobody is treated in period 0, and everybody in the last."""

    clusters: int = 12
    steps: int = 4
    growth: float = 0.0  # of the effect, with each period of exposure
    cohort: bool = False
    unequal: float = 0.0
    size: int = 10

    def patients(self, random: np.random.Generator) -> pd.DataFrame:
        start = 1 + random.permutation(self.clusters) % self.steps
        cluster, level = (
            _patients(random, self.clusters, self.size, self.unequal),
            random.normal(0, 0.5, len(start)),
        )
        own, periods = random.normal(0, 0.8, len(cluster)) * self.cohort, []
        for period in range(self.steps + 1):
            exposure = period - start[cluster]
            noise = (level + random.normal(0, 0.2, len(start)))[cluster] + own + random.normal(size=len(own))
            y = 0.4 * period + (exposure >= 0) * (0.5 + self.growth * exposure) + noise
            periods.append(
                pd.DataFrame({"cluster": cluster, "period": period, "arm": 1 * (exposure >= 0), "y": y})
            )
        return pd.concat(periods, ignore_index=True)

    @property
    def effect(self) -> float:
        """The mean, over the periods with both arms, of the effect among those treated by then."""
        starts = 1 + np.arange(self.clusters) % self.steps
        exposures = [(period - starts[starts <= period]).mean() for period in range(1, self.steps)]
        return float(0.5 + self.growth * np.mean(exposures))


@dataclass(frozen=True)
class Events:
    """Yes/no, a count or a rate, with a true ratio. Clusters' risks vary by a gamma factor."""

    kind: str = "yes/no"
    risk: float = 0.2
    ratio: float = 0.6
    size: int = 27
    unequal: float = 0.5
    variation: float = 0.3  # the coefficient of variation of the clusters' risks
    clusters: int = 24

    def trial(self, random: np.random.Generator) -> Trial | None:
        """None if there was no event at all."""
        cluster = _patients(random, self.clusters, self.size, self.unequal)
        arm, x = cluster % 2, random.normal(size=len(cluster))
        frailty = random.gamma(self.variation**-2, self.variation**2, self.clusters)[cluster]
        mean, time = self.risk * self.ratio**arm * frailty * 2 * expit(x), random.uniform(0.01, 2, len(x))
        y = random.random(len(x)) < mean if self.kind == "yes/no" else random.poisson(mean * time)
        frame = pd.DataFrame({"cluster": cluster, "arm": arm, "x": x, "time": time, "y": 1 * y})
        kind, per = "count" if self.kind == "count" else None, "time" if self.kind == "rate" else None
        return (
            Trial.from_frame(
                frame, "cluster", "arm", "y", ["x"], outcome_type=kind, per=per, look_for_threats=False
            )
            if y.any()
            else None
        )


@dataclass(frozen=True)
class Survival:
    """Weibull times, whose hazard rises if `shape` is above 1. About half are censored, at even times."""

    shape: float = 1.0
    clusters: int = 40
    size: int = 30

    def risk(self, x: np.ndarray, arm: int, horizon: float) -> np.ndarray:
        """Averaged over clusters, whose hazards vary by a gamma factor."""
        return 1 - (1 + self._hazard(x, arm) * horizon**self.shape / 10) ** -10

    def patients(self, random: np.random.Generator) -> pd.DataFrame:
        cluster = _patients(random, self.clusters, self.size, 0.3)
        arm, x = cluster % 2, random.normal(size=len(cluster))
        hazard = self._hazard(x, arm) * random.gamma(10, 0.1, self.clusters)[cluster]
        time, end = (
            (random.exponential(size=len(x)) / hazard) ** (1 / self.shape),
            random.uniform(0, 2.4, len(x)),
        )
        frame = pd.DataFrame({"cluster": cluster, "arm": arm, "x": x})
        return frame.assign(y=1 * (time <= end), time=np.minimum(time, end))

    def trial(self, frame: pd.DataFrame) -> Trial:
        return Trial.from_frame(
            frame, "cluster", "arm", "y", ["x"], better="lower", per="time", look_for_threats=False
        )

    def _hazard(self, x: np.ndarray, arm: np.ndarray | int) -> np.ndarray:
        return 0.8 * np.exp(0.5 * x - 0.4 * arm)
