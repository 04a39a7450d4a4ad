"""Coverage of true effects in simulated trials, judged against its own Monte Carlo error."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from crt_conformal import ConformalEffects
from tests.conformal.trials import Constant, trial_of

ALPHA, RULE, SEED = 0.2, "x > -0.3", 2024
STANDARD_ERRORS = 3.5  # a valid cell then fails for one seed in some thousands
LEVELS = ("individual", "cluster")


def simulate(random, m, informative_size=False, confounded=False):
    size = random.choice([1, 2, 25], m) if informative_size else random.integers(2, 7, m)
    site, z = np.repeat(np.arange(m), size), random.uniform(-1, 1, m)
    chance = 1 / (1 + np.exp(-2.5 * z))
    arm = random.random(m) < chance if confounded else np.arange(m) % 2
    spread = np.where(size < 3, 3, 0.5) if informative_size else np.where(confounded & (z > 0), 4, 1)
    x = random.normal(size=len(site))
    noise = random.normal(size=(2, m))[:, site] + random.normal(size=(2, len(site)))
    y0, y1 = x + z[site] + spread[site] * noise + np.outer([0, 1], 1 + x)
    columns = {"site": site, "arm": arm[site].astype(int), "x": x, "z": z[site], "p": chance[site]}
    return pd.DataFrame(columns | {"y": np.where(arm[site], y1, y0), "effect": y1 - y0})


def coverage(table, test, level):
    """Clusters count equally."""
    site = test["site"].to_numpy()
    effect = test["effect"].to_numpy()
    if level == "cluster":
        rows = table["cluster"].to_numpy()
        truth = np.bincount(site, effect)[rows] / np.bincount(site)[rows]
    else:
        truth = effect[test.index.get_indexer(table.index)]
    covered = (table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())
    _, cluster, sizes = np.unique(table["cluster"], return_inverse=True, return_counts=True)
    return (np.bincount(cluster, covered) / sizes).mean()


def study(replicates, m, make_model, cells, **design):
    """For each (level, subgroup, approach): mean coverage, its tolerance, and the floor reported."""
    random, found, floors = np.random.default_rng(SEED), defaultdict(list), {}
    for seed in range(replicates):
        model, test = make_model(simulate(random, m, **design), seed), simulate(random, 80, **design)
        test = test.assign(site=test["site"] + 10**4)  # a trial's own ID would get no guarantee
        test = test[test["arm"] == 1] if design.get("confounded") else test
        for cell in cells:
            table = model.predict_interval(test, ALPHA, *cell, assignment="randomized")
            found[cell].append(coverage(table, test, cell[0]))
            floors[cell] = table["guarantee"].iloc[0]
    return {
        cell: (np.mean(each), STANDARD_ERRORS * np.std(each, ddof=1) / np.sqrt(replicates), floors[cell])
        for cell, each in found.items()
    }


def maker(trial=None, **settings):
    def make(frame, seed):
        model = ConformalEffects(**{"method": "split", "learner": "linear", "random_state": seed} | settings)
        return model.fit(trial_of(frame, **(trial or {})), lazy=True)

    return make


def observed(levels=LEVELS, subgroups=(None, RULE)):
    return [(level, subgroup, "observed") for level in levels for subgroup in subgroups]


def assert_valid(results, at_most=0.88):
    """The ceiling keeps needlessly wide or unbounded intervals from passing."""
    for cell, (mean, tolerance, floor) in results.items():
        assert tolerance < 0.09 and floor > 0.4, cell
        assert floor - tolerance <= mean <= at_most + tolerance, cell


@pytest.mark.parametrize(
    ("settings", "design"),
    [({}, {}), ({"learner": Constant(40)}, {}), ({}, {"informative_size": True})],
    ids=["linear", "useless learner", "informative size"],
)
def test_split(settings, design):
    assert_valid(study(40, 50, maker(**settings), observed(), **design))


@pytest.mark.parametrize(
    "settings", [{"training": "pooled", "cluster_model": "means"}, {"training": "per-arm"}], ids=str
)
def test_split_as_published(settings):
    assert_valid(study(40, 40, maker(**settings), observed(subgroups=[None])))


@pytest.mark.parametrize(
    ("m", "settings", "design"),
    [(20, {}, {}), (28, {"learner": Constant(40)}, {"informative_size": True}), (140, {}, {})],
    ids=["small", "useless learner and informative size", "large"],
)
def test_the_default(m, settings, design):
    assert_valid(study(50 if m < 100 else 15, m, maker(method="auto", **settings), observed(), **design), 0.9)


def test_scaled_score():
    assert_valid(study(20, 80, maker(score="scaled"), observed(subgroups=[None]), informative_size=True))


def test_jackknife():
    assert_valid(study(40, 28, maker(method="jackknife+"), observed(), informative_size=True))


def test_full():
    assert_valid(study(60, 28, maker(method="full"), observed(["cluster"]), informative_size=True))


def test_covariates_only():
    cells = [(level, rule, approach) for level, rule, _ in observed() for approach in ("direct", "nested")]
    assert_valid(study(25, 80, maker(), cells), at_most=1)


@pytest.mark.parametrize(("method", "m"), [("split", 30), ("auto", 18)])
def test_members(method, m):
    random, found = np.random.default_rng(SEED), []
    for seed in range(50):
        frame = simulate(random, m)
        model = maker(method=method)(frame, seed)
        found.append([coverage(model.trial_intervals(ALPHA, level), frame, level) for level in LEVELS])
    tolerance = STANDARD_ERRORS * np.std(found, axis=0, ddof=1) / np.sqrt(len(found))
    assert (np.mean(found, axis=0) >= 1 - ALPHA - tolerance).all()


@pytest.mark.parametrize("propensity", ["p", None])
def test_weights_undo_confounding(propensity):
    make = maker({"design": "observational", "propensity": propensity})
    assert_valid(study(30, 300, make, observed(subgroups=[None]), confounded=True))


def test_without_weights_confounding_under_covers():
    for mean, tolerance, floor in study(
        20, 300, maker(), observed(subgroups=[None]), confounded=True
    ).values():
        assert mean < floor - tolerance


def test_ignoring_the_clusters_under_covers():
    def make(frame, seed):
        return maker()(frame.assign(site=frame.index), seed)

    [(mean, tolerance, floor)] = study(
        15, 50, make, observed(["individual"], [None]), informative_size=True
    ).values()
    assert mean < floor - tolerance
