"""Small simulated trials with a known truth."""

import numpy as np
import pandas as pd

from crt_conformal import Trial

X = [f"x{number}" for number in range(1, 6)]


def design_l(clusters, slope, seed, size=8):
    """Five normal covariates, of which two are prognostic; the effect is -0.7 - slope * x1."""
    random = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(clusters), size)
    frame = pd.DataFrame(random.normal(size=(len(cluster), 5)), columns=X)
    frame = frame.assign(cluster=cluster, arm=cluster % 2, usual=5 + 1.2 * frame.x1 + 0.4 * frame.x2)
    frame["effect"] = -0.7 - slope * frame.x1
    noise = random.normal(0, 0.3, clusters)[cluster] + random.normal(0, 1.8, len(cluster))
    return frame.assign(y=frame.usual + frame.arm * frame.effect + noise)


def trial_of(frame, covariates=X, **options):
    return Trial.from_frame(frame, "cluster", "arm", "y", covariates, **options)


def ppact(reference, name="ppact_714.csv", covariates=None):
    frame = pd.read_csv(reference / "trials" / name)
    roles = ["CLUST", "INTERVENTION", "PEGS_12m"]
    covariates = covariates or [column for column in frame if column not in [*roles, "SID"]]
    return Trial.from_frame(frame, *roles, covariates, outcome_range=(0, 10), better="lower")


def jackknife_error(frame, figure, unit="cluster"):
    """By working the figure out again without each unit."""
    changes = [figure(frame[frame[unit] != each]) - figure(frame) for each in frame[unit].unique()]
    return np.sqrt((1 - 1 / len(changes)) * np.sum(np.square(changes)))


def nearly_always(tables, truth):
    """Whether each row's intervals cover 95%, within 2.5 Monte Carlo errors."""
    covered = np.mean([(table.lower <= truth) & (truth <= table.upper) for table in tables], axis=0)
    return (covered > 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / len(tables))).all()
