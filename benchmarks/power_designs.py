"""Simulated trials on which the verdict's power is measured, each with its true effect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from crt_conformal import Trial
from crt_conformal.outlook.averages.stepped_wedge import Cells


def cluster_sizes(random: np.random.Generator, count: int, mean: float, variation: float) -> np.ndarray:
    """Gamma sizes with this coefficient of variation, and at least 2."""
    if not variation:
        return np.full(count, int(mean))
    return np.maximum(random.gamma(variation**-2, mean * variation**2, count).round(), 2).astype(int)


@dataclass(frozen=True)
class Parallel:
    """A yes/no outcome, with half of each stratum treated. The strata do not differ."""

    risks: tuple[float, float] = (0.40, 0.24)  # control, treated
    strata: tuple[int, ...] = (24,)  # their clusters
    variation: float = 0.65  # the sizes' coefficient of variation
    correlation: float = 0.05
    size: int = 27

    @property
    def effect(self) -> float:
        return self.risks[1] - self.risks[0]

    def patients(self, random: np.random.Generator) -> pd.DataFrame:
        stratum = np.repeat(np.arange(len(self.strata)), self.strata)
        arm, weight = np.arange(len(stratum)) % 2, 1 / self.correlation - 1
        mean = np.array(self.risks)[arm]
        risk = random.beta(mean * weight, (1 - mean) * weight)
        cluster = np.repeat(np.arange(len(arm)), cluster_sizes(random, len(arm), self.size, self.variation))
        outcome = 1 * (random.random(len(cluster)) < risk[cluster])
        return pd.DataFrame(
            {"cluster": cluster, "stratum": stratum[cluster], "arm": arm[cluster], "y": outcome}
        )

    def trial(self, frame: pd.DataFrame) -> Trial:
        stratum = "stratum" if len(self.strata) > 1 else None
        return Trial.from_frame(frame, "cluster", "arm", "y", stratum=stratum, look_for_threats=False)


@dataclass(frozen=True)
class SteppedWedge:
    """Nobody is treated in period 0, and everybody in the last. The outcome's standard deviation is 1."""

    clusters: int = 12
    steps: int = 4
    effect: float = 0.3  # once it has risen in full
    rise: float = 1.0  # the periods that this takes
    size: int = 27
    correlation: float = 0.05  # within a period
    lasting: float = 0.8  # the share of it that lasts
    fades: bool = False  # if so, `lasting` is what is left after each further period
    own_effects: float = 0.0  # the standard deviation of the clusters' effects
    variation: float = 0.0  # of the clusters' sizes
    outcome: str = "measurement"  # or "yes/no", or "share": a row for each cluster and period
    cohort: bool = False  # the same patients return, with half of their noise
    missing: float = 0.0  # the share of the clusters' periods that have no data
    is_crossover: bool = False  # then half start treated, and all change arm after each period

    def patients(self, random: np.random.Generator) -> pd.DataFrame:
        """`gain` is each row's expected effect, which is 0 under control."""
        sizes = cluster_sizes(random, self.clusters, self.size, self.variation)
        cluster, order = np.repeat(np.arange(self.clusters), sizes), random.permutation(self.clusters)
        own_effect, own_noise = (
            random.normal(0, self.own_effects, self.clusters),
            random.normal(size=len(cluster)),
        )
        periods = []
        for period, level in enumerate(self._levels(random)):
            time = (order + period) % 2 if self.is_crossover else np.maximum(period - order % self.steps, 0)
            effect = (self.effect * np.minimum(time / self.rise, 1))[cluster]
            noise = random.normal(size=len(cluster))
            if self.cohort:
                noise = (noise + own_noise) / np.sqrt(2)
            usual = 0.1 * period + level[cluster] + (own_effect * (time > 0))[cluster]
            if self.outcome == "measurement":
                outcome, gain = usual + effect + noise * np.sqrt(1 - self.correlation), effect
            else:  # a change of 1 in the measurement is about 0.45 in the chance
                chance = expit(logit(0.3) + 1.8 * (usual - 0.05 * period))
                gain = 0.4 * effect
                outcome = 1 * (random.random(len(cluster)) < 0.8 * chance + gain)
            rows = pd.DataFrame({"cluster": cluster, "period": period, "time": time[cluster], "y": outcome})
            is_seen = random.random(self.clusters) >= self.missing
            periods.append(rows.assign(arm=1 * (rows["time"] > 0), gain=gain, total=1)[is_seen[cluster]])
        frame = pd.concat(periods, ignore_index=True)
        if self.outcome != "share":
            return frame
        by_cell = frame.groupby(["cluster", "period", "time", "arm"], as_index=False)
        return by_cell.agg(y=("y", "sum"), total=("total", "sum"), gain=("gain", "mean"))

    def cells(self, frame: pd.DataFrame) -> Cells:
        """As an analysis makes them. Time on treatment counts from the first treated period that is seen."""
        count, per = self.steps + 1, "total" if self.outcome == "share" else None
        frame = frame.assign(cell=frame["cluster"] * count + frame["period"])
        trial = Trial.from_frame(frame, "cell", "arm", "y", per=per, look_for_threats=False)
        cluster, period = np.divmod(trial.sample.cluster_ids.astype(int), count)
        first = frame[frame["arm"] == 1].groupby("cluster")["period"].min().reindex(cluster, fill_value=0)
        time = (period - first.to_numpy() + 1) * trial.sample.cluster_arm.astype(int)
        return Cells(trial, np.unique(cluster, return_inverse=True)[1], period, time)

    @staticmethod
    def true_mean(frame: pd.DataFrame) -> float:
        """The mean, over the periods with both arms, of the effect among those treated by then."""
        compared = frame[frame.groupby("period")["arm"].transform("nunique") == 2]
        treated = compared[compared["arm"] == 1]
        totals = (
            treated.assign(gain=treated["gain"] * treated["total"]).groupby("period")[["gain", "total"]].sum()
        )
        sizes = compared.groupby("period")["total"].sum()
        return float(np.average(totals["gain"] / totals["total"], weights=sizes))

    def _levels(self, random: np.random.Generator) -> np.ndarray:
        """Periods by clusters."""
        apart = np.abs(np.subtract.outer(*[np.arange(self.steps + 1)] * 2))
        shared = self.lasting**apart if self.fades else np.where(apart, self.lasting, 1)
        return np.linalg.cholesky(self.correlation * shared) @ random.normal(size=(len(apart), self.clusters))


