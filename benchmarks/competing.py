"""Errors of the chances by a horizon when death competes with the event, in hundredths."""

import argparse

import numpy as np
import pandas as pd

from benchmarks.common import markdown
from crt_conformal import Outlook
from crt_conformal.outlook.survival.horizon import by_horizon
from tests.outlook.competing_risks import competing_table, competing_trial, true_chance

# How steeply death, and leaving the trial, follow the covariate.
SLOPES = [(0.0, 0.0), (0.8, 0.0), (-0.8, 0.0), (1.5, 0.0), (0.8, 0.6)]


def measure(size: int, death_slope: float, leaving_slope: float, trials: int) -> dict[str, float]:
    """The mean errors over simulated trials of 24 clusters."""
    patients = pd.DataFrame({"x": np.random.default_rng(0).normal(size=20_000)})
    truth = np.array([true_chance(patients["x"], arm, death_slope) for arm in (0, 1)])
    of_arms, of_patients = [], []
    for seed in range(trials):
        trial = competing_trial(competing_table(seed, size, death_slope, leaving_slope))
        sample = by_horizon(trial, 1).sample
        of_arms.append([sample.outcome[sample.arm == arm].mean() for arm in (0, 1)])
        predicted = Outlook(">= 1", 1.0).fit(trial).predict(patients)
        of_patients.append(predicted[["control_chance", "treated_chance"]].to_numpy().T)
    bias = 100 * np.abs(np.mean(of_patients, axis=0) - truth)
    return {
        "patients a cluster": size,
        "death's slope": death_slope,
        "leaving's slope": leaving_slope,
        "bias of an arm's chance": 100 * np.abs(np.mean(of_arms, axis=0) - truth.mean(axis=1)).max(),
        "a patient's bias, mean": bias.mean(),
        "a patient's bias, 95th centile": np.quantile(bias, 0.95),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    trials = parser.parse_args().trials
    rows = [measure(size, *slopes, trials) for size in (27, 200) for slopes in SLOPES]
    print(markdown(pd.DataFrame(rows).round(1)))


if __name__ == "__main__":
    main()
