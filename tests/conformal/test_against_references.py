import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from crt_conformal import ConformalEffects, Subgroup
from crt_conformal.conformal.folds import lottery
from tests.conformal import reference
from tests.conformal.trials import COVARIATES, draw, ends, fit, matched, trial_of

FRAME, NEW = draw(16, 14), draw(3, 3, seed=1, prefix="new ")
CALIBRATION = [f"{letter}{number}" for letter in "ct" for number in range(9)]
LEVELS, RULES = ["individual", "cluster"], [None, "x > -0.4"]
pytestmark = pytest.mark.parametrize("rule", RULES)


def check(table, expected, tolerance=1e-8):
    assert np.isfinite(expected).all()
    assert_allclose(ends(table), expected, rtol=0, atol=tolerance)


def check_centred(table, expected, tolerance=1e-8):
    check(table, reference.centred(expected, table["estimate"].to_numpy()), tolerance)


def check_all_approaches(model, arms, alpha, level, rule, tolerance=1e-8, swapped=False):
    for arm, expected in enumerate(arms):
        check(model.outcome_interval(NEW, arm, alpha, level, rule), expected, tolerance)
    rows = reference.within(reference.units(NEW, level), rule)
    check(model.predict_interval(NEW, alpha, level, rule), reference.observed(rows, *arms), tolerance)
    direct = model.predict_interval(NEW, alpha, level, rule, "direct")
    (check_centred if swapped else check)(direct, reference.direct(*arms), 2 * tolerance)


@pytest.mark.parametrize("training", ["borrow", "pooled", "per-arm"])
@pytest.mark.parametrize(
    ("level", "cluster_model"), [("individual", "patients"), ("cluster", "patients"), ("cluster", "means")]
)
def test_split(training, level, cluster_model, rule):
    model = fit(FRAME, training=training, calibration=CALIBRATION, cluster_model=cluster_model)
    means = cluster_model == "means"
    arms = [
        reference.split(FRAME, CALIBRATION, NEW, arm, 0.3, level, rule, training, means) for arm in (0, 1)
    ]
    check_all_approaches(model, arms, 0.3, level, rule, swapped=training == "borrow")


@pytest.mark.parametrize("alpha", [0.125, 0.4])
@pytest.mark.parametrize("level", LEVELS)
def test_shift(alpha, level, rule):
    arms = [reference.shift(FRAME, NEW, arm, alpha, level, rule) for arm in (0, 1)]
    check_all_approaches(fit(FRAME, method="shift"), arms, alpha, level, rule, swapped=True)
    if level == "individual":
        check_all_approaches(fit(FRAME, method="full"), arms, alpha, level, rule, swapped=True)


@pytest.mark.parametrize("level", LEVELS)
def test_shift_with_pairs(level, rule):
    frame = matched(21)
    leaders = np.array([f"c{number}" for number in range(21)])
    calibration = [letter + site[1:] for site in leaders[lottery(leaders, 0)][:14] for letter in "ct"]
    arms = [reference.shift(frame, NEW, arm, 0.3, level, rule, calibration) for arm in (0, 1)]
    check_all_approaches(fit(frame, method="shift", trial={"pair": "pair"}), arms, 0.3, level, rule)


@pytest.mark.parametrize("level", LEVELS)
def test_jackknife_with_a_scale(level, rule):
    """Each turn's forecasts are taken from its own model. What is checked is how they are combined."""
    frame = draw(7, 7).assign(y=lambda rows: rows["y"] * np.exp(rows["x"]))
    model = ConformalEffects("jackknife+", "linear", score="scaled").fit(trial_of(frame), lazy=True)
    sample, new = model.trial.sample, trial_of(NEW).sample
    kept, shown = (
        np.ones(len(each.sample.unit_cluster(level)), bool)
        if rule is None
        else Subgroup.parse(rule).units(each, level)
        for each in (model.trial, trial_of(NEW))
    )
    turns = []
    for cluster in np.flatnonzero(sample.cluster_arm == 1):
        one = np.arange(sample.n_clusters) == cluster
        taught = model.fitted.recipe.fit(sample.take(~one))
        own, forecast = (taught.forecast(each, 1)[level] for each in (sample.take(one), new))
        scores = abs(sample.take(one).unit_outcome(level) - own.centre) / own.scale
        turns.append((forecast, scores[kept[sample.units_of(one, level)]]))
    assert np.ptp(turns[0][0].scale) > 0.1
    expected = np.array(
        [
            [
                sign
                * reference.quantile([list(sign * f.centre[unit] + f.scale[unit] * s) for f, s in turns], 0.3)
                for sign in (-1, 1)
            ]
            for unit in range(len(shown))
        ]
    )
    order = np.arange(len(shown)) if level == "cluster" else np.argsort(new.row)
    check(model.outcome_interval(NEW, 1, 0.3, level, rule), expected[order][shown[order]])


@pytest.mark.parametrize("level", LEVELS)
def test_training_on_the_subgroup_alone(level, rule):
    inside = reference.within(reference.units(FRAME, level), rule)
    part = inside if level == "individual" else FRAME[FRAME["site"].isin(inside["site"])]
    calibration = sorted(set(CALIBRATION) & set(part["site"]))
    model = ConformalEffects(learner="linear", calibration=calibration)
    model.fit(trial_of(FRAME), subgroup=rule, level=level)
    check(
        model.outcome_interval(NEW, 1, 0.3, level),
        reference.split(part, calibration, NEW, 1, 0.3, level, rule),
    )


