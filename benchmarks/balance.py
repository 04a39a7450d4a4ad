"""How often the balance check warns of a simulated trial: `python -m benchmarks.balance [TRIALS]`."""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crt_conformal.data.guess.balance import unbalanced


@dataclass(frozen=True)
class Design:
    control: int
    treated: int
    is_paired: bool = False


DESIGNS = {
    "5 + 5": Design(5, 5),
    "10 + 10": Design(10, 10),
    "20 + 20": Design(20, 20),
    "50 + 50": Design(50, 50),
    "8 + 40": Design(8, 40),
    "15 pairs": Design(15, 15, True),
}


def alarms(design: Design, trials: int, shift: float = 0.0) -> int:
    """The number of trials with a warning, if the treatment moves one covariate by `shift` SDs."""
    random = np.random.default_rng(0)
    return sum(_warns(design, shift, random) for _ in range(trials))


def _warns(design: Design, shift: float, random: np.random.Generator) -> bool:
    count = design.control + design.treated
    arm = random.permutation(np.arange(count) < design.treated).astype(int)
    cluster = np.repeat(np.arange(count), random.integers(2, 40, count))
    if design.is_paired:
        arm = random.permuted(np.tile([0, 1], (design.treated, 1)), axis=1).ravel()

    def measure(correlation: float) -> np.ndarray:
        shared = random.normal(size=count)
        if design.is_paired:
            shared = (shared + np.repeat(random.normal(size=design.treated), 2)) / np.sqrt(2)
        return np.sqrt(correlation) * shared[cluster] + np.sqrt(1 - correlation) * random.normal(
            size=len(cluster)
        )

    columns = {
        "moved": measure(0.1) + shift * arm[cluster],
        "clustered": measure(0.5),
        "skewed": np.exp(2 * measure(0.1)),
        "gappy": np.where(measure(0.5) > 0.5, np.nan, measure(0.1)),
        "binary": measure(0.1) > 0,
        "rare": measure(0.1) > 2.5,
        "of the cluster": measure(1),
        "rare in clusters": measure(1) > 1.3,
        "size": np.bincount(cluster)[cluster],
        "category": pd.Categorical(np.digitize(measure(0.3), [-1, 0, 1])),
    }
    pairs = cluster // 2 if design.is_paired else None
    return bool(unbalanced(pd.DataFrame(columns), list(columns), cluster, arm[cluster], pairs))


def main(trials: int) -> None:
    print("| Clusters | False alarms | Found at 0.5 SD | Found at 1 SD |\n|---|---|---|---|")
    for name, design in DESIGNS.items():
        found = (f"{alarms(design, trials // 10, shift) / (trials // 10):.0%}" for shift in (0.5, 1))
        print(f"| {name} | {alarms(design, trials) / trials:.2%} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)
