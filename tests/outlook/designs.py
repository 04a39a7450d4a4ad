"""Small simulated trials with a known truth."""

import numpy as np
import pandas as pd

from crt_conformal import Trial
from crt_conformal.analysis.analysis import Analysis, Source
from crt_conformal.analysis.settings import Display, Mapping, Settings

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


def cr2_by_the_book(columns, outcome, cluster, weights=None, contrast=0, correlation=0.0):
    """The estimate, CR2's contributions and the degrees of freedom, with every matrix written out.

    `contrast` is a column's position or a vector. Weights are taken as inverse variances.
    """
    root = np.ones(len(outcome)) if weights is None else np.sqrt(np.asarray(weights, float))
    x, y = np.asarray(columns, float) * root[:, None], np.asarray(outcome, float) * root
    cluster = np.asarray(cluster)
    contrast = np.eye(x.shape[1])[contrast] if np.isscalar(contrast) else np.asarray(contrast)
    influence = contrast @ np.linalg.pinv(x)
    leaves = np.eye(len(y)) - x @ np.linalg.pinv(x)
    rows = []
    for each in np.unique(cluster):
        own = cluster == each
        values, vectors = np.linalg.eigh(leaves[np.ix_(own, own)])
        kept = values > 1e-9
        rows.append(
            influence[own] @ (vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].T @ leaves[own]
        )
    rows = np.array(rows)
    working = (1 - correlation) * np.eye(len(y)) + correlation * (cluster[:, None] == cluster)
    products = rows @ (working * np.outer(root, root)) @ rows.T
    return influence @ y, rows @ y, np.trace(products) ** 2 / (products**2).sum()


def analysis_of(frame, display=None, **roles):
    source = Source("trial.csv", frame.to_csv(index=False).encode())
    mapping = Mapping(**{"cluster": "cluster", "arm": "arm", "outcome": "y"} | roles)
    return Analysis(source, Settings(mapping=mapping, display=Display(**display or {})))


def real(reference, name, mapping, **parts):
    return Analysis(
        Source(name, (reference / "trials" / name).read_bytes()), Settings(mapping=mapping, **parts)
    )


def ends(average):
    return average.estimate, average.lower, average.upper


def at_least(share, runs, wanted):
    """Whether a simulated share reaches `wanted`, within 2.5 Monte Carlo errors."""
    return share >= wanted - 2.5 * np.sqrt(wanted * (1 - wanted) / runs)
