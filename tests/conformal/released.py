"""The numbers that a method named explicitly must keep.

Run as a script with a release first on the path, it prints that release's: see `test_released_numbers.py`.
"""

import json

import numpy as np

from crt_conformal import ConformalEffects
from tests.conformal.trials import draw, matched, trial_of

CASES = {
    "shift": ({"method": "shift", "learner": "auto"}, (6, 6)),
    "shift, large": ({"method": "shift"}, (64, 46)),
    "shift, scaled": ({"method": "shift", "score": "scaled", "cluster_model": "means"}, (6, 5)),
    "shift, pairs": ({"method": "shift", "learner": "additive"}, 14),
    "full": ({"method": "full"}, (8, 8)),
    "split": ({"method": "split", "learner": "auto"}, (8, 8)),
    "jackknife+": ({"method": "jackknife+"}, (6, 6)),
}


def numbers(case):
    """A weighted sum of each column of each kind of table."""
    settings, size = CASES[case]
    trial = trial_of(matched(size), pair="pair") if size == 14 else trial_of(draw(*size))
    model = ConformalEffects(**{"learner": "linear"} | settings).fit(trial, lazy=True)
    new, sums = draw(2, 2, seed=1, prefix="new ", sizes=(1, 8)), []
    for level in model.levels:
        tables = [
            model.predict_interval(new, 0.3, level),
            model.predict_interval(new, 0.3, level, approach="direct"),
            model.trial_intervals(0.4, level, None if level == "cluster" else "x > -0.5"),
        ]
        for table in tables:
            sums += (np.linspace(1, 2, len(table)) @ table[["estimate", "lower", "upper"]]).tolist()
    return [float(f"{each:.12g}") for each in sums]


if __name__ == "__main__":
    print("{\n" + ",\n".join(f'"{case}": {json.dumps(numbers(case))}' for case in CASES) + "\n}")