@dataclass(frozen=True)
class Dropout:
    """Visits at 0, 6 and 12 months, each with a standard deviation of 1. The worse at 6 leave before 12."""

    clusters: int = 24
    lost: tuple[float, float] = (0.12, 0.26)  # control, treated
    effect: float = 0.0
    size: int = 27
    variation: float = 0.65

    def patients(self, random: np.random.Generator) -> pd.DataFrame:
        sizes = cluster_sizes(random, self.clusters, self.size, self.variation)
        cluster = np.repeat(np.arange(self.clusters), sizes)
        arm, level = cluster % 2, random.normal(0, 0.17, self.clusters)[cluster]
        own = [random.normal(size=len(cluster))]
        for kept in (0.5, 0.75):
            own.append(kept * own[-1] + np.sqrt(1 - kept**2) * random.normal(size=len(cluster)))
        before, middle, last = (level + 0.985 * each for each in own)
        urge = middle + 0.6 * random.normal(size=len(cluster))
        limits = np.array([np.quantile(urge, 1 - share) for share in self.lost])
        last = np.where(urge > limits[arm], np.nan, last + self.effect * arm)
        middle = np.where(random.random(len(cluster)) < 0.05, np.nan, middle + self.effect * arm)
        return pd.DataFrame({"cluster": cluster, "arm": arm, "y_0m": before, "y_6m": middle, "y_12m": last})

    def trial(self, frame: pd.DataFrame) -> Trial:
        return Trial.from_frame(frame, "cluster", "arm", "y_12m", ["y_0m"], look_for_threats=False)


@dataclass(frozen=True)
class UnevenFollowUp:
    """A falling hazard and no effect. Some of each arm leave at a random time; the rest stay until 1."""

    clusters: int = 100
    lost: tuple[float, float] = (0.1, 0.3)
    size: int = 100

    def trial(self, random: np.random.Generator) -> Trial:
        cluster = np.repeat(np.arange(self.clusters), self.size)
        arm, frailty = cluster % 2, random.gamma(50, 0.02, self.clusters)[cluster]
        time = (random.exponential(size=len(cluster)) / (0.4 * frailty)) ** 2
        leaves = random.random(len(cluster)) < np.array(self.lost)[arm]
        end = np.where(leaves, random.random(len(cluster)), 1)
        frame = pd.DataFrame(
            {"cluster": cluster, "arm": arm, "y": 1 * (time <= end), "t": np.minimum(time, end)}
        )
        return Trial.from_frame(frame, "cluster", "arm", "y", per="t", look_for_threats=False)