@pytest.mark.parametrize("training", ["borrow", "per-arm"])
@pytest.mark.parametrize("level", LEVELS)
def test_jackknife(training, level, rule):
    model = ConformalEffects("jackknife+", "linear", training).fit(trial_of(FRAME), lazy=True)
    arms = [reference.jackknife(FRAME, NEW, arm, 0.2, level, rule, training) for arm in (0, 1)]
    check_all_approaches(model, arms, 0.2, level, rule)


@pytest.mark.parametrize("training", ["borrow", "per-arm"])
@pytest.mark.parametrize("alpha", [0.125, 0.4])
def test_full_against_a_grid_search(training, alpha, rule):
    grid = np.arange(-12, 12, 0.002)
    arms = [reference.full(FRAME, NEW, arm, alpha, grid, rule, training == "borrow") for arm in (0, 1)]
    check_all_approaches(
        fit(FRAME, method="full", training=training),
        arms,
        alpha,
        "cluster",
        rule,
        0.002,
        training == "borrow",
    )


@pytest.mark.parametrize("level", LEVELS)
def test_nested(level, rule):
    frame, outer = draw(20, 20), [f"{letter}{number}" for letter in "ct" for number in range(8)]
    sites = frame["site"].unique()
    drawn = [site for site in sites[lottery(sites, 0)] if site not in outer]
    inner = [site for letter in "ct" for site in [each for each in drawn if each[0] == letter][:9]]
    model = fit(frame, calibration=outer)
    for alpha, gamma in [(0.25, 0.15), (0.3, 0.5)]:
        expected = reference.nested(frame, outer, inner, NEW, alpha, gamma, level, rule)
        check_centred(model.predict_interval(NEW, alpha, level, rule, "nested", gamma), expected)


def supplied_odds():
    chances = pd.concat([FRAME, NEW]).groupby("site")["p"].first().map(reference.exact)
    return (chances / (1 - chances)).to_dict()


def estimated_odds():
    from sklearn.linear_model import LogisticRegression

    sites = reference.units(pd.concat([FRAME, NEW]), "cluster").set_index("site")
    taught = sites.drop(index=[*NEW["site"], *CALIBRATION[:9]])
    scaled = (sites[COVARIATES] - taught[COVARIATES].mean()) / taught[COVARIATES].std(ddof=0)
    logistic = LogisticRegression().fit(scaled.loc[taught.index], taught["arm"])
    return dict(zip(sites.index, np.exp(logistic.decision_function(scaled)), strict=True))


@pytest.mark.parametrize(("propensity", "odds"), [("p", supplied_odds), (None, estimated_odds)])
@pytest.mark.parametrize("level", LEVELS)
def test_weighted(propensity, odds, level, rule):
    model = fit(FRAME, calibration=CALIBRATION, trial={"design": "observational", "propensity": propensity})
    odds, moved = odds(), False
    for alpha in (0.4, 0.5, 0.6):
        control = reference.split(FRAME, CALIBRATION, NEW, 0, alpha, level, rule, odds=odds)
        check(model.outcome_interval(NEW, 0, alpha, level, rule), control)
        moved |= not np.allclose(control, reference.split(FRAME, CALIBRATION, NEW, 0, alpha, level, rule))
    assert moved
    treated = reference.split(FRAME, CALIBRATION, NEW, 1, alpha, level, rule)
    check_centred(
        model.predict_interval(NEW, alpha, level, rule, "direct"), reference.direct(control, treated)
    )


@pytest.mark.parametrize(
    ("method", "level"),
    [(method, level) for method in ("shift", "split", "jackknife+", "full") for level in LEVELS],
)
def test_a_member_is_a_newcomer_to_the_trial_without_its_cluster(method, level, rule):
    # With so few treated clusters, each is withheld on its own.
    frame = draw(14, {"jackknife+": 2, "shift": 12}.get(method, 5), seed=2)
    frame.loc[frame["site"] == "t1", "x"] += 1
    settings = {"method": method, "calibration": CALIBRATION[:9]}
    members = fit(frame, **settings).trial_intervals(0.3, level, rule)
    without = fit(frame[frame["site"] != "t1"], **settings)
    expected = without.predict_interval(frame[frame["site"] == "t1"], 0.3, level, rule)
    check(members[members["cluster"] == "t1"], ends(expected))


def test_a_member_is_a_newcomer_to_the_propensity_model_too(rule):
    frame = draw(24, 5, seed=2)
    settings = {"calibration": [f"c{n}" for n in range(18)], "trial": {"design": "observational"}}
    model = fit(frame, **settings)
    for site, rows in frame[frame["arm"] == 1].groupby("site"):
        without = fit(frame[frame["site"] != site], **settings)
        for alpha in (0.3, 0.5):
            members = model.trial_intervals(alpha, subgroup=rule).query("cluster == @site")
            if len(members):
                assert_allclose(ends(members), ends(without.predict_interval(rows, alpha, subgroup=rule)))
