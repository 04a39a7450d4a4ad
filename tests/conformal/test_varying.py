"""The default where the effect varies: it stays exact, and it follows the truth."""

import numpy as np
import pandas as pd
import pytest

from crt_conformal import ConformalEffects, InputError
from crt_conformal.conformal.portable import PortableArm
from crt_conformal.evaluate import Study, simulate, summarise
from crt_conformal.evaluate.measures import covers
from tests.conformal.trials import ENDS, draw, ends, matched, trial_of


def varying(frame, seed=0):
    """Under treatment the outcome rises with x, and jumps in rural sites. Errors have heavy tails."""
    random = np.random.default_rng(seed)
    rural = (frame["z"] > 0.3).astype(int)
    kind = random.choice(["a", "b", "c"], len(frame))
    effect = 3 * frame["x"] + 12 * rural + 3 * (kind == "a") + 0.3 * random.standard_t(2, len(frame))
    return frame.assign(z=rural, kind=kind, y=frame["y"] + frame["arm"] * effect)


def missed_in_turn(frame, alpha, rule=None, **settings):
    """Each treated site is the new one in turn. Gives each level's miss rate among those with a member."""
    missed = {"individual": [], "cluster": []}
    for site, rows in frame[frame["arm"] == 1].groupby("site"):
        model = ConformalEffects(learner="linear", **settings).fit(
            trial_of(frame[frame["site"] != site]), lazy=True
        )
        for level, truth in (("individual", rows), ("cluster", rows[["x", "z", "y"]].mean().to_frame().T)):
            if len(truth := truth.query(rule) if rule else truth):
                table = model.outcome_interval(rows, 1, alpha, level, rule)
                assert not table["unbounded"].any()
                missed[level].append(1 - covers(table, truth["y"].to_numpy()).mean())
    return [np.mean(each) for each in missed.values()]


@pytest.mark.parametrize(
    ("seed", "alpha", "rule"), [(0, 0.1, None), (1, 0.3, None), (2, 0.25, "x > -0.2"), (3, 0.4, "z > 0.5")]
)
def test_taking_turns_as_the_new_cluster_misses_no_more_than_alpha(seed, alpha, rule):
    missed = missed_in_turn(varying(draw(12, 20, seed, sizes=(1, 9)), seed), alpha, rule)
    assert 0 < max(missed) <= alpha + 1e-9


def measured(design, level):
    study = Study(design, 60, ("shift", "auto"), levels=(level,), learner="linear", test_clusters=40)
    return (row for _, row in summarise(simulate(study, 8)).iterrows())


@pytest.mark.parametrize(
    ("design", "level", "length", "slope"),
    [
        ("harmed-patients", "individual", 0.85, 0.8),
        ("harmed-clusters", "individual", 0.95, 0.6),
        ("harmed-clusters", "cluster", 0.55, 0.8),
    ],
)
def test_it_follows_an_effect_that_the_shift_cannot_see(design, level, length, slope):
    shift, auto = measured(design, level)
    assert auto["length"] < length * shift["length"] and auto["slope"] > slope > 0.2 > shift["slope"]
    assert auto["meets_floor"] and auto["coverage_harmed"] > 0.83


def test_one_effect_for_all_costs_patients_next_to_nothing():
    shift, auto = measured("one-effect", "individual")
    assert auto["length"] < 1.03 * shift["length"] and np.isnan(auto["slope"])


@pytest.mark.parametrize("level", ["individual", "cluster"])
def test_a_subgroup_learns_its_own_level_though_no_covariate_names_it(level):
    frame = draw(24, 24).assign(rural=lambda rows: (rows["z"] > 0.2).astype(int))
    frame["y"] += frame["arm"] * np.where(frame["rural"], 3, -8)  # the effects are 5 and -6
    model = ConformalEffects(learner="linear").fit(trial_of(frame, ["x"]))
    inside, everybody = (model.trial_intervals(0.2, level, rule) for rule in ("rural == 1", None))
    assert inside["estimate"].mean() == pytest.approx(5, abs=0.7)
    assert np.diff(ends(inside)).mean() < 0.5 * np.diff(ends(everybody)).mean()


@pytest.mark.parametrize("level", ["individual", "cluster"])
def test_pairs_follow_the_effect_too(level):
    frame, lengths = varying(matched(45)), []
    frame["y"] += 6 * frame["arm"] * frame["x"]
    for method in ("shift", "auto"):
        model = ConformalEffects(method, "linear").fit(trial_of(frame, pair="pair"), lazy=True)
        lengths.append(
            np.diff(ends(model.outcome_interval(varying(draw(0, 9, 5, "new")), 1, 0.2, level))).mean()
        )
    assert lengths[1] < 0.8 * lengths[0]


@pytest.mark.parametrize("rule", [None, "x > -0.5"])
@pytest.mark.parametrize("method", ["auto", "shift"])
def test_the_portable_interval_holds_the_models_own_and_hardly_more(method, rule):
    trial = trial_of(varying(draw(24, 24, sizes=(4, 9))), ["x", "z", "kind"])
    model = ConformalEffects(method, "additive").fit(trial, lazy=True)
    new = pd.DataFrame({"x": [0.1, 1.5, 30, 0], "z": [0, 1, 1, np.nan], "kind": ["a", "b", "other", None]})
    coded = np.column_stack([each.read(new, each.column) for each in trial.coding])
    portable = PortableArm(model, 1, rule)
    for alpha in (0.05, 0.3):
        interval = portable.at(alpha)
        found, exact = interval.bounds(coded), model.outcome_interval(new, 1, alpha, subgroup=rule)[ENDS]
        beyond = np.array([exact["lower"] - found.lower, found.upper - exact["upper"]])
        assert beyond.min() >= 0 and beyond.max() < 0.021
        assert [interval.below / 0.02, interval.above / 0.02] == pytest.approx(
            np.round([interval.below / 0.02, interval.above / 0.02])
        )
    assert (len(interval.centre), bool(interval.slack)) == ((2, True) if method == "auto" else (1, False))
    assert (portable.at(0.05).centre, portable.at(0.05).slack) == (interval.centre, interval.slack)
    assert portable.at(0.01).above == np.inf


def test_only_an_additive_model_is_portable():
    with pytest.raises(InputError, match="additive"):
        PortableArm(ConformalEffects(learner="linear").fit(trial_of(draw(3, 3)), lazy=True), 0)


def test_estimates_from_covariates_follow_each_levels_own_average_when_the_two_differ_in_sign():
    sizes = np.tile([100, 8, 8, 8], 10)
    site = np.repeat(np.arange(40), sizes)
    arm, x = site // 4 % 2, np.cos(np.arange(len(site)))
    frame = pd.DataFrame(
        {"site": site, "arm": arm, "x": x, "y": x + arm * np.where(sizes[site] > 50, 1.5, -1.5)}
    )
    model, new = (
        ConformalEffects(learner="linear").fit(trial_of(frame), lazy=True),
        pd.DataFrame({"x": [0.0]}),
    )
    found = [
        model.predict_interval(new, level=each, approach="direct")["estimate"].item() for each in model.levels
    ]
    assert found == pytest.approx([1.5 * (100 - 24) / 124, 1.5 * (1 - 3) / 4], abs=0.02)
