"""Small trials for the engine's tests, with the columns site, arm and y."""

import numpy as np
import pandas as pd

from crt_conformal import ConformalEffects, Trial

COVARIATES = ["x", "z"]
ENDS = ["lower", "upper"]


class Constant:
    """A learner that ignores its data, so that every score can be worked out on paper."""

    def __init__(self, value=0.0):
        self.value = value

    def fit(self, features, target):
        return self

    def predict(self, features):
        return np.full(len(features), self.value)


class Ridge:
    """Unlike least squares it feels the scaling of its features, and so any leak into that."""

    def fit(self, features, target):
        self.mean = target.mean()
        penalised = features.T @ features + 3 * np.eye(features.shape[1])
        self.slopes = np.linalg.solve(penalised, features.T @ (target - self.mean))
        return self

    def predict(self, features):
        return self.mean + features @ self.slopes


def draw(control, treated, seed=0, prefix="", sizes=(2, 6)):
    """Sites c0, c1, ... and t0, t1, ...; x varies within a site, while z and the propensity p do not."""
    random = np.random.default_rng(seed)
    names = [f"{prefix}c{n}" for n in range(control)] + [f"{prefix}t{n}" for n in range(treated)]
    site = np.repeat(np.arange(len(names)), random.integers(*sizes, len(names), endpoint=True))
    z, shared = random.normal(size=(2, len(names)))[:, site]
    x, arm = random.normal(size=len(site)), (site >= control).astype(int)
    y = 2 * arm + x + 0.5 * z + 0.5 * shared + random.normal(size=len(site))
    p = (0.5 + 0.15 * np.tanh(z)).round(2)
    return pd.DataFrame({"site": np.array(names)[site], "arm": arm, "y": y, "x": x, "z": z, "p": p})


def listed(control, treated):
    """A trial from each site's outcomes."""
    rows = [
        (f"{letter}{number}", arm, y)
        for arm, (letter, sites) in enumerate(zip("ct", (control, treated), strict=True))
        for number, outcomes in enumerate(sites)
        for y in outcomes
    ]
    return pd.DataFrame(rows, columns=["site", "arm", "y"])


def trial_of(frame, covariates=None, **options):
    covariates = frame.columns.intersection(COVARIATES) if covariates is None else covariates
    return Trial.from_frame(frame, "site", "arm", "y", covariates, look_for_threats=False, **options)


def fit(frame, *, trial=None, learner="linear", **settings):
    return ConformalEffects(learner=learner, **settings).fit(trial_of(frame, **(trial or {})))


def matched(pairs, seed=0, prefix=""):
    """Sites c0 and t0 form pair 0, and so on. A pair shares much of its outcome."""
    frame = draw(pairs, pairs, seed, prefix)
    number = frame["site"].str.extract(r"(\d+)$")[0].astype(int)
    shared = np.random.default_rng(seed + 1).normal(0, 2, pairs)[number]
    return frame.assign(pair=prefix + number.astype(str), y=frame["y"] + shared)


def all_but_first(frame):
    """Calibration sites that leave c0 and t0 to train."""
    return sorted(set(frame["site"]) - {"c0", "t0"})


def ends(table):
    return table[ENDS].to_numpy()


def notes(table):
    return " ".join(table.attrs["notes"])
